"""Whole models against conservation laws and against their own stated accuracy."""

import numpy as np
import pytest
from scipy.integrate import trapezoid

from pro2solve import ConvergenceError
from pro2solve._core.atmosphere import Star
from pro2solve._core.errors import EddingtonLimitError
from pro2solve._core.settings import Settings
from pro2solve._physics.constants import BOLTZMANN, STEFAN_BOLTZMANN
from pro2solve._solver.solve import solve


def test_emergent_flux_is_sigma_teff_to_the_fourth(white_dwarf):
    total = trapezoid(white_dwarf.flux, white_dwarf.frequency)
    assert total == pytest.approx(STEFAN_BOLTZMANN * 50_000.0**4, rel=2e-3)
    assert white_dwarf.max_flux_error < 2e-3


def test_charge_and_particles_are_conserved(white_dwarf, hydrogen_atom):
    model = white_dwarf.atmosphere
    np.testing.assert_allclose(model.populations[-1], model.electron_density, rtol=1e-12)
    nuclei = model.density / (hydrogen_atom.mass * 1.66053906660e-24)
    np.testing.assert_allclose(model.populations.sum(axis=0), nuclei, rtol=1e-12)


def test_gas_and_radiation_pressure_carry_the_weight(white_dwarf):
    model = white_dwarf.atmosphere
    pressure = (
        (model.electron_density + model.populations.sum(axis=0)) * BOLTZMANN * model.temperature
    )
    radiation = 4 * STEFAN_BOLTZMANN * model.temperature**4 / (3 * 2.99792458e10)
    deep = model.tau_ross > 10
    weight = 10**7.5 * np.diff(model.column_mass[deep])
    np.testing.assert_allclose(np.diff((pressure + radiation)[deep]), weight, rtol=3e-4)


def test_deep_layers_are_grey_and_in_lte(white_dwarf):
    model = white_dwarf.atmosphere
    deep = model.tau_ross > 30
    np.testing.assert_allclose(model.departures[:, deep], 1, atol=2e-3)
    slope = np.diff(model.temperature[deep] ** 4) / np.diff(model.tau_ross[deep])
    np.testing.assert_allclose(slope, 0.75 * 50_000.0**4, rtol=0.03)


def test_a_converged_model_is_as_close_to_the_solution_as_it_claims(hydrogen_atom, helium_atom):
    star, atoms = Star(45_000.0, 4.5, {1: 0.9, 2: 0.1}), [hydrogen_atom, helium_atom]
    usual, exact = (
        solve(star, atoms, Settings(depths=64, tolerance=tolerance)).atmosphere
        for tolerance in (0.01, 1e-5)
    )
    np.testing.assert_allclose(usual.temperature, exact.temperature, rtol=1e-3)
    significant = exact.populations > 1e-7 * exact.populations.sum(axis=0)
    np.testing.assert_allclose(
        usual.populations[significant], exact.populations[significant], rtol=0.01
    )


def test_rare_levels_that_make_lines_converge_too(hydrogen_atom, helium_atom):
    star, atoms = Star(35_000.0, 4.0, {1: 0.9, 2: 0.1}), [hydrogen_atom, helium_atom]
    usual, exact = (
        solve(star, atoms, Settings(depths=48, tolerance=tolerance)).atmosphere
        for tolerance in (0.01, 1e-5)
    )
    levels = [1, len(hydrogen_atom.levels) + helium_atom.levels.label.tolist().index("2 3P")]
    forming = np.ix_(levels, (exact.tau_ross > 1e-4) & (exact.tau_ross < 0.1))
    assert exact.populations[forming].max() < 1e-6 * exact.populations.sum(axis=0)[forming[1]].max()
    np.testing.assert_allclose(usual.populations[forming], exact.populations[forming], rtol=0.01)


def test_turbulence_supports_the_gas_only_if_asked(hydrogen_atom):
    ratios = []
    for supports in (True, False):
        star = Star(30_000.0, 7.0, {1: 1.0}, 20e5, turbulent_pressure=supports)
        model = solve(star, [hydrogen_atom], Settings(depths=40)).atmosphere
        gas = (model.electron_density + model.populations.sum(axis=0)) * model.temperature
        pressure = BOLTZMANN * gas + supports * model.density * 20e5**2 / 2
        ratios.append(pressure / (1e7 * model.column_mass))
    np.testing.assert_allclose(ratios, 1, atol=0.01)


def test_a_helium_giant_with_thermally_unstable_layers_converges(helium_atom):
    solution = solve(Star(29_000.0, 3.05, {2: 1.0}), [helium_atom])
    assert solution.max_flux_error < 2e-3


def test_the_iteration_limit_names_quantity_depth_and_level(hydrogen_atom):
    with pytest.raises(ConvergenceError, match=r"H I level \d+ .* at depth \d+") as failure:
        solve(Star(50_000.0, 7.5, {1: 1.0}), [hydrogen_atom], Settings(max_iterations=6))
    assert len(failure.value.history) == 6


def test_a_star_beyond_the_eddington_limit_is_refused(hydrogen_atom):
    with pytest.raises(EddingtonLimitError, match=r"Try log g = 5\.\d"):
        solve(Star(100_000.0, 4.5, {1: 1.0}), [hydrogen_atom])
