import numpy as np
import pytest
from astropy import units
from hypothesis import given
from hypothesis import strategies as st
from specutils.utils.wcs_utils import vac_to_air

from pro2solve._synthesis.disc import MU, limb_darkening
from pro2solve._synthesis.instrument import (
    Instrument,
    Resolution,
    air_wavelength,
    bin_means,
    vacuum_wavelength,
)
from pro2solve._synthesis.spectrum import Spectrum

C = 299792.458
CENTRE, SIGMA, DEPTH = 5000.0, 0.03, 0.6
WIDTH = DEPTH * SIGMA * np.sqrt(2 * np.pi)


def recorded(darkening=0.6, start=4950.0, end=5050.0, **options):
    """One narrow line on a disc with linear limb darkening."""
    resolution = Resolution.given(options.pop("fwhm", None), options.pop("resolving_power", None))
    instrument = Instrument(start, end, resolution=resolution, **options)
    core = CENTRE + SIGMA * np.linspace(-8, 8, 321)
    wavelength = np.union1d(instrument.rest_window(), core)
    flux = 1 - DEPTH * np.exp(-0.5 * ((wavelength - CENTRE) / SIGMA) ** 2)
    intensity = np.outer(1 - darkening * (1 - MU), flux)
    return instrument.spectrum(Spectrum(wavelength, flux, np.ones_like(flux)), intensity)


@given(st.floats(0, 400), st.none() | st.floats(1000, 3e5), st.floats(-300, 300), st.booleans())
def test_broadening_and_shifts_conserve_the_light_a_line_takes(vsini, power, velocity, air):
    seen = recorded(vsini=vsini, resolving_power=power, radial_velocity=velocity, air=air)
    missing = np.trapezoid(seen.continuum - seen.flux, seen.wavelength)
    assert missing == pytest.approx(WIDTH, rel=1e-4)
    assert seen.continuum == pytest.approx(1, abs=1.5e-3)


@pytest.mark.parametrize("u", [0.0, 0.6])
def test_rotation_gives_the_classical_profile(u):
    """Unsöld's, for a linear law of limb darkening."""
    seen, reach = recorded(u, vsini=200.0), CENTRE * 200 / C
    chord = np.maximum(1 - ((seen.wavelength - CENTRE) / reach) ** 2, 0)
    profile = (2 * (1 - u) * np.sqrt(chord) + np.pi * u * chord / 2) / (np.pi * reach * (1 - u / 3))
    inner = chord > 0.15
    assert 1 - seen.normalized_flux[inner] == pytest.approx(WIDTH * profile[inner], rel=0.015)


def test_the_instruments_width_adds_to_the_lines_in_quadrature():
    seen, sigma = recorded(resolving_power=2e4), np.hypot(SIGMA, CENTRE / 2e4 / 2.35482)
    expected = DEPTH * SIGMA / sigma * np.exp(-0.5 * ((seen.wavelength - CENTRE) / sigma) ** 2)
    assert 1 - seen.normalized_flux == pytest.approx(expected, abs=3e-4)


def test_a_receding_star_is_shifted_to_the_red():
    seen = recorded(radial_velocity=1000.0)
    assert seen.wavelength[seen.flux.argmin()] == pytest.approx(5016.706, abs=1e-3)


def test_a_broadened_spectrum_does_not_depend_on_the_window():
    options = {"vsini": 90.0, "resolving_power": 5e3}
    wide, narrow = recorded(**options), recorded(start=5000.5, end=5001.0, **options)
    assert narrow.flux == pytest.approx(np.interp(narrow.wavelength, wide.wavelength, wide.flux))


@given(st.floats(0.01, 20))
def test_resampling_conserves_flux(step):
    seen = recorded(pixels=np.arange(4950, 5050, step))
    assert step * np.sum(1 - seen.flux) == pytest.approx(WIDTH, rel=1e-6)


def test_resampling_keeps_the_digits_of_a_faint_tail():
    x = np.linspace(0, 100, 100_001)
    edges = np.arange(101.0)
    assert bin_means(x, np.exp(-x), edges) / -np.diff(np.exp(-edges)) == pytest.approx(1, rel=1e-6)


def test_air_wavelengths_agree_with_specutils_and_stop_at_2000():
    vacuum = np.geomspace(2001, 50000, 30)
    expected = vac_to_air(vacuum * units.AA, method="Morton2000").value
    assert air_wavelength(vacuum) == pytest.approx(expected, rel=1e-10)
    assert vacuum_wavelength(expected) == pytest.approx(vacuum, rel=1e-9)
    assert air_wavelength(np.array([1215.67])) == 1215.67
    grid = np.linspace(1990, 2010, 999)
    wavelength, _ = Instrument(1995, 2005, air=True).without_rotation(grid, [grid])
    assert (np.diff(wavelength) > 0).all()


def test_limb_darkening_laws_are_recovered():
    x = 1 - MU
    laws = limb_darkening(np.column_stack([5 * (1 - 0.6 * x), 1 - 0.2 * x - 0.3 * x**2]))
    assert laws[:, 0] == pytest.approx([0.6, 0.6, 0])
    assert laws[1:, 1] == pytest.approx([0.2, 0.3])


@pytest.mark.parametrize(
    "width",
    [
        {"fwhm": 0.5},
        {"fwhm": ((4900.0, 0.3), (5100.0, 0.7))},
        {"resolving_power": ((4000.0, 5e3), (6000.0, 1.5e4))},
    ],
)
def test_a_width_in_angstroms_or_from_a_table_is_that_at_the_line(width):
    seen, sigma = recorded(**width), np.hypot(SIGMA, 0.5 / 2.35482)
    expected = DEPTH * SIGMA / sigma * np.exp(-0.5 * ((seen.wavelength - CENTRE) / sigma) ** 2)
    assert 1 - seen.normalized_flux == pytest.approx(expected, abs=5e-4)
    missing = np.trapezoid(seen.continuum - seen.flux, seen.wavelength)
    assert missing == pytest.approx(WIDTH, rel=2e-4)
    assert seen.continuum == pytest.approx(1, abs=1e-5)
