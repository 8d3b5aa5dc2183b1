"""The √ε law, with the solver's own opacities, rates, transfer and preconditioning."""

import numpy as np
import pytest

from atomprep import schema
from pro2solve._core.atmosphere import Star
from pro2solve._physics import constants
from pro2solve._physics.continua.continuum import Continuum
from pro2solve._physics.gas.mixture import Mixture
from pro2solve._physics.radiative import RadiativeTransitions
from pro2solve._solver.equations.local_jacobian import local_matrix
from pro2solve._solver.equations.problem import Problem
from pro2solve._solver.iteration.accelerations.anderson import Anderson
from pro2solve._solver.preconditioning.dominant_absorbers import dominant_absorbers
from pro2solve._solver.preconditioning.operator_terms import add_preconditioning
from pro2solve._solver.preconditioning.response import Gas
from pro2solve._solver.staging.line_grid import with_lines

TEMPERATURE, ELECTRONS, FREQUENCY = 8000.0, 1e14, 2e15
EINSTEIN_A = 8 * np.pi * FREQUENCY**2 / constants.SPEED_OF_LIGHT**2 * constants.OSCILLATOR


def two_level_atom(epsilon):
    """Its ion lies too high to be populated, and its continuum is negligible."""
    quenching = EINSTEIN_A * epsilon / (1 - epsilon)
    upsilon = quenching * np.sqrt(TEMPERATURE) / (constants.COLLISION * ELECTRONS)
    energy = FREQUENCY / constants.SPEED_OF_LIGHT
    return schema.Atom(
        1,
        "H",
        1.0,
        np.array([1e3, 1e5]),
        schema.Ions([0, 1], [6 * energy, 0]),
        schema.Levels(
            [0, 0, 1], [0, energy, 0], np.ones((3, 2)), list("ab+"), [0] * 3, [np.nan] * 3
        ),
        schema.Lines([0], [1], [schema.Profile.VOIGT], [FREQUENCY], [1.0], [0.0], [0.0]),
        schema.Continua([0], [2], [np.nan]),
        schema.Photoionization([0], [6 * FREQUENCY], [1e-60]),
        schema.Collisions([0], [1], [[upsilon] * 2]),
    )


@pytest.mark.parametrize("epsilon", [1e-2, 1e-4, 1e-6, 1e-8])
def test_two_level_atom_obeys_the_root_epsilon_law(epsilon):
    star = Star(1.0, 4.0, {1: 1.0})  # no flux enters from below
    mixture = Mixture([two_level_atom(epsilon)], {1: 1.0})
    continua = RadiativeTransitions(mixture, Continuum(mixture, TEMPERATURE))
    core_opacity = 1.2e11  # cm²/g
    mass = np.geomspace(1e-4, 1e3 / epsilon, 128) / core_opacity
    problem = Problem(star, continua, mass, 3, lte=True)
    state = problem.state(np.log(np.outer([1, 1, 1, TEMPERATURE, ELECTRONS], np.ones(128))))
    lte = state.populations[1, 0]
    problem = Problem(star, with_lines(problem, problem.evaluate(state), 1.0), mass, 3)

    acceleration = Anderson()
    for _ in range(1000):
        evaluation = problem.evaluate(state)
        gas, matrix = Gas.of(problem, evaluation), local_matrix(problem, evaluation)
        add_preconditioning(
            evaluation, gas, dominant_absorbers(evaluation, gas, 0.0).preconditioned, matrix
        )
        step = np.log1p(-evaluation.net_rate[1] / matrix[1, 1])
        if np.abs(step).max() < 1e-6:
            break
        x = state.logarithms()
        fast = acceleration.accelerated(x[1].copy(), step, np.ones(128))
        x[1] += fast if np.abs(step).max() < 0.01 else step
        state = problem.state(x)
    assert state.populations[1, 0] / lte == pytest.approx(np.sqrt(epsilon), rel=0.02)
