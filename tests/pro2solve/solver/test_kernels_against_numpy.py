"""Each tuned kernel of the default scheme equals its plain statement in NumPy."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse import coo_array
from scipy.special import voigt_profile

from pro2solve._core.atmosphere import Star
from pro2solve._physics.bound_bound.lines import Lines, line_cross_sections
from pro2solve._physics.bound_bound.natural_wings import NaturalWings
from pro2solve._physics.bound_bound.profiles import hydrogenic_profile
from pro2solve._physics.constants import RADIATION
from pro2solve._physics.continua.continuum import Continuum
from pro2solve._physics.gas.mixture import Mixture
from pro2solve._physics.opacity import scattering_opacity
from pro2solve._physics.radiative import RadiativeTransitions
from pro2solve._physics.rates import PHOTONS
from pro2solve._solver.equations.problem import Problem
from pro2solve._solver.preconditioning.dominant_absorbers import dominant_absorbers
from pro2solve._solver.preconditioning.group_terms import ABSORBED, group_terms
from pro2solve._solver.preconditioning.operator_terms import add_preconditioning
from pro2solve._solver.preconditioning.response import Gas
from pro2solve._solver.staging.grey import grey_start
from pro2solve._solver.staging.line_grid import with_lines
from pro2solve._transfer.medium import cell_masses, gauss_angles

DEPTHS, DEPTH = 20, 9


@pytest.fixture(scope="module")
def model(hydrogen_atom, oxygen_atom):
    """Lines of all three kinds, away from LTE."""
    star = Star(60_000.0, 6.0, {1: 0.999, 8: 0.001}, 20e5)
    mixture = Mixture([hydrogen_atom, oxygen_atom], star.number_fractions)
    continua = RadiativeTransitions(mixture, Continuum(mixture, star.teff))
    layers = grey_start(star, continua, DEPTHS)
    problem = Problem(star, continua, layers.column_mass, 3)
    noise = np.random.default_rng(1).normal(0, 1e-3, layers.logarithms.shape)
    state = problem.state(layers.logarithms + noise)
    problem = Problem(
        star, with_lines(problem, problem.evaluate(state), 1.0), layers.column_mass, 3
    )
    return problem, problem.evaluate(state)


@pytest.fixture(scope="module")
def sigma(model):
    """The cross-sections (transition, frequency) at one depth."""
    absorbers, nodes = model[1].interaction.absorbers, model[1].interaction.nodes
    lines, count = absorbers.element.size, absorbers.node.size
    values = np.empty(absorbers.row.size)
    analytic = absorbers.row >= 0
    values[analytic] = absorbers.profile[absorbers.row[analytic], DEPTH]
    values[~analytic] = (
        absorbers.table[-1 - absorbers.row[~analytic]] @ absorbers.basis[1, :, DEPTH]
    )
    points = np.repeat(np.arange(count), np.diff(absorbers.start))
    bound_bound = coo_array((values, (absorbers.line, points)), (lines, count)).toarray()
    at_nodes, node = (nodes.sigma * nodes.factor[nodes.row, DEPTH]).T, absorbers.node - lines
    continua = at_nodes[:, node] * absorbers.hat[:, 0] + at_nodes[:, node + 1] * absorbers.hat[:, 1]
    return np.vstack([bound_bound, continua])


class Layer:
    """The arrays of one depth."""

    def __init__(self, problem, evaluation):
        self.gas = gas = Gas.of(problem, evaluation)
        self.a, self.b = gas.absorbing[:, DEPTH], gas.emitting[:, DEPTH]
        self.j, _, self.psi, self.escape = (field[:, DEPTH] for field in evaluation.radiation[:4])
        self.boltzmann, self.spontaneous = gas.boltzmann[:, DEPTH], RADIATION * gas.frequency**3
        self.photons = PHOTONS * gas.weight / gas.frequency
        levels = np.arange(len(gas.electrons))[:, None]
        self.lower, self.upper = 1.0 * (gas.lower == levels), 1.0 * (gas.upper == levels)

    def net_rate(self, sigma, light):
        """The levels' net rate (level, any) from more light (frequency, any)."""
        net = sigma * (self.a[:, None] - self.b[:, None] * self.boltzmann) * self.photons
        return (self.upper - self.lower) @ net @ light

    def emission(self, sigma):
        """∂(η - κJ)/∂ ln n, shape (level, frequency)."""
        emitted = (self.upper * self.b) @ sigma * self.boltzmann * (self.spontaneous + self.j)
        return emitted - (self.lower * self.a) @ sigma * self.j


def assert_close_by_row(found, expected):
    """Single precision in the tables limits the agreement."""
    scale = np.abs(expected).max(axis=1, keepdims=True)
    np.testing.assert_allclose(found / scale, expected / scale, atol=1e-5)


def test_opacity_and_rate_integrals(model, sigma):
    layer, opacity, flows = Layer(*model), model[1].opacity, model[1].flows[0]
    stimulated = layer.b @ sigma * layer.boltzmann
    np.testing.assert_allclose(
        opacity.emissivity[:, DEPTH], layer.spontaneous * stimulated, rtol=1e-6
    )
    np.testing.assert_allclose(
        opacity.absorption[:, DEPTH], layer.a @ sigma - stimulated, rtol=1e-3
    )
    upward = layer.a * (sigma @ (layer.photons * layer.j))
    downward = layer.b * (sigma @ (layer.photons * (layer.spontaneous + layer.j) * layer.boltzmann))
    np.testing.assert_allclose(flows.upward[:, DEPTH], upward, rtol=1e-6)
    np.testing.assert_allclose(flows.downward[:, DEPTH], downward, rtol=1e-6)


