"""The form in which radiative and hydrostatic equilibrium enter the linearisation scheme."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from pro2solve._core.atmosphere import Floats
from pro2solve._solver.equations.problem import Evaluation, Problem


class Quantity(IntEnum):
    """Functions of the unknowns whose values and derivatives the scheme supplies at each depth."""

    COOLING = 0
    """∫(η - κJ) dν."""
    FLUX = 1
    """∫H dν through the face above."""
    RADIATIVE_ACCELERATION = 2
    """The radiative acceleration there, 4π/c ∫dK/dm dν."""
    LOG_TEMPERATURE = 3
    LOG_PRESSURE = 4
    PRESSURE_STEP = 5
    """The pressure of gas and turbulence, less that of the depth above."""


class Constraint(NamedTuple):
    """Σ weight × quantity = target, at each depth."""

    weights: Mapping[Quantity, Floats | float]
    target: Floats

    def combination(self, quantities: Floats) -> Floats:
        """The left side, or its derivatives, for `quantities` of shape (..., quantity, depth)."""
        return np.asarray(sum(w * quantities[..., q, :] for q, w in self.weights.items()))


ConstraintRule = Callable[[Problem, Evaluation], Constraint]
"""Sets up a constraint for one ALI cycle."""
