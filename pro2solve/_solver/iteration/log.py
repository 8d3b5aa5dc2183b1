"""The record of all iterations, which also notices when a stage runs away."""

from __future__ import annotations

import time
from collections.abc import Callable

import numpy as np

from pro2solve._core.atmosphere import Floats, Progress
from pro2solve._core.errors import ConvergenceError
from pro2solve._solver.equations.problem import Evaluation, Problem
from pro2solve._solver.iteration.convergence import SIGNIFICANT_SHARE, importance, unsettled

# A stage has diverged when so many successive corrections of ln T are this large, and grow.
_WILD_STEPS, _WILD = 4, 3.0
# Or when its flux is this wrong in two successive iterations, after it has been nearly right.
_WILD_FLUX, _GOOD_FLUX = 0.25, 0.02


class StageError(ConvergenceError):
    """A stage has stalled or diverged; another approach may still succeed."""


class Log:
    """The iterations of all stages, and their limit."""

    def __init__(self, limit: int, report: Callable[[Progress], None] | None = None) -> None:
        self.limit, self._report = limit, report
        self.history: list[Progress] = []
        self._clock = time.monotonic()

    def add(self, stage: str, problem: Problem, evaluation: Evaluation, correction: Floats) -> None:
        """Record an iteration, and raise `StageError` if its stage diverges."""
        nuclei = problem.nuclei[problem.mixture.element]
        significant = evaluation.state.populations > SIGNIFICANT_SHARE * nuclei
        errors = correction[:-2][significant], correction[-2], evaluation.flux_error
        change, warming, flux_error = (float(np.abs(error).max()) for error in errors)
        before, self._clock = self._clock, time.monotonic()
        seconds = round(self._clock - before, 3)
        step = Progress(stage, len(self.history) + 1, change, warming, flux_error, seconds)
        self.history.append(step)
        if self._report:
            self._report(step)
        if diverges([step for step in self.history if step.stage == stage]):
            weighted = correction * importance(problem, evaluation.state)
            raise StageError(f"stage '{stage}' diverged: {unsettled(problem, weighted)}")


def diverges(steps: list[Progress]) -> bool:
    """Whether the `steps` of one stage have run away."""
    sizes = [s.temperature_change for s in steps[-_WILD_STEPS:] if s.temperature_change > _WILD]
    if len(sizes) == _WILD_STEPS and sizes[-1] > 2 * sizes[0]:
        return True
    errors = [step.flux_error for step in steps]
    return min(errors) < _GOOD_FLUX and min(errors[-2:]) > _WILD_FLUX
