"""The frequency grid of the lines, from a model that does not have them yet."""

from __future__ import annotations

import numpy as np

from pro2solve._core.atmosphere import Floats
from pro2solve._physics.bound_bound.lines import Lines
from pro2solve._physics.bound_bound.superline_samples import Gauge, superline_needs
from pro2solve._physics.bound_bound.superlines import interpolation_basis
from pro2solve._physics.constants import H_OVER_K
from pro2solve._physics.frequency_grid import line_needs
from pro2solve._physics.radiative import RadiativeTransitions
from pro2solve._solver.equations.problem import Evaluation, Problem
from pro2solve._transfer.medium import optical_depth

_GAUGED_DEPTHS = 16


def with_lines(problem: Problem, evaluation: Evaluation, refinement: float) -> RadiativeTransitions:
    """All transitions, on a grid that suits the lines in a model that does not have them yet."""
    state, continuum, medium = evaluation.state, problem.transitions.continuum, evaluation.medium
    lines = Lines(problem.mixture, problem.star.microturbulence)
    shapes = lines.shapes(state.plasma)
    lower, upper = lines.lower[lines.analytic], lines.upper[lines.analytic]
    log_bound = state.plasma.log_occupation[0]
    unstimulated = -np.expm1(-H_OVER_K * shapes.centre[:, None] / state.plasma.temperature)
    absorbing = (
        state.populations[lower] * np.exp(log_bound[upper] - log_bound[lower]) * unstimulated
    )
    nearest = np.searchsorted(problem.transitions.frequency, shapes.centre)
    background = medium.absorption[nearest] + medium.scattering[nearest]
    needs = line_needs(shapes, absorbing, background, problem.column_mass, refinement)
    layout = lines, needs, superline_needs(problem.mixture, _gauge(problem, evaluation), refinement)
    visibility = _visibility(problem, evaluation, lines)
    return RadiativeTransitions(problem.mixture, continuum, layout, visibility)


def _visibility(problem: Problem, evaluation: Evaluation, lines: Lines) -> Floats:
    """See `RadiativeTransitions.visibility`."""
    medium, frequency = evaluation.medium, problem.transitions.frequency
    nearest = np.minimum(np.searchsorted(frequency, lines.frequency), frequency.size - 1)
    continuum = optical_depth(problem.column_mass, medium.absorption + medium.scattering)[nearest]
    plasma = evaluation.state.plasma
    unstimulated = -np.expm1(-H_OVER_K * lines.frequency[:, None] / plasma.temperature)
    core = lines.core_cross_sections(plasma) * unstimulated
    return np.asarray(core * problem.column_mass * np.exp(-continuum))


def _gauge(problem: Problem, evaluation: Evaluation) -> Gauge:
    mixture, medium, state = problem.mixture, evaluation.medium, evaluation.state
    some = np.linspace(0, problem.column_mass.size - 1, _GAUGED_DEPTHS).round().astype(np.int64)
    populations = state.populations[:, some]
    return Gauge(
        problem.column_mass[some],
        np.maximum(state.plasma.temperature[some], problem.star.teff),
        problem.rosseland_depth(evaluation.interaction, medium)[some] < 1,
        np.ascontiguousarray(interpolation_basis(mixture, state.plasma)[..., some]),
        [
            np.ascontiguousarray(populations[first + atom.lines.lower])
            for atom, first in zip(mixture.atoms, mixture.starts, strict=False)
        ],
        problem.transitions.frequency,
        (medium.absorption + medium.scattering)[:, some],
    )
