"""The structure in LTE on the scale of τ_Ross, which fixes the column masses of later stages."""

from __future__ import annotations

import numpy as np

from pro2solve._core.atmosphere import Star
from pro2solve._physics.radiative import RadiativeTransitions
from pro2solve._solver.equations.problem import Model, Problem
from pro2solve._solver.iteration.log import Log
from pro2solve._solver.preconditioning.coupled_equations import CoupledEquations
from pro2solve._solver.staging.grey import Layers, hydrostatic_layers

_MOST_CORRECTIONS = 12
_LARGEST_WARMING, _ROUGH, _FINE = 0.25, 0.04, 0.005  # in ln T
_SHALLOWEST = 1e-4  # τ_Ross above which LTE is too poor a guide to wait for
_STEEP = 0.7  # d ln T/d ln m


def at_fixed_tau(
    star: Star, transitions: RadiativeTransitions, layers: Layers, angles: int, log: Log
) -> tuple[Model, Layers]:
    """Correct T(τ_Ross) in LTE, and with it settle the column masses of the later stages.

    At fixed mass an ionisation front would creep by one layer an iteration, and end up where the
    layers are too far apart. At fixed τ it hardly moves.
    """
    stage, settled = ("LTE lines", _FINE) if transitions.line_count else ("LTE continua", _ROUGH)
    for _ in range(_MOST_CORRECTIONS):
        problem = Problem(star, transitions, layers.column_mass, angles, lte=True)
        evaluation = problem.evaluate(problem.state(layers.logarithms))
        correction = CoupledEquations(problem, evaluation, at_fixed_tau=True).correction(evaluation)
        log.add(stage, problem, evaluation, correction.total)
        warming = np.clip(correction.total[-2], -_LARGEST_WARMING, _LARGEST_WARMING)
        if np.abs(warming[layers.tau > _SHALLOWEST]).max() < settled:
            break
        temperature = evaluation.state.plasma.temperature * np.exp(warming)
        layers = hydrostatic_layers(star, transitions, layers.tau, temperature, layers)
    return Model(problem, evaluation), layers


def has_front(layers: Layers) -> bool:
    """Whether T rises with mass far more steeply than in a grey gas of even opacity (1/4)."""
    return bool(np.gradient(layers.logarithms[-2], np.log(layers.column_mass)).max() > _STEEP)
