"""The formal solution against the classical results of transfer theory."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import expn

from pro2solve._transfer.feautrier import formal_solution
from pro2solve._transfer.medium import Closure, Medium, cell_masses


def medium(tau, absorption, source, scattering=0.0, bottom=(1.0, 0.0)):
    """The column mass serves as optical depth. One row of `absorption` for each frequency."""
    absorption = np.atleast_2d(absorption) * np.ones(tau.size)
    ones = np.ones(len(absorption))
    emissivity = absorption * source
    scattering = scattering * np.ones_like(absorption)
    return Medium(tau, absorption, emissivity, scattering, bottom[0] * ones, bottom[1] * ones)


def solved(medium, angles=8, cycles=12):
    return formal_solution(medium, Closure.isotropic(*medium.absorption.shape), angles, cycles)


def test_grey_atmosphere_has_hopf_function():
    # In radiative equilibrium a grey gas has S = J, as if it only scattered.
    tau = np.geomspace(1e-6, 30, 400)
    flux = 1.0
    radiation = solved(medium(tau, 0.0, 0.0, 1.0, bottom=(3 * flux * (tau[-1] + 0.7), flux)))
    hopf = radiation.intensity[0] / (3 * radiation.flux[0]) - tau
    assert hopf[0] == pytest.approx(0.57735, abs=1e-3)
    assert hopf[np.searchsorted(tau, 15)] == pytest.approx(0.71045, abs=1e-3)


@pytest.mark.parametrize("epsilon", [1e-2, 1e-4, 1e-6, 1e-8])
def test_coherent_scattering_obeys_the_root_epsilon_law(epsilon):
    tau = np.geomspace(1e-5, 100 / np.sqrt(epsilon), 96)
    radiation = solved(medium(tau, epsilon, 1.0, 1 - epsilon), angles=3)
    surface = epsilon + (1 - epsilon) * radiation.intensity[0, 0]
    assert surface == pytest.approx(np.sqrt(epsilon), rel=0.02)


def test_linear_source_function_gives_the_exponential_integrals():
    tau = np.geomspace(1e-6, 100, 300)
    radiation = solved(medium(tau, 1.0, 1 + 2 * tau, bottom=(201.0, 2 / 3)))
    exact = 1 + 2 * tau + expn(3, tau) - expn(2, tau) / 2
    np.testing.assert_allclose(radiation.intensity[0], exact, rtol=2e-3)
    assert radiation.flux[0, 0] == pytest.approx(1 / 4 + 2 / 6, rel=2e-3)


@given(st.integers(0, 2**32 - 1))
def test_each_cell_adds_its_net_emission_to_the_flux(seed):
    random = np.random.default_rng(seed)
    tau = np.geomspace(1e-4, 1e2, 30)
    gas = medium(tau, random.lognormal(0, 1, (5, 30)), random.uniform(1, 2, 30), 0.5)
    radiation = solved(gas, angles=3, cycles=1)
    faces = np.column_stack([radiation.flux, radiation.bottom_flux])
    emitted = (gas.emissivity - gas.absorption * radiation.intensity) * cell_masses(tau)
    np.testing.assert_allclose(-np.diff(faces), emitted, atol=1e-11)


def test_diagonal_operator_is_the_diagonal_of_the_full_lambda_matrix():
    tau = np.geomspace(1e-3, 1e3, 25)
    gas = medium(tau, np.full((25, 25), 0.3), 1 + tau, 0.7)
    closure = Closure.isotropic(25, 25)
    before = formal_solution(gas, closure, 3, 5)
    after = formal_solution(gas._replace(emissivity=gas.emissivity + np.eye(25)), closure, 3, 0)
    diagonal = np.diag(after.intensity - before.intensity)
    np.testing.assert_allclose(before.operator[0], diagonal, rtol=1e-9)
    np.testing.assert_allclose(before.escape[0, :-1], 1 - 0.3 * diagonal[:-1], rtol=1e-6)
