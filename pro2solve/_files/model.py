"""A converged model as files, from which its `Atmosphere` reloads exactly."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from pro2solve._core.atmosphere import Atmosphere, Solution, Star
from pro2solve._core.errors import InputError
from pro2solve._files import names
from pro2solve._files.atoms import StoredAtom, load_atom
from pro2solve._files.layers import layer_columns, layer_fields, layer_parameters
from pro2solve._files.populations import read_populations, write_populations
from pro2solve._files.storage.ecsv import FLUX_CONVENTION, FLUX_UNIT, Column, read_ecsv, write_ecsv
from pro2solve._files.storage.formats import read_json, write_json

SPEED_OF_LIGHT = 2.99792458e18  # Å/s, exact by the definition of the metre

_STRUCTURE = {
    "column_mass": ("g / cm2", "Mass above the layer"),
    "tau_ross": ("", "Rosseland optical depth"),
    "temperature": ("K", "Electron temperature"),
    "electron_density": ("1 / cm3", "Number density of free electrons"),
    "density": ("g / cm3", "Mass density"),
}


def write_model(solution: Solution, atoms: Sequence[StoredAtom], folder: Path) -> None:
    """Write the structure, the flux and the populations, and last `model.json`, which binds them.

    `atoms` are those of the solution's atmosphere. They are referred to, not copied.
    """
    atmosphere = solution.atmosphere
    star = atmosphere.star
    meta = {"teff": float(star.teff), "logg": float(star.logg)}
    structure = [
        Column(name, unit, description, getattr(atmosphere, name))
        for name, (unit, description) in _STRUCTURE.items()
    ]
    if star.radius:
        meta["radius_cm"] = float(star.radius)
    write_ecsv(folder / names.STRUCTURE, structure + layer_columns(atmosphere), "structure", meta)
    write_ecsv(
        folder / names.FLUX,
        _flux_columns(solution),
        "flux",
        {**meta, "flux_convention": FLUX_CONVENTION},
    )
    write_populations(atmosphere, folder / names.POPULATIONS)
    by_element = {stored.atom.atomic_number: stored for stored in atoms}
    references = [_reference(by_element[atom.atomic_number], folder) for atom in atmosphere.atoms]
    write_json(folder / names.MODEL, "model", {"star": asdict(star), "atoms": references})


def _flux_columns(solution: Solution) -> list[Column]:
    frequency, flux = solution.frequency[::-1], solution.flux[::-1]
    return [
        Column("wavelength", "Angstrom", "Vacuum wavelength", SPEED_OF_LIGHT / frequency),
        Column("flux", FLUX_UNIT, "Surface flux F_lambda", flux * frequency**2 / SPEED_OF_LIGHT),
    ]


def _reference(stored: StoredAtom, folder: Path) -> dict[str, str]:
    path = os.path.relpath(stored.path.resolve(), folder.resolve())
    return {"element": stored.atom.symbol, "path": path, "sha256": stored.sha256}


def read_atmosphere(folder: Path) -> Atmosphere:
    """The model in `folder`, with the very atoms that it was solved with."""
    path = folder / names.MODEL
    if not path.exists():
        raise InputError(f"{folder} holds no converged model: it has no {names.MODEL}")
    model = read_json(path, "model")
    structure, _ = read_ecsv(folder / names.STRUCTURE, "structure")
    try:
        star = _star(model["star"])
        atoms = tuple(_follow(one, folder).atom for one in model["atoms"])
        columns = {name: structure[name] for name in _STRUCTURE} | layer_fields(
            star, atoms, structure
        )
    except KeyError as error:
        raise InputError(f"the model in {folder} is damaged: it lacks {error}") from None
    populations, departures = read_populations(
        folder / names.POPULATIONS,
        levels=sum(len(atom.levels) for atom in atoms),
        depths=len(columns["temperature"]),
    )
    return Atmosphere(star, atoms, **columns, populations=populations, departures=departures)


def _star(stored: Mapping[str, Any]) -> Star:
    fractions = {int(z): fraction for z, fraction in stored["number_fractions"].items()}
    return Star(
        stored["teff"],
        stored["logg"],
        fractions,
        stored["microturbulence"],
        **layer_parameters(stored),
        turbulent_pressure=stored.get("turbulent_pressure", True),
    )


def _follow(reference: Mapping[str, str], folder: Path) -> StoredAtom:
    path = (folder / reference["path"]).resolve()
    subject = f"the {reference['element']} atom of {folder}"
    if not path.exists():
        raise InputError(f"{subject} is no longer at {path}; put it back, or solve the model again")
    stored = load_atom(path)
    if stored.sha256 != reference["sha256"]:
        raise InputError(f"{subject}, {path}, has changed since; solve the model again")
    return stored
