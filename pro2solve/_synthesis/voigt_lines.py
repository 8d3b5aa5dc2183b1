"""The opacity of the lines that have Voigt profiles."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cache

import numpy as np
from numpy.typing import NDArray

from pro2solve._core.atmosphere import Floats
from pro2solve._core.kernels import kernel, leaf_kernel
from pro2solve._physics.bound_bound.profiles import SQRT_PI, voigt
from pro2solve._synthesis.line_list import LineList, Samples
from pro2solve._synthesis.reach import SMALLEST_WIDTH, OpacityFloor, voigt_reach

_CORE = 6.0  # in Doppler widths; outside, the wing formula errs by 0.2 % at most
_DAMPING_STEP, _OFFSET_STEP = 0.02, 0.01  # interpolation then errs by 1e-4 of the peak
_SAMPLE_STEP = 0.3  # in arsinh(offset / narrowest Doppler width), for an equivalent width


class VoigtLines:
    """Lines with Doppler, radiative, quadratic Stark and van der Waals broadening.

    `reach` and `width` are those of `wing_extents`.
    """

    def __init__(self, lines: LineList, reach: Floats, width: Floats, floor: OpacityFloor) -> None:
        order = np.argsort(lines.frequency, kind="stable")
        self._lines, self._width, self._floor = lines.take(order).compact(), width[order], floor
        self._from, self._to = self._lines.frequency + np.outer([-1, 1], reach[order])
        # Both rise, so a bisection finds the lines that may touch a block among millions.
        self._highest_so_far = np.maximum.accumulate(self._to)
        self._lowest_to_come = np.minimum.accumulate(self._from[::-1])[::-1].copy()

    def add(self, frequency: Floats, absorbing: Floats, emitting: Floats) -> None:
        """Add strength × profile of all lines to two (frequency, depth) sums; frequency rises."""
        first = np.searchsorted(self._highest_so_far, frequency[0])
        some = slice(first, np.searchsorted(self._lowest_to_come, frequency[-1], "right"))
        near = (self._to[some] >= frequency[0]) & (self._from[some] <= frequency[-1])
        if not near.any():
            return
        sums = np.zeros((2, *absorbing.shape[::-1]))
        for lines in self._lines.take(some).take(near).batches():
            state = lines.at_depths()
            reach = voigt_reach(lines.frequency, state, self._floor)
            add_voigt_profiles(core_table(), frequency, lines.frequency, *state, reach, *sums)
        absorbing += sums[0].T
        emitting += sums[1].T

    def alone(self, lowest: float, highest: float) -> Iterator[Samples]:
        """One wing of each line between two frequencies that may reach `SMALLEST_WIDTH`."""
        centre = self._lines.frequency
        wanted = (centre >= lowest) & (centre <= highest) & (self._width > SMALLEST_WIDTH)
        return map(self._samples, self._lines.take(wanted).batches())

    def _samples(self, lines: LineList) -> Samples:
        state, centre = lines.at_depths(), lines.frequency
        scale = state.doppler.min(axis=1)
        reach = voigt_reach(centre, state, self._floor).max(axis=1)
        counts = (np.arcsinh(reach / scale) / _SAMPLE_STEP).astype(np.intp) + 1
        line = np.repeat(np.arange(len(lines)), counts)
        t = _SAMPLE_STEP * (np.arange(line.size) - (np.cumsum(counts) - counts)[line])
        doppler, offset = state.doppler[line], scale[line] * np.sinh(t)
        profile = _voigt_function(state.lorentz[line] / doppler, offset[:, None] / doppler)
        profile /= SQRT_PI * doppler
        weight = np.where(t > 0, 2, 1) * _SAMPLE_STEP * np.cosh(t) * (scale / centre)[line]
        opacities = state.absorbing[line] * profile, state.emitting[line] * profile
        return Samples(lines, line, centre[line], weight, *opacities)


@leaf_kernel
def add_voigt_profiles(
    table: NDArray[np.float32],
    frequency: Floats,
    centre: Floats,
    absorbing: Floats,
    emitting: Floats,
    doppler: Floats,
    lorentz: Floats,
    reach: Floats,
    absorbing_sum: Floats,
    emitting_sum: Floats,
) -> None:
    """Add each line within its `reach`. Lines are (line, depth) and the sums (depth, frequency)."""
    for depth in range(absorbing.shape[1]):
        for line in range(centre.size):
            extent = reach[line, depth]
            if extent > 0:
                low = _first(frequency, centre[line] - extent)
                high = _first(frequency, centre[line] + extent)
                _add_line(
                    table,
                    frequency[low:high],
                    centre[line],
                    doppler[line, depth],
                    lorentz[line, depth],
                    absorbing[line, depth],
                    emitting[line, depth],
                    absorbing_sum[depth, low:high],
                    emitting_sum[depth, low:high],
                )


@leaf_kernel
def _add_line(
    table: NDArray[np.float32],
    frequency: Floats,
    centre: float,
    doppler: float,
    lorentz: float,
    absorbing: float,
    emitting: float,
    absorbing_sum: Floats,
    emitting_sum: Floats,
) -> None:
    """Add one line at one depth.

    The core is bilinear in `table`. The wings use the first rational approximation of Humlíček
    (1982, JQSRT 27, 437), which has no branch and so is vectorised.
    """
    a, inverse = lorentz / doppler, 1 / doppler
    absorbing, emitting = absorbing * inverse / SQRT_PI, emitting * inverse / SQRT_PI
    low = high = 0
    if a < _CORE:
        core = doppler * math.sqrt(_CORE**2 - a * a)
        low, high = _first(frequency, centre - core), _first(frequency, centre + core)
        row = int(a / _DAMPING_STEP)
        share, near, far = a / _DAMPING_STEP - row, table[row], table[row + 1]
        for i in range(np.uint64(low), np.uint64(high)):  # unsigned: no test for a negative index
            position = abs(frequency[i] - centre) * (inverse / _OFFSET_STEP)
            k, after = np.uint32(position), np.uint32(position + 1)
            left = near[k] + share * (far[k] - near[k])
            right = near[after] + share * (far[after] - near[after])
            h = left + (position - k) * (right - left)
            absorbing_sum[i] += absorbing * h
            emitting_sum[i] += emitting * h
    for begin, stop in ((0, low), (high, frequency.size)):
        wing, first, second = (
            frequency[begin:stop],
            absorbing_sum[begin:stop],
            emitting_sum[begin:stop],
        )
        for i in range(wing.size):
            x2 = ((wing[i] - centre) * inverse) ** 2
            h = (a / SQRT_PI) * (x2 + a * a + 0.5) / ((x2 - a * a - 0.5) ** 2 + 4 * a * a * x2)
            first[i] += absorbing * h
            second[i] += emitting * h


@leaf_kernel
def _first(rising: Floats, value: float) -> int:
    """`np.searchsorted`, without its branches, which a processor cannot predict."""
    if rising.size == 0 or value <= rising[0]:
        return 0
    if value > rising[-1]:
        return rising.size
    low, count = 0, rising.size
    while count > 1:
        half = count >> 1
        low += half * (rising[np.uint64(low + half)] < value)
        count -= half
    return low + 1


@kernel
def _voigt_function(a: Floats, x: Floats) -> Floats:
    """H(a, x) for two arrays of one two-dimensional shape."""
    h = np.empty(a.shape)
    for i in range(a.shape[0]):
        for k in range(a.shape[1]):
            h[i, k] = voigt(a[i, k], x[i, k])
    return h


@cache
def core_table() -> NDArray[np.float32]:
    """H(a, x) on even steps of both, from 0 to just beyond the core."""
    a, x = (np.arange(0, _CORE + 3 * step, step) for step in (_DAMPING_STEP, _OFFSET_STEP))
    return _voigt_function(*np.meshgrid(a, x, indexing="ij")).astype(np.float32)
