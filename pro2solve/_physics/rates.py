"""Radiative and collisional rates (Werner et al. 2003, section 3.2).

Every downward rate follows from the upward one and the LTE ratio of the two levels, so each
process by itself balances in LTE. Level dissolution enters as in Hubeny, Hummer & Lanz (1994).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pro2solve._core.atmosphere import Floats
from pro2solve._core.kernels import kernel, over_ranges
from pro2solve._physics.absorbers import Absorbers, deposit, to_transitions
from pro2solve._physics.constants import COLLISION, H_OVER_K, PLANCK, RADIATION
from pro2solve._physics.gas.equilibrium import Plasma
from pro2solve._physics.gas.mixture import Indices, Mixture, interpolation_matrix
from pro2solve._physics.radiative import Interaction, RadiativeTransitions

PHOTONS = 4 * np.pi / PLANCK
"""Times σ J dν/ν, a rate."""
_PARTS = 6  # Each has a table of all slots.


class Flows(NamedTuple):
    """Transitions per gram and second between pairs of levels, shape (pair, depth)."""

    lower: Indices
    upper: Indices
    upward: Floats
    downward: Floats


def radiative_rates(
    transitions: RadiativeTransitions, interaction: Interaction, intensity: Floats
) -> Flows:
    """Absorptions, and spontaneous and stimulated emissions, in the mean intensity J.

    Werner et al. (2003), equations 19 and 20, times the populations. For a line to an autoionising
    level in LTE they become equations 22 and 23; the printed equation 22 has J in the denominator
    by mistake.
    """
    absorbers, strengths = interaction.absorbers, interaction.strengths
    slot_count = transitions.line_count + transitions.continuum.nodes.size
    fields = transitions.frequency, transitions.weight, interaction.boltzmann, intensity
    parts = over_ranges(
        lambda start, stop: _integrals(absorbers, *fields, slot_count, start, stop),
        len(intensity),
        most=_PARTS,
    )
    slots = parts[0]
    for part in parts[1:]:
        slots += part
    rates = np.zeros((transitions.lower.size, 2, intensity.shape[1]))
    to_transitions(
        interaction.nodes, slots, np.ones(slot_count, bool), rates, np.empty(len(rates), bool)
    )
    return Flows(
        transitions.lower,
        transitions.upper,
        strengths.absorbing * rates[:, 0],
        strengths.emitting * rates[:, 1],
    )


@kernel
def _integrals(
    absorbers: Absorbers,
    frequency: Floats,
    weight: Floats,
    boltzmann: Floats,
    intensity: Floats,
    slot_count: int,
    start: int,
    stop: int,
) -> Floats:
    depths = intensity.shape[1]
    slots, touched = np.zeros((slot_count, 2, depths)), np.empty(slot_count, np.bool_)
    fields, sigma = np.empty((2, depths)), np.empty(depths, np.float32)
    for f in range(start, stop):
        photons, spontaneous = PHOTONS * weight[f] / frequency[f], RADIATION * frequency[f] ** 3
        for d in range(depths):
            fields[0, d] = photons * intensity[f, d]
            fields[1, d] = photons * (spontaneous + intensity[f, d]) * boltzmann[f, d]
        deposit(absorbers, f, fields, slots, touched, sigma)
    return slots


class Collisions:
    """Excitation and ionisation by electrons.

    An excitation whose upper level is dissolved counts as an ionisation, so each such pair of
    levels appears a second time, leading to the next ion.
    """

    def __init__(self, mixture: Mixture, boost: float = 1.0) -> None:
        """`boost` is a factor on all rates, which leads to LTE as it grows."""
        self._mixture, self._boost = mixture, boost
        lower, upper = (mixture.join_levels("collisions", end) for end in ("lower", "upper"))
        self._log_upsilon = mixture.join_logarithms("collisions", "upsilon")
        self._pairs = lower, upper
        self._excitation = mixture.ion[lower] == mixture.ion[upper]
        self._dissolving = np.flatnonzero(self._excitation & np.isfinite(mixture.principal[upper]))
        self.lower: Indices = np.concatenate([lower, lower[self._dissolving]])
        self.upper: Indices = np.concatenate([upper, mixture.parent[upper[self._dissolving]]])

    def flows(self, plasma: Plasma, populations: Floats) -> Flows:
        """For `populations` per gram."""
        upward, downward = self._log_coefficients(plasma, 0)
        np.exp(upward, out=upward)
        np.exp(downward, out=downward)
        upward *= populations[self.lower]
        downward *= populations[self.upper]
        return Flows(self.lower, self.upper, upward, downward)

    def slopes(self, plasma: Plasma, variable: int) -> tuple[Floats, Floats]:
        """Logarithmic derivatives of the two flows with respect to ln T (0) or ln n_e (1)."""
        return self._log_coefficients(plasma, variable + 1)

    def _log_coefficients(self, plasma: Plasma, part: int) -> tuple[Floats, Floats]:
        """One of the three parts of a `log_` quantity: the value or a derivative."""
        mixture, (lower, upper), temperature = self._mixture, self._pairs, plasma.temperature
        values, slopes = interpolation_matrix(mixture.log_temperatures, np.log(temperature))
        energy = mixture.energy[upper] - mixture.energy[lower]
        gap = np.multiply.outer(energy, H_OVER_K / temperature)
        if part == 0:
            common = np.log(
                self._boost * COLLISION * plasma.electron_density / np.sqrt(temperature)
            )
            upward = self._log_upsilon @ values - gap + common
        elif part == 1:
            upward = self._log_upsilon @ slopes + gap - 0.5
        else:
            upward = np.ones_like(gap)
        upward -= plasma.log_weight[part, lower]

        rows = self._dissolving
        occupation = plasma.log_occupation
        log_bound = occupation[0, upper[rows]] - occupation[0, lower[rows]]
        dissolved = -np.expm1(np.minimum(log_bound, -1e-30))
        if part == 0:
            bound, spilled = log_bound, np.log(dissolved)
        else:
            bound = occupation[part, upper[rows]] - occupation[part, lower[rows]]
            spilled = np.where(log_bound < -1e-30, bound * (1 - 1 / dissolved), 0)
        upward = np.concatenate([upward, upward[rows] + spilled])
        upward[rows] += bound
        return upward, upward + plasma.log_lte[part, self.lower] - plasma.log_lte[part, self.upper]


@kernel
def add_net_rates(lower: Indices, upper: Indices, net_upward: Floats, net_rate: Floats) -> None:
    """Add to each level's `net_rate` (level, depth) what the pairs' net flows bring it."""
    for t in range(lower.size):
        if lower[t] != upper[t]:
            for d in range(net_rate.shape[1]):
                net_rate[lower[t], d] -= net_upward[t, d]
                net_rate[upper[t], d] += net_upward[t, d]
