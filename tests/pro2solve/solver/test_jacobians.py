"""Each analytic Jacobian against central differences of the equations that it linearises."""

import numpy as np
import pytest

from pro2solve._core.atmosphere import Star
from pro2solve._core.settings import Settings
from pro2solve._physics.continua.continuum import Continuum
from pro2solve._physics.gas.mixture import Mixture
from pro2solve._physics.radiative import RadiativeTransitions
from pro2solve._solver.equations.local_jacobian import ENERGY
from pro2solve._solver.equations.problem import Problem
from pro2solve._solver.linearization.nonlinear.blocks import product
from pro2solve._solver.preconditioning.dominant_absorbers import dominant_absorbers
from pro2solve._solver.preconditioning.group_terms import group_terms
from pro2solve._solver.preconditioning.local_equations import preconditioned_matrix
from pro2solve._solver.preconditioning.response import Gas
from pro2solve._solver.staging.grey import grey_start
from pro2solve._solver.staging.line_grid import with_lines
from pro2solve._solver.staging.schemes import SCHEMES


def disturbed(atoms, scatter):
    """A problem with lines, and a state of it whose populations scatter around LTE."""
    fractions = {atom.atomic_number: 0.1**k for k, atom in enumerate(atoms)}
    star = Star(70_000.0, 6.0, fractions, 10e5)
    mixture = Mixture(atoms, fractions)
    continua = RadiativeTransitions(mixture, Continuum(mixture, star.teff, 0.3))
    grey = grey_start(star, continua, 20)
    mass, start = grey.column_mass, grey.logarithms
    lte = Problem(star, continua, mass, 2, lte=True)
    evaluation = lte.evaluate(lte.state(start))
    problem = Problem(star, with_lines(lte, evaluation, 0.3), mass, 2)
    x = evaluation.state.logarithms()
    x[:-2] += np.random.default_rng(1).normal(0, scatter, x[:-2].shape)
    return problem, problem.evaluate(problem.state(x))


@pytest.fixture(scope="module")
def inverted(hydrogen_atom, helium_atom):
    problem, evaluation = disturbed([hydrogen_atom, helium_atom], 0.1)
    assert evaluation.opacity.inversions
    return problem, evaluation


def directions(unknowns, levels, depths, size):
    """Random changes of the populations, of T, of n_e and of any explicit J, one kind at a time."""
    random = np.random.default_rng(2)
    for kind in np.split(np.arange(unknowns), [levels, levels + 1, levels + 2]):
        if kind.size:
            direction = np.zeros((unknowns, depths))
            direction[kind] = random.normal(0, size, (kind.size, depths))
            yield direction


def conserving(problem, x):
    """`x` with the logarithms of the nearest state that conserves particles."""
    count = len(problem.mixture) + 2
    return np.vstack([problem.state(x[:count]).logarithms(), x[count:]])


@pytest.mark.parametrize(
    "settings",
    [
        Settings(scheme="linearization"),
        Settings(scheme="linearization", temperature="unsold_lucy"),
        Settings(operator="tridiagonal", hydrostatic="coupled"),
        Settings(scheme="hybrid", hydrostatic="coupled"),
        Settings(scheme="hybrid", operator="tridiagonal"),
    ],
    ids=lambda s: f"{s.scheme}-{s.operator}-{s.temperature}-{s.hydrostatic}",
)
def test_blocks_are_the_derivatives_of_the_equations_at_fixed_delta_j(inverted, settings):
    problem, evaluation = inverted
    equations = SCHEMES[settings.scheme](problem, settings, 1.0).equations(evaluation)
    x = equations.first_trial().x
    x = conserving(problem, x + np.random.default_rng(3).normal(0, 0.01, x.shape))
    jacobian = equations.jacobian(equations.trial(x))
    # Small steps, since S is far from linear near an inversion.
    for direction in directions(len(x), len(problem.mixture), x.shape[1], 1e-7):
        ahead, behind = (equations.trial(conserving(problem, x + s * direction)) for s in (1, -1))
        near = np.stack([np.roll((ahead.x - behind.x).T, -k, axis=0) for k in (-1, 0, 1)])
        analytic = product(jacobian.system.blocks, near).sum(axis=0)
        size = product(np.abs(jacobian.system.blocks), np.abs(near)).sum(axis=0)
        numerical = jacobian.residuals(ahead) - jacobian.residuals(behind)
        np.testing.assert_array_less(np.abs(analytic - numerical), 1e-5 * size + 1e-13)


def test_the_first_trial_has_the_residuals_of_the_formal_solution(inverted):
    problem, evaluation = inverted
    equations = SCHEMES["hybrid"](problem, Settings(scheme="hybrid"), 1.0).equations(evaluation)
    again = equations.trial(equations.first_trial().x).evaluation
    np.testing.assert_allclose(again.radiation.intensity, evaluation.radiation.intensity, rtol=1e-8)
    gross = evaluation.flows[0].upward.max(axis=0) + evaluation.flows[1].upward.max(axis=0)
    np.testing.assert_allclose(again.net_rate / gross, evaluation.net_rate / gross, atol=1e-9)


def test_preconditioned_matrix_is_the_derivative_with_the_psi_operator(hydrogen_atom):
    problem, start = disturbed([hydrogen_atom], 1e-4)
    assert not start.opacity.inversions
    settings = Settings(scheme="linearization")
    equations = SCHEMES["linearization"](problem, settings, 1.0).equations(start)
    gas, levels = Gas.of(problem, start), len(problem.mixture)
    terms = group_terms(problem, start, gas, np.zeros(gas.frequency.size, np.int64))
    inputs = problem, start, dominant_absorbers(start, gas, 0.0).preconditioned, terms
    strips = range(3), range(3, levels), range(levels, levels + 2)
    matrix = np.concatenate([preconditioned_matrix(*inputs, columns) for columns in strips])
    light, x = start.radiation, start.state.logarithms()

    def net_emission(gas, intensity):
        return gas.opacity.emissivity - gas.opacity.absorption * intensity

    def residuals(change, z=0.0):
        gas = equations.trial(x + change).evaluation  # for its opacities at fixed cross-sections
        q = net_emission(gas, light.intensity) - net_emission(start, light.intensity)
        intensity = light.intensity * (1 + light.escape * z) + light.operator * q
        cooling = problem.transitions.weight @ net_emission(gas, intensity)
        net_rate = problem.rates(gas.state, gas.interaction, intensity)[1]
        return np.vstack([net_rate, cooling, np.log(problem.pressure(gas.state))])

    inner = slice(-1)  # the last depth has the lower boundary condition, too
    for direction in directions(len(x), len(problem.mixture), x.shape[1], 1e-5):
        change = conserving(problem, x + direction) - conserving(problem, x - direction)
        error = np.einsum("crd,cd->rd", matrix, change) - residuals(direction)
        error += residuals(-direction)
        size = np.einsum("crd,cd->rd", np.abs(matrix), np.abs(change))
        np.testing.assert_array_less(np.abs(error)[:, inner], 1e-4 * size[:, inner] + 1e-14)
    by_light = (residuals(0, 1.0) - residuals(0, -1.0))[:ENERGY, :10] / 2
    np.testing.assert_allclose(terms.net_rate[0, :ENERGY, :10], by_light, rtol=1e-5)
