"""A wavelength grid that resolves every line, and whose points do not depend on the window.

All points lie on one lattice in ln λ. Each line asks for every 2ᵏ-th point of it, with k growing
away from the centre, so that neighbouring lines share their points.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from pro2solve._core.atmosphere import Floats
from pro2solve._core.kernels import kernel
from pro2solve._physics.constants import SPEED_OF_LIGHT

LATTICE_STEP = 0.25e5 / SPEED_OF_LIGHT  # 0.25 km/s
_WIDEST_STRIDE = 256  # 64 km/s
_CONTINUUM_STRIDE = 1024
_POINTS_PER_WIDTH = 4  # at least, in a Doppler width
_POINTS_PER_DISTANCE = 16  # at least, in a stretch of wing as long as its distance from the centre


def wavelength_grid(
    start: float, end: float, centres: Floats, widths: Floats, reaches: Floats, nodes: Floats
) -> Floats:
    """Rising wavelengths from the last point at or before `start` to the first at or after `end`.

    `centres` of lines and `nodes` of the continuum, its edges among them, are wavelengths.
    `widths` (Doppler) and `reaches` (how far the wings matter) are fractions of the centre's.
    """
    first, used = _even_points(start, end, _WIDEST_STRIDE)
    _mark_lines(used, first, *(x / LATTICE_STEP for x in (np.log(centres), widths, reaches)))
    return _with_nodes(start, end, first, used, nodes)


def continuum_grid(start: float, end: float, nodes: Floats) -> Floats:
    """A `wavelength_grid` without lines, for a flux that is interpolated as a power law."""
    return _with_nodes(start, end, *_even_points(start, end, _CONTINUUM_STRIDE), nodes)


def _even_points(start: float, end: float, stride: int) -> tuple[int, NDArray[np.bool_]]:
    """The first point of a stretch of the lattice, and which of its points are used."""
    first = (int(np.log(start) / LATTICE_STEP) // stride - 1) * stride
    last = (int(np.log(end) / LATTICE_STEP) // stride + 2) * stride
    used = np.zeros(last - first + 1, np.bool_)
    used[::stride] = True
    return first, used


def _with_nodes(
    start: float, end: float, first: int, used: NDArray[np.bool_], nodes: Floats
) -> Floats:
    below = np.floor(np.log(nodes) / LATTICE_STEP).astype(np.int64) - first
    beside = np.concatenate([below, below + 1])
    used[beside[(beside >= 0) & (beside < used.size)]] = True

    points: Floats = np.exp((first + np.flatnonzero(used)) * LATTICE_STEP)
    return points[np.searchsorted(points, start, "right") - 1 : np.searchsorted(points, end) + 1]


@kernel
def _mark_lines(
    used: NDArray[np.bool_], first: int, centres: Floats, widths: Floats, reaches: Floats
) -> None:
    """Set the points that each line needs. `used[0]` is point `first`; all is in lattice steps."""
    for line in range(centres.size):
        stride = 1
        while 2 * stride * _POINTS_PER_WIDTH <= widths[line]:
            stride *= 2
        while stride < _WIDEST_STRIDE:
            extent = min(2.0 * stride * _POINTS_PER_DISTANCE, reaches[line])
            low = max(int((centres[line] - extent) // stride) * stride - first, 0)
            high = (int((centres[line] + extent) // stride) + 1) * stride - first
            for point in range(low, min(high + 1, used.size), stride):
                used[point] = True
            stride *= 2
