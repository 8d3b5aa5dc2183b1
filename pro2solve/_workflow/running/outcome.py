"""How each model of a run ended, as read from the files that the jobs left."""

from __future__ import annotations

import re
import shutil
import signal
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from pro2solve._core.errors import InputError
from pro2solve._files import names
from pro2solve._files.storage.atomic import replacing
from pro2solve._files.summary import read_summary, write_summary
from pro2solve._workflow.jobs.cache import VARIABLE
from pro2solve._workflow.jobs.orders import JOBS_FOLDER, read_order
from pro2solve._workflow.jobs.schedule import cache_for
from pro2solve._workflow.planning.folders import is_current
from pro2solve._workflow.planning.plan import ModelPlan
from pro2solve._workflow.running.family import signal_name

_ERROR_PREFIX = re.compile(r"^(?:atomprep|pro2solve): error: (.*)", re.MULTILINE)
_STATUS = re.compile(r"^The job ended with the status (\d+)\.$", re.MULTILINE)
_SIGNALLED = 128  # A shell adds the number of the signal.
_DISK_FULL = re.compile("No space left|quota exceeded|File too large", re.IGNORECASE)
_NEARLY_FULL_BYTES = 1 << 20
MAKE_ROOM = "make room on the disk, and repeat the command"
_SAVE_MEMORY = "repeat the command with fewer --cores, fewer ions or more memory"


def is_finished(out: Path, plan: ModelPlan) -> bool:
    """Whether the model's folder holds all that the plan asks for."""
    current = all(is_current(out / plan.file.name, step) for step in ("solve", "spectrum"))
    return current and all((out / target).exists() for target in plan.targets())


def settle_failures(out: Path, plans: Mapping[str, ModelPlan], began: float) -> dict[str, str]:
    """For each model that a job of this run failed, the reason. `began` is a file time.

    Snakemake removes only the outputs of the job that failed. What an earlier run derived from
    those outputs is removed here, so that it cannot pass for the result of this run.
    """
    reasons: dict[str, str] = {}
    job_logs = _logs_of_failed_batches(out, began)
    for name, plan in plans.items():
        basis = plan.basis.file.name if plan.basis else ""
        reason = _settle(out, plan, began, job_logs.get(name))
        lacks_basis = basis in reasons and not (out / basis / names.MODEL).exists()
        if not reason and lacks_basis and not is_current(out / name, "solve"):
            reason = _give_up(out / name, plan, f"it builds on the model '{basis}', which failed")
        if reason:
            reasons[name] = reason
    return reasons


def note_interruption(folder: Path, cause: str) -> None:
    """For the index: what has kept the model from being finished, if its summary does not say."""
    with replacing(folder / names.REQUESTS / names.INTERRUPTION) as partial:
        partial.write_text(cause, encoding="utf-8")


def _logs_of_failed_batches(out: Path, began: float) -> dict[str, Path]:
    """By the name of each of their models."""
    logs: dict[str, Path] = {}
    for log in (out / JOBS_FOLDER).glob("*/*.log"):
        with suppress(OSError, ValueError):  # Only a batch has an order beside its log.
            if log.stat().st_mtime >= began and not log.with_suffix(".done").exists():
                logs |= dict.fromkeys(read_order(log.with_suffix(".json"))["models"], log)
    return logs


def _settle(out: Path, plan: ModelPlan, began: float, job_log: Path | None) -> str | None:
    folder = out / plan.file.name

    def failed(product: Path, log: Path) -> bool:
        return not product.exists() and log.exists() and log.stat().st_mtime >= began

    for part in (part for atom in (*plan.atoms, *plan.traces) for part in atom.lineage()):
        if failed(out / part.path, log := out / f"{part.path}.log"):
            reason = f"an atom could not be built: {last_words(log)}"
            if reason.endswith(MAKE_ROOM):
                reason += f". Atoms are built in {cache_for(out).root}, which {VARIABLE} can move"
            is_solved = (out / plan.request_path("solve")).exists() and is_current(folder, "solve")
            return reason if is_solved else _give_up(folder, plan, reason)
    if is_finished(out, plan):
        return None
    if failed(folder / names.MODEL, log := folder / "logs" / "solve.log"):
        # For a solver that left no summary, Snakemake leaves an empty one.
        with suppress(InputError):
            if error := read_summary(folder)["error"]:
                return f"{error} (see {folder / names.SUMMARY})"
        return _give_up(folder, plan, f"the solver failed: {last_words(log, job_log)}")
    if failed(folder / names.SPECTRUM, log := folder / "logs" / "spectrum.log"):
        (folder / names.PLOT).unlink(missing_ok=True)
        reason = f"the model converged, but its spectrum failed: {last_words(log, job_log)}"
    elif failed(folder / names.PLOT, log := folder / "logs" / "plot.log"):
        reason = f"the spectrum could not be drawn: {last_words(log, job_log)}"
    elif job_log:
        reason = f"the job of its batch ended early: {last_words(job_log)}"
    else:
        return None
    with suppress(OSError):
        note_interruption(folder, reason)
    return reason


def last_words(log: Path, job_log: Path | None = None) -> str:
    """Why the step or job of this log failed, and what to do.

    A step that ends with its job leaves no word of its own, and the `job_log` has the cause.
    """
    text = log.read_text(encoding="utf-8", errors="replace")
    statuses, text = _STATUS.findall(text), _STATUS.sub("", text).strip()
    last_line = text.rpartition("\n")[2]
    if messages := " ".join(_ERROR_PREFIX.findall(text)):
        return f"{messages}; {MAKE_ROOM}" if _DISK_FULL.search(messages) else messages
    if statuses and int(statuses[-1]) > _SIGNALLED:
        return f"its process {ended_by(int(statuses[-1]) - _SIGNALLED)}"
    if re.search("MemoryError|bad_alloc|Memory allocation|Cannot allocate memory", last_line):
        return f"it ran out of memory ({last_line}); {_SAVE_MEMORY}"
    if _DISK_FULL.search(last_line) or shutil.disk_usage(log.parent).free < _NEARLY_FULL_BYTES:
        return f"the disk of {log.parent} is full; {MAKE_ROOM}"
    if "Traceback (most recent call last)" in text:
        return f"{last_line} (a fault of the program; please report it with {log})"
    if job_log and not statuses:
        return last_words(job_log)
    return (
        "the job was killed before it could say why; repeat the command. On a cluster, the job's "
        "log under .snakemake/ tells whether it lacked memory or time"
    )


def ended_by(number: int) -> str:
    """The cause and the next step for a process that this signal has ended."""
    advice: dict[int, str] = {
        signal.SIGKILL: f", as happens when memory runs out; if so, {_SAVE_MEMORY}",
        signal.SIGXCPU: ", at its limit of CPU time; raise that, and repeat the command",
        signal.SIGXFSZ: f", at the limit on the size of a file; {MAKE_ROOM}",
    }
    return f"was ended by {signal_name(number)}" + advice.get(number, "; repeat the command")


def _give_up(folder: Path, plan: ModelPlan, reason: str) -> str:
    names.clear_result(folder)
    with suppress(OSError):  # On a full disk, the reason still has to reach the user.
        write_summary(
            folder,
            reason,
            history=(),
            seconds=None,
            warnings=(*plan.file.warnings, *plan.notes),
            parameters=plan.file.parameters(),
            model_file={"name": plan.file.path.name, "sha256": plan.file.sha256},
            atoms=(),
        )
    return reason
