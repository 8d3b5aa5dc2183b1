"""The local equations: one row for each level, one for the energy and one for the pressure.

The unknowns are the logarithms of the populations per gram, of T and of n_e. Matrices are built
as (column, row, depth), and handed on as (depth, row, column).
"""

from __future__ import annotations

from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from pro2solve._core.atmosphere import Floats
from pro2solve._core.kernels import kernel
from pro2solve._core.stacks import contiguous, in_parts
from pro2solve._physics.constants import BOLTZMANN
from pro2solve._physics.gas.mixture import Indices
from pro2solve._physics.rates import Flows, add_net_rates
from pro2solve._solver.equations.fixed_structure import FixedStructure
from pro2solve._solver.equations.problem import Evaluation, Problem, State

ENERGY, PRESSURE = -2, -1
"""Rows; and as columns, ln T and ln n_e."""


def local_matrix(problem: Problem, evaluation: Evaluation, columns: range | None = None) -> Floats:
    """The derivatives of the rate equations at fixed rate integrals, and of ln P.

    `columns` picks the unknowns. A whole matrix of a thousand levels would fill 0.8 GB.

    Werner et al. (2003), equation 45, for logarithms as the unknowns.
    """
    state = evaluation.state
    levels, depths = state.populations.shape
    columns = columns or range(levels + 2)
    matrix = np.zeros((len(columns), levels + 2, depths))
    if evaluation.flows and problem.collisions:
        strengths = evaluation.interaction.strengths
        for flows in evaluation.flows:
            _add_flows(flows, columns.start, matrix)
        for v in (v for v in range(2) if levels + v in columns):
            slopes = (
                (strengths.absorbing_slopes[v], strengths.emitting_slopes[v]),
                problem.collisions.slopes(state.plasma, v),
            )
            for flows, (up, down) in zip(evaluation.flows, slopes, strict=True):
                net = flows.upward * up - flows.downward * down
                add_net_rates(flows.lower, flows.upper, net, matrix[columns.index(levels + v)])

    electrons = problem.mixture.charge[:, None] * state.populations
    particles = electrons + state.populations
    share = BOLTZMANN * state.plasma.temperature * problem.density(state) / problem.pressure(state)
    by_level = share * particles - electrons / electrons.sum(axis=0)
    pressure = np.vstack([by_level, share * particles.sum(axis=0), np.ones(depths)])
    matrix[:, PRESSURE] = pressure[columns]
    return matrix


@kernel
def _add_flows(flows: Flows, first: int, matrix: Floats) -> None:
    for t in range(flows.lower.size):
        low, up = flows.lower[t], flows.upper[t]
        if low != up and 0 <= low - first < len(matrix):
            for d in range(matrix.shape[2]):
                matrix[low - first, low, d] -= flows.upward[t, d]
                matrix[low - first, up, d] += flows.upward[t, d]
        if low != up and 0 <= up - first < len(matrix):
            for d in range(matrix.shape[2]):
                matrix[up - first, low, d] += flows.downward[t, d]
                matrix[up - first, up, d] -= flows.downward[t, d]


def outflows(evaluation: Evaluation) -> Floats:
    """All transitions out of each level, shape (level, depth)."""
    outflow = np.zeros_like(evaluation.state.populations)
    for flows in evaluation.flows or ():
        _add_outflows(flows, outflow)
    return outflow


@kernel
def _add_outflows(flows: Flows, outflow: Floats) -> None:
    for t in range(flows.lower.size):
        if flows.lower[t] != flows.upper[t]:
            for d in range(outflow.shape[1]):
                outflow[flows.lower[t], d] += flows.upward[t, d]
                outflow[flows.upper[t], d] += flows.downward[t, d]


@kernel
def _scale_rows(passing: Indices, parent: Indices, scale: Floats, columns: Floats) -> None:
    for column in range(len(columns)):
        for level in passing:
            for d in range(scale.shape[1]):
                columns[column, parent[level], d] += columns[column, level, d]
        for row in range(len(scale)):
            for d in range(scale.shape[1]):
                columns[column, row, d] *= scale[row, d]


class Rows:
    """Scales the equations, and puts constraints in the place of the redundant ones.

    An LTE level passes its rates on to its parent, and follows the Saha equation. The rate
    equation of each element's fullest level gives way to particle conservation.

    Werner et al. (2003), equation 26: these are the rows of the rate matrix.
    """

    def __init__(self, problem: Problem, state: State, outflow: Floats, energy: Floats) -> None:
        """`outflow` (level, depth) and `energy` (depth,) are the sizes of the rows' terms."""
        self._problem, self._state = problem, state
        self._lte = np.flatnonzero(problem.lte_levels)
        candidates = np.where(problem.lte_levels[:, None], -1, state.populations)
        self._fullest = np.array(
            [a + candidates[a:b].argmax(axis=0) for a, b in pairwise(problem.mixture.starts)]
        )
        self._scale = 1 / np.maximum(np.vstack([outflow, energy, np.ones_like(energy)]), 1e-300)
        self._scale[self._lte] = 0
        self._held = len(outflow) + np.arange(2 if isinstance(problem, FixedStructure) else 0)
        self._scale[self._held] = 0
        self._scale[self._fullest, np.arange(energy.size)] = 0

    def arranged(self, columns: Floats) -> Floats:
        """Any `columns` (column, row, depth), which are consumed, as (depth, row, column)."""
        return contiguous(self._scaled(columns))

    def _scaled(self, columns: Floats) -> Floats:
        passing = self._lte if self._problem.collisions else self._lte[:0]
        inputs = passing, self._problem.mixture.parent, self._scale
        in_parts(lambda some: _scale_rows(*inputs, columns[some]), len(columns), columns.size)
        return columns.T

    def residuals(self, evaluation: Evaluation) -> Floats:
        """As (depth, row, 1). The constraints hold in every `State`."""
        rows = evaluation.net_rate, evaluation.cooling, evaluation.pressure_excess
        return self.arranged(np.vstack(rows)[None])

    def jacobian(self, matrix: Floats, first: int = 0) -> Floats:
        """A view of `matrix` as (depth, row, column), with the constraints filled in.

        Its columns begin with the unknown `first`.
        """
        mixture, state, lte = self._problem.mixture, self._state, self._lte
        matrix, levels = self._scaled(matrix), len(mixture)
        depths = np.arange(len(matrix))[:, None]

        def put(rows: ArrayLike, columns: ArrayLike, values: ArrayLike) -> None:
            places = np.broadcast_arrays(depths, rows, np.subtract(columns, first), values)
            inside = (places[2] >= 0) & (places[2] < matrix.shape[2])
            depth, row, column, value = (array[inside] for array in places)
            matrix[depth, row, column] = value

        put(lte, lte, 1)
        put(lte, mixture.parent[lte], -1)
        put(self._held, self._held, 1)
        for v, slope in enumerate(state.plasma.log_lte[1:]):
            put(lte, levels + v, (slope[mixture.parent[lte]] - slope[lte]).T)
        shares = state.populations / self._problem.nuclei[mixture.element]
        put(self._fullest[mixture.element].T, np.arange(levels), shares.T)
        return matrix
