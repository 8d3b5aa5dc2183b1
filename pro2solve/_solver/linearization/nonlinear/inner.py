"""The inner iteration of an ALI cycle, with the two stages of the quasi-Newton methods."""

from __future__ import annotations

import numpy as np

from pro2solve._core.atmosphere import Floats
from pro2solve._core.settings import Settings
from pro2solve._solver.linearization.nonlinear import NONLINEAR
from pro2solve._solver.linearization.nonlinear.newton import newton
from pro2solve._solver.linearization.split_equations import Jacobian, SplitEquations

_MOST_STEPS = 6
_ACCURACY = 0.1  # the last step over the whole correction; ΔJ is not known any better


class InnerIteration:
    """Solves the equations of one cycle after another.

    All methods begin as Newton's. In stage 1 each cycle computes only its first Jacobian. In stage
    2 it inherits that of the cycle before. A Jacobian whose steps do not shrink is always renewed.
    """

    def __init__(self, settings: Settings) -> None:
        self._settings, self._update = settings, NONLINEAR[settings.nonlinear or "newton"]
        self._jacobian: Jacobian | None = None
        self._age, self._last_correction = 0, np.inf

    def solve(self, equations: SplitEquations, weights: Floats, damping: float) -> Floats:
        """The correction of the state's logarithms, whose errors count by their `weights`."""

        def size(change: Floats) -> float:
            return float(np.abs(change[: len(weights)] * weights).max())

        settings, trial = self._settings, equations.first_trial()
        start = trial.x
        update = self._update if self._is_below(settings.stage_1_below) else newton
        inherits = self._is_below(settings.stage_2_below)
        jacobian, self._age = self._jacobian, self._age + 1
        if not (jacobian and inherits and self._age < (settings.refresh_every or 0)):
            jacobian, self._age = equations.jacobian(trial), 0
        step = jacobian.step(trial)
        for _ in range(_MOST_STEPS - 1):
            before, trial = trial, equations.trial(equations.advanced(trial, step, damping))
            change = jacobian.residuals(trial) - jacobian.residuals(before)
            is_fit = update(jacobian.system, (trial.x - before.x).T, change)
            last, step = size(step), jacobian.step(trial)
            if size(step) < _ACCURACY * size(trial.x - start):
                break
            if not (is_fit and size(step) < last):
                jacobian, self._age = equations.jacobian(trial), 0
                step = jacobian.step(trial)
        correction = (equations.advanced(trial, step, damping) - start)[: len(weights)]
        self._jacobian, self._last_correction = jacobian, size(correction)
        return correction

    def _is_below(self, threshold: float | None) -> bool:
        return threshold is not None and self._last_correction < threshold
