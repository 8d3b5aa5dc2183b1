"""Kantorovich's (1949) method, as Hubeny & Lanz (1992) use it."""

from __future__ import annotations

from pro2solve._core.atmosphere import Floats
from pro2solve._solver.linearization.nonlinear.blocks import BlockSystem


def kantorovich(system: BlockSystem, step: Floats, change: Floats) -> bool:
    """The Jacobian stays as it is."""
    return True
