"""Smooth interpolation in any number of axes, as weights on the models.

On a lattice it is the tensor product of cubic splines. A hole in the lattice is first filled from
the models around it by a polyharmonic spline, which also serves for models that form no lattice.
"""

from __future__ import annotations

import math
from functools import reduce
from itertools import combinations_with_replacement, product

import numpy as np
from scipy.interpolate import RBFInterpolator, make_interp_spline
from scipy.spatial import ConvexHull

from pro2solve._core.atmosphere import Floats

_LEAST_FILLED = 0.5  # the share of a lattice's nodes that must have a model
_ON_NODE = 1e-3  # in steps of the grid


class Interpolation:
    """Between distinct `points` (model, axis), which must not lie in one plane."""

    def __init__(self, points: Floats) -> None:
        self.nodes = [np.unique(column) for column in points.T]
        shape = tuple(map(len, self.nodes))
        self.is_lattice = len(points) >= _LEAST_FILLED * math.prod(shape)
        counts = np.array(shape) if self.is_lattice else len(points) ** (1 / len(shape))
        self._origin = points.min(axis=0)
        self.steps: Floats = np.ptp(points, axis=0) / np.maximum(counts - 1, 1)
        """The mean distance of the models along each axis."""
        self.places = self._scaled(points)
        """The points in units of the `steps`."""
        self._holes = np.empty(0, np.intp)
        if self.is_lattice:
            indices = [np.searchsorted(*pair) for pair in zip(self.nodes, points.T, strict=True)]
            self._cells = np.ravel_multi_index(indices, shape)
            self._holes = np.setdiff1d(np.arange(math.prod(shape)), self._cells)
            self._splines = [
                make_interp_spline(x, np.eye(x.size), k=min(3, x.size - 1)) for x in self.nodes
            ]
        self._facets = np.empty((0, len(shape) + 1))
        if self._holes.size or not self.is_lattice:
            self._scattered = _polyharmonic(self.places)
            self._facets = np.unique(ConvexHull(self.places).equations.round(9), axis=0)
        if self._holes.size:
            missing = zip(self.nodes, np.unravel_index(self._holes, shape), strict=True)
            self._filling = self._scattered(self._scaled(np.transpose([x[i] for x, i in missing])))

    @property
    def holes(self) -> int:
        """The number of nodes of the lattice that have no model."""
        return self._holes.size

    def weights(self, point: Floats) -> Floats:
        """One for each model. They sum to 1."""
        if not self.is_lattice:
            return np.asarray(self._scattered(self._scaled(point)[None])[0])
        along = (spline(x) for spline, x in zip(self._splines, point, strict=True))
        full = reduce(np.multiply.outer, along).ravel()
        filled = full[self._holes] @ self._filling if self._holes.size else 0.0
        return np.asarray(full[self._cells] + filled)

    def beyond(self, point: Floats) -> float:
        """How many steps `point` lies outside the models' convex hull; negative inside.

        The faces that are only the ends of an axis do not count.
        """
        slanted = self._facets[np.abs(self._facets[:, :-1]).max(axis=1, initial=0) < 1 - 1e-6]
        return float((slanted @ np.append(self._scaled(point), 1)).max(initial=-np.inf))

    def beside_hole(self, point: Floats) -> bool:
        """Whether a corner of the cell around `point` has no model."""
        if not self._holes.size:
            return False
        places = [np.interp(p, x, range(x.size)) for p, x in zip(point, self.nodes, strict=True)]
        ends = [{math.floor(x + _ON_NODE), math.ceil(x - _ON_NODE)} for x in places]
        shape = tuple(map(len, self.nodes))
        return any(np.ravel_multi_index(corner, shape) in self._holes for corner in product(*ends))

    def nearest(self, point: Floats) -> int:
        """The index of the model next to `point`."""
        return int(np.square(self.places - self._scaled(point)).sum(axis=1).argmin())

    def _scaled(self, points: Floats) -> Floats:
        return np.asarray((points - self._origin) / self.steps)


def _polyharmonic(places: Floats) -> RBFInterpolator:
    """Exact for quadratic functions if the points determine one, and else for linear ones."""
    factors = np.column_stack([np.ones(len(places)), places]).T
    terms = np.array([a * b for a, b in combinations_with_replacement(factors, 2)])
    kernel = "quintic" if np.linalg.matrix_rank(terms) == len(terms) else "cubic"
    return RBFInterpolator(places, np.eye(len(places)), kernel=kernel)
