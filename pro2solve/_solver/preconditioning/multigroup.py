"""The non-local part of the correction: one moment equation for each group of frequencies.

A diagonal operator moves a correction by one depth in each iteration. Here the light z that
arrives from other depths is solved for at once, in a few dozen groups, as in the multi-frequency,
multi-grey method of Anderson (1985, ApJ 298, 848). It only speeds up the iteration: the solution
is that of the full frequency grid.

With s = emission·δx/absorbed, the relative change of J is y = (1 - ē) s + ē z, and each group's
net emission in a cell equals the change of the flux through its two faces,

    δH = (K/Δτ)₊ y₊ - (K/Δτ)₋ y₋ - H δ(Δτ)/Δτ.
"""

from __future__ import annotations

from copy import copy

import numpy as np

from pro2solve._core.atmosphere import Floats
from pro2solve._core.stacks import in_parts, product
from pro2solve._physics.absorbers import Singles
from pro2solve._solver.preconditioning.group_terms import (
    ABSORBED,
    CONDUCTION,
    ESCAPING,
    FLUX,
    TOP,
    GroupTerms,
)

# Light cannot fade by more than all of it, and a forecast that it grows manyfold belongs to a few
# frequencies of a group, in the Wien tail. Given to all of them it would pump the wrong levels of
# metals. Without metals the bounds only spoil the steps in thermally unstable helium.
_CREDIBLE_CHANGE = (-1.0, 3.0)
_LARGEST = 1e30


def _compact(terms: Floats, unit: Floats) -> Singles:
    """`terms` (group, unknown, depth) times `unit` (depth, group), with the depth first.

    They fill much of the memory, and only speed up the iteration, so single precision will do.
    """
    out = np.empty((len(unit), *terms.shape[:2]), np.float32)

    def fill(some: slice) -> None:
        scaled = terms[some] * unit.T[some, None]
        out[:, some] = np.clip(scaled, -_LARGEST, _LARGEST, out=scaled).transpose(2, 0, 1)

    in_parts(fill, len(terms), out.size)
    return out


class Multigroup:
    """The factorised equations for z. Arrays have depth first."""

    def __init__(self, terms: GroupTerms, cell_mass: Floats, has_metals: bool) -> None:
        """They need `factorize` before they can be solved."""
        self._bounds = _CREDIBLE_CHANGE if has_metals else (-np.inf, np.inf)
        sums = terms.sums.transpose(1, 2, 0)
        absorbed = np.maximum(sums[ABSORBED], 1e-300)
        self._escape = sums[ESCAPING] / absorbed
        self._local = cell_mass[:, None] * absorbed
        self._local[0] = sums[TOP, 0]
        # The flux through the face above depth d changes by below[d] y[d] - above[d] y[d - 1].
        self._above = np.vstack([sums[CONDUCTION], np.zeros_like(absorbed[0])])
        self._below = self._above + np.vstack([sums[FLUX], np.zeros_like(absorbed[0])])
        self._below[0] = sums[TOP, 1]
        self._scale = 1 / (self._local + self._above[1:] + np.abs(self._below[:-1]))
        self._emission = _compact(terms.emission, 1 / absorbed)
        self._blocking = _compact(terms.blocking, self._scale)

    def factorize(self, answer: Floats) -> None:
        """`answer` (depth, unknown, group) is ∂x/∂z from the local equations."""
        self._answer = answer
        self._factorize(*self._blocks(answer, np.eye(answer.shape[2])))

    def without(self, column: Floats, row: Floats) -> Multigroup:
        """The equations for `answer - column @ row`, which is too large to hold a second time."""
        lower, diagonal, upper = self._blocks(self._answer, np.eye(row.shape[2]))
        less = self._blocks(column, 0.0)
        other = copy(self)
        other._factorize(
            lower - less[0] * row[:-1], diagonal - less[1] * row, upper - less[2] * row[1:]
        )
        return other

    def _factorize(self, lower: Floats, diagonal: Floats, upper: Floats) -> None:
        self._lower = lower
        self._inverse = diagonal
        self._ahead = upper
        for d in range(len(diagonal)):
            if d:
                diagonal[d] -= lower[d - 1] @ upper[d - 1]
            diagonal[d] = np.linalg.inv(diagonal[d])
            if d < len(upper):
                upper[d] = diagonal[d] @ upper[d]

    def _blocks(self, x: Floats, z: Floats | float) -> tuple[Floats, Floats, Floats]:
        """What δx and z at each depth add to the equations below, there and above."""
        scale = self._scale[..., None]
        s, held = product(self._emission, x), product(self._blocking, x)
        held /= scale
        escape, above, below = (a[..., None] for a in (self._escape, self._above, self._below))
        y = s + escape * (z - s)
        diagonal = self._local[..., None] * (s - z) - (above[1:] + below[:-1]) * y
        diagonal[0] -= held[0]
        diagonal[-1] += held[-1]
        lower = (above[1:-1] * y[:-1] + held[:-1]) * scale[1:]
        upper = (below[1:-1] * y[1:] - held[1:]) * scale[:-1]
        diagonal *= scale
        return lower, diagonal, upper

    def incoming_light(self, local: Floats) -> Floats:
        """z (depth, group, 1) for the correction `local` (depth, unknown, 1) at z = 0."""
        lower, z, upper = self._blocks(local, 0.0)
        z[1:] += lower
        z[:-1] += upper
        z[0] = self._inverse[0] @ z[0]
        for d in range(1, len(z)):
            z[d] = self._inverse[d] @ (z[d] - self._lower[d - 1] @ z[d - 1])
        for d in range(len(z) - 2, -1, -1):
            z[d] -= self._ahead[d] @ z[d + 1]
        return np.clip(-z, *self._bounds)
