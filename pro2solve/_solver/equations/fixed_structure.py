"""Line formation: the populations alone, on a given run of temperature and electron density."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pro2solve._solver.equations.problem import Evaluation, Problem, State


class FixedStructure(Problem):
    """Statistical equilibrium without radiative and hydrostatic equilibrium."""

    @classmethod
    def of(cls, problem: Problem) -> Problem:
        """The rate equations of another problem."""
        grids = problem.transitions, problem.column_mass, problem.angles
        return cls(problem.star, *grids, lte=not problem.collisions).with_nuclei(problem.nuclei)

    def evaluate(self, state: State) -> Evaluation:
        """The equations of the structure count as met."""
        met = np.zeros_like(self.column_mass)
        return replace(super().evaluate(state), cooling=met, pressure_excess=met, flux_error=met)
