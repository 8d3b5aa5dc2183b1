"""Solving the local equations element by element."""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from pro2solve._core.atmosphere import Floats
from pro2solve._core.stacks import contiguous, in_parts, inverses, product
from pro2solve._physics.gas.mixture import Indices, Mixture


class ElementSolver:
    """Eliminates each metal by itself, so that the cost grows only linearly with their number.

    Hydrogen and helium, whose lines coincide and which give most of the continuum, stay together
    with T and n_e. Two metals are joined only by what `add_columns` is given.
    """

    def __init__(self, mixture: Mixture, jacobian: Callable[[range], Floats]) -> None:
        """`jacobian` gives some columns, shape (depth, row, column). Only the blocks are kept."""
        self._metals: list[slice] = []
        light: list[range] = []
        for is_metal, (start, stop) in zip(mixture.is_metal, pairwise(mixture.starts), strict=True):
            if is_metal:
                self._metals.append(slice(start, stop))
            else:
                light.append(range(start, stop))
        light.append(range(len(mixture), len(mixture) + 2))
        self._bulk = bulk = np.concatenate(light)
        by_bulk = np.concatenate([contiguous(jacobian(columns)) for columns in light], axis=2)

        def eliminate(metal: slice) -> tuple[Floats, Floats, Floats]:
            by_metal = jacobian(range(metal.start, metal.stop))
            inverse = inverses(contiguous(by_metal[:, metal]))
            return inverse, product(inverse, by_bulk[:, metal]), contiguous(by_metal[:, bulk])

        self._parts = [eliminate(metal) for metal in self._metals]
        reduced = np.ascontiguousarray(by_bulk[:, bulk])
        for _, driven, driving in self._parts:
            reduced -= product(driving, driven)
        self._inverse = inverses(reduced)
        self._update: tuple[Indices, Floats] | None = None

    def add_columns(self, unknowns: Indices, columns: Floats) -> None:
        """Add, once, `columns` (depth, row, column) to those of a few `unknowns` (Woodbury)."""
        answer = self.solve(columns)
        inverse = inverses(np.eye(unknowns.size) + answer[:, unknowns])
        self._update = unknowns, product(answer, inverse)

    def solve(self, right: Floats) -> Floats:
        """x in matrix · x = `right`, shape (depth, row, any)."""
        x = np.empty_like(right)

        def solve_depths(some: slice) -> None:
            reduced = right[some].take(self._bulk, axis=1)
            for metal, (inverse, _, driving) in zip(self._metals, self._parts, strict=True):
                x[some, metal] = inverse[some] @ right[some, metal]
                reduced -= driving[some] @ x[some, metal]
            x[some, self._bulk] = bulk = self._inverse[some] @ reduced
            for metal, (_, driven, _) in zip(self._metals, self._parts, strict=True):
                x[some, metal] -= driven[some] @ bulk
            if self._update:
                unknowns, answer = self._update
                x[some] -= answer[some] @ x[some].take(unknowns, axis=1)

        in_parts(solve_depths, len(x), x.size + sum(part[0].size for part in self._parts))
        return x
