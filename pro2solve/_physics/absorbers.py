"""The sparse table of what absorbs at each frequency, and the two sums over it.

A *slot* is a shape in frequency: a line's profile, or the hat function of a continuum node. The
lines come first. `gather` sums over the slots at one frequency, which gives opacities; `deposit`
is its transpose, and gives integrals over frequency. Both are vectorised along depth.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pro2solve._core.atmosphere import Floats
from pro2solve._core.kernels import clear, kernel, leaf_kernel, threaded
from pro2solve._physics.continua.continuum import NodeCrossSections
from pro2solve._physics.gas.mixture import Indices

Singles = NDArray[np.float32]

_AT_ONCE = 8
_PARTS = 4


class Absorbers(NamedTuple):
    """The cross-sections of all transitions on one frequency grid, in one plasma."""

    node: Indices
    """(frequency,): the slot of the continuum node below."""
    hat: Floats
    """(frequency, 2): the weights of that node and the next."""
    start: Indices
    """(frequency + 1,): the line entries at each frequency."""
    line: NDArray[np.int32]
    """(entry,): the line of an entry."""
    row: NDArray[np.int32]
    """(entry,): its row in `profile`, or -1 minus its row in `table`."""
    profile: Singles
    """(row, depth): cross-sections of the lines with an analytic profile."""
    table: Singles
    """(row, table node): cross-sections of superlines."""
    basis: Singles
    """(element, table node, depth): the weights that interpolate `table` to each depth."""
    element: Indices
    """(line,)."""

    def only(self, entries: NDArray[np.bool_]) -> Absorbers:
        """Without the other entries."""
        kept = np.flatnonzero(entries)
        start = np.searchsorted(kept, self.start)
        return self._replace(start=start, line=self.line[kept], row=self.row[kept])


@leaf_kernel
def cross_section(absorbers: Absorbers, entry: int, out: Singles) -> None:
    """σ of one line entry at every depth."""
    row = absorbers.row[entry]
    if row >= 0:
        for d in range(out.size):
            out[d] = absorbers.profile[row, d]
        return
    element = absorbers.element[absorbers.line[entry]]
    for d in range(out.size):
        out[d] = 0
    for k in range(0, absorbers.table.shape[1], 4):
        first, second = absorbers.table[-1 - row, k], absorbers.table[-1 - row, k + 1]
        third, fourth = absorbers.table[-1 - row, k + 2], absorbers.table[-1 - row, k + 3]
        for d in range(out.size):
            out[d] += (
                first * absorbers.basis[element, k, d]
                + second * absorbers.basis[element, k + 1, d]
                + third * absorbers.basis[element, k + 2, d]
                + fourth * absorbers.basis[element, k + 3, d]
            )


@leaf_kernel
def gather(absorbers: Absorbers, f: int, slots: Floats, out: Floats, sigma: Singles) -> None:
    """Σ σ × `slots` (slot, field, depth) at frequency `f`, into `out` (field, depth)."""
    k, below, above = absorbers.node[f], absorbers.hat[f, 0], absorbers.hat[f, 1]
    for side in range(out.shape[0]):
        for d in range(sigma.size):
            out[side, d] = below * slots[k, side, d] + above * slots[k + 1, side, d]
    for entry in range(absorbers.start[f], absorbers.start[f + 1]):
        cross_section(absorbers, entry, sigma)
        line = absorbers.line[entry]
        for side in range(out.shape[0]):
            for d in range(sigma.size):
                out[side, d] += sigma[d] * slots[line, side, d]


@leaf_kernel
def deposit(
    absorbers: Absorbers,
    f: int,
    fields: Floats,
    slots: Floats,
    touched: NDArray[np.bool_],
    sigma: Singles,
) -> None:
    """Add σ times `fields` (field, depth) at frequency `f` to `slots` (slot, field, depth)."""
    for side in range(2):
        k, hat = absorbers.node[f] + side, absorbers.hat[f, side]
        touched[k] = True
        for i in range(fields.shape[0]):
            for d in range(sigma.size):
                slots[k, i, d] += hat * fields[i, d]
    for entry in range(absorbers.start[f], absorbers.start[f + 1]):
        cross_section(absorbers, entry, sigma)
        line = absorbers.line[entry]
        touched[line] = True
        for i in range(fields.shape[0]):
            for d in range(sigma.size):
                slots[line, i, d] += sigma[d] * fields[i, d]


def to_slots(nodes: NodeCrossSections, absorbing: Floats, emitting: Floats) -> Floats:
    """Sum the continua's strengths (transition, depth) at each node; shape (slot, 2, depth)."""
    node_count, continua = nodes.sigma.shape
    lines, strengths = len(absorbing) - continua, np.stack([absorbing, emitting], axis=1)
    slots = np.zeros((lines + node_count, *strengths.shape[1:]))
    slots[:lines] = strengths[:lines]
    inputs = nodes, strengths[lines:], slots[lines:]
    threaded(lambda part: _sum_continua(*inputs, part), range(_PARTS))
    return slots


