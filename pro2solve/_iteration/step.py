"""From a linear correction to a safe step, and how large a correction is."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from pro2solve._iteration.problem import Problem, State
from pro2solve._model import Floats
from pro2solve._physics.equilibrium import normalized

SIGNIFICANT_SHARE = 1e-6
"""Populations above this share of their element must converge."""
VISIBLE_LINE = 0.1
"""And so must both levels of a line, wherever it has this optical depth above the continuum."""
TEMPERATURE_WEIGHT = 10.0
"""T must be this much more accurate than a population."""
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
    caution: float,
    steady: NDArray[np.bool_] | bool = False,
) -> Floats:
    """The change of the state's logarithms. `caution` ≥ 1 tightens every limit.

    `steady` marks the depths whose corrections of T have kept their sign.

    The rate equations are linear in the populations, so their balancing is taken almost whole.
    The response to T and to the light multiplies that, and is trusted only within limits: a linear
    forecast for the Wien tail easily turns negative. Near LTE it is exponential, as Saha's law is.
    """
    total, mixture, log_lte = correction.total, problem.mixture, state.plasma.log_lte
    electrons = mixture.charge @ state.populations
    compression = total[-1] - mixture.charge @ (state.populations * total[:-2]) / electrons
    excess = np.maximum(
        np.abs(total[-2]) / LARGEST_TEMPERATURE_STEP, np.abs(compression) / _LARGEST_DENSITY_STEP
    )
    # A correction far beyond the limits is noise unless it persists, so less of it is taken.
    excess *= np.where(steady, np.sqrt(caution), caution * np.maximum(excess / _CREDIBLE, 1))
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
    factor = np.clip(1 + response - thermal, *_RESPONSE_FACTORS ** (1 / caution))
    step[:-2] = thermal + np.log(balanced * factor)

    # In a nearly neutral gas n_e must follow the ionisation, or the density would jump.
    stepped = normalized(mixture, np.log(state.populations) + step[:-2], problem.nuclei)
    step[-1] = part * compression + np.log(mixture.charge @ stepped / electrons)
    return step


def importance(problem: Problem, state: State) -> Floats:
    """Weights (unknown, depth) under which all unknowns must be equally accurate.

    A level counts by its share of its element, or by the strongest line that it makes.
    """
    transitions = problem.transitions
    share = state.populations / problem.nuclei[problem.mixture.element]
    weights = np.sqrt(share / SIGNIFICANT_SHARE)
    if transitions.visibility is not None:
        lower, upper = (
            end[: transitions.line_count] for end in (transitions.lower, transitions.upper)
        )
        thickness = transitions.visibility * state.populations[lower] / VISIBLE_LINE
        for end in (lower, upper):
            np.maximum.at(weights, end, thickness)
    ones = np.ones(share.shape[1])
    return np.vstack([np.minimum(weights, 1), TEMPERATURE_WEIGHT * ones, ones])


class Largest(NamedTuple):
    """The largest weighted element of a correction."""

    size: float
    unknown: int
    depth: int

    @classmethod
    def of(cls, weighted: Floats) -> Largest:
        """Find it."""
        unknown, depth = np.unravel_index(np.argmax(np.abs(weighted)), weighted.shape)
        return cls(float(abs(weighted[unknown, depth])), int(unknown), int(depth))

    def describe(self, problem: Problem) -> str:
        """Name the quantity, the depth and the level."""
        levels, size = len(problem.mixture), self.size
        if self.unknown < levels:
            quantity = f"the population of {problem.mixture.level_name(self.unknown)}"
        elif self.unknown == levels:
            quantity, size = "the temperature", size / TEMPERATURE_WEIGHT
        else:
            quantity = "the electron density"
        place = f"depth {self.depth} (column mass {problem.column_mass[self.depth]:.2e} g/cm²)"
        return f"{quantity} at {place} still changes by {100 * size:.3g} %"


def unsettled(problem: Problem, weighted: Floats) -> str:
    """Describe the largest weighted correction, and that of a population if it is another."""
    worst = dict.fromkeys([Largest.of(weighted), Largest.of(weighted[:-2])])
    return ", and ".join(largest.describe(problem) for largest in worst)
