"""Hydrogen that floats on helium in diffusive equilibrium.

The partial pressure of each element carries its own weight, less the pull of the electric field,
and the field carries the electrons. With y = n_He/n_H, mean charges Z and no thermal diffusion,

    d ln y = (m_He - m_H) dP/(ρkT) - (Z_He - Z_H) d ln p_e.

For bare nuclei, with A = m_He/m_H, the solution is P^(2A-3) ∝ y (2 + 3y)^(2A-3) / (1 + 2y)^(A-2).
So a trace of helium rises as P⁵, and a trace of hydrogen falls as P^(-5/4).
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

import numpy as np

from pro2solve._core.atmosphere import Floats

_LOG_RATIOS = np.sinh(np.linspace(-6.5, 5, 8001))  # ln y, dense around the transition
_PRECISION = 1e-5


def ionized_profile(column_mass: Floats, layer: float, mass_ratio: float) -> Floats:
    """ln y of bare nuclei with P ∝ m, for `layer` g/cm² of hydrogen in all."""
    log_pressure, below = _ionized(mass_ratio)
    return np.asarray(np.interp(np.log(column_mass / layer * below[0]), log_pressure, _LOG_RATIOS))


def hydrogen_column(column_mass: Floats, log_ratio: Floats, mass_ratio: float) -> float:
    """All hydrogen in g/cm². Below the last layer the profile goes on as that of bare nuclei."""
    log_pressure, below = _ionized(mass_ratio)
    deeper = np.exp(np.interp(log_ratio[-1], _LOG_RATIOS, np.log(below) - log_pressure))
    share = _hydrogen_share(log_ratio, mass_ratio)
    within = _integrals(np.log(column_mass), share).sum()
    return float(share[0] * column_mass[0] + within + deeper * column_mass[-1])


def holding(
    column_mass: Floats, layer: float, mass_ratio: float, profile: Callable[[float], Floats]
) -> Floats:
    """The `profile` of ln y, a function of its value at the bottom, that holds `layer` g/cm²."""
    low, high = _LOG_RATIOS[[0, -1]]
    while high - low > _PRECISION:
        middle = (low + high) / 2
        too_much = hydrogen_column(column_mass, profile(middle), mass_ratio) > layer
        low, high = (middle, high) if too_much else (low, middle)
    return profile(low)


@cache
def _ionized(mass_ratio: float) -> tuple[Floats, Floats]:
    """ln P at `_LOG_RATIOS`, and ∫X_H dP from there down."""
    y = np.exp(_LOG_RATIOS)
    log_hydrogen = (_LOG_RATIOS - (mass_ratio - 2) * np.log1p(2 * y)) / (2 * mass_ratio - 3)
    log_pressure = log_hydrogen + np.log(2 + 3 * y)
    parts = _integrals(log_pressure, _hydrogen_share(_LOG_RATIOS, mass_ratio))
    return log_pressure, np.cumsum(np.append(parts, parts[-1])[::-1])[::-1]


def _hydrogen_share(log_ratio: Floats, mass_ratio: float) -> Floats:
    return np.asarray(np.exp(-np.logaddexp(0, log_ratio + np.log(mass_ratio))))


def _integrals(log_mass: Floats, share: Floats) -> Floats:
    """∫X dm over each step, with X linear in m."""
    return np.asarray((share[1:] + share[:-1]) / 2 * np.diff(np.exp(log_mass)))
