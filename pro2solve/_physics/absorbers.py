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
from pro2solve._core.kernels import kernel, leaf_kernel
from pro2solve._physics.continua.continuum import NodeCrossSections
from pro2solve._physics.gas.mixture import Indices

Singles = NDArray[np.float32]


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

    def of_elements(self, chosen: NDArray[np.bool_]) -> Absorbers:
        """Without the lines of the other elements."""
        kept = np.flatnonzero(chosen[self.element][self.line])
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


@kernel
def to_slots(nodes: NodeCrossSections, absorbing: Floats, emitting: Floats) -> Floats:
    """Sum the continua's strengths (transition, depth) at each node; shape (slot, 2, depth)."""
    node_count, continua = nodes.sigma.shape
    lines, depths = absorbing.shape[0] - continua, absorbing.shape[1]
    slots = np.zeros((lines + node_count, 2, depths))
    for t in range(lines):
        for d in range(depths):
            slots[t, 0, d], slots[t, 1, d] = absorbing[t, d], emitting[t, d]
    for k in range(node_count):
        for c in range(continua):
            sigma, row = nodes.sigma[k, c], nodes.row[k, c]
            if sigma > 0:
                for d in range(depths):
                    slots[lines + k, 0, d] += sigma * nodes.factor[row, d] * absorbing[lines + c, d]
                for d in range(depths):
                    slots[lines + k, 1, d] += sigma * nodes.factor[row, d] * emitting[lines + c, d]
    return slots


@leaf_kernel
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
    lines = slots.shape[0] - node_count
    fields, depths = slots.shape[1:]
    for slot in range(slots.shape[0]):
        if not touched[slot]:
            continue
        for c in range(continua if slot >= lines else 1):
            t, sigma, row = slot, 1.0, 0
            if slot >= lines:
                t, sigma, row = lines + c, nodes.sigma[slot - lines, c], nodes.row[slot - lines, c]
            if sigma > 0:
                filled[t] = True
                for i in range(fields):
                    for d in range(depths):
                        out[t, i, d] += sigma * nodes.factor[row, d] * slots[slot, i, d]
        touched[slot] = False
        for i in range(fields):
            for d in range(depths):
                slots[slot, i, d] = 0
