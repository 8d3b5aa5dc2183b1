"""Levels as sums of LS terms, so that the lines between any two couplings take one formula.

An electron of high l is in pair coupling: its l and the core's J add to K, and its spin hardly
matters. The core's quadrupole mixes the levels of one K. Its strength is fitted to the measured
energies of each shell, which tells where the levels lie between the jK and the LK limit.
Angular momenta are doubled here, to keep them whole.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from math import sqrt
from typing import NamedTuple

import numpy as np

from atomprep._core.periodic import Ion
from atomprep._curation.spectroscopy.level import Level
from atomprep._curation.spectroscopy.orbits import Core, Orbit, core_energies
from atomprep._formulae.multiplets import level_weights, phase, six_j
from atomprep.schema.tables import Floats

# The strengths that are tried, in cm⁻¹. Of equally good ones the weakest is taken.
_QUADRUPOLES = np.append(0.0, np.outer(np.geomspace(1, 1e5, 400), [1, -1]))


class State(NamedTuple):
    """A level of one core and one orbit."""

    j: int
    terms: tuple[tuple[int, int, float], ...]
    """S, L and the amplitude of each. There are none if the coupling is not named in full."""


class _Pair(NamedTuple):
    """The levels of one shell and one K, for each of `_QUADRUPOLES`."""

    weights: list[int]
    """2J + 1 of the core, by rising energy; the mixed levels keep that order."""
    orbitals: list[int]
    energies: Floats
    amplitudes: Floats
    """Shape (quadrupole, L, level)."""


def states(ion: Ion, levels: Sequence[tuple[Level, Orbit]]) -> list[State]:
    """The state of each level, seen as that orbit and its core."""
    found = []
    shells: defaultdict[tuple[Core, int, int], dict[int, int]] = defaultdict(dict)
    for row, (level, orbit) in enumerate(levels):
        term, name = level.term, re.fullmatch(r"2\[([\d/]+)\]", level.designation)
        pure = ((term.multiplicity - 1, 2 * term.orbital, 1.0),) if term else ()
        found.append(State(level.g - 1, pure))
        if name and orbit.core_weight:
            shells[orbit.core, orbit.principal, orbit.orbital][row] = int(2 * Fraction(name[1]))
    for (core, _, orbital), shell in shells.items():
        pairs = {k: _pair(ion, core, 2 * orbital, k) for k in set(shell.values())}
        places = [
            (row, k, pairs[k].weights.index(weight))
            for row, k in shell.items()
            if (weight := levels[row][1].core_weight or 0) in pairs[k].weights
        ]
        offsets = [levels[row][0].energy - pairs[k].energies[:, i] for row, k, i in places]
        best = np.argmin(np.round(np.std(offsets, axis=0), 3)) if places else 0
        for row, k, i in places:
            parts = zip(pairs[k].orbitals, pairs[k].amplitudes[best, :, i].tolist(), strict=True)
            found[row] = _in_terms(core.term.multiplicity - 1, k, found[row].j, dict(parts))
    return found


def _pair(ion: Ion, core: Core, own: int, k: int) -> _Pair:
    """The core's fine structure is diagonal in its J, and the quadrupole in the total L."""
    spin, inner = core.term.multiplicity - 1, 2 * core.term.orbital
    known = core_energies(ion, core)
    energy = {g: known.get(g, max(known.values())) for g in level_weights(*core.term)}
    weights = sorted((g for g in energy if abs(g - 1 - own) <= k < g + own), key=energy.__getitem__)
    totals = range(abs(inner - own), inner + own + 1, 2)
    orbitals = [total for total in totals if abs(total - spin) <= k <= total + spin]
    recoupling = np.reshape(
        [
            phase(spin + own + total + g - 1)
            * sqrt((total + 1) * g)
            * six_j(own, inner, total, spin, k, g - 1)
            for total in orbitals
            for g in weights
        ],
        (len(orbitals), len(weights)),
    )
    quadrupole = np.diag(
        [phase(total) * six_j(inner, own, total, own, inner, 4) for total in orbitals]
    )
    fine_structure = recoupling * [energy[g] for g in weights] @ recoupling.T
    mixed = np.linalg.eigh(fine_structure + _QUADRUPOLES[:, None, None] * quadrupole)
    return _Pair(weights, orbitals, *mixed)


def _in_terms(spin: int, k: int, j: int, orbitals: dict[int, float]) -> State:
    """From LK to LS coupling, for a core of that `spin`."""
    terms = (
        (
            s,
            total,
            amplitude
            * phase(total + spin + 1 + j)
            * sqrt((k + 1) * (s + 1))
            * six_j(total, spin, k, 1, j, s),
        )
        for total, amplitude in orbitals.items()
        for s in range(abs(spin - 1), spin + 2, 2)
    )
    return State(j, tuple(terms))