@kernel
def _sum_continua(nodes: NodeCrossSections, strengths: Floats, out: Floats, part: int) -> None:
    node_count, continua = nodes.sigma.shape
    which, weights = np.zeros(_AT_ONCE, np.int64), np.zeros(_AT_ONCE)
    for first in range(0, continua, _AT_ONCE):
        for k in range(part, node_count, _PARTS):
            plain = False
            for i in range(_AT_ONCE):
                c = which[i] = min(first + i, continua - 1)
                sigma, row = nodes.sigma[k, c] * (c == first + i), nodes.row[k, c]
                weights[i] = 0.0 if row else sigma
                plain |= weights[i] > 0
                if row and sigma > 0:
                    _add_varying(strengths, c, sigma, nodes.factor, row, out, k)
            if plain:
                _add_plain(strengths, which, weights, out, k)


@kernel
def to_transitions(
    nodes: NodeCrossSections,
    slots: Floats,
    touched: NDArray[np.bool_],
    out: Floats,
    filled: NDArray[np.bool_],
) -> None:
    """The transpose of `to_slots`: move `touched` integrals to `out` (transition, field, depth).

    Leaves `slots` and `touched` clear, and marks the transitions that it has `filled`.
    """
    node_count, continua = nodes.sigma.shape
    lines = len(slots) - node_count
    which, weights = np.zeros(_AT_ONCE, np.int64), np.zeros(_AT_ONCE)
    count = 0
    for slot in range(len(slots)):
        if touched[slot] and slot < lines:
            filled[slot] = True
            _add_varying(slots, slot, 1.0, nodes.factor, 0, out, slot)
            clear(slots[slot])
        elif touched[slot]:
            for i in range(count, _AT_ONCE):
                which[i], weights[i] = slot, 0.0
            count += 1
        touched[slot] = False
        if count == _AT_ONCE or (count and slot == len(slots) - 1):
            for c in range(continua):
                plain = False
                for i in range(count):
                    sigma, row = nodes.sigma[which[i] - lines, c], nodes.row[which[i] - lines, c]
                    weights[i] = 0.0 if row else sigma
                    plain |= weights[i] > 0
                    filled[lines + c] |= sigma > 0
                    if row and sigma > 0:
                        _add_varying(slots, which[i], sigma, nodes.factor, row, out, lines + c)
                if plain:
                    _add_plain(slots, which, weights, out, lines + c)
            for i in range(count):
                clear(slots[which[i]])
            count = 0


@leaf_kernel
def _add_plain(source: Floats, which: Indices, weights: Floats, out: Floats, target: int) -> None:
    """Eight terms at once, since loading and storing the sum takes longer than a product."""
    i0, i1, i2, i3, i4, i5, i6, i7 = which
    w0, w1, w2, w3, w4, w5, w6, w7 = weights
    for f in range(out.shape[1]):
        for d in range(out.shape[2]):
            out[target, f, d] += (
                (w0 * source[i0, f, d] + w1 * source[i1, f, d])
                + (w2 * source[i2, f, d] + w3 * source[i3, f, d])
                + (w4 * source[i4, f, d] + w5 * source[i5, f, d])
                + (w6 * source[i6, f, d] + w7 * source[i7, f, d])
            )


@leaf_kernel
def _add_varying(
    source: Floats, index: int, sigma: float, factor: Floats, row: int, out: Floats, target: int
) -> None:
    """One term whose cross-section depends on depth."""
    for f in range(out.shape[1]):
        for d in range(out.shape[2]):
            out[target, f, d] += sigma * factor[row, d] * source[index, f, d]
