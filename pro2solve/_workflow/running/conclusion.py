"""The end of a run: its overview, and a reason for each model that is not finished."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from pro2solve._core.errors import InputError
from pro2solve._workflow.planning.folders import INDEX, REPORT
from pro2solve._workflow.planning.plan import ModelPlan
from pro2solve._workflow.running.closing import first_few, gathered, in_short
from pro2solve._workflow.running.index import keep_catalogue, write_index
from pro2solve._workflow.running.outcome import (
    MAKE_ROOM,
    ended_by,
    is_finished,
    note_interruption,
    settle_failures,
)

CARRY_ON = "repeat the command to carry on"


def conclude(out: Path, plans: Mapping[str, ModelPlan], began: float) -> dict[str, str]:
    """Explain the failures of a run that `began` at that file time, and write its overview."""
    failures = settle_failures(out, plans, began)
    try:
        if any((out / name).exists() for name in plans):
            _write_overview(out, plans)
    except OSError as error:
        failures[REPORT] = f"the overview could not be written: {error.strerror}; {MAKE_ROOM}"
    return failures


def failure_reasons(
    out: Path, plans: Mapping[str, ModelPlan], began: float, status: int, complaints: str
) -> list[str]:
    """Conclude the run. Snakemake has ended with this `status`, negative for a signal."""
    if status < 0:
        return [cut_short(out, plans, f"Snakemake {ended_by(-status)}")]
    failures = conclude(out, plans, began)
    causes = gathered({name: [why] for name, why in failures.items()})
    reasons = list(first_few(causes, f"{INDEX} has {{}} more causes of failure."))
    others = {name: plan for name, plan in plans.items() if name not in failures}
    if status and not (failures and all(is_finished(out, plan) for plan in others.values())):
        cause = f"Snakemake failed for the reason above; once that is mended, {CARRY_ON}"
        reasons = [complaints, *reasons, cut_short(out, others, cause)]
    return reasons


def cut_short(out: Path, plans: Mapping[str, ModelPlan], cause: str) -> str:
    """Put the `cause` into the index for each unfinished model, and return it with their names."""
    unfinished = [name for name, plan in plans.items() if not is_finished(out, plan)]
    with suppress(OSError, InputError):
        for name in unfinished:
            note_interruption(out / name, cause)
        _write_overview(out, plans)
    return f"{in_short(unfinished or list(plans))}: {cause}"


def _write_overview(out: Path, plans: Mapping[str, ModelPlan]) -> None:
    for name, plan in plans.items():
        keep_catalogue(out / name, plan.file.carried)
    write_index(out)
