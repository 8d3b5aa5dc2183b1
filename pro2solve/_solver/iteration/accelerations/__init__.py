"""Accelerations of the ALI cycle (Werner et al. 2003, section 4.3)."""

from __future__ import annotations

from collections.abc import Callable
from typing import Protocol

from pro2solve._core.atmosphere import Floats
from pro2solve._solver.iteration.accelerations.anderson import Anderson
from pro2solve._solver.iteration.accelerations.ng import Ng
from pro2solve._solver.iteration.accelerations.none import NoAcceleration


class Acceleration(Protocol):
    """Learns from the steps of a fixed-point iteration. A new one has no memory."""

    def accelerated(self, x: Floats, step: Floats, weights: Floats) -> Floats:
        """A better step from `x` than `step`; errors count by their `weights`."""


ACCELERATIONS: dict[str, Callable[[], Acceleration]] = {
    "none": NoAcceleration,
    "ng": Ng,
    "anderson": Anderson,
}
