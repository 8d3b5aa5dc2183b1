"""From the keys `lte`, `start_from` and `fixed_structure` and a checkpoint to a `SolveOptions`."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from pro2solve._errors import InputError
from pro2solve._exchange.tlusty import read_tlusty_model
from pro2solve._files import names
from pro2solve._files.atoms import StoredAtom
from pro2solve._files.checkpoint import read_checkpoint, write_checkpoint
from pro2solve._files.model import read_atmosphere
from pro2solve._input.model_file import ModelFile
from pro2solve._model import Atmosphere
from pro2solve._solver.solve import SolveOptions
from pro2solve._solver.staging.other_starts import Structure


def other_model(path: Path, key: str) -> Atmosphere | Structure:
    """The folder of a result, or a model file (unit 7) of TLUSTY."""
    if path.is_dir():
        return read_atmosphere(path)
    if not path.exists():
        raise InputError(f"{key}: there is no {path}; expected a result's folder or a TLUSTY model")
    model = read_tlusty_model(path)
    return Structure(model.column_mass, model.temperature, model.electron_density)


def structure_file(path: Path) -> Path:
    """The file whose content is the structure of `other_model(path)`."""
    return path / names.STRUCTURE if path.is_dir() else path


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
