"""The stored model that `start_from` or `fixed_structure` names."""

from __future__ import annotations

from pathlib import Path

from pro2solve._core.atmosphere import Atmosphere
from pro2solve._core.errors import InputError
from pro2solve._files import names
from pro2solve._files.model import read_atmosphere
from pro2solve._presentation.exchange.tlusty import read_tlusty_model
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
