"""The Newton-Raphson method."""

from __future__ import annotations

from pro2solve._core.atmosphere import Floats
from pro2solve._solver.linearization.nonlinear.blocks import BlockSystem


def newton(system: BlockSystem, step: Floats, change: Floats) -> bool:
    """Every step needs its own Jacobian."""
    return False
