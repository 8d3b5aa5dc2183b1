from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from atomprep._readers.tlusty.packaged import packaged_file
from atomprep._readers.tlusty.stark_tables import read_helium_i, read_helium_ii, read_hydrogen
from atomprep.schema import StarkSource
from pro2solve._physics.constants import ATOMIC_MASS_UNIT, BOLTZMANN, SPEED_OF_LIGHT
from pro2solve._synthesis.stark.tables import tabulated_profile

OFFSET = 1e-5 * np.sinh(np.linspace(-13, 13, 2001))
LINES = ["H beta", "He II 4542", "He I 4471"]


@cache
def line(name):
    """The rows of a line and the mass of its absorber."""
    if name == "H beta":
        table = read_hydrogen(packaged_file("tremblay.dat"), StarkSource.TREMBLAY_BERGERON)
        return table.take((table.lower == 2) & (table.upper == 4)), 1.008 * ATOMIC_MASS_UNIT
    if name == "He II 4542":
        table = read_helium_ii(packaged_file("he2prf.dat"))
    else:
        table = read_helium_i(packaged_file("he1prf.dat"))
    return table.take(np.abs(table.wavelength - int(name[-4:])) < 3), 4.003 * ATOMIC_MASS_UNIT


def doppler(name, temperature):
    return np.sqrt(2 * BOLTZMANN * temperature / line(name)[1]) / SPEED_OF_LIGHT


def profile(name, temperature, density, offset=OFFSET):
    layer = np.array([doppler(name, temperature)]), np.array([density])
    return tabulated_profile(*line(name), offset, *layer)[0]


@pytest.mark.parametrize("name", LINES)
def test_a_node_gives_back_its_table(name):
    rows = line(name)[0]
    row = np.argmin(np.hypot(np.log(rows.temperature / 2e4), np.log(rows.electron_density / 1e15)))
    used = (rows.log_profile[row] > -5) & (np.abs(rows.offset[row]) < 20)
    offset = -rows.offset[row, used] / rows.wavelength[row]
    found = profile(name, rows.temperature[row], rows.electron_density[row], offset)
    expected = 10 ** rows.log_profile[row, used] * rows.wavelength[row]
    np.testing.assert_allclose(found, expected, rtol=0.04)


@given(st.sampled_from(LINES), st.floats(3.3, 6.3), st.floats(6, 19))
def test_a_profile_has_unit_area_inside_and_beyond_its_table(name, log_temperature, log_density):
    found = profile(name, 10**log_temperature, 10**log_density)
    assert (found >= 0).all()
    assert np.trapezoid(found, OFFSET) == pytest.approx(1, abs=0.06)


@pytest.mark.parametrize("name", LINES)
def test_a_profile_is_continuous_across_the_limits_of_its_table(name):
    rows = line(name)[0]
    limits = [(t, 1e15) for t in (rows.temperature.min(), rows.temperature.max())]
    limits += [(3e4, n) for n in (rows.electron_density.min(), rows.electron_density.max())]
    for temperature, density in limits:
        below, above = (profile(name, temperature * f, density * f) for f in (1 - 1e-6, 1 + 1e-6))
        np.testing.assert_allclose(below, above, rtol=1e-3, atol=1e-6 * below.max())


@pytest.mark.parametrize("name", LINES)
@pytest.mark.parametrize("temperature", [2e4, 3e4, 5e5])
def test_a_thin_gas_gives_a_doppler_profile(name, temperature):
    width = doppler(name, temperature)
    x = np.linspace(-2, 2, 21)
    expected = np.exp(-x * x) / np.sqrt(np.pi) / width
    np.testing.assert_allclose(profile(name, temperature, 1e7, x * width), expected, rtol=1e-3)


@pytest.mark.parametrize("temperature", [2.8e4, 1.1e5, 4e5])
def test_a_doppler_core_keeps_its_width_between_and_above_the_nodes(temperature):
    width = doppler("H beta", temperature)
    x = np.linspace(0, 1.5, 7)
    expected = np.exp(-x * x) / np.sqrt(np.pi) / width
    found = profile("H beta", temperature, 1.8e10, x * width)
    np.testing.assert_allclose(found, expected, rtol=0.05)


def test_the_far_wing_is_proportional_to_the_density_below_the_table():
    wing = np.array([1e-3])
    assert profile("He II 4542", 4e4, 1e9, wing) == pytest.approx(
        10 * profile("He II 4542", 4e4, 1e8, wing)
    )


def test_the_forbidden_component_of_4471_lies_on_the_blue_side():
    shift = np.linspace(-2.5, -1.0, 151)
    found = profile("He I 4471", 1e4, 5e13, -shift / 4472.75)
    assert shift[found.argmax()] == pytest.approx(-1.47, abs=0.05)
