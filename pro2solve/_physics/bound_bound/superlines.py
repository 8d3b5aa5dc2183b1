"""Tabulated cross-sections, moved from an atom's samples to the solver's grid.

Each step only moves strength, so ∫σ dν of every superline stays exact at every node of its table.
"""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pro2solve._core.atmosphere import Floats
from pro2solve._core.kernels import kernel, threaded
from pro2solve._physics.absorbers import Singles
from pro2solve._physics.bound_bound.superline_samples import SuperlineNeeds
from pro2solve._physics.frequency_grid import merged, trapezoid_weights
from pro2solve._physics.gas.equilibrium import Plasma
from pro2solve._physics.gas.mixture import Indices, Mixture, interpolation_matrix

ROW_TOLERANCE = 0.03
ROW_SHARE = 0.02
"""A merged row holds at most these parts of the opacity at its place, and of its superline."""
_LONGEST_RUN = 1.02  # the ratio of frequencies within which rows merge
# Products of smaller cross-sections would be denormal numbers, which are slow.
_NEGLIGIBLE = 1e-33
_GOLDEN = (5**0.5 - 1) / 2


class Entries(NamedTuple):
    """One row for each frequency at which a superline absorbs."""

    frequency: NDArray[np.int32]
    line: NDArray[np.int32]
    table: Singles


class _Grids(NamedTuple):
    """The solver's grid among all `points`: its own and the samples of every atom."""

    points: Floats
    width: Floats
    """The trapezoidal weight of each point."""
    below: Indices
    """(point,): the frequency of the grid at or below it."""
    nearness: Floats
    """(point,): the share of its strength that goes to the frequency after that."""
    frequency: Floats
    weight: Floats
    tolerated: Singles
    """(frequency, depth): the ∫κ dν that a merged row may have."""


