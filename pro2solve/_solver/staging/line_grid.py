"""The frequency grid of the lines, from a model that does not have them yet."""

from __future__ import annotations

import numpy as np

from pro2solve._core.atmosphere import Floats
from pro2solve._physics.bound_bound.lines import Lines
from pro2solve._physics.bound_bound.superlines import Sampled, interpolation_basis, pruned
from pro2solve._physics.constants import H_OVER_K
from pro2solve._physics.frequency_grid import line_needs
from pro2solve._physics.radiative import RadiativeTransitions
from pro2solve._solver.equations.problem import Evaluation, Problem
from pro2solve._transfer.medium import optical_depth

_DEPTH_STRIDE = 6  # superlines are judged at every so many depths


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
    layout = lines, needs, _superlines(problem, evaluation)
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


def _superlines(problem: Problem, evaluation: Evaluation) -> list[Sampled]:
    mixture, medium, some = problem.mixture, evaluation.medium, slice(None, None, _DEPTH_STRIDE)
    basis = interpolation_basis(mixture, evaluation.state.plasma)[..., some]
    transparency = (1 / (medium.absorption + medium.scattering))[:, some].astype(np.float32)
    visible = problem.rosseland_depth(evaluation.interaction, medium)[some] < 1
    sampled = []
    for element, atom in enumerate(mixture.atoms):
        rows = atom.cross_sections
        if not len(rows):
            sampled.append(Sampled(np.empty(0), rows))
            continue
        populations = evaluation.state.populations[mixture.element == element, some]
        node, _ = problem.transitions.continuum.interpolation(atom.sample_frequencies)
        absorbers = populations[atom.lines.lower]
        sampled.append(pruned(atom, basis[element], absorbers, transparency[node], visible))
    return sampled
