"""Opacity and emissivity per gram (Werner et al. 2003, section 3.6)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pro2solve._core.atmosphere import Floats
from pro2solve._core.kernels import kernel, over_ranges
from pro2solve._physics.absorbers import Absorbers, gather
from pro2solve._physics.bound_bound.natural_wings import add_wing_scattering
from pro2solve._physics.constants import RADIATION, THOMSON_CROSS_SECTION
from pro2solve._physics.gas.mixture import Mixture
from pro2solve._physics.radiative import Interaction, RadiativeTransitions

INVERSION_LIMIT = 0.01
"""Stimulated emission may cut the absorption to this share of its value in LTE, and no further."""


class Opacity(NamedTuple):
    """Thermal opacity and emissivity, shape (frequency, depth)."""

    absorption: Floats
    emissivity: Floats
    inversions: int
    """At how many points `INVERSION_LIMIT` applied."""


def thermal_opacity(transitions: RadiativeTransitions, interaction: Interaction) -> Opacity:
    """Sum over all lines and continua.

    Werner et al. (2003), equations 37 and 38.
    """
    kappa, eta = np.empty_like(interaction.boltzmann), np.empty_like(interaction.boltzmann)
    inputs = interaction.absorbers, interaction.slots, transitions.frequency, interaction.boltzmann
    counts = over_ranges(lambda start, stop: _sum(*inputs, start, stop, kappa, eta), len(kappa))
    return Opacity(kappa, eta, sum(counts))


@kernel
def _sum(
    absorbers: Absorbers,
    slots: Floats,
    frequency: Floats,
    boltzmann: Floats,
    start: int,
    stop: int,
    kappa: Floats,
    eta: Floats,
) -> int:
    depths = kappa.shape[1]
    sums, sigma = np.empty((2, depths)), np.empty(depths, np.float32)
    inversions = 0
    for f in range(start, stop):
        gather(absorbers, f, slots, sums, sigma)
        spontaneous = RADIATION * frequency[f] ** 3
        for d in range(depths):
            stimulated = sums[1, d] * boltzmann[f, d]
            least = INVERSION_LIMIT * sums[0, d] * (1 - boltzmann[f, d])
            inversions += sums[0, d] - stimulated < least
            kappa[f, d] = max(sums[0, d] - stimulated, least)
            eta[f, d] = spontaneous * stimulated
    return inversions


def thomson_opacity(mixture: Mixture, populations: Floats) -> Floats:
    """Electron scattering per gram, for `populations` per gram."""
    return np.asarray(THOMSON_CROSS_SECTION * (mixture.charge @ populations))


def scattering_opacity(
    transitions: RadiativeTransitions, interaction: Interaction, thomson: Floats
) -> Floats:
    """By electrons and in natural wings, shape (frequency, depth).

    Werner et al. (2003), equation 11 parts this from the thermal source function.
    """
    frequency = transitions.frequency
    scattering = np.tile(thomson, (frequency.size, 1))
    add_wing_scattering(interaction.wings, frequency, interaction.strengths.absorbing, scattering)
    return scattering


def rosseland_mean(
    transitions: RadiativeTransitions,
    boltzmann: Floats,
    absorption: Floats,
    scattering: Floats,
) -> Floats:
    """The harmonic mean of the total opacity, weighted by dB/dT."""
    weight = transitions.weight * transitions.frequency**4
    return _harmonic_mean(weight, boltzmann, absorption, scattering)


@kernel
def _harmonic_mean(weight: Floats, boltzmann: Floats, kappa: Floats, sigma: Floats) -> Floats:
    total, inverse = np.zeros(sigma.shape[1]), np.zeros(sigma.shape[1])
    for f in range(weight.size):
        for d in range(total.size):
            slope = weight[f] * boltzmann[f, d] / (1 - boltzmann[f, d]) ** 2
            total[d] += slope
            inverse[d] += slope / (kappa[f, d] + sigma[f, d])
    return total / inverse
