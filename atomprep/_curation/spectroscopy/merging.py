"""The levels of a line list, recognised among NIST's or added to them.

A list may be decades older than NIST's levels, and may have a wrong label, or a level's energy
with the J of its neighbour. So its levels are matched by J, parity and energy, and the label only
tells how far apart two measurements of one level may be.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from atomprep._core.periodic import ORBITALS, Ion
from atomprep._curation.spectroscopy.level import Level
from atomprep._formulae.hydrogenic import effective_quantum_number
from atomprep._readers.lists import UNKNOWN_PARITY, Columns
from atomprep.schema import MemberLines
from atomprep.schema.tables import Floats, Indices

LEFT_OUT = -1

_LABEL = re.compile(rf"(.*?)\s*(?:([1-9][{ORBITALS}])[XYZ]?)?")
"""Kurucz adds X, Y or Z to the terms of a system whose distance from the ground is a guess."""

_MEASURED_ERROR = 0.002  # Of the ionisation energy.
_SHELL_FRACTION = 0.1  # Of the distance between shells.
_CLOSER = 0.1


class Merged(NamedTuple):
    """The known levels in their order, then those that only the list has."""

    levels: list[Level]
    row: Indices
    """For each level of the list; `LEFT_OUT` if it is calculated."""


def shell_spacing(ion: Ion, energy: Floats) -> Floats:
    """The distance between shells at these energies, or as far below the limit."""
    binding = np.maximum(np.abs(ion.ionization_energy - energy), 1.0)
    return np.asarray(2 * binding / effective_quantum_number(binding, ion.charge + 1))


def measured_error(ion: Ion, energy: Floats) -> Floats:
    """How far two measurements of a level may differ, in cm⁻¹."""
    largest = _MEASURED_ERROR * ion.ionization_energy
    return np.clip(_SHELL_FRACTION * shell_spacing(ion, energy), 0.05 * largest, largest)


def merged_levels(ion: Ion, known: Sequence[Level], listed: Columns, lines: MemberLines) -> Merged:
    """A known level keeps its energy, unless that is predicted.

    A level that only the list has moves with those to which its `lines` lead, which keeps the
    list's own wavelengths.
    """
    rows = np.flatnonzero(~listed["predicted"]).tolist()
    theirs = [_level(listed, row) for row in rows]
    row = np.full(len(listed["g"]), LEFT_OUT, np.int32)
    row[rows] = _partners(ion, known, theirs)
    fixed = {i: known[row[i]].energy for i in rows if row[i] >= 0 and not known[row[i]].predicted}
    offset = np.full(len(row), np.nan)
    offset[list(fixed)] = np.array(list(fixed.values())) - listed["energy"][list(fixed)]
    levels = list(known)
    for i, level in zip(rows, theirs, strict=True):
        if i in fixed:
            continue
        energy = level.energy + _local_offset(i, offset, lines)
        if row[i] == LEFT_OUT:
            row[i] = len(levels)
            levels.append(level)
        levels[row[i]] = replace(levels[row[i]], energy=energy, predicted=False)
    return Merged(levels, row)


def _level(listed: Columns, row: int) -> Level:
    name = _LABEL.fullmatch(" ".join(listed["label"][row].replace("*", " ").split()))
    assert name is not None
    numbers = float(listed["energy"][row]), round(listed["g"][row]), int(listed["parity"][row])
    return Level(*numbers, configuration=name[1], designation=name[2] or "")


def _partners(ion: Ion, known: Sequence[Level], theirs: Sequence[Level]) -> Indices:
    """For each of `theirs` the nearest known level that it may be. Several may be the same one.

    One of another name must be much closer, and closer still if a level of its own name is there.
    One of another J serves only at the very energy, and if nothing else does.
    """
    if not known or not theirs:
        return np.full(len(theirs), LEFT_OUT, np.int32)
    energy = np.array([level.energy for level in theirs])
    distance = np.abs(energy[:, None] - [level.energy for level in known])
    distance /= measured_error(ion, energy)[:, None]
    parity = np.array([level.parity for level in theirs])[:, None]
    distance[(parity != [level.parity for level in known]) & (parity != UNKNOWN_PARITY)] = np.inf
    same_j = np.array([level.g for level in theirs])[:, None] == [level.g for level in known]
    names = [level.designation for level in known]
    alike = np.array([level.designation or "?" for level in theirs])[:, None] == names

    named = np.where(same_j & alike, distance, np.inf)
    claimed = np.isin(np.arange(len(known)), named.argmin(axis=1)[named.min(axis=1) < 1])
    closeness = np.where(claimed, _CLOSER**2, _CLOSER)
    unnamed = np.where(same_j, distance / closeness + _CLOSER**2, np.inf)
    other_j = np.where(alike & (distance < _CLOSER**3), 1 - _CLOSER**2 + distance, np.inf)
    cost = np.minimum.reduce([named, unnamed, other_j])
    return np.where(cost.min(axis=1) < 1, cost.argmin(axis=1), LEFT_OUT).astype(np.int32)


def _local_offset(level: int, offset: Floats, lines: MemberLines) -> float:
    """The median over its three lines of longest wavelength, whose places are most sensitive."""
    own = lines.take((lines.lower == level) | (lines.upper == level))
    partners = offset[own.lower + own.upper - level][np.argsort(own.frequency, kind="stable")]
    partners = partners[np.isfinite(partners)]
    return float(np.median(partners[:3])) if len(partners) else 0.0
