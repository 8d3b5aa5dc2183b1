"""The Unsöld-Lucy correction as the constraint on T (Werner et al. 2003, section 3.3)."""

from __future__ import annotations

import numpy as np

from pro2solve._solver.equations.problem import Evaluation, Problem
from pro2solve._solver.linearization.constraint import Constraint, Quantity
from pro2solve._solver.preconditioning.local_equations import LocalEquations
from pro2solve._solver.preconditioning.lucy_correction import temperature_step


def unsold_lucy(problem: Problem, evaluation: Evaluation) -> Constraint:
    """Each depth takes the corrected temperature."""
    step = temperature_step(problem, evaluation, LocalEquations.of(problem, evaluation))
    target = np.log(evaluation.state.plasma.temperature) + step
    return Constraint({Quantity.LOG_TEMPERATURE: 1.0}, target)
