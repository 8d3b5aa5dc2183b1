"""The LTE populations by which member lines are weighed."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import constants

from atomprep._curation.ion import joined_lines, joined_tables
from atomprep.schema import Atom, MemberLevels, MemberLines
from atomprep.schema.streams import mapped
from atomprep.schema.tables import Floats

KELVIN_PER_WAVENUMBER = 100 * constants.h * constants.c / constants.k
ELECTRON_RADIUS = 100 * constants.value("classical electron radius")
LINE_STRENGTH = np.pi * ELECTRON_RADIUS * 100 * constants.c  # π e²/m c, in cm² Hz.

HOTTEST_FRACTION = 1 / 10
"""kT over the ionisation energy beyond which, at photospheric densities, an ion is rare."""


def solver_members(atom: Atom) -> Atom:
    """The atom whose members are those of which its levels and lines are the sums.

    For an ion of terms these are `term_levels` and `term_lines`, not the spectrum's real levels.
    """
    if not len(atom.term_levels):
        return atom
    charge = atom.levels.charge
    keep = ~np.isin(charge[atom.member_levels.parent], charge[atom.term_levels.parent])
    row = np.cumsum(keep) - 1

    def kept(lines: MemberLines) -> MemberLines:
        lines = lines.take(keep[lines.lower])
        return replace(lines, lower=row[lines.lower], upper=row[lines.upper])

    others = mapped(atom.member_lines, kept)
    return replace(
        atom,
        member_levels=joined_tables(atom.term_levels, atom.member_levels.take(keep)),
        member_lines=joined_lines(atom.term_lines, others, len(atom.term_levels)),
        term_levels=MemberLevels(),
        term_lines=MemberLines(),
    )


def member_shares(atom: Atom, temperatures: Floats) -> Floats:
    """exp(-(E - Ē)/kT) over the parent's weight: the share of a superlevel in one member state.

    Member levels × temperatures.
    """
    members = atom.member_levels
    lowest = np.full(len(atom.levels), np.inf)
    np.minimum.at(lowest, members.parent, members.energy)
    excess = members.energy - lowest[members.parent]
    boltzmann = np.exp(-KELVIN_PER_WAVENUMBER * excess[:, None] / temperatures)
    weight = np.zeros((len(atom.levels), len(temperatures)))
    np.add.at(weight, members.parent, members.g[:, None] * boltzmann)
    return np.asarray(boltzmann / weight[members.parent])


def ion_temperatures(atom: Atom, fraction: float) -> Floats:
    """For each level, the temperature at which kT is `fraction` of its ion's ionisation energy."""
    energy = atom.ions.ionization_energy[atom.levels.charge - atom.ions.charge[0]]
    return np.asarray(fraction * KELVIN_PER_WAVENUMBER * energy)


def lte_fractions(atom: Atom, temperature: Floats) -> Floats:
    """The share of each level in its ion, in LTE at the level's own `temperature`."""
    members, stage = atom.member_levels, atom.levels.charge - atom.ions.charge[0]
    open_stage = stage[members.parent] < len(atom.ions) - 1
    parent = members.parent[open_stage]
    exponent = -KELVIN_PER_WAVENUMBER * members.energy[open_stage] / temperature[parent]
    number = np.bincount(parent, members.g[open_stage] * np.exp(exponent), len(atom.levels))
    partition = np.bincount(stage, number)[stage]
    return np.asarray(number / np.where(partition > 0, partition, 1))
