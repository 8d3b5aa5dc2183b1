"""The solver's levels of one ion."""

from __future__ import annotations

import numpy as np

from atomprep._curation.ion import CuratedIon
from atomprep._formulae.collisions import TEMPERATURES
from atomprep._formulae.constants import BOLTZMANN
from atomprep._formulae.hydrogenic import effective_quantum_number
from atomprep._superlevels.bands import Superlevels
from atomprep.schema import Levels
from atomprep.schema.tables import Floats

_PARITY_NAMES = ("even", "odd", "mixed")  # The last serves `ABSENT`.
_LARGEST_EXPONENT = 300.0


def boltzmann_factor(energy: Floats, temperature: float) -> Floats:
    """exp(-E/kT) for an energy within a band, relative to its mean.

    It is bounded to stay within the range of a float, which matters only at temperatures below
    1/1500 of the ionisation energy, where the ion does not occur.
    """
    exponent = np.clip(energy / (BOLTZMANN * temperature), -_LARGEST_EXPONENT, _LARGEST_EXPONENT)
    return np.exp(-exponent)


def solver_levels(ion: CuratedIon, groups: Superlevels) -> Levels:
    """One row for each group, with the weight Σ g exp(-(E - Ē)/kT).

    The ground term enters with its J levels where they are known: unlike other terms it lies at
    the energy of its lowest level, and not at their mean.
    """
    parts = ion.components.take(ion.components.level == 0)
    whole = np.setdiff1d(np.arange(len(ion.levels)), parts.level)
    parent = groups.parent[np.append(whole, parts.level)]
    g = np.append(ion.levels.g[whole], parts.g)
    offset = np.append(ion.levels.energy[whole], parts.energy) - groups.energy[parent]
    weight = [
        np.bincount(parent, g * boltzmann_factor(offset, temperature))
        for temperature in TEMPERATURES
    ]
    return Levels(
        charge=np.full(len(groups), ion.charge),
        energy=groups.energy,
        weight=np.transpose(weight),
        label=np.array([_label(ion, groups, index) for index in range(len(groups))]),
        lte=groups.lte,
        principal=_principal_numbers(ion, groups),
    )


def _label(ion: CuratedIon, groups: Superlevels, index: int) -> str:
    members = groups.members(index)
    labels = ion.levels.label[members]
    if len(members) == 1:
        return str(labels[0])
    if groups.blended:
        return f"{labels[0]} to {labels[-1]}"
    low, high = ion.levels.energy[members[[0, -1]]]
    return f"{_PARITY_NAMES[ion.levels.parity[members[0]]]} {low:.0f}-{high:.0f}"


def _principal_numbers(ion: CuratedIon, groups: Superlevels) -> Floats:
    dissolves = np.bincount(groups.parent, ion.levels.dissolves) == groups.size
    binding = np.where(dissolves, ion.ionization_energy - groups.energy, np.nan)
    effective = effective_quantum_number(binding, ion.charge + 1)
    return np.round(effective) if ion.source == "hydrogenic" else effective
