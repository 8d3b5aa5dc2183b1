"""The ALI cycle of one stage."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from pro2solve._core.atmosphere import Floats
from pro2solve._core.errors import ConvergenceError
from pro2solve._core.settings import Settings
from pro2solve._solver.equations.problem import Evaluation, Problem, State
from pro2solve._solver.iteration.accelerations import ACCELERATIONS
from pro2solve._solver.iteration.convergence import Largest, importance, remaining_error, unsettled
from pro2solve._solver.iteration.log import Log, StageError

ROUGH = 1.0
"""The tolerance of a stage that only prepares the next."""
_FAR = 0.7  # the weighted distance after which an earlier linearisation or step is no guide
_FAR_IN_SMALL_STEPS = 2.0  # a few levels that creep do not spoil it, and need the earlier steps
_FLUX_WEIGHT = 5.0  # the flux must be this much more accurate than a population


class _Pace(NamedTuple):
    """What may be expected of a method."""

    patience: int
    """Iterations without a new smallest correction, after which it has stalled."""
    ratios: tuple[float, float]
    """Of successive corrections: the smallest and the largest that are believed."""


_FAST = _Pace(25, (0.0, 0.9))
# Λ* moves a correction by one depth in a cycle, so slow errors hide behind the fast ones.
_SLOW = _Pace(100, (0.9, 0.99))


class Scheme(Protocol):
    """Serves the cycles of one stage."""

    def step(self, evaluation: Evaluation, has_moved: bool) -> tuple[Floats, Floats]:
        """The correction that the equations ask for, and the step to take; (unknown, depth).

        The state `has_moved` if it is far from the last one of which that was said.
        """


def iterate(
    problem: Problem,
    state: State,
    stage: str,
    tolerance: float,
    log: Log,
    scheme: Scheme,
    settings: Settings,
    damping: float = 1.0,
    keep: Callable[[Floats], None] | None = None,
) -> Evaluation:
    """Correct `state` until its estimated error is below `tolerance`.

    Each pass is one step of Werner et al. (2003), equation 2: a formal solution with the exact Λ,
    and the `scheme`'s correction with Λ*. `keep` is given the logarithms of each state.
    """
    anchor = None
    pace = _FAST if settings.temperature == "multigroup" else _SLOW
    sizes: list[float] = []
    while True:
        evaluation = problem.evaluate(state)
        x, weights = state.logarithms(), importance(problem, state)
        if not np.isfinite(evaluation.net_rate.sum() + evaluation.cooling.sum()):
            raise StageError(f"stage '{stage}' diverged")
        far = (_FAR_IN_SMALL_STEPS if sizes and sizes[-1] < _FAR else _FAR) / damping**2
        has_moved = anchor is None or Largest.of((x - anchor) * weights).size > far
        if has_moved:
            anchor, acceleration = x, ACCELERATIONS[settings.acceleration]()
        correction, step = scheme.step(evaluation, has_moved)
        if keep:
            keep(x)
        log.add(stage, problem, evaluation, correction)

        step = np.clip(acceleration.accelerated(x, step, weights), step - 1, step + 1)
        sizes.append(max(Largest.of(change * weights).size for change in (correction, step)))
        flux_error = _FLUX_WEIGHT * np.abs(evaluation.flux_error).max()
        if max(remaining_error(sizes, pace.ratios), flux_error) < tolerance:
            return evaluation
        if len(log.history) >= log.limit:
            raise ConvergenceError(
                f"not converged after {log.limit} iterations (max_iterations): in stage '{stage}', "
                f"{unsettled(problem, correction * weights)}"
            )
        if not np.isfinite(sizes[-1]) or len(sizes) - np.argmin(sizes) > pace.patience:
            cause = unsettled(problem, correction * weights)
            raise StageError(f"stage '{stage}' stalled: {cause}")
        del evaluation
        state = problem.state(x + step)
