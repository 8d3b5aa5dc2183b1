"""How large a correction is, and how far from the solution that leaves a state."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pro2solve._core.atmosphere import Floats
from pro2solve._solver.equations.problem import Problem, State

SIGNIFICANT_SHARE = 1e-6
"""Populations above this share of their element must converge."""
VISIBLE_LINE = 0.1
"""And so must both levels of a line, wherever it has this optical depth above the continuum."""
TEMPERATURE_WEIGHT = 10.0
"""T must be this much more accurate than a population."""


def importance(problem: Problem, state: State) -> Floats:
    """Weights (unknown, depth) under which all unknowns must be equally accurate.

    A level counts by its share of its element, or by the strongest line that it makes.
    """
    transitions = problem.transitions
    share = state.populations / problem.nuclei[problem.mixture.element]
    weights = np.sqrt(share / SIGNIFICANT_SHARE)
    if transitions.visibility is not None and transitions.line_count:
        lines = slice(transitions.line_count)
        lower, upper = transitions.lower[lines], transitions.upper[lines]
        thickness = transitions.visibility * state.populations[lower] / VISIBLE_LINE
        for end in (lower, upper):  # `np.maximum.at` would take ten times as long
            order = np.argsort(end, kind="stable")
            levels, first = np.unique(end[order], return_index=True)
            strongest = np.maximum.reduceat(thickness[order], first)
            weights[levels] = np.maximum(weights[levels], strongest)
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


def remaining_error(sizes: list[float], ratios: tuple[float, float]) -> float:
    """The sum of all corrections to come, if they fall as the slowest of the last three did."""
    recent = np.array(sizes[-4:])
    if recent.size == 1:
        return 10 * sizes[-1]
    ratio = float(np.clip(np.max(recent[1:] / np.maximum(recent[:-1], 1e-300)), *ratios))
    return max(sizes[-1], sizes[-2] * ratio / 2) / (1 - ratio)
