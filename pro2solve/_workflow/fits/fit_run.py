"""The fits of `pro2solve run`: checked before its models are computed, and made after them."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from pro2solve._core.errors import InputError
from pro2solve._core.output import say
from pro2solve._core.warnings import calls_for_action
from pro2solve._workflow.fits.fit_plan import FitPlan, plan_fits, summary_of, write_fit_index
from pro2solve._workflow.planning.plan import ModelPlan

_MOST_TOLD = 10  # stars whose results are printed


def due_fits(plans: Mapping[str, ModelPlan], out: Path) -> list[FitPlan]:
    """The fits that are not done. A spectrum that is unreadable or beside its grid is an error."""
    due, faults = [fit for fit in plan_fits(plans) if not fit.is_done(out)], []
    for fit in due:
        from pro2solve._fitting.recording.arm import overlap

        window = plans[fit.models[0]].file.spectrum
        for arm in fit.star.arms:
            try:
                overlap(arm.read(), (window.start, window.end))
            except InputError as error:
                faults.append(str(error))
    if faults:
        raise InputError("\n".join(faults))
    return due


def run_fits(
    plans: Mapping[str, ModelPlan],
    out: Path,
    raw_data: Path | None,
    snakemake: Callable[[list[str]], object],
) -> tuple[list[str], list[str]]:
    """Have `snakemake` carry out the orders that are due. Return what to tell, and the failures."""
    if not (fits := plan_fits(plans)):
        return [], []
    if due := [fit for fit in fits if not fit.is_done(out)]:
        say(f"Fitting {due[0].star.name}" + f" and {len(due) - 1} more" * (len(due) > 1))
        snakemake([fit.order(out, raw_data).stem for fit in due])
    index = write_fit_index(fits, out)
    failures = [f"the fit of {x.star.name}: {x.failure(out)}" for x in fits if not x.is_done(out)]
    return [*_results(fits, out), f"The fits, each with a report in its folder: {index}"], failures


def _results(fits: Sequence[FitPlan], out: Path) -> list[str]:
    from pro2solve._fitting.fit_outcome import with_error

    done = {fit.star.name: summary for fit in fits if (summary := summary_of(fit, out))}
    if len(done) > _MOST_TOLD:
        qualities = [summary["quality"] for summary in done.values()]
        counts = (f"{qualities.count(x)} {x}" for x in ("good", "doubtful", "bad"))
        return [f"Of {len(fits)} fits, {', '.join(counts)}."]
    lines = []
    for name, summary in done.items():
        axes = {
            k: x for k, x in summary["parameters"].items() if k in summary["inputs"]["grid"]["axes"]
        }
        found = (f"{k} = {with_error(x['value'], x['error'], x['unit'])}" for k, x in axes.items())
        lines.append(f"{name}: The fit is {summary['quality']}. {', '.join(found)}")
        lines += [f"{name}: {text}" for text in filter(calls_for_action, summary["warnings"])]
    return lines
