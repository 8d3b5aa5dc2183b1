"""Stark broadening that the user brings: tables of He I profiles, and a recipe's widths."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from pathlib import Path

import numpy as np

from atomprep._core.errors import DataError
from atomprep._curation.ion import CuratedIon, joined_tables
from atomprep._formulae.collisions import TEMPERATURES
from atomprep._formulae.hydrogenic import effective_quantum_number
from atomprep._readers.tlusty.beauchamp import read_beauchamp
from atomprep._readers.tlusty.packaged import describe_file
from atomprep._readers.tlusty.stark_tables import LIGHT_SPEED, SAME_LINE, with_stark_profiles
from atomprep._recipes.choices import Override
from atomprep.schema import Atom, StarkProfiles, StarkWidths, chunks
from atomprep.schema.tables import Floats

_FARTHEST_HEADING = 2.0  # Å from its line: the published tables give 3734.0 for 3732.9


def with_helium_profiles(ion: CuratedIon, files: Sequence[Path]) -> CuratedIon:
    """He I with the profiles of the first of `files`, if there is any."""
    if not files:
        return ion
    table = _on_lines(read_beauchamp(files[0]), ion)
    if not len(table):
        raise DataError(f"{files[0]}: none of its profiles belongs to a line of He I")
    unused = "".join(f"; {path.name} is not used" for path in files[1:])
    note = (
        f"He I: {np.unique(table.wavelength).size} lines take their profiles from "
        f"{files[0].name}, a table in Beauchamp's format{unused}."
    )
    described = [
        *ion.provenance.get("files", []),
        describe_file(files[0]) | {"format": "beauchamp"},
    ]
    return replace(
        ion,
        stark_profiles=table,
        approximations=(*ion.approximations, note),
        provenance=ion.provenance | {"files": described},
    )


def _on_lines(table: StarkProfiles, ion: CuratedIon) -> StarkProfiles:
    """The profiles that have a line, with its shells, and at its place if the heading is off."""
    wavelength = LIGHT_SPEED / ion.lines.frequency
    line = np.abs(table.wavelength[:, None] - wavelength).argmin(axis=1)
    distance = np.abs(table.wavelength - wavelength[line])
    shell = np.rint(effective_quantum_number(ion.ionization_energy - ion.levels.energy, 1))
    return replace(
        table,
        lower=shell[ion.lines.lower[line]],
        upper=shell[ion.lines.upper[line]],
        wavelength=np.where(distance < SAME_LINE / 2, table.wavelength, wavelength[line]),
    ).take(distance < _FARTHEST_HEADING)


def with_stark_width(ion: CuratedIon, override: Override) -> CuratedIon:
    """Note a recipe's width and shift. Its lines are looked for when the atom has them all."""
    wavelength = np.array(override.wavelength)
    per_angstrom = 2 * np.pi * LIGHT_SPEED / wavelength[:, None] ** 2 / override.electron_density
    width = {t: np.log(w) for t, w in override.stark_width.items()}
    given = StarkWidths(
        charge=np.full(wavelength.size, ion.charge),
        frequency=LIGHT_SPEED / wavelength,
        damping=per_angstrom * np.exp(_at_temperatures(width, np.nan)),
        shift=-per_angstrom * _at_temperatures(override.stark_shift, 0.0),
    )
    return replace(ion, stark_widths=joined_tables(ion.stark_widths, given))


def _at_temperatures(points: dict[float, float], default: float) -> Floats:
    temperature, value = np.array(sorted(points.items()) or [(1.0, default)]).T
    return np.asarray(np.interp(np.log(TEMPERATURES), np.log(temperature), value))


def with_stark_broadening(atom: Atom, ions: Sequence[CuratedIon]) -> Atom:
    """The atom with the packaged profiles, and with what the user has given its `ions`."""
    widths = reduce(joined_tables, (ion.stark_widths for ion in ions))
    for row in range(len(widths)):
        _check_named(atom, widths, row, ions[widths.charge[row] - ions[0].charge])
    return with_stark_profiles(replace(atom, stark_widths=widths), ions[0].stark_profiles)


def _check_named(atom: Atom, widths: StarkWidths, row: int, ion: CuratedIon) -> None:
    wanted, near = LIGHT_SPEED / widths.frequency[row], [np.inf]
    for lines in chunks(atom.member_lines):
        charge = atom.levels.charge[atom.member_levels.parent[lines.lower]]
        if widths.names(row, charge, lines.frequency).any():
            return
        own = LIGHT_SPEED / lines.frequency[charge == ion.charge]
        near += own[np.argsort(np.abs(own - wanted))[:1]].tolist()
    raise DataError(
        f"{ion.ion.name}: the recipe gives a Stark width or shift at {wanted:g} Å, where the ion "
        f"has no line; the nearest is at {min(near, key=lambda x: abs(x - wanted)):.3f} Å in vacuum"
    )
