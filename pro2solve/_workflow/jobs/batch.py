"""The job that takes several models through their steps. Each fails alone."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path

from pro2solve._files import names
from pro2solve._workflow.jobs.locks import locked
from pro2solve._workflow.jobs.orders import ACTIVITIES, FAILED, FINISHED, WAITING, Batch, Step
from pro2solve._workflow.jobs.worker import Worker
from pro2solve._workflow.planning import folders
from pro2solve._workflow.steps.seals import seal


def run_batch(batch: Batch, worker: Worker, tell: Callable[[str], None]) -> list[str]:
    """Return the names of the models that failed. Each has the reason in its logs."""
    failed = []
    for name, steps in batch["models"].items():
        folder = Path(batch["out"], name)

        def waiting(holder: str, name: str = name) -> None:
            tell(f"{name}: {WAITING}: {holder}")

        with locked(folder / names.REQUESTS / ".lock", waiting=waiting):
            if batch["anew"]:
                folders.open_requests(folder, steps[0]["step"])
            if not _run_steps(folder, steps, worker, tell):
                failed.append(name)
                tell(f"{name}: {FAILED}")
            elif steps[-1]["step"] != "solve":
                tell(f"{name}: {FINISHED}")
    return failed


def _run_steps(
    folder: Path, steps: Sequence[Step], worker: Worker, tell: Callable[[str], None]
) -> bool:
    """A job that is tried again, or that overlaps with another, finds some steps done."""
    for order in steps:
        step, request = order["step"], order["request"]
        if folders.is_fulfilled(folder, step, request):
            continue
        tell(f"{folder.name}: {ACTIVITIES[step]}")
        log = _begin(folder, step)
        outputs = [folder / name for name in folders.OUTPUTS[step]]
        if worker.run(order["command"], log, tell):
            for output in outputs:
                output.unlink(missing_ok=True)
            return False
        for output in outputs:
            seal(output)
        if request:
            folders.close_request(folder, step, request)
    return True


def _begin(folder: Path, step: str) -> Path:
    """Remove what an earlier run made of this step and the later ones. Return the new log."""
    folders.open_requests(folder, step)
    (folder / names.REQUESTS / names.INTERRUPTION).unlink(missing_ok=True)
    if step == "solve":
        names.clear_result(folder)
    for later in folders.steps_from(step):
        for name in (*folders.OUTPUTS[later], f"logs/{later}.log"):
            (folder / name).unlink(missing_ok=True)
    log = folder / "logs" / f"{step}.log"
    log.parent.mkdir(exist_ok=True)
    log.touch()
    return log
