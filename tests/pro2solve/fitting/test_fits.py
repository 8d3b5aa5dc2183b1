"""Fits to stars whose parameters are known."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from astropy import units as u
from astropy.nddata import InverseVariance
from astropy.table import Table
from dust_extinction.parameter_averages import G23
from scipy import ndimage
from specutils import Spectrum

import pro2solve
from pro2solve import Grid, InputError
from pro2solve._fitting import metals
from pro2solve._fitting.inference.likelihood import Likelihood
from pro2solve._fitting.inference.uncertainties import correlation_length
from pro2solve._fitting.recording.arm import Arm
from pro2solve._input.observed.fit_options import FitOptions
from pro2solve._notebook.observed import as_observation
from pro2solve._synthesis.instrument import Resolution

STAR = (32300.0, 5.7, -2.0)
AXES = ("teff", "logg", "log_He_H")


def fit(seen, grid, **options):
    return pro2solve.fit(seen, grid, **{"fwhm": 2.0, "refine": False} | options)


def values(found, names=AXES, key="value"):
    return np.array([found.summary["parameters"][name][key] for name in names])


def assert_is_star(found):
    assert found.quality == "good", found.warnings
    assert (np.abs(values(found) - STAR) < [60, 0.005, 0.01]).all(), found


@pytest.mark.parametrize("continuum", ["polynomial", "windows"])
def test_a_moving_star_in_air_is_found_between_the_nodes(grid, observe, continuum):
    seen = observe(STAR, radial_velocity=-700.0, air=True, tilt=0.05)
    found = fit(seen, grid, air=True, continuum=continuum)
    assert_is_star(found)
    assert u.isclose(found["radial_velocity"], -700 * u.km / u.s, atol=0.2 * u.km / u.s)


def test_the_true_width_is_found_from_a_wrong_one_or_from_none(grid, observe):
    for stated in (6.0, None):
        found = fit(observe(STAR, fwhm=3.0), grid, fwhm=stated, free=["fwhm"])
        assert found["fwhm"].value == pytest.approx(3.0, abs=0.02)
        assert values(found) == pytest.approx(STAR, rel=3e-3)


def test_rotation_is_found(grid, observe):
    found = fit(observe(STAR, vsini=150.0), grid, free="vsini")
    assert_is_star(found)
    assert found["vsini"].value == pytest.approx(150, abs=1.5)


def test_arms_have_their_own_widths_and_continua(grid, observe):
    table = ((4400.0, 1.0), (4600.0, 3.0))
    blue = observe(STAR, fwhm=4.0, pixels=np.arange(4270.0, 4420, 1.5))
    red = observe(STAR, fwhm=table, pixels=np.geomspace(4410, 4580, 400))
    per_frequency = 1e20 * red["flux"].value * red["wavelength"].value ** 2 * u.Jy
    weights = InverseVariance((0.01 * per_frequency) ** -2)
    red = Spectrum(per_frequency, red["wavelength"].value / 10 * u.nm, uncertainty=weights)
    found = fit([blue, red], grid, fwhm=[5 * u.AA, table], free=["fwhm_1"])
    assert_is_star(found)
    assert found["fwhm_1"].value == pytest.approx(4, abs=0.1)
    assert found.summary["statistics"]["reduced_chi2"] < 1e-3


def test_a_calibrated_flux_gives_the_angular_size_and_the_reddening(grid, observe):
    seen = observe(STAR, tilt=0.0, noise=1e-3)
    seen["flux"] *= 1e17 * G23(Rv=3.1).extinguish(seen["wavelength"].value * u.AA, Ebv=0.1)
    seen["error"] *= 1e17
    seen["flux"].unit = "1e-17 erg / (s cm2 Angstrom)"
    found = fit(seen, grid, continuum="flux")
    assert found["ebv"].value == pytest.approx(0.1, abs=1e-3)
    assert u.isclose(found["angular_diameter"], 2 * 1e-23**0.5 * u.rad, rtol=3e-3)


def test_masks_flags_windows_and_the_rejection_of_spikes_keep_flaws_out(grid, observe):
    seen = observe(STAR)
    x, seen["mask"] = seen["wavelength"], np.zeros(len(seen), bool)
    for start in (4320, 4350, 4520):
        seen["flux"][(x > start) & (x < start + 9)] *= 0.5
    seen["mask"][(x > 4349) & (x < 4360)] = True
    seen["flux"][[30, 85, 200]] *= 3
    found = fit(seen, grid, masks=["4319:4330"], windows=[(427 * u.nm, 451 * u.nm)])
    assert_is_star(found)
    assert "Points rejected as spikes of over 5σ: 3." in found.warnings


def test_errors_are_the_scatter_of_repeated_observations(grid, observe):
    fits = [fit(observe(STAR, seed), grid, fix={"radial_velocity": 0}) for seed in range(30)]
    pulls = np.array([(values(x) - STAR) / values(x, key="error") for x in fits])
    assert np.abs(pulls.mean(axis=0)).max() < 0.5
    assert pulls.std() == pytest.approx(1, abs=0.2)


def test_errors_are_mended_if_they_are_understated_or_missing(grid, observe):
    seen = observe(STAR, seed=1)
    errors = values(fit(seen, grid), key="error")
    assert values(fit(seen["wavelength", "flux"], grid), key="error") == pytest.approx(errors, 0.15)
    seen["error"] /= 4
    found = fit(seen, grid)
    assert values(found, key="error") == pytest.approx(errors, rel=0.1)
    assert found.quality == "doubtful"


def test_noise_that_is_smoothed_over_five_points_counts_five_as_one():
    noise = np.random.default_rng(0).normal(size=20_000)
    assert correlation_length(noise) == 1
    assert correlation_length(ndimage.uniform_filter1d(noise, 5)) == pytest.approx(5, rel=0.05)


def test_the_posterior_of_a_nearly_linear_fit_is_its_covariance(grid, observe):
    fix = {"radial_velocity": 0, "log_He_H": -2}
    found = fit(observe(STAR, seed=2), grid, fix=fix, posterior=True)
    assert found.summary["posterior"]["converged"]
    for name in AXES[:2]:
        assert abs(found.samples[name].mean() - found[name]) < 0.3 * found.errors[name]
        assert u.isclose(found.samples[name].std(), found.errors[name], rtol=0.15)


def test_a_star_beyond_the_grid_is_put_at_its_edge(grid, observe):
    found = fit(observe((42e3, 5.7, -2.0)), grid)
    assert found["teff"] == 4e4 * u.K
    assert list(found.parameters["at_edge"]) == [True, False, False, False]
    assert found.quality == "doubtful"
    assert "extend the grid above" in found.warnings[0]


def test_a_missing_corner_is_never_entered(store_grid, observe, tmp_path):
    nodes = [x for x in product([3e4, 3.5e4, 4e4], [5, 5.5, 6], [-2]) if x[:2] != (4e4, 5)]
    found = fit(observe((3.95e4, 5.05, -2.0)), store_grid(tmp_path, nodes))
    Grid(tmp_path).interpolate(teff=found["teff"], logg=found["logg"])
    assert found["logg"] > 5.06
    assert any("a corner of it has no models" in warning for warning in found.warnings)


def test_a_second_minimum_is_reported(store_grid, observe, truth, tmp_path):
    store_grid(tmp_path, product(np.geomspace(25e3, 41e3, 7), [5, 5.5, 6], [-2]), hump=True)
    found = fit(observe(truth(27e3, 5.5, -2, hump=True), seed=0), tmp_path)
    (other,) = found.summary["other_minima"]
    both = sorted([found["teff"].value, other["values"]["teff"]])
    assert both == pytest.approx([27e3, 32e3**2 / 27e3], rel=0.01)
    assert found.quality == "doubtful"


@pytest.mark.parametrize("flaw", ["no lines", "other lines"])
def test_a_bad_fit_is_called_bad(grid, observe, truth, flaw):
    star = truth(*STAR)
    other = 1 - 0.3 * np.exp(-(((star.wavelength - 4542) / 8) ** 2))
    flux = star.continuum if flaw == "no lines" else star.flux * other
    found = fit(observe(replace(star, flux=flux), seed=0), grid, refine=True)
    assert found.quality == "bad"
    assert str(found).startswith("The fit is bad")


def test_a_metal_is_measured_or_gets_an_upper_limit(grid, observe, truth):
    star = truth(*STAR)

    def synthesis(abundance):
        strength = 0.0 if abundance is None else 10 ** (abundance + 4)
        tau = strength * np.exp(-(((star.wavelength - 4553.9) / 0.5) ** 2))
        return replace(star, flux=star.flux * (0.3 + 0.7 / (1 + tau)))

    def measured(abundance):
        seen = as_observation(observe(synthesis(abundance)))
        arm = Arm(seen, Resolution(2.0, False), grid._models, False)
        likelihood = Likelihood([arm], grid._models, FitOptions())
        return metals.measure(
            likelihood, likelihood.start | dict(zip(AXES, STAR, strict=True)), synthesis
        )

    found, absent = measured(-4.3), measured(None)
    assert found.value == pytest.approx(-4.3, abs=0.01)
    assert 0.02 < found.error < 0.1
    assert absent.value is None
    assert measured(absent.upper_limit).significance == pytest.approx(3, abs=0.2)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({"wavelength": 0.1}, {}, "seem to be in nm; give --unit nm"),
        ({"wavelength": 2}, {}, "no points that overlap"),
        ({"error": 0}, {}, "no usable points"),
        ({"flux": -1}, {}, "not positive"),
        ({}, {"windows": [(5000, 6000)]}, "too few usable points"),
        ({}, {"windows": [(5000, 6000)], "continuum": "flux"}, "too few usable points"),
        ({}, {"masks": [4000, 5000]}, "list of pairs"),
        ({}, {"free": ["vsin"]}, "did you mean 'vsini'"),
        ({}, {"fix": {"logg": 8}}, "allows 5 to 6"),
        ({}, {"fwhm": 2000}, "fwhm is 2000"),
        ({}, {"fwhm": 0}, "fwhm is 0"),
        ({}, {"fwhm": 3 * u.s}, "does not suit"),
        ({}, {"resolving_power": 2000}, "not both"),
        ({}, {"metals": ["Si"]}, "refined model"),
    ],
)
def test_what_cannot_be_fitted_says_why(grid, observe, change, options, message):
    seen = observe(STAR)
    seen = Table({name: seen[name] * change.get(name, 1) for name in seen.colnames})
    with pytest.raises(InputError, match=message):
        fit(seen, grid, **options)
