"""The approximate operators and short characteristics, against the full Λ and closed forms."""

import numpy as np
import pytest
from scipy.special import expn

from pro2solve._solver.linearization.operators import OPERATORS
from pro2solve._transfer.medium import Closure, Medium
from pro2solve._transfer.short_characteristics import ray_moments
from pro2solve._transfer.solvers import FORMAL_SOLVERS


def slab(mass, absorption, source, scattering, flux=0.0):
    """One row of `source` for each frequency; it is also the light that enters at the bottom."""
    source = np.atleast_2d(source)
    absorption = absorption * np.ones_like(source)
    bottom = source[:, -1].copy(), np.full(len(source), flux)
    return Medium(
        mass, absorption, absorption * source, scattering * np.ones_like(absorption), *bottom
    )


@pytest.mark.parametrize("formal", FORMAL_SOLVERS)
@pytest.mark.parametrize("operator", OPERATORS)
def test_operator_holds_the_elements_of_the_full_lambda_matrix(formal, operator):
    mass, solve = np.geomspace(1e-3, 1e3, 25), FORMAL_SOLVERS[formal]
    absorption = np.random.default_rng(0).lognormal(-1, 1, 25)
    source, closure = np.tile(1 + mass, (25, 1)), Closure.isotropic(25, 25)
    medium = slab(mass, absorption, source, 0.7)
    before = solve(medium, closure, 3, 5)
    after = solve(slab(mass, absorption, source + np.eye(25), 0.7), closure, 3, 0)
    full = (after.intensity - before.intensity).T
    for k, band in OPERATORS[operator](medium, before).items():
        rows = slice(max(-k, 0), 25 - max(k, 0))
        np.testing.assert_allclose(band[0, rows], np.diag(full, k), rtol=1e-7)


def test_short_characteristics_give_the_exponential_integrals():
    tau = np.geomspace(1e-7, 100, 40)
    medium = slab(tau, 1.0, 1 + 2 * tau, 0.0, flux=2 / 3)
    j, k, _ = ray_moments(medium, medium.emissivity, 20)
    np.testing.assert_allclose(j[0], 1 + 2 * tau + expn(3, tau) - expn(2, tau) / 2, rtol=3e-4)
    exact = (1 + 2 * tau) / 3 + expn(5, tau) - expn(4, tau) / 2
    np.testing.assert_allclose(k[0], exact, rtol=1e-5)


def test_short_characteristics_have_the_diffusion_limit():
    # J - S = S''/3, even where one step is hundreds of mean free paths long.
    tau = np.geomspace(1e-2, 1e4, 50)
    medium = slab(tau, 1.0, 1 + tau**2, 0.0)
    j = ray_moments(medium, medium.emissivity, 3)[0]
    np.testing.assert_allclose((j - medium.emissivity)[0, 30:-1], 2 / 3, rtol=1e-5)


def test_short_characteristics_obey_the_root_epsilon_law():
    medium = slab(np.geomspace(1e-5, 1e4, 96), 1e-4, np.ones(96), 1 - 1e-4)
    radiation = FORMAL_SOLVERS["short_characteristics"](medium, Closure.isotropic(1, 96), 3, 12)
    assert 1e-4 + radiation.intensity[0, 0] == pytest.approx(1e-2, rel=0.02)
