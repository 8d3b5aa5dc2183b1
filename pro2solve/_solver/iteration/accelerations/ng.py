"""Ng's (1974) extrapolation, in the second-order form of Auer (1987)."""

from __future__ import annotations

from pro2solve._core.atmosphere import Floats
from pro2solve._solver.iteration.accelerations.anderson import Anderson

_ORDER = 2
_PERIOD = 5  # the first steps after an extrapolation only let its fast errors die out


class Ng:
    """Now and then combines three plain iterates, by the same least squares as `Anderson`."""

    def __init__(self) -> None:
        self._count, self._fit = 0, Anderson(_ORDER)

    def accelerated(self, x: Floats, step: Floats, weights: Floats) -> Floats:
        """The extrapolation at every `_PERIOD`th call, else `step`."""
        self._count += 1
        extrapolated = self._fit.accelerated(x, step, weights)
        return step if self._count % _PERIOD else extrapolated
