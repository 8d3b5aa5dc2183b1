"""The order of a job: a JSON file with all its commands.

A job reads its order and nothing of the plan. Its cost is thus the same in a grid of any size, and
on a cluster it does not depend on what other jobs have finished while it waited.
"""

from __future__ import annotations

import json
import time
from pathlib import Path
from typing import Any, TypedDict

from pro2solve._files.storage.atomic import replacing
from pro2solve._files.storage.formats import FORMAT_VERSION

JOBS_FOLDER = ".jobs"
ACTIVITIES = {
    "converted": "converting its line lists",
    "curated": "gathering levels, lines and continua",
    "grouped": "grouping levels",
    "superlines": "summing lines into superlines",
    "sampled": "sampling superlines",
    "solve": "solving",
    "spectrum": "computing the spectrum",
    "plot": "drawing the spectrum",
}
"""What a job prints as it begins a step, after the name of the atom or the model."""
BUILT, FINISHED, FAILED = "built", "finished", "failed"
"""What it prints as it leaves an atom or a model."""
WAITING = "waiting for another job at the same work"
"""What it prints, with the holder, if a lock keeps it from an atom or a model."""


class Stage(TypedDict):
    """One product of `atomprep`."""

    stage: str
    name: str
    command: list[str]
    """Without the parents and `--out`."""
    parents: list[Stage]
    parent_option: str
    """What precedes the folder of each parent in the command."""


class Step(TypedDict):
    """One command on the folder of a model."""

    step: str
    command: list[str]
    request: dict[str, Any] | None
    """All that decides its result; None if that follows from the steps before."""


class Order(TypedDict):
    """What any job has. `out` is the folder of results."""

    out: str
    threads: int
    megabytes: int


class AtomOrder(Order):
    """An atom, for the folder of results. It is built unless the `cache` has it."""

    atom: Stage
    cache: str


class Batch(Order):
    """Models with the same atoms, for one process."""

    models: dict[str, list[Step]]
    atoms: list[str]
    """Their folders, relative to `out`."""
    after: list[str]
    """The batches that solve the models which these build on."""
    anew: bool
    """Whether steps are repeated even if their results are up to date."""
    tolerant: bool
    """Whether the job succeeds even if models fail."""


def atom_order_path(out: Path, stage: str, name: str) -> Path:
    """For the results in `out`."""
    return out / JOBS_FOLDER / stage / f"{name}.json"


def batch_path(out: Path, batch: str, suffix: str) -> Path:
    """Its order (`json`), its `log`, or the empty file that says that it is `done`."""
    return out / JOBS_FOLDER / f"{batch}.{suffix}"


def write_order(order: Order, path: Path) -> None:
    """With the time, since Snakemake does not act on a file whose content it has seen before."""
    content = {"format_version": FORMAT_VERSION, "written": time.time(), **order}
    with replacing(path) as partial:
        partial.write_text(json.dumps(content), encoding="ascii")


def read_order(path: Path) -> Any:
    """An `AtomOrder` or a `Batch`. Only the run that wrote one reads it."""
    return json.loads(path.read_bytes())
