"""Running the Snakemake workflow on behalf of a user who need not know Snakemake."""

from __future__ import annotations

import fcntl
import json
import os
import shlex
import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from pro2solve._errors import InputError, Pro2solveError
from pro2solve._files.coverage import INCOMPLETE, coverage_rows
from pro2solve._files.formats import FORMAT_VERSION, check_stamp
from pro2solve._files.names import SUMMARY
from pro2solve._files.summary import read_summary
from pro2solve._workflow.fetching import DEFAULT_RAW_DATA, Fetcher
from pro2solve._workflow.folders import INDEX, mark_current
from pro2solve._workflow.index import write_index
from pro2solve._workflow.ion_revision import revise_ions
from pro2solve._workflow.launcher import find_profile, run_snakemake
from pro2solve._workflow.outcome import describe_success, is_finished, settle_failures
from pro2solve._workflow.plan import ModelPlan, plan_models, wanted_sources
from pro2solve._workflow.products import ATOMS_FOLDER

_LEFTOVERS = (
    ".*.[0-9]*.partial.*",
    "*/.*.[0-9]*.partial.*",
    f"{ATOMS_FOLDER}/*/.writing-*",
    f"{ATOMS_FOLDER}/*/.atomprep-*",
)


def run_models(
    model_files: Sequence[str | os.PathLike[str]],
    out: str | os.PathLike[str],
    *,
    raw_data: str | os.PathLike[str] | None = None,
    cores: int | None = None,
    profile: str | os.PathLike[str] | None = None,
    neighbours: bool = True,
    dry_run: bool = False,
    fetch: bool = False,
    kurucz_url: str | None = None,
    opacity_project_url: str | None = None,
) -> None:
    """Take each model of the files to a converged atmosphere and its spectrum, in `out/<name>/`.

    A file is a model file, one with lists of values, or a table. `raw_data` is searched for line
    lists and defaults to `./raw_data`, if that exists. `cores` defaults to all. `profile` is
    `"slurm"` or the folder of a Snakemake profile. With `neighbours`, a model with metals may start
    from a converged one nearby. A `dry_run` only prints the steps that are due.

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
            print("The steps can be planned once these files are there.", flush=True)
            return
        raw_folder = fetcher.raw_data if fetcher.raw_data.is_dir() else None
    given = {"out": out, "raw-data": raw_data, "cores": cores, "profile": profile}
    advice = "" if fetch else _fetch_advice(paths, given, neighbours)
    plans = _plan(paths, raw_folder, Path(out), advice)
    for name in plans:
        _refuse_newer(Path(out, name, SUMMARY))
    for name, plan in plans.items():
        for note in plan.notes:
            print(f"{name}: {note}", flush=True)
    config = {
        "models": list(dict.fromkeys(str(plan.file.path.absolute()) for plan in plans.values())),
        "out": ".",
        "neighbours": neighbours,
        "raw_data": str(raw_folder.resolve()) if raw_folder else None,
    }
    folder = Path(out)
    with _exclusive(folder) as lock:
        config_file = folder.resolve() / ".snakemake" / "pro2solve.json"
        config_file.write_text(json.dumps(config), encoding="ascii")
        began = config_file.stat().st_mtime
        _remove_leftovers(folder)
        while True:
            complaints = run_snakemake(folder, config_file, cores, profile_folder, dry_run, lock)
            if not complaints and not dry_run:
                for name in plans:
                    mark_current(folder / name)
            if dry_run or not _revise(folder, plans):
                break
            if fetch:
                fetcher.supply(wanted_sources(paths, raw_folder, folder))
            plans = _plan(paths, raw_folder, folder, advice)
        failures = {} if dry_run else conclude(folder, plans, began)
    unexplained = complaints and (
        not failures or any(n not in failures and not is_finished(folder, plans[n]) for n in plans)
    )
    if not dry_run:
        _tell_successes(folder, plans, advice)
    reasons = [f"{name}: {why}" for name, why in failures.items()]
    reasons += [f"Snakemake failed:\n{complaints}"] if unexplained else []
    if reasons:
        raise Pro2solveError("\n".join(reasons))


def conclude(out: Path, plans: Mapping[str, ModelPlan], began: float) -> dict[str, str]:
    """Explain the failures of a run that `began` at that file time, and write its overview."""
    failures = settle_failures(out, plans, began)
    if any((out / name).exists() for name in plans):
        write_index(out)
    return failures


def _revise(out: Path, plans: Mapping[str, ModelPlan]) -> bool:
    """Whether any finished model turns out to need further ions."""
    revised = False
    for name, plan in plans.items():
        if is_finished(out, plan) and (stages := revise_ions(out / name, plan.revisable)):
            ions = ", ".join(str(stage.ion) for stage in stages)
            print(f"{name}: The converged model also needs {ions}.", flush=True)
            revised = True
    return revised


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


def _tell_successes(out: Path, plans: Mapping[str, ModelPlan], advice: str) -> None:
    finished = [name for name, plan in plans.items() if is_finished(out, plan)]
    kinds = set()
    for name in finished:
        rows = coverage_rows(read_summary(out / name).get("blanketed_by", {}))
        kinds |= {kind for kind, _, _ in rows}
        print(f"{name}: {' '.join(f'{title}: {ions}.' for _, title, ions in rows)}", flush=True)
        print(f"{name}: {describe_success(out / name)}", flush=True)
    if advice and kinds.intersection(INCOMPLETE):
        print(advice, flush=True)
    if len(plans) > 1:
        print(f"{len(finished)} of {len(plans)} models are finished; see {out / INDEX}", flush=True)


def _remove_leftovers(out: Path) -> None:
    """Remove the temporary files of jobs that were killed."""
    for path in [path for pattern in _LEFTOVERS for path in out.glob(pattern)]:
        if path.is_dir():
            shutil.rmtree(path, ignore_errors=True)
        else:
            path.unlink(missing_ok=True)


def default_raw_data() -> Path | None:
    """`./raw_data`, if there is such a folder."""
    return DEFAULT_RAW_DATA if DEFAULT_RAW_DATA.is_dir() else None


@contextmanager
def _exclusive(folder: Path) -> Iterator[int]:
    """Keep other runs out of `folder` while any process holds the yielded file descriptor."""
    try:
        (folder / ".snakemake").mkdir(parents=True, exist_ok=True)
        lock = (folder / ".snakemake" / "pro2solve.lock").open("w")
    except OSError as error:
        raise InputError(f"cannot write results into {folder}: {error.strerror}") from None
    with lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            print(f"Waiting for another run that writes into {folder}", flush=True)
            fcntl.flock(lock, fcntl.LOCK_EX)
        yield lock.fileno()
