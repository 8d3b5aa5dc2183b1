"""What absorbs at each frequency, and where: which terms the linearisation needs."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pro2solve._core.atmosphere import Floats
from pro2solve._core.kernels import kernel, over_ranges
from pro2solve._physics.absorbers import (
    Absorbers,
    cross_section,
)
from pro2solve._physics.continua.continuum import NodeCrossSections
from pro2solve._physics.gas.mixture import Indices
from pro2solve._solver.equations.problem import Evaluation
from pro2solve._solver.preconditioning.response import Gas
from pro2solve._transfer.medium import Medium, Radiation


class DominantAbsorbers(NamedTuple):
    """The outcome of one pass over all frequencies."""

    surface: Indices
    """(frequency,): the depth of τ = 1."""
    owner: Indices
    """(frequency,): the line that absorbs most there, or -1 for the continuum."""
    preconditioned: Indices
    """level × frequencies + f, sorted, wherever a level's transitions are preconditioned."""


def dominant_absorbers(evaluation: Evaluation, gas: Gas, threshold: float) -> DominantAbsorbers:
    """A transition is preconditioned if it absorbs over `threshold` of what some depth emits."""
    interaction = evaluation.interaction
    slots = interaction.slots
    leading = _leading_continua(interaction.nodes, gas.absorbing, slots, threshold)
    owner, surface = np.empty((2, gas.frequency.size), np.int64)
    inputs = interaction.absorbers, interaction.nodes, gas, evaluation.medium, evaluation.radiation
    pairs = over_ranges(
        lambda start, stop: _scan(*inputs, slots, leading, threshold, start, stop, owner, surface),
        owner.size,
    )
    return DominantAbsorbers(surface, owner, np.sort(np.concatenate(pairs)))


@kernel
def _scan(
    absorbers: Absorbers,
    nodes: NodeCrossSections,
    gas: Gas,
    medium: Medium,
    radiation: Radiation,
    slots: Floats,
    leading: NDArray[np.bool_],
    threshold: float,
    start: int,
    stop: int,
    owner: Indices,
    surface: Indices,
) -> Indices:
    """Fill `owner` and `surface`, and return the pairs. `leading` marks the continua to try."""
    depths, count = gas.temperature.size, gas.frequency.size
    lines = gas.lower.size - nodes.sigma.shape[1]
    sigma, mass = np.empty(depths, np.float32), medium.column_mass
    seen = np.full(gas.electrons.shape[0], -1)
    pairs = [0][:0]
    for f in range(start, stop):
        top, tau = 0, (medium.absorption[f, 0] + medium.scattering[f, 0]) * medium.column_mass[0]
        while tau < 1 and top < depths - 1:
            top += 1
            tau += (medium.absorption[f, top] + medium.scattering[f, top]) * (
                mass[top] - mass[top - 1]
            )
        surface[f] = top

        k, below, above = absorbers.node[f], absorbers.hat[f, 0], absorbers.hat[f, 1]
        strongest = below * slots[k, 0, top] + above * slots[k + 1, 0, top]
        owner[f] = -1
        thick = 0
        for d in range(depths):
            total = below * slots[k, 0, d] + above * slots[k + 1, 0, d]
            thick += radiation.operator[f, d] * total > threshold
        transitions = [0][:0]
        if thick:
            for c in range(leading.shape[1]):
                if leading[k - lines, c] or leading[k + 1 - lines, c]:
                    transitions.append(lines + c)
        for entry in range(absorbers.start[f], absorbers.start[f + 1]):
            t = absorbers.line[entry]
            cross_section(absorbers, entry, sigma)
            thick = 0
            for d in range(depths):
                thick += radiation.operator[f, d] * sigma[d] * slots[t, 0, d] > threshold
            if thick:
                transitions.append(int(t))
            if sigma[top] * slots[t, 0, top] > strongest:
                strongest, owner[f] = sigma[top] * slots[t, 0, top], t
        for t in transitions:
            for level in (gas.lower[t], gas.upper[t]):
                if seen[level] != f:
                    seen[level] = f
                    pairs.append(level * count + f)
    return np.array(pairs)


@kernel
def _leading_continua(
    nodes: NodeCrossSections, absorbing: Floats, slots: Floats, threshold: float
) -> NDArray[np.bool_]:
    """Which continua (node, continuum) give over `threshold` of the absorption at some depth."""
    node_count, continua = nodes.sigma.shape
    lines = len(absorbing) - continua
    leading = np.zeros((node_count, continua), np.bool_)
    for k in range(node_count):
        for c in range(continua):
            sigma, row, count = nodes.sigma[k, c], nodes.row[k, c], 0
            if sigma > 0:
                for d in range(absorbing.shape[1]):
                    own = sigma * nodes.factor[row, d] * absorbing[lines + c, d]
                    count += own > threshold * slots[lines + k, 0, d]
            leading[k, c] = count > 0
    return leading
