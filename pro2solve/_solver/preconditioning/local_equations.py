"""The preconditioned equations of each depth by itself, in the light that arrives from others."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pro2solve._core.atmosphere import Floats
from pro2solve._physics.gas.mixture import Indices, Mixture
from pro2solve._solver.equations.local_jacobian import ENERGY, Rows, local_matrix, outflows
from pro2solve._solver.equations.problem import Evaluation, Problem
from pro2solve._solver.preconditioning.dominant_absorbers import dominant_absorbers
from pro2solve._solver.preconditioning.element_solver import ElementSolver
from pro2solve._solver.preconditioning.group_terms import (
    ABSORBED,
    ESCAPING,
    GroupTerms,
    group_terms,
)
from pro2solve._solver.preconditioning.line_overlaps import line_overlaps
from pro2solve._solver.preconditioning.operator_terms import add_preconditioning
from pro2solve._solver.preconditioning.response import Gas

PRECONDITIONING_THRESHOLD = 0.02
"""Transitions that take up less of the photons emitted at a depth need no preconditioning."""


def preconditioned_matrix(
    problem: Problem,
    evaluation: Evaluation,
    preconditioned: Indices,
    terms: GroupTerms,
    columns: range,
) -> Floats:
    """Some `columns` of the Jacobian (column, row, depth) under δJ = Ψ*(δη - J δκ).

    Werner et al. (2003), equation 7 defines Ψ.
    """
    matrix, levels = local_matrix(problem, evaluation, columns), len(problem.mixture)
    if evaluation.flows:
        add_preconditioning(
            evaluation, Gas.of(problem, evaluation), preconditioned, matrix, columns.start
        )
        if columns.stop > levels:
            matrix[-2:, :levels] += terms.thermal_net_rate
    matrix[:, ENERGY] = terms.emission[:, columns.start : columns.stop].sum(axis=0)
    return matrix


class LocalEquations:
    """Rybicki & Hummer (1992), element by element, with the integral form for T."""

    def __init__(
        self, problem: Problem, evaluation: Evaluation, preconditioned: Indices, terms: GroupTerms
    ) -> None:
        self.state, levels = evaluation.state, len(problem.mixture)
        self.escape: Floats = terms.sums[:, ESCAPING].sum(0) / terms.sums[:, ABSORBED].sum(0)
        """The mean of 1 - Λ* over the light that each depth exchanges with the others."""

        energy = np.abs(terms.emission.sum(axis=0)).max(axis=0)
        self.rows = Rows(problem, self.state, outflows(evaluation), energy)

        def jacobian(columns: range) -> Floats:
            seen = _for_element(problem.mixture, evaluation, columns.start)
            matrix = preconditioned_matrix(problem, seen, preconditioned, terms, columns)
            return self.rows.jacobian(matrix, columns.start)

        self.solver = ElementSolver(problem.mixture, jacobian)
        if overlaps := line_overlaps(problem.mixture, evaluation, Gas.of(problem, evaluation)):
            self.solver.add_columns(overlaps.levels, self.rows.arranged(overlaps.columns))
        heat = np.zeros((self.escape.size, levels + 2, 1))
        heat[:, ENERGY] = 1
        warming = self.solver.solve(heat)[..., 0].T
        self.per_warming: Floats = warming / warming[ENERGY]
        """(unknown, depth): how all else follows ln T."""
        self.unstable: Indices = np.flatnonzero(warming[ENERGY] < 0)
        """The depths at which warmer gas cools less."""

    @classmethod
    def of(cls, problem: Problem, evaluation: Evaluation) -> LocalEquations:
        """Without groups of frequencies."""
        gas = Gas.of(problem, evaluation)
        terms = group_terms(problem, evaluation, gas, np.zeros(gas.frequency.size, np.int64))
        return cls(
            problem,
            evaluation,
            dominant_absorbers(evaluation, gas, PRECONDITIONING_THRESHOLD).preconditioned,
            terms,
        )

    def correction(self, evaluation: Evaluation) -> Floats:
        """δx/x (unknown, depth) that removes the residuals of this state, or of one near it."""
        return -self.solver.solve(self.rows.residuals(evaluation))[..., 0].T


def _for_element(mixture: Mixture, evaluation: Evaluation, level: int) -> Evaluation:
    """For a metal's `level`, without the transitions of the other metals, whose rows go unused."""
    is_metal = mixture.is_metal
    if not evaluation.flows or level >= len(mixture) or not is_metal[mixture.element[level]]:
        return evaluation
    nodes, absorbers = evaluation.interaction.nodes, evaluation.interaction.absorbers
    owner = mixture.element[evaluation.flows[0].lower[-nodes.sigma.shape[1] :]]
    counts = ~is_metal | (np.arange(is_metal.size) == mixture.element[level])
    interaction = replace(
        evaluation.interaction,
        nodes=nodes._replace(sigma=nodes.sigma * counts[owner]),
        absorbers=absorbers.only(counts[absorbers.element][absorbers.line]),
    )
    return replace(evaluation, interaction=interaction)
