"""Transfer in a sphere against closed forms. Unit density makes the column mass a distance."""

import numpy as np
import pytest
from scipy.integrate import quad

from pro2solve._transfer.feautrier import formal_solution
from pro2solve._transfer.medium import Closure, Medium, cell_masses
from pro2solve._transfer.spherical import escaping_flux, spherical_solution


def shell(depth, opacity, source, core=0.0, scattering=0.0):
    kappa = np.multiply.outer(opacity, np.ones(depth.size))
    bottom = np.full(len(kappa), core), np.zeros(len(kappa))
    return Medium(depth, kappa, kappa * source, np.full(kappa.shape, scattering), *bottom)


def solved(medium, radius):
    return spherical_solution(medium, radius, Closure.isotropic(*medium.absorption.shape), 3, 6)


def test_a_homogeneous_sphere_shines_as_the_exact_solution():
    tau = np.array([0.1, 1.0, 10.0])
    depth = 1e-7 + 0.999 * np.sin(np.linspace(0, np.pi / 2, 150)) ** 3
    radius = 1 - depth
    medium = shell(depth, tau, 1.0, core=0.5)
    radiation = solved(medium, radius)

    flux = (1 - (1 - (1 + 2 * tau) * np.exp(-2 * tau)) / (2 * tau**2)) / 4
    np.testing.assert_allclose(escaping_flux(medium, radius, radiation), flux, rtol=3e-3)
    for f, t in enumerate(tau):
        for d in (0, 30, 60, 90):
            r = radius[d]

            def intensity(mu, r=r, t=t):
                return -np.expm1(-t * (r * mu + np.sqrt(1 - r**2 * (1 - mu**2))))

            exact = quad(intensity, -1, 1, points=[0])[0] / 2
            assert radiation.intensity[f, d] == pytest.approx(exact, rel=5e-3)


def test_a_bright_core_in_an_empty_shell_is_diluted_geometrically():
    radius = 1 + 9 * np.linspace(1, 0, 150) ** 3
    radiation = solved(shell(1e-3 + 10 - radius, np.array([1e-9]), 0.0, core=1.0), radius)
    dilution = (1 - np.sqrt(1 - radius**-2)) / 2
    np.testing.assert_allclose(radiation.intensity[0], dilution, rtol=3e-3)
    np.testing.assert_allclose(radiation.flux[0], 0.25, rtol=3e-3)


def test_luminosity_changes_by_the_net_emission_of_each_cell():
    depth = np.geomspace(1e-4, 1.5, 40)
    radius = 2 - depth
    medium = shell(depth, np.array([0.01, 30.0]), 1 + depth, core=3.0, scattering=5.0)
    radiation = solved(medium, radius)
    net = (medium.emissivity - medium.absorption * radiation.intensity) * cell_masses(depth)
    faces = np.column_stack([radiation.flux, radiation.bottom_flux])
    np.testing.assert_allclose(-np.diff(faces), net * radius**2, atol=1e-11)


def test_the_operator_is_the_answer_to_local_emission():
    depth = np.geomspace(1e-4, 1.5, 30)
    medium = shell(depth, np.array([3.0]), 1.0, scattering=2.0)
    closure = Closure.isotropic(1, 30)
    before = spherical_solution(medium, 2 - depth, closure, 3, 3)
    for d in (0, 17, 29):
        brighter = medium._replace(emissivity=medium.emissivity + np.eye(30)[d])
        after = spherical_solution(brighter, 2 - depth, closure, 3, 0)
        assert (after.intensity - before.intensity)[0, d] == pytest.approx(before.operator[0, d])
    np.testing.assert_allclose(before.escape[:, 1:-1], 1 - 3 * before.operator[:, 1:-1])


def test_a_thin_shell_is_a_plane():
    depth = np.geomspace(1e-4, 50, 60)
    medium = shell(depth, np.array([0.1, 5.0]), 1 + depth, core=51.0, scattering=1.0)
    plane = formal_solution(medium, Closure.isotropic(2, 60), 12, 6)
    np.testing.assert_allclose(solved(medium, 1 - 1e-9 * depth).intensity, plane.intensity, 1e-3)