def test_preconditioning_terms(model, sigma):
    layer = Layer(*model)
    levels = len(layer.lower)
    matrix = np.zeros((levels + 2, levels + 2, DEPTHS))
    add_preconditioning(
        model[1], layer.gas, dominant_absorbers(model[1], layer.gas, 0.0).preconditioned, matrix
    )
    expected = layer.net_rate(sigma, (layer.psi * layer.emission(sigma)).T)
    assert_close_by_row(matrix[:levels, :levels, DEPTH].T, expected)


def test_group_terms(model, sigma):
    layer = Layer(*model)
    group = np.arange(layer.j.size) % 3
    terms = group_terms(*model, layer.gas, group)
    escaping = layer.escape[:, None] * (group[:, None] == np.arange(3))
    assert_close_by_row(
        terms.net_rate[:, :-2, DEPTH].T, layer.net_rate(sigma, layer.j[:, None] * escaping)
    )
    escaping *= layer.gas.weight[:, None]
    assert_close_by_row(terms.emission[:, :-2, DEPTH], (layer.emission(sigma) @ escaping).T)
    absorbed = model[1].opacity.absorption[:, DEPTH] * layer.j @ escaping
    np.testing.assert_allclose(terms.sums[:, ABSORBED, DEPTH], absorbed, rtol=1e-12)


def test_line_profiles(model):
    shapes = Lines(model[0].mixture, 20e5).shapes(model[1].state.plasma)
    for line in (1, shapes.centre.size - 1):
        one = type(shapes)._make(column[line : line + 1] for column in shapes)
        doppler, broadening = one.doppler[0, DEPTH], one.broadening[0, DEPTH]
        offset = doppler * np.linspace(-60, 60, 241)
        weight, rows = np.gradient(offset), np.array([0, offset.size])
        found = line_cross_sections(one, one.centre + offset, weight, rows[:1], rows)[:, DEPTH]
        if one.hydrogenic[0]:
            phi = np.array([hydrogenic_profile(x, doppler, broadening) for x in offset])
        else:
            phi = voigt_profile(offset, doppler / np.sqrt(2), broadening)
        np.testing.assert_allclose(found, one.area[0, DEPTH] * phi / (weight @ phi), rtol=3e-4)
    assert shapes.hydrogenic[1] != shapes.hydrogenic[-1]


def test_formal_solution(model):
    """All rays and the scattering between them, as one dense system."""
    problem, evaluation = model
    for _ in range(3):
        evaluation = problem.evaluate(evaluation.state)
    medium, (mus, weights) = evaluation.medium, gauss_angles(3)
    mass = cell_masses(medium.column_mass)
    difference = np.diff(np.eye(DEPTHS), axis=0)
    for f in range(0, len(medium.absorption), 97):
        chi = medium.absorption[f] + medium.scattering[f]
        steps = (chi[1:] + chi[:-1]) / 2 * np.diff(medium.column_mass)
        system, right = np.zeros((3, DEPTHS, 3, DEPTHS)), np.zeros((3, DEPTHS))
        for k, mu in enumerate(mus):
            radiating, ends = mass.copy(), np.zeros(DEPTHS)
            radiating[0] -= mu * np.expm1(-chi[0] * medium.column_mass[0] / mu) / chi[0]
            ends[[0, -1]] = mu
            system[k, :, k] = mu**2 * difference.T / steps @ difference + np.diag(mass * chi + ends)
            system[k] -= np.diag(radiating * medium.scattering[f])[:, None] * weights[:, None]
            right[k] = radiating * medium.emissivity[f]
            right[k, -1] += mu * (medium.bottom_intensity[f] + 3 * mu * medium.bottom_flux[f])
        rays = np.linalg.solve(system.reshape(3 * DEPTHS, -1), right.ravel()).reshape(3, -1)
        np.testing.assert_allclose(evaluation.radiation.intensity[f], weights @ rays, rtol=1e-4)


def test_natural_wings_block_by_the_derivative_of_their_opacity(model):
    problem, evaluation = model
    gas, state, transitions = Gas.of(*model), evaluation.state, problem.transitions
    level = problem.mixture.starts[1]  # The ground level of O V.
    wingless = replace(evaluation.interaction, wings=NaturalWings.none())
    blocking, without = (
        group_terms(problem, seen, gas, np.zeros(gas.frequency.size, np.int64)).blocking
        for seen in (evaluation, replace(evaluation, interaction=wingless))
    )

    def wings(factor):
        populations = state.populations.copy()
        populations[level] *= factor
        interaction = transitions.interaction(state.plasma, populations)
        return scattering_opacity(transitions, interaction, np.zeros(DEPTHS))[:, DEPTH]

    opacity = (evaluation.medium.absorption + evaluation.medium.scattering)[:, DEPTH]
    flux = evaluation.radiation.flux[:, DEPTH : DEPTH + 2].mean(axis=1)
    expected = (wings(2.0) - wings(1.0)) @ (gas.weight * flux / (2 * opacity))
    assert expected > 0
    assert (blocking - without)[0, level, DEPTH] == pytest.approx(expected, rel=1e-6)
