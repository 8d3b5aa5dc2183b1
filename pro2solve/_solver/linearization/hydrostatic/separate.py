"""The hydrostatic equation, integrated between two ALI cycles."""

from __future__ import annotations

import numpy as np

from pro2solve._solver.equations.problem import Evaluation, Problem
from pro2solve._solver.linearization.constraint import Constraint, Quantity


def separate(problem: Problem, evaluation: Evaluation) -> Constraint:
    """Each depth takes the pressure that the last formal solution's radiative force implies."""
    target = np.log(problem.pressure(evaluation.state)) - evaluation.pressure_excess
    return Constraint({Quantity.LOG_PRESSURE: 1.0}, target)
