"""The f-values of lines in which one electron jumps, in the Coulomb approximation."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from itertools import product
from math import sqrt
from typing import NamedTuple

from atomprep._core.periodic import Ion
from atomprep._curation.spectroscopy.coupling import State, states
from atomprep._curation.spectroscopy.level import Level
from atomprep._curation.spectroscopy.orbits import Core, orbits
from atomprep._formulae.constants import RYDBERG
from atomprep._formulae.hydrogenic import radial_integral
from atomprep._formulae.multiplets import phase, six_j

LAST_SHELL = 10
"""Beyond it the series of `radial_integral` loses its digits."""

_WEAKEST_GF = 1e-5


class _Electron(NamedTuple):
    row: int
    effective: float
    number: float
    state: State


def coulomb_lines(ion: Ion, levels: Sequence[Level]) -> dict[tuple[int, int], float]:
    """gf = S ΔE/(3 Ry) by lower and upper row, for the levels whose names tell their orbits."""
    z = ion.charge + 1
    found = [(row, orbit) for row, level in enumerate(levels) for orbit in orbits(ion, level)]
    coupled = states(ion, [(levels[row], orbit) for row, orbit in found])
    series: defaultdict[tuple[Core, int], list[_Electron]] = defaultdict(list)
    for (row, orbit), state in zip(found, coupled, strict=True):
        effective = z * sqrt(RYDBERG / orbit.binding) if orbit.binding > 0 else 0.0
        if effective > orbit.orbital and orbit.principal <= LAST_SHELL:
            electron = _Electron(row, effective, orbit.electrons, state)
            series[orbit.core, orbit.orbital].append(electron)
    lines = {}
    for (core, orbital), electrons in series.items():
        for a, b in product(electrons, series.get((core, orbital + 1), [])):
            if angular := _angular_factor(2 * core.term.orbital, 2 * orbital, a.state, b.state):
                radial = radial_integral(a.effective, orbital, b.effective, orbital + 1) / z
                gap = levels[b.row].energy - levels[a.row].energy
                gf = a.number * b.number * angular * radial**2 * abs(gap) / (3 * RYDBERG)
                if gf > _WEAKEST_GF:
                    lines[(a.row, b.row) if gap > 0 else (b.row, a.row)] = gf
    return lines


@cache
def _angular_factor(core: int, orbital: int, a: State, b: State) -> float:
    """S over the squared radial integral from l to l + 1, for twice the core's L and twice l."""
    amplitude = sum(
        first
        * second
        * phase(spin + b.j)
        * sqrt((l_a + 1) * (l_b + 1))
        * six_j(l_a, spin, a.j, b.j, 2, l_b)
        * six_j(orbital, l_a, core, l_b, orbital + 2, 2)
        for (spin, l_a, first), (other, l_b, second) in product(a.terms, b.terms)
        if spin == other
    )
    return (a.j + 1) * (b.j + 1) * (orbital / 2 + 1) * amplitude**2
