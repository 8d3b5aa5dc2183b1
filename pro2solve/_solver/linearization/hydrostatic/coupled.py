"""The hydrostatic equation, solved together with all the others."""

from __future__ import annotations

import numpy as np

from pro2solve._physics.gas.hydrostatics import capped_acceleration
from pro2solve._solver.equations.problem import Evaluation, Problem
from pro2solve._solver.linearization.constraint import Constraint, Quantity


def coupled(problem: Problem, evaluation: Evaluation) -> Constraint:
    """P(d) - P(d - 1) + g_rad Δm = g Δm, in units of the present pressure.

    g_rad follows the unknowns, less and less as it nears its limit.

    Werner et al. (2003), equation 32.
    """
    gravity, pressure = 10**problem.star.logg, problem.pressure(evaluation.state)
    mass = np.diff(problem.column_mass, prepend=0) / pressure
    counted, slope = capped_acceleration(
        problem.column_mass, gravity, evaluation.radiative_acceleration, problem.star.teff
    )
    return Constraint(
        {Quantity.PRESSURE_STEP: 1 / pressure, Quantity.RADIATIVE_ACCELERATION: mass * slope},
        mass * (gravity - counted + slope * evaluation.radiative_acceleration),
    )
