"""Linear algebra on stacks of matrices, one for each depth, shared among the threads."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pro2solve._core.atmosphere import Floats
from pro2solve._core.kernels import threaded

_AT_ONCE = 8
_SMALL = 300_000  # elements, below which threads cost more than they save


def in_parts(work: Callable[[slice], object], length: int, size: int) -> None:
    """`work` on slices that cover an axis of this `length`, of an array with `size` elements."""
    step = length if size < _SMALL else _AT_ONCE
    threaded(lambda first: work(slice(first, first + step)), range(0, length, max(step, 1)))


def product(left: NDArray[np.floating[Any]], right: Floats) -> Floats:
    """`left @ right`, for shapes (depth, i, j) and (depth, j, k)."""
    out = np.empty((*left.shape[:2], right.shape[2]))
    in_parts(lambda some: np.matmul(left[some], right[some], out=out[some]), len(out), left.size)
    return out


def inverses(matrices: Floats) -> Floats:
    """Of the matrices (depth, n, n)."""
    out = np.empty(matrices.shape)

    def invert(some: slice) -> None:
        out[some] = np.linalg.inv(np.ascontiguousarray(matrices[some]))

    in_parts(invert, len(out), out.size)
    return out


def contiguous(view: Floats) -> Floats:
    """A copy of a transposed `view` of three axes, made in pieces that fit the cache."""
    out = np.empty(view.shape)
    in_parts(lambda some: np.copyto(out[:, some], view[:, some]), view.shape[1], out.size)
    return out
