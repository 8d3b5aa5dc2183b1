"""The lattice in ln ν that all elements share, and the choice of samples from it."""

from __future__ import annotations

import math

import numpy as np
from scipy import constants

from atomprep._blanketing import settings
from atomprep.schema.tables import Floats

FINEST_STEP: float = 1e3 * settings.FINEST_STEP / constants.c
"""1.25 km/s. Point j of a lattice is at ν = exp(j × step) Hz, and every step is this times 2^k."""

STEP_TEMPERATURE = 50_000.0
FINEST_DEFAULT = 4 * FINEST_STEP
"""5 km/s. A narrower line keeps its strength, and a forest of them its mean opacities."""
WIDEST_GAP = 0.03
"""In ln ν, between samples: how far the strength of a faint line may be spread."""


def doppler_width(mass: float, temperature: Floats | float, microturbulence: float) -> Floats:
    """√(2kT/m + ξ²)/c, for a mass in atomic units and ξ in km/s."""
    thermal = 2 * constants.k * np.asarray(temperature) / (mass * constants.m_u)
    return np.asarray(np.sqrt(thermal + (1e3 * microturbulence) ** 2) / constants.c)


def lattice_step(mass: float, microturbulence: float, chosen: float | None = None) -> float:
    """The step `chosen` in km/s, or 5 km/s, doubled while within the Doppler width at 50,000 K."""
    if chosen is not None:
        return FINEST_STEP * (chosen / settings.FINEST_STEP)
    width = float(doppler_width(mass, STEP_TEMPERATURE, microturbulence))
    return float(FINEST_DEFAULT * 2.0 ** max(math.floor(math.log2(width / FINEST_DEFAULT)), 0))


def trapezoid_weights(frequency: Floats) -> Floats:
    """The width of each sample's cell, which reaches half-way to its neighbours."""
    return np.diff(cell_edges(frequency))


def cell_edges(frequency: Floats) -> Floats:
    """The first sample, the midpoints, and the last sample."""
    return np.concatenate([frequency[:1], (frequency[1:] + frequency[:-1]) / 2, frequency[-1:]])
