"""Running the Snakemake workflow on behalf of a user who need not know Snakemake."""

from __future__ import annotations

import json
import os
import shlex
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from pro2solve._core.errors import InputError, Pro2solveError
from pro2solve._core.output import say
from pro2solve._files.names import SUMMARY
from pro2solve._files.storage.formats import FORMAT_VERSION, check_stamp
from pro2solve._workflow.fits.fit_run import due_fits, run_fits
from pro2solve._workflow.jobs.schedule import Schedule, Site
from pro2solve._workflow.planning.folders import REPORT
from pro2solve._workflow.planning.plan import ModelPlan, plan_models, wanted_sources
from pro2solve._workflow.running.closing import closing_lines
from pro2solve._workflow.running.conclusion import conclude, failure_reasons
from pro2solve._workflow.running.display import Display
from pro2solve._workflow.running.fetching import DEFAULT_RAW_DATA, Fetcher
from pro2solve._workflow.running.launcher import all_cores, find_profile, is_remote, run_snakemake
from pro2solve._workflow.running.lock import exclusive
from pro2solve._workflow.running.opening import opening_lines
from pro2solve._workflow.running.outcome import is_finished, settle_failures
from pro2solve._workflow.running.passes import Ending, directly, due_lines, needing_room, run_passes

_DRY_RUN = "This was a dry run, which computes and downloads nothing."


def run_models(
    model_files: Sequence[str | os.PathLike[str]],
    out: str | os.PathLike[str] = "results",
    *,
    raw_data: str | os.PathLike[str] | None = None,
    cores: int | None = None,
    profile: str | os.PathLike[str] | None = None,
    neighbours: bool = True,
    dry_run: bool = False,
    fetch: bool = False,
    kurucz_url: str | None = None,
    opacity_project_url: str | None = None,
    verbose: bool = False,
) -> None:
    """Take each model of the files to a converged atmosphere and its spectrum, in `out/<name>/`.

    A file is a model file, one with lists of values, or a table. `raw_data` is searched for line
    lists and defaults to `./raw_data`, if that exists. `cores` defaults to all. `profile` is
    `"slurm"` or the folder of a Snakemake profile. With `neighbours`, a model with metals may start
    from a converged one nearby. A `dry_run` only prints the steps that are due.
    With `verbose`, each step and each iteration is a line. The stars of a file's `fit` section are
    then fitted on its models, into `out/fits/`.

    Only with `fetch` is the network used: the atomic data that the models lack are first downloaded
    into `raw_data`, from their publishers or from the mirrors at the two addresses.

    What is up to date is not computed again. Faulty input raises `InputError` before anything is
    written. A model that fails does not stop the others, and at the end raises a `Pro2solveError`
    that explains each failure.
    """
    _check_cores(cores)
    if not fetch and (kurucz_url, opacity_project_url) != (None, None):
        raise InputError("the address of a mirror serves only with --fetch")
    profile_folder = None if profile is None else find_profile(profile)
    paths = [Path(path) for path in model_files]
    raw_folder = default_raw_data() if raw_data is None else Path(raw_data)
    if fetch:
        fetcher = Fetcher(raw_folder or DEFAULT_RAW_DATA, kurucz_url, opacity_project_url, dry_run)
        if not all(map(Path.exists, fetcher.supply(wanted_sources(paths, raw_folder, Path(out))))):
            say(f"{_DRY_RUN} The steps can be planned once these files are there.")
            return
        raw_folder = fetcher.raw_data if fetcher.raw_data.is_dir() else None
    given = {"out": out, "raw-data": raw_data, "cores": cores, "profile": profile}
    advice = "" if fetch else _fetch_advice(paths, given, neighbours)
    plans = _plan(paths, raw_folder, Path(out), advice)
    fits = due_fits(plans, Path(out))
    _open(Path(out), plans)
    folder = Path(out)
    own_cores = None if profile_folder and is_remote(profile_folder) else cores or all_cores()
    site = Site(folder.absolute(), raw_folder and raw_folder.resolve(), own_cores, neighbours)
    if dry_run:
        due = list(due_lines(plans, site, verbose))
        due += [f"{fit.star.name}: fitting" for fit in fits]
        say("\n".join([*due, f"{_DRY_RUN} {'These steps are' if due else 'No step is'} due."]))
        return

    def replan() -> dict[str, ModelPlan]:
        if fetch:
            fetcher.supply(wanted_sources(paths, raw_folder, folder))
        return _plan(paths, raw_folder, folder, advice)

    with exclusive(folder) as lock:

        def snakemake(schedule: Schedule, display: Display) -> Ending:
            with needing_room(schedule.plans, site):
                config = _write_config(schedule)
            return run_snakemake(folder, config, cores, profile_folder, lock, display)

        def fit(orders: list[str]) -> Ending:
            config = folder.resolve() / ".snakemake" / "pro2solve.json"
            config.write_text(json.dumps({"out": ".", "fits": orders}), encoding="ascii")
            display = Display({}, 0, {}, verbose or len(orders) > 1)
            return run_snakemake(folder, config, cores, profile_folder, lock, display, "all_fits")

        began = os.fstat(lock).st_mtime
        last_plans, ending = run_passes(plans, replan, site, snakemake, verbose)
        reasons = failure_reasons(folder, last_plans, began, *ending)
        told, unfitted = run_fits(last_plans, folder, site.raw_data, fit)
    _close(folder, last_plans, advice)
    for line in told:
        say(line)
    if reasons or unfitted:
        raise Pro2solveError("\n".join([*reasons, *unfitted]))


