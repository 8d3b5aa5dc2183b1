"""Anderson's (1965, J. ACM 12, 547) acceleration of a fixed-point iteration."""

from __future__ import annotations

from collections import deque

import numpy as np

from pro2solve._core.atmosphere import Floats

_MEMORY = 20
_REGULARIZATION = 1e-9


class Anderson:
    """Combines the last iterates so that the same combination of their steps is smallest."""

    def __init__(self, memory: int = _MEMORY) -> None:
        self._history: deque[tuple[Floats, Floats]] = deque(maxlen=memory + 1)

    def accelerated(self, x: Floats, step: Floats, weights: Floats) -> Floats:
        """A better step from `x` than `step`."""
        self._history.append((x, step))
        if len(self._history) == 1:
            return step
        points, steps = (
            np.diff(np.array(part), axis=0) for part in zip(*self._history, strict=True)
        )
        basis = (steps * weights).reshape(len(steps), -1)
        normal = basis @ basis.T
        normal[np.diag_indices_from(normal)] *= 1 + _REGULARIZATION
        mix = np.linalg.lstsq(normal, basis @ (step * weights).ravel(), rcond=1e-14)[0]
        return np.asarray(step - np.tensordot(mix, points + steps, axes=1))