def table_width(mixture: Mixture) -> int:
    """The most (T, n_e) nodes of any atom, rounded up to the four that a kernel takes at once."""
    widest = max(
        a.sample_temperatures.size * a.sample_electron_densities.size for a in mixture.atoms
    )
    return -(-widest // 4) * 4


def superline_entries(mixture: Mixture, needs: SuperlineNeeds, frequency: Floats) -> Entries:
    """All superlines on a grid that spans every atom's samples, ordered by frequency."""
    width, none = table_width(mixture), np.empty(0, np.int32)
    parts = [Entries(none, none, np.empty((0, width), np.float32))]
    if needs.samples.size:
        grids = _grids(needs, frequency)
        for element, atom in enumerate(mixture.atoms):
            if len(atom.cross_sections):
                parts += _of_element(mixture, element, needs, grids)
    joined = Entries(*map(np.concatenate, zip(*parts, strict=True)))
    del parts
    order = np.argsort(joined.frequency, kind="stable")
    return Entries._make(column[order] for column in joined)


def _grids(needs: SuperlineNeeds, frequency: Floats) -> _Grids:
    points, weight = merged(np.append(frequency, needs.samples)), trapezoid_weights(frequency)
    below = np.clip(np.searchsorted(frequency, points * (1 + 2e-13)) - 1, 0, frequency.size - 2)
    nearness = (points - frequency[below]) / np.diff(frequency)[below]
    nearness[nearness < 1e-6] = 0
    sample = np.minimum(np.searchsorted(needs.samples, frequency), needs.samples.size - 1)
    tolerated = needs.scale[sample] * (ROW_TOLERANCE / needs.refinement * weight[:, None])
    widths = trapezoid_weights(points)
    return _Grids(points, widths, below, nearness, frequency, weight, tolerated.astype(np.float32))


def _of_element(
    mixture: Mixture, element: int, needs: SuperlineNeeds, grids: _Grids
) -> list[Entries]:
    atom, gauge = mixture.atoms[element], needs.gauge
    rows = atom.cross_sections.take(slice(None))  # It may have to be read.
    first_line = sum(len(a.lines) for a in mixture.atoms[:element])
    place = np.searchsorted(grids.points, atom.sample_frequencies * (1 - 2e-13))
    basis = gauge.basis[element].astype(float)
    share = np.where(gauge.visible, ROW_SHARE / needs.refinement, np.inf)

    def of_line(limits: tuple[int, int]) -> Entries:
        own, line = slice(*limits), int(rows.line[limits[0]])
        at, strength = _shared(grids, place, rows.sample[own], rows.sigma[own], len(basis))
        absorbers = gauge.absorbers[element][line]
        phase = (first_line + line) * 2**0.5 % 1
        at, table = _merged(grids, at, strength, basis, absorbers, share, phase)
        return Entries(at, np.full(at.size, first_line + line, np.int32), table)

    starts = np.searchsorted(rows.line, np.arange(len(atom.lines) + 1, dtype=rows.line.dtype))
    return threaded(of_line, pairwise(np.unique(starts).tolist()))


@kernel
def _shared(
    grids: _Grids, place: Indices, sample: NDArray[np.int32], sigma: Singles, width: int
) -> tuple[NDArray[np.int32], Floats]:
    """The frequencies of the grid that one superline reaches, and its σ dν there (row, `width`).

    It is linear between its samples, which lie at the points `place`. A point that the grid lacks
    gives its strength to the frequencies on either side.
    """
    room = 0
    for s in sample:
        room += grids.below[place[s + 1]] - grids.below[place[s - 1]] + 2
    room = min(room, grids.frequency.size)
    at, strength = np.empty(room, np.int32), np.empty((room, width))
    count, points = 0, grids.points
    for row, s in enumerate(sample):
        left, centre, right = place[s - 1], place[s], place[s + 1]
        for p in range(left + 1, right):
            foot = points[left if p < centre else right]
            area = grids.width[p] * (points[p] - foot) / (points[centre] - foot)
            for side in range(1 + (grids.nearness[p] > 0)):
                f, i = grids.below[p] + side, count - 1
                if count == 0 or f > at[i]:
                    i, count = count, count + 1
                    at[i] = f
                    for k in range(width):
                        strength[i, k] = 0.0
                i -= at[i] - f  # A row goes back only over its own neighbour's frequencies.
                part = area * (grids.nearness[p] if side else 1 - grids.nearness[p])
                for k in range(sigma.shape[1]):
                    strength[i, k] += part * sigma[row, k]
    return at[:count], strength[:count]


@kernel
def _merged(
    grids: _Grids,
    at: NDArray[np.int32],
    strength: Floats,
    basis: Floats,
    absorbers: Floats,
    share: Floats,
    phase: float,
) -> tuple[NDArray[np.int32], Singles]:
    """Gather each run of negligible rows of one superline into one; returns frequencies and σ.

    A run grows while, at each depth, it stays within `grids.tolerated` and within the `share` of
    the superline. It goes to one of its rows by a lot that is weighted by strength, so that the
    runs of different superlines do not pile up. `phase` starts the sequence of the lots.
    """
    (count, width), depths = strength.shape, absorbers.size
    seen, whole = np.zeros((count, depths)), np.full(depths, 1e-300)
    for i in range(count):
        for k in range(width):
            for d in range(depths):
                seen[i, d] += strength[i, k] * basis[k, d]
        for d in range(depths):
            whole[d] += seen[i, d]
    places, sums, run = np.empty(count, np.int32), np.zeros((count, width)), np.zeros(depths)
    last, start, tickets = -1, 0.0, 0.0
    for i in range(count):
        own = 1e-300
        for d in range(depths):
            own += seen[i, d] / whole[d]
        wins = last < 0 or (phase + i * _GOLDEN) % 1 * (tickets + own) < own
        f = at[i] if wins else places[last]
        excess = int(grids.frequency[at[i]] > _LONGEST_RUN * start)
        for d in range(depths):
            run[d] += seen[i, d]
            opacity = run[d] * absorbers[d]
            excess += (run[d] > share[d] * whole[d]) | (opacity > grids.tolerated[f, d])
            excess += seen[i, d] * absorbers[d] > grids.tolerated[at[i], d]
        if excess:
            last, start, tickets, f = last + 1, grids.frequency[at[i]], 0.0, at[i]
            for d in range(depths):
                run[d] = seen[i, d]
                if run[d] * absorbers[d] > grids.tolerated[f, d]:
                    start = 0.0  # A row that matters stays alone.
        places[last], tickets = f, tickets + own
        for k in range(width):
            sums[last, k] += strength[i, k]
    table = np.empty((last + 1, width), np.float32)
    for i in range(last + 1):
        for k in range(width):
            sigma = sums[i, k] / grids.weight[places[i]]
            table[i, k] = sigma if sigma > _NEGLIGIBLE else 0.0
    return places[: last + 1].copy(), table


def interpolation_basis(mixture: Mixture, plasma: Plasma) -> Singles:
    """Weights (element, table node, depth): linear in ln T, and in n_e as a Lorentzian wing is."""
    depths = plasma.temperature.size
    basis = np.zeros((len(mixture.atoms), table_width(mixture), depths), np.float32)
    for element, atom in enumerate(mixture.atoms):
        if len(atom.cross_sections):
            hot, _ = interpolation_matrix(
                np.log(atom.sample_temperatures), np.log(plasma.temperature)
            )
            dense, _ = interpolation_matrix(atom.sample_electron_densities, plasma.electron_density)
            weights = (hot[:, None] * dense).reshape(-1, depths)
            basis[element, : len(weights)] = np.where(weights < 1e-5 * hot.size**-2, 0, weights)
    return basis
