"""The problems that lead from the grey start to the full model."""

from __future__ import annotations

import numpy as np

from pro2solve._iteration.grey import Layers, hydrostatic_layers
from pro2solve._iteration.iterate import Log
from pro2solve._iteration.linearization import Linearization
from pro2solve._iteration.problem import Evaluation, Problem
from pro2solve._iteration.result import rosseland_depth
from pro2solve._model import Floats, Star
from pro2solve._physics.constants import H_OVER_K
from pro2solve._physics.frequency_grid import line_needs
from pro2solve._physics.lines import Lines
from pro2solve._physics.radiative import RadiativeTransitions
from pro2solve._physics.superlines import Sampled, interpolation_basis, pruned
from pro2solve._transfer.medium import optical_depth

_MOST_CORRECTIONS = 12
_LARGEST_WARMING, _ROUGH, _FINE = 0.25, 0.04, 0.005  # in ln T
_SHALLOWEST = 1e-4  # τ_Ross above which LTE is too poor a guide to wait for
_STEEP = 0.7  # d ln T/d ln m
_DEPTH_STRIDE = 6  # superlines are judged at every so many depths


def at_fixed_tau(
    star: Star, transitions: RadiativeTransitions, layers: Layers, angles: int, log: Log
) -> tuple[Problem, Evaluation, Layers]:
    """Correct T(τ_Ross) in LTE, and with it settle the column masses of the later stages.

    At fixed mass an ionisation front would creep by one layer an iteration, and end up where the
    layers are too far apart. At fixed τ it hardly moves.
    """
    stage, settled = ("LTE lines", _FINE) if transitions.line_count else ("LTE continua", _ROUGH)
    for _ in range(_MOST_CORRECTIONS):
        problem = Problem(star, transitions, layers.column_mass, angles, lte=True)
        evaluation = problem.evaluate(problem.state(layers.logarithms))
        correction = Linearization(problem, evaluation, at_fixed_tau=True).correction(evaluation)
        log.add(stage, problem, evaluation, correction.total)
        warming = np.clip(correction.total[-2], -_LARGEST_WARMING, _LARGEST_WARMING)
        if np.abs(warming[layers.tau > _SHALLOWEST]).max() < settled:
            break
        temperature = evaluation.state.plasma.temperature * np.exp(warming)
        layers = hydrostatic_layers(star, transitions, layers.tau, temperature, layers)
    return problem, evaluation, layers


def has_front(layers: Layers) -> bool:
    """Whether T rises with mass far more steeply than in a grey gas of even opacity (1/4)."""
    return bool(np.gradient(layers.logarithms[-2], np.log(layers.column_mass)).max() > _STEEP)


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
    visible = rosseland_depth(problem, evaluation)[some] < 1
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
