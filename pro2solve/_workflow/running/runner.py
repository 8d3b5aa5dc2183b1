"""Running the Snakemake workflow on behalf of a user who need not know Snakemake."""

from __future__ import annotations

import json
import os
import shlex
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from pro2solve._core.errors import InputError, Pro2solveError
from pro2solve._core.output import say
from pro2solve._files.names import SUMMARY
from pro2solve._files.storage.formats import FORMAT_VERSION, check_stamp
from pro2solve._workflow.planning.folders import REPORT, mark_current
from pro2solve._workflow.planning.ion_revision import revise_ions
from pro2solve._workflow.planning.plan import ModelPlan, plan_models, wanted_sources
from pro2solve._workflow.running.closing import closing_lines, in_short
from pro2solve._workflow.running.conclusion import CARRY_ON, cut_short, failure_reasons
from pro2solve._workflow.running.display import Display
from pro2solve._workflow.running.fetching import DEFAULT_RAW_DATA, Fetcher
from pro2solve._workflow.running.launcher import find_profile, run_snakemake
from pro2solve._workflow.running.lock import exclusive
from pro2solve._workflow.running.mending import mend
from pro2solve._workflow.running.opening import opening_lines
from pro2solve._workflow.running.outcome import MAKE_ROOM, is_finished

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
    With `verbose`, each step and each iteration is a line.

    Only with `fetch` is the network used: the atomic data that the models lack are first downloaded
    into `raw_data`, from their publishers or from the mirrors at the two addresses.

    What is up to date is not computed again. Faulty input raises `InputError` before anything is
    written. A model that fails does not stop the others, and at the end raises a `Pro2solveError`
    that explains each failure.
    """
    if cores is not None and cores < 1:
        raise InputError(f"cannot run on {cores} cores; give 1 or more")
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
    for name in plans:
        _refuse_newer(Path(out, name, SUMMARY))
    for line in opening_lines(plans):
        say(line)
    config = {
        "models": list(dict.fromkeys(str(plan.file.path.absolute()) for plan in plans.values())),
        "out": ".",
        "neighbours": neighbours,
        "raw_data": str(raw_folder.resolve()) if raw_folder else None,
    }
    folder = Path(out)
    with exclusive(folder) as lock:
        config_file = folder.resolve() / ".snakemake" / "pro2solve.json"
        with _needing_room(plans):
            config_file.write_text(json.dumps(config), encoding="ascii")
        began = config_file.stat().st_mtime

        def one_pass() -> tuple[int, str]:
            for line in mend(folder, plans, dry_run):
                say(line)
            tolerances = {name: plan.file.settings.tolerance for name, plan in plans.items()}
            display = Display(tolerances, every_line=verbose or dry_run)
            ending = run_snakemake(
                folder, config_file, cores, profile_folder, dry_run, lock, display
            )
            if dry_run and ending[0]:
                raise Pro2solveError(f"Snakemake failed:\n{ending[1]}")
            if dry_run:
                say(f"{_DRY_RUN} {'These steps are' if display.has_steps else 'No step is'} due.")
            for name in [] if dry_run or ending[0] else plans:
                mark_current(folder / name)
            return ending

        if dry_run:
            one_pass()
            return
        try:
            status, complaints = one_pass()
            while status >= 0 and _revise(folder, plans):
                if fetch:
                    fetcher.supply(wanted_sources(paths, raw_folder, folder))
                plans = _plan(paths, raw_folder, folder, advice)
                status, complaints = one_pass()
        except KeyboardInterrupt as stop:
            cause = f"the run was interrupted by {str(stop) or 'Ctrl-C'}; {CARRY_ON}"
            raise KeyboardInterrupt(cut_short(folder, plans, cause)) from None
        reasons = failure_reasons(folder, plans, began, status, complaints)
    _close(folder, plans, advice)
    if reasons:
        raise Pro2solveError("\n".join(reasons))


def _revise(out: Path, plans: Mapping[str, ModelPlan]) -> bool:
    """Whether any finished model turns out to need further ions."""
    revised = False
    for name, plan in plans.items():
        if is_finished(out, plan) and (stages := revise_ions(out / name, plan.revisable)):
            ions = ", ".join(str(stage.ion) for stage in stages)
            say(f"{name}: The converged model also needs {ions}.")
            revised = True
    return revised


def _close(out: Path, plans: Mapping[str, ModelPlan], advice: str) -> None:
    finished = [name for name, plan in plans.items() if is_finished(out, plan)]
    for line in closing_lines(out, finished, advice):
        say(line)
    if (out / REPORT).exists():
        count = f"{len(finished)} of {len(plans)} models are finished. " if len(plans) > 1 else ""
        say(f"{count}The report, with all notes on approximations: {out / REPORT}")


@contextmanager
def _needing_room(plans: Mapping[str, ModelPlan]) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = f"the run cannot begin: {error.strerror}; {MAKE_ROOM}"
        raise Pro2solveError(f"{in_short(list(plans))}: {cause}") from None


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
