"""Photons that are absorbed again where they were emitted: the preconditioning of the rates."""

from __future__ import annotations

import numpy as np

from pro2solve._core.atmosphere import Floats
from pro2solve._core.kernels import clear, kernel, leaf_kernel, over_ranges
from pro2solve._physics.absorbers import (
    Absorbers,
    cross_section,
    deposit,
    to_transitions,
)
from pro2solve._physics.constants import RADIATION
from pro2solve._physics.continua.continuum import NodeCrossSections
from pro2solve._physics.gas.mixture import Indices
from pro2solve._physics.rates import PHOTONS
from pro2solve._solver.equations.problem import Evaluation
from pro2solve._solver.preconditioning.response import Gas, add_net_rate
from pro2solve._transfer.medium import Radiation


def add_preconditioning(
    evaluation: Evaluation, gas: Gas, preconditioned: Indices, matrix: Floats, first: int = 0
) -> None:
    """Add ∂(net rate)/∂ ln n through δJ = Ψ* q to `matrix` (column, row, depth).

    Its columns begin with the level `first`. `preconditioned` lists level × frequencies + f for the
    frequencies f at which a level counts.
    """
    interaction, levels, count = evaluation.interaction, len(gas.electrons), gas.frequency.size
    inputs = interaction.absorbers, interaction.nodes, gas, evaluation.radiation
    pairs = preconditioned[
        slice(*np.searchsorted(preconditioned, [first * count, (first + len(matrix)) * count]))
    ]
    if not pairs.size:
        return

    def add(start: int, stop: int) -> tuple[int, Floats]:
        """The first column may also be the last of the range before, so it is added later."""
        some = pairs[start:stop]
        own = np.arange(some[0] // count, some[-1] // count + 2)
        net_rate = operator_terms(*inputs, some, np.searchsorted(some, own * count), own[:-1])
        matrix[own[1] - first : own[-1] - first, :levels] += net_rate[1:]
        return own[0] - first, net_rate[0].copy()

    for column, net_rate in over_ranges(add, pairs.size):
        matrix[column, :levels] += net_rate


@kernel
def operator_terms(
    absorbers: Absorbers,
    nodes: NodeCrossSections,
    gas: Gas,
    radiation: Radiation,
    preconditioned: Indices,
    limits: Indices,
    levels: Indices,
) -> Floats:
    """∂(net rate)/∂ ln n through δJ = Ψ* q for each of `levels`; shape (column, level, depth).

    This is the full preconditioning of Rybicki & Hummer (1992), overlaps included. Column i is
    preconditioned at `preconditioned[limits[i]:limits[i + 1]]`.
    """
    depths, transitions = gas.temperature.size, gas.lower.size
    lines = transitions - nodes.sigma.shape[1]
    slot_count = lines + nodes.sigma.shape[0]
    out = np.zeros((levels.size, gas.electrons.shape[0], depths))
    slots, touched = np.zeros((slot_count, 2, depths)), np.zeros(slot_count, np.bool_)
    rates, filled = np.zeros((transitions, 2, depths)), np.zeros(transitions, np.bool_)
    fields, sums, sigma = np.empty((2, depths)), np.empty((2, depths)), np.empty(depths, np.float32)
    around = np.empty((2, 2, depths))
    j = radiation.intensity

    for column, level in enumerate(levels):
        node = -1
        for pair in preconditioned[limits[column] : limits[column + 1]]:
            f = pair - level * gas.frequency.size
            if absorbers.node[f] != node:
                node = absorbers.node[f]
                _level_continua(nodes, gas, level, node - lines, around)
            below, above = absorbers.hat[f, 0], absorbers.hat[f, 1]
            for side in range(2):
                for d in range(depths):
                    sums[side, d] = below * around[0, side, d] + above * around[1, side, d]
            for entry in range(absorbers.start[f], absorbers.start[f + 1]):
                t = absorbers.line[entry]
                if gas.lower[t] == level or gas.upper[t] == level:
                    cross_section(absorbers, entry, sigma)
                if gas.lower[t] == level:
                    for d in range(depths):
                        sums[0, d] += sigma[d] * gas.absorbing[t, d]
                if gas.upper[t] == level:
                    for d in range(depths):
                        sums[1, d] += sigma[d] * gas.emitting[t, d]
            nu = gas.frequency[f]
            photons, spontaneous = PHOTONS * gas.weight[f] / nu, RADIATION * nu**3
            for d in range(depths):
                q = (
                    sums[1, d] * gas.boltzmann[f, d] * (spontaneous + j[f, d])
                    - sums[0, d] * j[f, d]
                )
                fields[0, d] = photons * radiation.operator[f, d] * q
            for d in range(depths):
                fields[1, d] = fields[0, d] * gas.boltzmann[f, d]
            deposit(absorbers, f, fields, slots, touched, sigma)
        to_transitions(nodes, slots, touched, rates, filled)
        for t in range(transitions):
            if filled[t]:
                add_net_rate(gas, t, rates, 0, out[column])
                clear(rates[t])
                filled[t] = False
    return out


@leaf_kernel
def _level_continua(nodes: NodeCrossSections, gas: Gas, level: int, node: int, out: Floats) -> None:
    """One level's part in a and b at a node and the next; `out` is (node, side, depth)."""
    lines = gas.lower.size - nodes.sigma.shape[1]
    clear(out)
    for k in range(2):
        for c in range(nodes.sigma.shape[1]):
            sigma, row, t = nodes.sigma[node + k, c], nodes.row[node + k, c], lines + c
            if sigma > 0 and gas.lower[t] == level:
                for d in range(out.shape[2]):
                    out[k, 0, d] += sigma * nodes.factor[row, d] * gas.absorbing[t, d]
            if sigma > 0 and gas.upper[t] == level:
                for d in range(out.shape[2]):
                    out[k, 1, d] += sigma * nodes.factor[row, d] * gas.emitting[t, d]
