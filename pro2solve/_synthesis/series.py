"""The lines with which a series runs on past the top level of its atom.

The solver counts them as continuum. So their upper levels are in LTE with the next ion, and the
spectrum's pseudo-continuum leaves room for just these lines.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import takewhile

import numpy as np

from atomprep.schema import Atom, MemberLevels, MemberLines
from pro2solve._core.atmosphere import Atmosphere, Floats
from pro2solve._physics.constants import (
    ATOMIC_MASS_UNIT,
    ELECTRON_MASS,
    H_OVER_K,
    RYDBERG_FREQUENCY,
    SPEED_OF_LIGHT,
)
from pro2solve._physics.continua.background import continued_series
from pro2solve._physics.continua.pseudo_continua import Series
from pro2solve._physics.gas.equilibrium import occupation_probability
from pro2solve._synthesis.line_list import Element, LineList

_SAME_SHELL = 0.6  # in n*: more than any quantum defect


def reduced_rydberg(atom: Atom) -> float:
    """The Rydberg constant of the element, in cm⁻¹."""
    return RYDBERG_FREQUENCY / SPEED_OF_LIGHT * (1 - ELECTRON_MASS / (atom.mass * ATOMIC_MASS_UNIT))


def effective_quantum_numbers(atom: Atom) -> Floats:
    """n* of each member level; NaN unless it dissolves."""
    members = atom.member_levels
    charge = atom.levels.charge[members.parent]
    binding = atom.ions.ionization_energy[charge - atom.ions.charge[0]] - members.energy
    binding[np.isnan(atom.levels.principal[members.parent]) | (binding <= 0)] = np.nan
    return np.asarray((charge + 1) * np.sqrt(reduced_rydberg(atom) / binding))


def higher_members(atmosphere: Atmosphere, element: Element) -> Iterator[LineList]:
    """A list for each series that reaches the top shell with lines of this `element`."""
    atom, first = element.atom, 0
    for other in takewhile(lambda a: a.atomic_number != atom.atomic_number, atmosphere.atoms):
        first += len(other.levels)
    lines, effective = atom.member_lines, effective_quantum_numbers(atom)
    for series in continued_series(atmosphere):
        if 0 <= series.level - first < len(atom.levels):
            from_level = atom.member_levels.parent[lines.lower] == series.level - first
            last = lines.take(from_level & (effective[lines.upper] > series.top - _SAME_SHELL))
            if len(last):
                yield _continued(element, series, last, atmosphere.departures[series.level])


def _continued(element: Element, series: Series, last: MemberLines, departure: Floats) -> LineList:
    """Past the `last` lines, with the quantum defect of the strongest and f ∝ (n* ν)⁻³."""
    atom, members = element.atom, element.atom.member_levels
    strongest = last.take(np.full(series.last_line - series.top, last.gf.argmax()))
    lower, upper = strongest.lower[0], strongest.upper[0]
    level, top = members.parent[[lower, upper]]
    shell = np.arange(series.top + 1, series.last_line + 1)
    top_effective = effective_quantum_numbers(atom)[upper]
    effective = shell - series.top + top_effective
    z = np.array([atom.levels.charge[level] + 1.0])
    energy = members.energy[upper] + reduced_rydberg(atom) * z**2 * (
        top_effective**-2 - effective**-2
    )
    frequency = SPEED_OF_LIGHT * (energy - members.energy[lower])
    falling = (top_effective * strongest.frequency / (effective * frequency)) ** 3

    bound = occupation_probability(effective, z, element.temperature, element.electron_density)
    boltzmann = np.exp(-H_OVER_K * frequency[:, None] / element.temperature)
    in_lte = element.per_state[lower] / (departure * element.occupation[level]) * bound * boltzmann

    # The list gets levels of its own: the lower one, and then the new shells.
    rows, index = np.append(level, np.full(shell.size, top)), np.arange(shell.size + 1)
    own_members = MemberLevels(
        parent=index.astype(np.int32),
        energy=np.append(members.energy[lower], energy),
        g=np.append(members.g[lower], 2.0 * shell**2),
        label=np.array([members.label[lower], *(f"n={n}" for n in shell)], object),
        predicted=members.predicted[np.append(lower, np.full(shell.size, upper))],
    )
    own_element = replace(
        element,
        atom=replace(atom, levels=atom.levels.take(rows), member_levels=own_members),
        per_state=np.vstack([element.per_state[lower], in_lte]),
        occupation=np.vstack([element.occupation[level], bound]),
        stark_density=element.stark_density[rows],
        ion_names=element.ion_names[rows],
    )
    upper, gf = index[1:].astype(np.int32), last.gf.sum() * falling
    lines = replace(strongest, lower=np.zeros_like(upper), upper=upper, frequency=frequency, gf=gf)
    return LineList.of(own_element, lines)
