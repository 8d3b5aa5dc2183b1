"""Spherical and stratified models against their plane, homogeneous and analytic limits."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import trapezoid

from pro2solve._core.atmosphere import Star
from pro2solve._core.errors import NoStaticSolutionError
from pro2solve._core.settings import Settings
from pro2solve._physics import constants as c
from pro2solve._physics.continua.background import continuous_opacity
from pro2solve._physics.gas.composition import FLOOR
from pro2solve._solver.diffusion.levitation import missing_lines
from pro2solve._solver.solve import solve
from pro2solve._transfer.emergent import emergent_radiation

FEW = Settings(depths=32)
GIANT = Star(100_000.0, 5.4, {1: 1.0})


@pytest.fixture(scope="module")
def plane(hydrogen_atom):
    return solve(replace(GIANT, mass=0.55 * c.SOLAR_MASS), [hydrogen_atom], FEW)


@pytest.fixture(scope="module")
def sphere(hydrogen_atom):
    return solve(replace(GIANT, radius=0.24 * c.SOLAR_RADIUS), [hydrogen_atom], Settings(depths=64))


def gas_pressure(model):
    particles = model.electron_density + model.populations.sum(axis=0)
    return particles * c.BOLTZMANN * model.temperature


def test_a_large_sphere_is_the_plane_model(plane, hydrogen_atom):
    large = solve(replace(GIANT, radius=100 * c.SOLAR_RADIUS), [hydrogen_atom], FEW)
    np.testing.assert_allclose(large.atmosphere.temperature, plane.atmosphere.temperature, 5e-3)


def test_an_extended_model_keeps_its_luminosity(sphere):
    model = sphere.atmosphere
    assert np.ptp(model.radius) > 0.1 * model.star.radius
    at_photosphere = np.interp(np.log(2 / 3), np.log(model.tau_ross), model.radius)
    assert at_photosphere == pytest.approx(model.star.radius)
    assert sphere.max_flux_error < 2e-3
    total = trapezoid(sphere.flux, sphere.frequency)
    assert total == pytest.approx(c.STEFAN_BOLTZMANN * 1e20, rel=2e-3)


def test_gravity_falls_with_the_square_of_the_radius(sphere):
    model = sphere.atmosphere
    electrons = c.THOMSON_CROSS_SECTION * model.electron_density[0] / model.density[0]
    net = 10**5.4 - electrons * c.STEFAN_BOLTZMANN * 1e20 / c.SPEED_OF_LIGHT
    weight = net * (model.star.radius / model.radius[0]) ** 2 * model.column_mass[0]
    assert gas_pressure(model)[0] == pytest.approx(weight, rel=0.01)


def test_the_synthesis_of_a_sphere_refers_to_its_radius(sphere):
    model, frequency = sphere.atmosphere, np.array([1.2e15, 5e15, 1.5e16])
    opacity = continuous_opacity(model, frequency)
    flux = emergent_radiation(model, frequency, *opacity, np.empty(0)).flux
    own = np.exp(np.interp(np.log(frequency), np.log(sphere.frequency), np.log(sphere.flux)))
    np.testing.assert_allclose(flux, own, rtol=0.01)


def test_a_plane_model_of_a_small_star_names_the_radius_to_use(plane):
    assert any("`radius: 0.245" in warning for warning in plane.warnings)


def test_a_sphere_that_cannot_hold_its_gas_is_refused(hydrogen_atom):
    with pytest.raises(NoStaticSolutionError, match="Try a larger radius"):
        solve(replace(GIANT, radius=0.02 * c.SOLAR_RADIUS), [hydrogen_atom], FEW)


def test_a_constant_table_gives_the_homogeneous_model(hydrogen_atom, helium_atom):
    star, atoms = Star(60_000.0, 7.0, {1: 0.9, 2: 0.1}), [hydrogen_atom, helium_atom]
    usual = solve(star, atoms, FEW).atmosphere
    table = solve(replace(star, profiles={2: ((1e-3, 1.0), (1.0, 1.0))}), atoms, FEW).atmosphere
    np.testing.assert_allclose(table.temperature, usual.temperature, rtol=1e-8)
    np.testing.assert_allclose(table.populations, usual.populations, rtol=1e-6)

    # The forces on the elements and the electrons are what the gas pressure need not carry.
    shares = table.abundances * np.array([[atom.mass] for atom in atoms])
    g_rad = (shares * table.accelerations).sum(axis=0) / shares.sum(axis=0)
    electrons = c.THOMSON_CROSS_SECTION * table.electron_density / table.density
    g_rad += electrons * c.STEFAN_BOLTZMANN * 60_000.0**4 / c.SPEED_OF_LIGHT
    relief = 1e7 - np.diff(gas_pressure(table)) / np.diff(table.column_mass)
    np.testing.assert_allclose((g_rad[1:] + g_rad[:-1]) / 2, relief, rtol=0.1)


def test_the_hydrogen_layer_has_the_profile_of_bare_nuclei(hydrogen_atom, helium_atom):
    star = Star(150_000.0, 8.5, {1: 0.5, 2: 0.5}, hydrogen_layer=1.0)
    model = solve(star, [hydrogen_atom, helium_atom], Settings(depths=48)).atmosphere
    y, a = model.abundances[1] / model.abundances[0], helium_atom.mass / hydrogen_atom.mass
    exact = (2 + 3 * y) * (y / (1 + 2 * y) ** (a - 2)) ** (1 / (2 * a - 3))
    ratio = (gas_pressure(model) / exact)[y > 1e-9]
    np.testing.assert_allclose(ratio, ratio.mean(), rtol=0.01)

    hydrogen, mass = 1 / (1 + a * y), model.column_mass
    below = hydrogen[-1] * mass[-1] / ((2 * a - 3) / a - 1)
    assert trapezoid(hydrogen, mass) + below == pytest.approx(1.0, rel=0.02)


def test_levitated_helium_balances_gravity_from_any_start(hydrogen_atom, helium_atom):
    atoms, found = [hydrogen_atom, helium_atom], []
    for start in (1e-3, 1e-7):
        solution = solve(Star(60_000.0, 7.5, {1: 1 - start, 2: start}, diffusion=(2,)), atoms, FEW)
        model = solution.atmosphere
        supported = model.abundances[1] > 2 * FLOOR
        # The field carries half of a proton's weight, and pulls twice as hard on He III.
        balance = model.accelerations[1] / (10**7.5 * (1 - hydrogen_atom.mass / helium_atom.mass))
        np.testing.assert_allclose(balance[supported], 1, atol=0.02)
        assert supported.sum() > 3
        assert balance[~supported].max() < 1.01
        assert any("floor of 1e-12" in warning for warning in solution.warnings)
        found.append(model.abundances[1].max())
    assert found[0] == pytest.approx(found[1], rel=0.05)


def test_missing_lines_are_warned_of(oxygen_atom, hydrogen_atom):
    lists, closing = missing_lines(oxygen_atom, np.array([0.5, 0.01]))
    assert "O V are incomplete" in lists
    assert "1 of 2 layers" in closing
    assert not list(missing_lines(hydrogen_atom, np.ones(2)))
