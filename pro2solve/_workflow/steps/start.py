"""From the keys `lte`, `start_from` and `fixed_structure` and a checkpoint to a `SolveOptions`."""

from __future__ import annotations

import hashlib
import json
import shutil
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

from pro2solve._core.atmosphere import Atmosphere
from pro2solve._core.errors import InputError
from pro2solve._files.atoms import StoredAtom
from pro2solve._files.checkpoint import CHECKPOINT, read_checkpoint, write_checkpoint
from pro2solve._files.model import read_atmosphere
from pro2solve._input.model_file import ModelFile
from pro2solve._solver.solve import SolveOptions
from pro2solve._solver.staging.other_starts import Structure
from pro2solve._workflow.planning.ion_revision import unrevised_copy
from pro2solve._workflow.planning.other_models import other_model, structure_file


def solve_options(
    model: ModelFile,
    atoms: Sequence[StoredAtom],
    folder: Path,
    start_from: Path | None,
    notes: list[str],
) -> SolveOptions:
    """Read all that the model builds on. A model file's `start_from` precedes the argument."""
    fixed: Atmosphere | Structure | None = None
    start: Atmosphere | Structure | None = None
    decisive = [model.parameters(), [stored.sha256 for stored in atoms]]
    if model.fixed_structure:
        fixed = other_model(model.fixed_structure, "fixed_structure")
        decisive.append(
            hashlib.sha256(structure_file(model.fixed_structure).read_bytes()).hexdigest()
        )
        notes.append(f"The structure is that of {model.fixed_structure.name}.")
    elif start := _before_revision(folder):
        notes.append("The stage with lines started from the model with fewer ions.")
    elif start_from := model.start_from or start_from:
        start = other_model(start_from, "start_from")
        notes.append(f"The stage with lines started from {start_from.name}.")
    digest = hashlib.sha256(json.dumps(decisive, sort_keys=True).encode()).hexdigest()
    return SolveOptions(
        lte=model.lte,
        fixed_structure=fixed,
        start=start,
        resume=read_checkpoint(folder, digest, notes),
        keep=partial(write_checkpoint, folder, digest),
    )


def _before_revision(folder: Path) -> Atmosphere | None:
    with suppress(InputError):
        return read_atmosphere(unrevised_copy(folder))
    return None


def forget_starts(folder: Path) -> None:
    """Remove the checkpoint and the model before a revision, once the solution has ended."""
    (folder / CHECKPOINT).unlink(missing_ok=True)
    shutil.rmtree(unrevised_copy(folder), ignore_errors=True)
