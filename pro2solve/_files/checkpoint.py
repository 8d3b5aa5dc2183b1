"""The state of an unfinished model, from which a killed run resumes."""

from __future__ import annotations

import json
from pathlib import Path
from zipfile import BadZipFile

import numpy as np

from pro2solve._core.atmosphere import Floats
from pro2solve._files.storage.atomic import replacing
from pro2solve._files.storage.formats import check_stamp, stamp

CHECKPOINT = "checkpoint.npz"
_KIND = "checkpoint"


def write_checkpoint(folder: Path, model: str, logarithms: Floats) -> None:
    """`model` is a digest of all that decides the result."""
    with replacing(folder / CHECKPOINT) as partial:
        np.savez(partial, meta=json.dumps({**stamp(_KIND), "model": model}), logarithms=logarithms)


def read_checkpoint(folder: Path, model: str, notes: list[str]) -> Floats | None:
    """The logarithms stored for this very `model`, if any. `notes` is told what became of them."""
    path = folder / CHECKPOINT
    if not path.exists():
        return None
    try:
        with path.open("rb") as file, np.load(file) as stored:
            meta, logarithms = json.loads(str(stored["meta"])), np.asarray(stored["logarithms"])
    except (BadZipFile, EOFError, KeyError, ValueError):
        notes.append("The checkpoint of an earlier run was damaged; the model started afresh.")
        return None
    check_stamp(meta, _KIND, path)
    if meta["model"] != model:
        return None
    notes.append("The stage with lines resumed from the checkpoint of an interrupted run.")
    return logarithms
