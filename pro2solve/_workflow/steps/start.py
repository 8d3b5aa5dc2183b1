"""From the keys `lte`, `start_from` and `fixed_structure` and a checkpoint to a `SolveOptions`."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from pro2solve._files.atoms import StoredAtom
from pro2solve._files.checkpoint import read_checkpoint, write_checkpoint
from pro2solve._input.model_file import ModelFile
from pro2solve._solver.solve import SolveOptions
from pro2solve._workflow.planning.other_models import other_model, structure_file


def solve_options(
    model: ModelFile,
    atoms: Sequence[StoredAtom],
    folder: Path,
    start_from: Path | None,
    notes: list[str],
) -> SolveOptions:
    """Read all that the model builds on. The model file's own `start_from` goes first."""
    fixed = start = None
    decisive = [model.parameters(), [stored.sha256 for stored in atoms]]
    if model.fixed_structure:
        fixed = other_model(model.fixed_structure, "fixed_structure")
        decisive.append(
            hashlib.sha256(structure_file(model.fixed_structure).read_bytes()).hexdigest()
        )
        notes.append(f"The structure is that of {model.fixed_structure.name}.")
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
