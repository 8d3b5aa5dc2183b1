"""The terms of high angular momentum that Opacity Project files leave out.

The files of ions with two or three electrons end at l = 2, so they lack most of the states of
each high shell, through which recombining electrons cascade. Such an electron stays outside the
core and is hydrogenic. The terms are added where the core is an S term, so that L = l.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from atomprep._core.periodic import ORBITALS, Ion, stages_of
from atomprep._curation.ions.one_electron import edge_multiples, rydberg_constant
from atomprep._formulae.constants import RYDBERG, SPEED_OF_LIGHT
from atomprep._formulae.curves import Curve
from atomprep._formulae.hydrogenic import (
    effective_quantum_number,
    radial_integral,
    subshell_cross_sections,
)
from atomprep._readers.lists import Columns
from atomprep.schema.tables import Floats, Indices

GROUND_CORE = 1
_FIRST_HYDROGENIC_ORBITAL = 3


class Multiplets(NamedTuple):
    """Dipole transitions between rows of terms, in any order of the two."""

    first: Indices
    second: Indices
    strength: Floats
    """gf over the wavenumber, which unlike gf does not change when energies are corrected."""


def high_terms(ion: Ion, terms: Columns) -> tuple[Columns, list[Curve]]:
    """The missing terms up to the last shell of `terms`, in its columns, and their continua."""
    core = stages_of(ion.element)[ion.charge + 1]
    spins = [core.ground_term_weight + step for step in (-1, 1)]
    if core.ground_term_weight != core.ground_level_weight:
        spins = []
    series = terms["core"] == GROUND_CORE
    present = set(zip(terms["multiplicity"][series], terms["orbital"][series], strict=True))
    last = min(int(terms["principal"].max()), len(ORBITALS))
    names = [
        (n, spin, orbital)
        for n in range(1, last + 1)
        for spin in spins
        for orbital in range(_FIRST_HYDROGENIC_ORBITAL, n)
        if spin and (spin, orbital) not in present
    ]
    n, spin, orbital = np.array(names, np.int64).reshape(-1, 3).T
    binding = rydberg_constant(ion.element) * ((ion.charge + 1) / n) ** 2
    parity = (orbital + core.ground_parity) % 2
    labels = [
        f"{s}{ORBITALS[k]}{'eo'[p]} n={shell}"
        for (shell, s, k), p in zip(names, parity, strict=True)
    ]
    sigma = {k: subshell_cross_sections(k, edge_multiples(k), ion.charge + 1) for k in set(n)}
    curves = [
        Curve(SPEED_OF_LIGHT * energy * edge_multiples(shell), sigma[shell][k])
        for (shell, _, k), energy in zip(names, binding, strict=True)
    ]
    columns = {
        "energy": ion.ionization_energy - binding,
        "g": spin * (2.0 * orbital + 1),
        "parity": parity,
        "predicted": np.ones(len(n), bool),
        "label": np.array(labels, object),
        "multiplicity": spin,
        "orbital": orbital,
        "core": np.full(len(n), GROUND_CORE),
        "principal": n,
    }
    return columns, curves


def high_multiplets(ion: Ion, terms: Columns, first_added: int) -> Multiplets:
    """Those of the added terms, in the Coulomb approximation: gf = (2S + 1) l_max (ΔE/Ry) R²/3."""
    spin, orbital, z = terms["multiplicity"], terms["orbital"], ion.charge + 1
    binding = ion.ionization_energy - terms["energy"]
    series = np.flatnonzero((terms["core"] == GROUND_CORE) & (binding > 0))
    pairs = [
        (i, j)
        for j in series[series >= first_added]
        for i in series[series < j]
        if spin[i] == spin[j] and abs(orbital[i] - orbital[j]) == 1
    ]
    n = dict(zip(series, effective_quantum_number(binding[series], z), strict=True))
    radial = np.array([radial_integral(n[i], orbital[i], n[j], orbital[j]) for i, j in pairs]) / z
    first, second = np.array(pairs, np.int32).reshape(-1, 2).T
    angular = spin[first] * np.maximum(orbital[first], orbital[second])
    return Multiplets(first, second, angular * radial**2 / (3 * RYDBERG))
