"""Profiles, Gaunt factors and equilibrium against closed forms and published values."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import trapezoid
from scipy.special import wofz

from pro2solve._physics.bound_bound.profiles import holtsmark_wing, hydrogenic_profile, voigt
from pro2solve._physics.constants import COLLISION, FREE_FREE
from pro2solve._physics.continua.free_free import gaunt_factor
from pro2solve._physics.gas.equilibrium import Plasma, log_occupation_probability
from pro2solve._physics.gas.hydrostatics import (
    LARGEST_EDDINGTON_RATIO,
    capped_acceleration,
    supporting_pressure,
)
from pro2solve._physics.gas.mixture import Mixture


def test_derived_constants_have_their_textbook_values():
    assert pytest.approx(8.629e-6, rel=1e-4) == COLLISION
    assert pytest.approx(3.692e8, rel=1e-3) == FREE_FREE


@given(st.floats(-5, 2), st.floats(0, 40))
def test_voigt_function_is_the_real_part_of_faddeevas(log_a, x):
    assert voigt(10**log_a, x) == pytest.approx(wofz(complex(x, 10**log_a)).real, rel=2e-4)


@given(st.floats(-6, 4))
def test_hydrogenic_profile_has_unit_area_and_holtsmark_wings(log_wing):
    offset = np.append(0, np.geomspace(1e-3, 1e8, 3000))
    phi = np.array([hydrogenic_profile(x, 1.0, 10**log_wing) for x in offset])
    assert 2 * trapezoid(phi, offset) == pytest.approx(1, rel=1e-4)
    assert phi[-1] == pytest.approx(10**log_wing * offset[-1] ** -2.5, rel=1e-4, abs=0)


def test_lyman_alpha_wing_is_that_of_its_two_shifted_components():
    # A third of the line moves by ±3 e a₀ F/h, and W(F) → 1.496 F₀^1.5 F^-2.5; twice for electrons.
    exact = 2 * (1 / 6) * 1.496 * (1.151e9 * 1.25e-9) ** 1.5
    assert holtsmark_wing(*np.array([[1.0], [2.0], [1.0]]))[0] == pytest.approx(exact, rel=0.25)


def test_gaunt_factor_has_its_classical_radio_limit():
    # Oster (1961): g = (√3/π) ln(4.955e7 T^1.5/ν), for hν ≪ kT ≪ Ry.
    found = gaunt_factor(np.array([2e10]), np.array([5000.0]), 1)[0, 0]
    assert found == pytest.approx(3**0.5 / np.pi * np.log(4.955e7 * 5000**1.5 / 2e10), rel=0.02)


def test_hydrogen_obeys_the_saha_equation(hydrogen_atom):
    temperature, electrons = np.array([20_000.0]), np.array([1e12])
    log_lte = Plasma.of(Mixture([hydrogen_atom], {1: 1.0}), temperature, electrons).log_lte[0]
    expected = 2.0707e-16 * 2 * electrons * temperature**-1.5 * np.exp(157_803 / temperature)
    assert np.exp(log_lte[0] - log_lte[-1]) == pytest.approx(expected, rel=1e-3, abs=0)


@given(st.floats(4.1, 6), st.floats(10, 20))
def test_lte_populations_have_the_derivatives_that_they_state(helium_atom, log_t, log_ne):
    step = 1e-6
    temperature = 10**log_t * 1.00123 * np.exp([0, step, 0])
    electrons = 10**log_ne * np.exp([0, 0, step])
    log_lte = Plasma.of(Mixture([helium_atom], {2: 1.0}), temperature, electrons).log_lte
    differences = (log_lte[0, :, 1:] - log_lte[0, :, :1]).T / step
    np.testing.assert_allclose(differences, log_lte[1:, :, 0], rtol=1e-4, atol=1e-5)


def test_levels_dissolve_near_the_inglis_teller_limit():
    principal = np.arange(1.0, 60)
    for electrons in (1e13, 1e15, 1e17):
        plasma = np.array([30_000.0]), np.array([electrons])
        bound = np.exp(log_occupation_probability(principal, principal * 0 + 1, *plasma)[0, :, 0])
        assert (np.diff(bound) < 0).all()
        last = 10 ** ((23.26 - np.log10(electrons)) / 7.5)
        assert np.interp(-0.5, -bound, principal) == pytest.approx(last, rel=0.35)


def test_pressure_carries_the_weight_less_the_radiative_force():
    mass = np.geomspace(1e-6, 10, 40)
    pressure, g_rad = 1e4 * mass, np.full(40, 6e3)
    for _ in range(80):
        pressure = supporting_pressure(mass, 1e4, g_rad, g_rad / 2, pressure, 4e4)
    np.testing.assert_allclose(pressure, 4e3 * mass, rtol=1e-8)


def test_radiative_acceleration_nears_its_limit_without_a_kink():
    g_rad = np.linspace(0, 3e4, 3001)
    counted, slope = capped_acceleration(np.full(g_rad.size, 1e-9), 1e4, g_rad, 4e4)
    np.testing.assert_array_equal(counted[g_rad < 6e3], g_rad[g_rad < 6e3])
    assert counted[-1] == pytest.approx(LARGEST_EDDINGTON_RATIO * 1e4)
    np.testing.assert_allclose(np.gradient(counted, g_rad), slope, atol=1e-4)
    assert np.abs(np.diff(slope)).max() < 0.01


def test_photosphere_near_the_eddington_limit_keeps_its_whole_force():
    g_rad = np.full(2, 9.3e3)
    counted, _ = capped_acceleration(np.array([0.1, 0.2]), 1e4, g_rad, 4e4)
    np.testing.assert_array_equal(counted, g_rad)
