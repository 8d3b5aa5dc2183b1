"""From a linear correction to a safe step."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from pro2solve._core.atmosphere import Floats
from pro2solve._physics.gas.equilibrium import normalized
from pro2solve._solver.equations.problem import Problem, State

LARGEST_TEMPERATURE_STEP = 0.2
"""In ln T."""

_LARGEST_DENSITY_STEP = 1.0  # in ln ρ
_NEIGHBOURS = 2
_CREDIBLE = 4.0  # times these limits
_BALANCING_FACTORS = np.array([0.02, 1e6])
_RESPONSE_FACTORS = np.array([0.15, 20.0])
_NEAR_LTE = 0.2  # in the logarithm of a departure coefficient


class Correction(NamedTuple):
    """δx/x from the linearised equations."""

    total: Floats
    """(unknown, depth)."""
    balancing: Floats
    """(level, depth): the part that balances the rates at fixed T and incoming light."""


def largest_nearby(sizes: Floats) -> Floats:
    """At each depth, the largest of its own size and those of its neighbours."""
    windows = sliding_window_view(np.pad(sizes, _NEIGHBOURS), 2 * _NEIGHBOURS + 1)
    return np.asarray(windows.max(axis=1))


def limited_step(
    problem: Problem,
    state: State,
    correction: Correction,
    damping: float,
    steady: NDArray[np.bool_] | bool = False,
) -> Floats:
    """The change of the state's logarithms. `damping` ≥ 1 tightens every limit.

    `steady` marks the depths whose corrections of T have kept their sign.

    The rate equations are linear in the populations, so their balancing is taken almost whole.
    The response to T and to the light multiplies that, and is trusted only within limits: a linear
    forecast for the Wien tail easily turns negative. Near LTE it is exponential, as Saha's law is.

    Werner et al. (2003), equation 4 would add the whole correction.
    """
    total, mixture, log_lte = correction.total, problem.mixture, state.plasma.log_lte
    electrons = mixture.charge @ state.populations
    compression = total[-1] - mixture.charge @ (state.populations * total[:-2]) / electrons
    excess = np.maximum(
        np.abs(total[-2]) / LARGEST_TEMPERATURE_STEP, np.abs(compression) / _LARGEST_DENSITY_STEP
    )
    # A correction far beyond the limits is noise unless it persists, so less of it is taken.
    excess *= np.where(steady, np.sqrt(damping), damping * np.maximum(excess / _CREDIBLE, 1))
    # Neighbours hold back together: a jagged T would make a jagged radiation field.
    part = 1 / np.maximum(largest_nearby(excess), 1)
    step: Floats = total * part
    balanced = np.clip(1 + correction.balancing, *_BALANCING_FACTORS)
    response = part * (1 + total[:-2] - balanced) / balanced

    thermal = log_lte[1] * step[-2] + log_lte[2] * step[-1]
    thermal -= (mixture.element_sums(thermal * state.populations) / problem.nuclei)[mixture.element]
    departure = np.log(state.populations / normalized(mixture, log_lte[0], problem.nuclei))
    thermal /= 1 + (departure / _NEAR_LTE) ** 2
    thermal = np.clip(thermal, np.minimum(response, 0), np.maximum(response, 0))
    factor = np.clip(1 + response - thermal, *_RESPONSE_FACTORS ** (1 / damping))
    step[:-2] = thermal + np.log(balanced * factor)

    # In a nearly neutral gas n_e must follow the ionisation, or the density would jump.
    stepped = normalized(mixture, np.log(state.populations) + step[:-2], problem.nuclei)
    step[-1] = part * compression + np.log(mixture.charge @ stepped / electrons)
    return step
