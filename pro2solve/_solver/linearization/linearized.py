"""The scheme of Werner et al. (2003): populations, n_e and T of all depths in one system."""

from __future__ import annotations

from pro2solve._core.atmosphere import Floats
from pro2solve._core.settings import Settings
from pro2solve._solver.equations.problem import Evaluation, Problem
from pro2solve._solver.iteration.convergence import importance
from pro2solve._solver.linearization.constraint import Constraint
from pro2solve._solver.linearization.hydrostatic import HYDROSTATIC
from pro2solve._solver.linearization.nonlinear.inner import InnerIteration
from pro2solve._solver.linearization.operators import OPERATORS
from pro2solve._solver.linearization.operators.diagonal import Bands
from pro2solve._solver.linearization.split_equations import SplitEquations
from pro2solve._solver.linearization.temperature import TEMPERATURE


class Linearized:
    """Each cycle solves the non-linear equations with J = Λ*S + ΔJ."""

    def __init__(self, problem: Problem, settings: Settings, damping: float) -> None:
        self.problem, self._settings, self._damping = problem, settings, damping
        self._inner = InnerIteration(settings)

    def parts(self, evaluation: Evaluation) -> tuple[Bands, tuple[Constraint, Constraint]]:
        """The chosen Λ*, and the chosen forms of radiative and hydrostatic equilibrium."""
        settings = self._settings
        return OPERATORS[settings.operator](evaluation.medium, evaluation.radiation), (
            TEMPERATURE[settings.temperature](self.problem, evaluation),
            HYDROSTATIC[settings.hydrostatic](self.problem, evaluation),
        )

    def equations(self, evaluation: Evaluation) -> SplitEquations:
        """Those of one cycle."""
        return SplitEquations(self.problem, evaluation, *self.parts(evaluation))

    def step(self, evaluation: Evaluation, has_moved: bool) -> tuple[Floats, Floats]:
        """The inner iteration has limited its steps, so its correction is the step."""
        weights = importance(self.problem, evaluation.state)
        correction = self._inner.solve(self.equations(evaluation), weights, self._damping)
        return correction, correction
