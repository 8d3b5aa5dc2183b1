"""The schemes that turn the residuals of an ALI cycle into a step."""

from __future__ import annotations

from collections.abc import Callable

from pro2solve._core.settings import Settings
from pro2solve._solver.equations.problem import Problem
from pro2solve._solver.iteration.cycle import Scheme
from pro2solve._solver.linearization.hybrid import Hybrid
from pro2solve._solver.linearization.linearized import Linearized
from pro2solve._solver.preconditioning.preconditioned import Preconditioned

SCHEMES: dict[str, Callable[[Problem, Settings, float], Scheme]] = {
    "preconditioned": Preconditioned,
    "linearization": Linearized,
    "hybrid": Hybrid,
}
"""The last argument is the damping, which tightens the limits of a step."""
