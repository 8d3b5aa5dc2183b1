"""The scheme of Rybicki & Hummer (1992): linear rate equations, solved element by element."""

from __future__ import annotations

from collections import deque

import numpy as np

from pro2solve._core.atmosphere import Floats
from pro2solve._core.settings import Settings
from pro2solve._solver.equations.local_jacobian import ENERGY
from pro2solve._solver.equations.problem import Evaluation, Problem
from pro2solve._solver.iteration.step_control import Correction, limited_step
from pro2solve._solver.preconditioning.coupled_equations import CoupledEquations
from pro2solve._solver.preconditioning.local_equations import LocalEquations
from pro2solve._solver.preconditioning.lucy_correction import temperature_step

_STEADY = 3  # corrections of one sign


class Preconditioned:
    """One linear solution a cycle. The matrices are kept while the state stays near."""

    def __init__(self, problem: Problem, settings: Settings, damping: float) -> None:
        self._problem, self._damping = problem, damping
        self._kind = CoupledEquations if settings.temperature == "multigroup" else _WithUnsoldLucy
        self._equations: CoupledEquations | _WithUnsoldLucy | None = None
        self._signs: deque[Floats] = deque(maxlen=_STEADY)

    def step(self, evaluation: Evaluation, has_moved: bool) -> tuple[Floats, Floats]:
        """The linear correction, and the safe part of it."""
        if has_moved or self._equations is None:
            self._equations = None  # frees its memory first
            self._equations = self._kind(self._problem, evaluation)
        correction = self._equations.correction(evaluation)
        self._signs.append(np.sign(correction.total[ENERGY]))
        steady = np.abs(sum(self._signs)) == _STEADY
        return correction.total, limited_step(
            self._problem, evaluation.state, correction, self._damping, steady
        )


class _WithUnsoldLucy:
    """Balances the rates at each depth for the temperature that the correction prescribes."""

    def __init__(self, problem: Problem, evaluation: Evaluation) -> None:
        self._problem, self._local = problem, LocalEquations.of(problem, evaluation)

    def correction(self, evaluation: Evaluation) -> Correction:
        local = self._local
        at_fixed_temperature = local.correction(evaluation)
        at_fixed_temperature -= local.per_warming * at_fixed_temperature[ENERGY]
        warming = temperature_step(self._problem, evaluation, local)
        total = at_fixed_temperature + local.per_warming * warming
        drift = local.state.populations / evaluation.state.populations
        total[:-2] *= drift
        return Correction(total, at_fixed_temperature[:-2] * drift)
