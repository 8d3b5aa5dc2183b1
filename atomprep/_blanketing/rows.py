"""From strengths on the lattice to the few rows of a sparse table. Each step keeps the sum.

Strengths are contiguous, points or samples × nodes, with the nodes padded to whole vectors.
"""

from __future__ import annotations

import numpy as np
from numba import njit
from numpy.typing import NDArray

from atomprep._blanketing.lanes import LANES, Singles, exceeds, load, store, total
from atomprep.schema.tables import Floats

DROPPED_BITS = 13
"""Of the 23 in a mantissa. The rest give σ to 0.05 %, and its file is half as long."""
_NOISE = 1e-14
"""A row with a smaller share of its superline is left out."""


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
def needed_points(
    opacity: Singles, tolerance: float, start: int, longest: int
) -> NDArray[np.bool_]:
    """The lattice points, from `start`, without which the opacity would be misrepresented.

    A run of up to 2^`longest` steps, aligned to the lattice's origin, needs no inner point if a
    straight line between its ends gives the opacity to the relative `tolerance`.
    """
    (points, width), flat = opacity.shape, opacity.reshape(-1)
    needed = np.ones(points, np.bool_)
    smooth = np.ones(points, np.bool_)  # Of the longest run tested so far that starts here.
    for k in range(1, longest + 1):
        length = 1 << k
        for left in range(-start % length, points - length, length):
            fits = smooth[left] and smooth[left + length // 2]
            for at in range(left * width, (left + 1) * width, LANES):
                first = load(flat, at)
                rise = load(flat, at + length * width) - first
                for j in range(1, length * fits):
                    exact, straight = load(flat, at + j * width), first + rise * (j / length)
                    high, low = exact * (1 + tolerance), exact * (1 - tolerance)
                    if exceeds(straight, high) or exceeds(low, straight):
                        fits = False
                        break
            smooth[left], needed[left + length // 2] = fits, not fits
    return needed


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
def share_among_samples(
    strength: Singles, start: int, samples: NDArray[np.int64], shared: Singles
) -> tuple[int, int]:
    """Share each lattice point's strength between the samples on either side, by nearness.

    `strength` begins at the lattice point `start`; `samples` are rising lattice points that
    enclose it. Returns the limits of the rows of `shared` that were written.
    """
    (points, width), flat, out = strength.shape, strength.reshape(-1), shared.reshape(-1)
    first = 0
    while samples[first + 1] <= start:
        first += 1
    i = first
    for lane in range(0, width, LANES):
        nothing = load(flat, lane) * 0.0
        i, carried = first, nothing
        while samples[i] < start + points - 1:
            left, right = samples[i], samples[i + 1]
            whole, moment = nothing, nothing
            for point in range(max(left, start), min(right, start + points)):
                value = load(flat, (point - start) * width + lane)
                whole, moment = whole + value, moment + value * (point - left)
            moment = moment * (1 / (right - left))
            store(out, i * width + lane, carried + (whole - moment))
            i, carried = i + 1, moment
        store(out, i * width + lane, carried)
    return first, i + 1


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
def merge_negligible(
    strength: Singles,
    inverse_sum: Singles,
    population: Singles,
    tolerated: Singles,
    frequency: Floats,
    largest_share: float,
    longest_run: float,
) -> NDArray[np.int64]:
    """Gather each run of negligible rows of one superline into the strongest row of the run.

    A row is negligible if at every node its strength times `population` is `tolerated` (rows ×
    nodes) at its own place; else a line's core would drain the window beside it. A run grows while
    its sum is tolerated at its strongest row and stays below `largest_share` of the superline, and
    while it spans less than the ratio `longest_run` in frequency. Returns the rows, and moves their
    strengths to the start of `strength`.
    """
    (count, width), flat, limit = strength.shape, strength.reshape(-1), tolerated.reshape(-1)
    rows = np.empty(count, np.int64)
    run, run_end, best = -1, 0.0, 0.0
    for i in range(count):
        share, matters = 0.0, False
        for lane in range(0, width, LANES):
            row = load(flat, i * width + lane)
            share += total(row * load(inverse_sum, lane))
            matters |= exceeds(row * load(population, lane), load(limit, i * width + lane))
        if share < _NOISE:
            continue
        joins = frequency[i] < run_end and not matters
        peak = i if share > best or not joins else rows[run]
        for lane in range(0, width * joins, LANES):
            merged = load(flat, run * width + lane) + load(flat, i * width + lane)
            too_strong = exceeds(merged * load(inverse_sum, lane), largest_share)
            visible = exceeds(merged * load(population, lane), load(limit, peak * width + lane))
            joins &= not (too_strong | visible)
        if joins:
            rows[run], best = peak, max(share, best)
            for at in range(run * width, (run + 1) * width, LANES):
                store(flat, at, load(flat, at) + load(flat, at + (i - run) * width))
        else:
            run, run_end, best = run + 1, 0.0 if matters else frequency[i] * longest_run, share
            rows[run] = i
            for at in range(run * width, (run + 1) * width, LANES):
                store(flat, at, load(flat, at + (i - run) * width))
    return rows[: run + 1]


@njit(cache=True, nogil=True, error_model="numpy")
def to_sigma(
    strength: Singles, columns: NDArray[np.int64], weights: Floats, scale: float, integrals: Floats
) -> Singles:
    """Rounded cross-sections from the first rows of `strength`, one for each cell of `weights`.

    At each node the strongest row makes up for all rounding, so that ∫σ dν is `integrals`.
    """
    sigma = np.empty((len(weights), len(columns)), np.float32)
    bits = sigma.view(np.uint32)
    sums, largest = np.zeros(len(columns)), np.zeros(len(columns))
    strongest = np.zeros(len(columns), np.int64)
    for i in range(len(weights)):
        inverse = 1 / (scale * weights[i])
        for n in range(len(columns)):
            value = max(strength[i, columns[n]], 0)
            sigma[i, n] = value * inverse
            bits[i, n] = (bits[i, n] + (1 << DROPPED_BITS - 1)) >> DROPPED_BITS << DROPPED_BITS
            sums[n] += sigma[i, n] * weights[i]
            if value > largest[n]:
                largest[n], strongest[n] = value, i
    for n in range(len(columns)):
        if largest[n] > 0:
            row = strongest[n]
            sigma[row, n] = max(sigma[row, n] + (integrals[n] - sums[n]) / weights[row], 0)
    return sigma
