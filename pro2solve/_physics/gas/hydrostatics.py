"""Hydrostatic equilibrium of gas, radiation and turbulent pressure (Werner et al. 2003, 3.4)."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from pro2solve._core.atmosphere import Floats
from pro2solve._physics.constants import BOLTZMANN, SPEED_OF_LIGHT, STEFAN_BOLTZMANN

LARGEST_EDDINGTON_RATIO = 0.95
"""In thin layers the radiative acceleration counts up to this share of gravity."""
WIND_BASE = 0.01
"""Above this τ_Ross, layers with g_rad > g are the base of a wind and hardly show."""
# Of gravity: so far below the limit, the force in the thinnest layers begins to yield.
_ONSET = 0.25


def pressure_over_density(particles: Floats, temperature: Floats, microturbulence: float) -> Floats:
    """(NkT + ρv²/2)/ρ, for `particles` per gram, electrons included."""
    return particles * BOLTZMANN * temperature + microturbulence**2 / 2


def is_limited(
    column_mass: Floats, gravity: float, g_rad: Floats, teff: float
) -> NDArray[np.bool_]:
    """Where `LARGEST_EDDINGTON_RATIO` applies: above a flux-mean optical depth of 1.

    Below, the weight of the gas above can hold down a layer with g_rad > g. The gas
    pressure then falls inwards through that layer.
    """
    thin = _flux_mean_depth(column_mass, g_rad, teff) < 1
    return np.asarray(thin & (g_rad > LARGEST_EDDINGTON_RATIO * gravity))


def capped_acceleration(
    column_mass: Floats, gravity: float, g_rad: Floats, teff: float
) -> tuple[Floats, Floats]:
    """The radiative acceleration that enters the hydrostatic equation, and its slope by `g_rad`.

    It approaches `LARGEST_EDDINGTON_RATIO` along a hyperbolic tangent, so the pressure has no
    kink. The approach narrows below `WIND_BASE`, and leaves the photosphere its whole force.
    """
    depth = _flux_mean_depth(column_mass, g_rad, teff)
    width = _ONSET * gravity / (1 + (depth / WIND_BASE) ** 2)
    onset = LARGEST_EDDINGTON_RATIO * gravity - width
    yielding, approach = (depth < 1) & (g_rad > onset), np.tanh((g_rad - onset) / width)
    counted = np.where(yielding, onset + width * approach, g_rad)
    return counted, np.where(yielding, 1 - approach**2, 1)


def _flux_mean_depth(column_mass: Floats, g_rad: Floats, teff: float) -> Floats:
    pushed = np.cumsum(g_rad * np.diff(column_mass, prepend=0))
    return np.asarray(pushed * SPEED_OF_LIGHT / (STEFAN_BOLTZMANN * teff**4))


def supporting_pressure(
    column_mass: Floats,
    gravity: float,
    g_rad: Floats,
    g_thomson: Floats,
    pressure: Floats,
    teff: float,
) -> Floats:
    """A step towards the solution of dP/dm = g - g_rad, for gas and turbulent pressure.

    `g_rad` is that of the layer above each depth, at the present `pressure`. The part of it that
    is not due to scattering is taken to grow with the pressure, which makes the step stable near
    the Eddington limit and has no effect once the pressure has settled.

    Werner et al. (2003), equations 31 to 33.
    """
    g_rad, _ = capped_acceleration(column_mass, gravity, g_rad, teff)
    fixed = np.minimum(np.minimum(g_thomson, g_rad), LARGEST_EDDINGTON_RATIO * gravity)
    mass = np.diff(column_mass, prepend=0)
    load, relief = mass * (gravity - fixed), 1 + mass * (g_rad - fixed) / pressure
    result, above = np.empty_like(pressure), 0.0
    for d in range(result.size):
        result[d] = above = (above + load[d]) / relief[d]
    return result
