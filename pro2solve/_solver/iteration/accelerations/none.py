"""The plain iteration."""

from __future__ import annotations

from pro2solve._core.atmosphere import Floats


class NoAcceleration:
    """Takes every step as it comes."""

    def accelerated(self, x: Floats, step: Floats, weights: Floats) -> Floats:
        """`step` itself."""
        return step