def run_model_directly(
    file: Path, out: Path, raw_data: Path | None, cores: int | None, *, pictures: bool
) -> None:
    """`run_models` for one model, without the time that Snakemake takes to start.

    Without `pictures` there is no plot, index or report.
    """
    _check_cores(cores)
    raw_folder = raw_data or default_raw_data()
    advice = _fetch_advice([file], {"out": out, "raw-data": raw_data}, True) if pictures else ""

    def plan() -> dict[str, ModelPlan]:
        plans = _plan([file], raw_folder, out, advice)
        return {name: replace(plan, plotted=pictures) for name, plan in plans.items()}

    _open(out, plans := plan())
    site = Site(out.absolute(), raw_folder and raw_folder.resolve(), cores or all_cores())
    with exclusive(out) as lock:
        began = os.fstat(lock).st_mtime
        last_plans, _ = run_passes(plans, plan, site, directly)
        failures = (conclude if pictures else settle_failures)(out, last_plans, began)
    _close(out, last_plans, advice)
    if failures:
        raise Pro2solveError("\n".join(f"{name}: {why}" for name, why in failures.items()))


def _check_cores(cores: int | None) -> None:
    if cores is not None and cores < 1:
        raise InputError(f"cannot run on {cores} cores; give 1 or more")


def _open(out: Path, plans: Mapping[str, ModelPlan]) -> None:
    for name in plans:
        _refuse_newer(out / name / SUMMARY)
    for line in opening_lines(plans):
        say(line)


def _write_config(schedule: Schedule) -> Path:
    """Snakemake gets the jobs as they are planned here, and need not plan them again."""
    site, files = schedule.site, (plan.file.path.absolute() for plan in schedule.plans.values())
    config = {
        "models": list(dict.fromkeys(map(str, files))),
        "out": ".",
        "neighbours": site.neighbours,
        "raw_data": site.raw_data and str(site.raw_data),
        "schedule": str(schedule.write().relative_to(site.out)),
    }
    path = site.out.resolve() / ".snakemake" / "pro2solve.json"
    path.write_text(json.dumps(config), encoding="ascii")
    return path


def _close(out: Path, plans: Mapping[str, ModelPlan], advice: str) -> None:
    finished = [name for name, plan in plans.items() if is_finished(out, plan)]
    for line in closing_lines(out, finished, advice):
        say(line)
    if (out / REPORT).exists():
        count = f"{len(finished)} of {len(plans)} models are finished. " if len(plans) > 1 else ""
        say(f"{count}The report, with all notes on approximations: {out / REPORT}")


def _fetch_advice(paths: Sequence[Path], options: Mapping[str, object], neighbours: bool) -> str:
    """The command of this very run, with `--fetch`."""
    words = ["pro2solve", "run", *map(str, paths)]
    for name, value in options.items():
        words += [] if value is None else [f"--{name}", str(value)]
    words += [] if neighbours else ["--no-neighbours"]
    return f"To download the atomic data that are lacking: {shlex.join(words)} --fetch"


def _plan(
    paths: Sequence[Path], raw_data: Path | None, out: Path, advice: str
) -> dict[str, ModelPlan]:
    """`plan_models`, whose error ends with the `advice` if data are lacking."""
    try:
        return plan_models(paths, raw_data, out)
    except InputError as error:
        lacks_data = False
        with suppress(InputError):
            lacks_data = not all(stage.available for stage in wanted_sources(paths, raw_data))
        raise InputError(f"{error}\n{advice}" if lacks_data and advice else str(error)) from None


def _refuse_newer(summary: Path) -> None:
    """A later pro2solve's result would count as out of date, and be overwritten."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        content = json.loads(summary.read_bytes())
        if content["format_version"] > FORMAT_VERSION:
            check_stamp(content, "summary", summary)


def default_raw_data() -> Path | None:
    """`./raw_data`, if there is such a folder."""
    return DEFAULT_RAW_DATA if DEFAULT_RAW_DATA.is_dir() else None
