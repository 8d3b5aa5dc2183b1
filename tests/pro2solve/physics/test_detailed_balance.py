"""In a Planck field, LTE solves the rate equations and the source function is Planck's."""

import numpy as np
import pytest

from pro2solve._core.atmosphere import Star
from pro2solve._physics.constants import OSCILLATOR
from pro2solve._physics.continua.continuum import Continuum
from pro2solve._physics.gas.mixture import Mixture
from pro2solve._physics.planck import planck
from pro2solve._physics.radiative import RadiativeTransitions
from pro2solve._physics.rates import PHOTONS, radiative_rates
from pro2solve._solver.equations.local_jacobian import Rows, local_matrix, outflows
from pro2solve._solver.equations.problem import Problem
from pro2solve._solver.staging.grey import grey_start
from pro2solve._solver.staging.line_grid import with_lines


@pytest.fixture(scope="module")
def lte(hydrogen_atom, helium_atom, oxygen_atom):
    """A problem with all lines, superlines and dissolved levels, evaluated in LTE."""
    star = Star(60_000.0, 7.0, {1: 0.9, 2: 0.099, 8: 0.001}, 20e5)
    mixture = Mixture([hydrogen_atom, helium_atom, oxygen_atom], star.number_fractions)
    continua = RadiativeTransitions(mixture, Continuum(mixture, star.teff))
    _, mass, start, *_ = grey_start(star, continua, 32)
    problem = Problem(star, continua, mass, 3, lte=True)
    state = problem.state(start)
    problem = Problem(star, with_lines(problem, problem.evaluate(state), 1.0), mass, 3)
    return problem, problem.evaluate(state)


def planck_flows(problem, evaluation):
    field = planck(problem.transitions.frequency, evaluation.state.plasma.temperature)
    return radiative_rates(problem.transitions, evaluation.interaction, field)


def test_source_function_is_the_planck_function(lte):
    problem, evaluation = lte
    expected = planck(problem.transitions.frequency, evaluation.state.plasma.temperature)
    source = evaluation.opacity.emissivity / evaluation.opacity.absorption
    np.testing.assert_allclose(source, expected, rtol=1e-9)


def test_each_process_balances_by_itself(lte, oxygen_atom):
    assert len(oxygen_atom.cross_sections) > 0
    assert lte[1].state.plasma.log_occupation[0].min() < -5
    for flows in (planck_flows(*lte), lte[1].flows[1]):
        assert (flows.upward > 0).all()
        np.testing.assert_allclose(flows.downward, flows.upward, rtol=1e-11)


def test_planck_field_gives_lte_populations(lte):
    problem, evaluation = lte
    flows = planck_flows(*lte), evaluation.flows[1]
    alone = type(evaluation)(**vars(evaluation) | {"flows": flows})
    matrix = local_matrix(problem, alone)
    rows = Rows(problem, evaluation.state, outflows(alone), np.ones(matrix.shape[2]))
    equations = rows.jacobian(matrix)[:, :-2, :-2]
    # The unknowns are the departure coefficients; only particle conservation has a right side.
    conserving = np.isclose(equations.sum(axis=2), 1).astype(float)
    assert (conserving.sum(axis=1) == 3).all()
    np.testing.assert_allclose(equations.sum(axis=2), conserving, atol=1e-12)
    # The rates of one level span nine decades, which magnifies the rounding.
    np.testing.assert_allclose(np.linalg.solve(equations, conserving[..., None]), 1, rtol=1e-6)


def test_every_line_and_superline_keeps_its_strength_on_the_grid(lte):
    problem, evaluation = lte
    transitions, mixture, lines = (
        problem.transitions,
        problem.mixture,
        problem.transitions.line_count,
    )
    field = np.repeat(transitions.frequency[:, None] / PHOTONS, 32, axis=1)
    upward = radiative_rates(transitions, evaluation.interaction, field).upward
    area = (upward / evaluation.interaction.strengths.absorbing)[:lines]
    weight = np.exp(evaluation.state.plasma.log_weight[0, transitions.lower[:lines]])
    expected = OSCILLATOR * mixture.join("lines", "gf")[:, None] / weight
    analytic = mixture.join("lines", "profile") != 2
    np.testing.assert_allclose(area[analytic], expected[analytic], rtol=1e-5)

    atom = mixture.atoms[2]
    rows, steps = atom.cross_sections, np.gradient(atom.sample_frequencies)
    at_nodes = np.zeros((len(atom.lines), rows.sigma.shape[1]))
    np.add.at(at_nodes, rows.line, rows.sigma * steps[rows.sample, None])
    basis = evaluation.interaction.absorbers.basis[2, : rows.sigma.shape[1]]
    np.testing.assert_allclose(
        area[~analytic], (at_nodes @ basis)[atom.lines.profile == 2], rtol=1e-3
    )
