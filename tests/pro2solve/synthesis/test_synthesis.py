from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import voigt_profile

from atomprep.schema import StarkSource, streams
from pro2solve._core.errors import InputError
from pro2solve._physics.constants import OSCILLATOR
from pro2solve._physics.planck import planck
from pro2solve._synthesis import reach
from pro2solve._synthesis.disc import MU, RING_AREAS
from pro2solve._synthesis.line_list import line_lists
from pro2solve._synthesis.spectrum import check_window
from pro2solve._synthesis.synthesis import Synthesis
from pro2solve._synthesis.total_opacity import LineOpacity
from pro2solve._synthesis.voigt_lines import add_voigt_profiles, core_table
from pro2solve._synthesis.wavelength_grid import wavelength_grid

C = 2.99792458e18
FOREST = [(1390 + 0.37 * k, 10 ** (-0.1 * k), 1e-6) for k in range(50)] + [(1403.5, 30.0, 1e-4)]


def synthesize(*window, **options):
    return Synthesis(*window, **options).spectrum()


def line_opacity(atmosphere, start, end):
    return LineOpacity(atmosphere, C / end, C / start, False, StarkSource.TREMBLAY_BERGERON)


def equivalent_width(build, line, **options):
    """Against the same atmosphere with a far weaker line, so that hydrogen wings cancel."""
    spectrum = synthesize(build([line], **options), 1790, 1810)
    without = synthesize(build([(line[0], 1e-30, 0.0)], **options), 1790, 1810)
    level = np.interp(spectrum.wavelength, without.wavelength, without.normalized_flux)
    return np.trapezoid(1 - spectrum.normalized_flux / level, spectrum.wavelength)


def test_lte_lines_have_the_planck_function_as_source_function(lte_atmosphere):
    atmosphere = lte_atmosphere(FOREST)
    frequency = C / np.geomspace(7000, 920, 3000)
    absorption, emissivity = line_opacity(atmosphere, 920, 7000)(frequency)
    assert np.count_nonzero(absorption) > 0.8 * absorption.size
    expected = absorption * planck(frequency, atmosphere.temperature)
    np.testing.assert_allclose(emissivity, expected, rtol=1e-4)


def test_line_opacity_integrates_to_the_oscillator_strength(lte_atmosphere):
    atmosphere = lte_atmosphere([(2500.0, 0.3, 1e-7)])
    frequency = C / np.linspace(2503, 2497, 20001)
    absorption, _ = line_opacity(atmosphere, 2497, 2503)(frequency)
    stimulated = -np.expm1(-1.438777e8 / 2500 / atmosphere.temperature)
    expected = OSCILLATOR * 0.3 / 2 * atmosphere.populations[-3] * stimulated
    found = np.trapezoid(absorption - absorption[0], frequency, axis=0)
    np.testing.assert_allclose(found[:30], expected[:30], rtol=5e-3)


def test_a_hydrogen_line_without_a_table_keeps_its_oscillator_strength(lte_atmosphere):
    atmosphere = lte_atmosphere()
    centre = 1e8 / (109678.77 * (1 / 25 - 1 / 36))  # Pfund α
    frequency = C / centre * np.linspace(0.9985, 1.0015, 6001)
    absorption, _ = line_opacity(atmosphere, 0.998 * centre, 1.002 * centre)(frequency)
    stimulated = -np.expm1(-1.438777e8 / centre / atmosphere.temperature)
    gf = 3.92 / (30 * (1 / 25 - 1 / 36)) ** 3
    expected = OSCILLATOR * gf / 50 * atmosphere.populations[4] * stimulated
    found = np.trapezoid(absorption, frequency, axis=0)
    np.testing.assert_allclose(found[:3], expected[:3], rtol=0.02)


@pytest.mark.parametrize("start", [1213.0, 1401.0, 1404.2, 3000.0])
def test_flux_is_the_same_in_a_narrow_and_a_wide_window(lte_atmosphere, start):
    atmosphere = lte_atmosphere(FOREST)
    narrow, wide = synthesize(atmosphere, start, start + 2), synthesize(atmosphere, 1100, 3100)
    assert narrow.wavelength[[0, -1]].tolist() == [start, start + 2]
    assert np.isin(narrow.wavelength[1:-1], wide.wavelength).all()
    expected = np.interp(narrow.wavelength, wide.wavelength, wide.flux)
    np.testing.assert_allclose(narrow.flux, expected, rtol=1e-9)


def test_a_line_outside_the_window_darkens_it_with_its_wing(lte_atmosphere):
    strong, weak = ([(1803.0, gf, 1e-4)] for gf in (30.0, 1e-9))
    near, clear = (synthesize(lte_atmosphere(x), 1800, 1802).flux[-1] for x in (strong, weak))
    assert near < 0.98 * clear


@pytest.mark.parametrize("stark", [0.0, 3e-5])
def test_a_weak_lines_equivalent_width_is_linear_in_gf(lte_atmosphere, stark):
    weak, stronger = (equivalent_width(lte_atmosphere, (1800.0, gf, stark)) for gf in (1e-7, 4e-7))
    assert weak > 0
    assert stronger / weak == pytest.approx(4, rel=0.015)


def test_broadening_conserves_a_weak_lines_equivalent_width(lte_atmosphere):
    sharp = equivalent_width(lte_atmosphere, (1800.0, 2e-7, 0.0))
    turbulent = equivalent_width(lte_atmosphere, (1800.0, 2e-7, 0.0), turbulence=1.5e6)
    damped = equivalent_width(lte_atmosphere, (1800.0, 2e-7, 1e-5))
    assert [turbulent, damped] == pytest.approx([sharp, sharp], rel=0.02)


@pytest.mark.parametrize("line", [(1800.0, 1e-4, 0.0), (1800.0, 0.1, 0.0), (1800.0, 3.0, 1e-7)])
def test_the_table_has_the_width_and_depth_of_the_line_in_the_spectrum(lte_atmosphere, line):
    synthesis = Synthesis(lte_atmosphere([line]), 1799, 1801)
    table, spectrum = synthesis.line_table(), synthesis.spectrum()
    expected = 1000 * equivalent_width(lte_atmosphere, line)
    assert table.equivalent_width == pytest.approx([expected], rel=0.02)
    assert table.central_depth == pytest.approx([1 - spectrum.normalized_flux.min()], abs=2e-3)


def test_the_table_has_the_width_of_a_stark_broadened_line(lte_atmosphere):
    synthesis = Synthesis(lte_atmosphere(logg=7.0), 5900, 7400)
    table, spectrum = synthesis.line_table(), synthesis.spectrum()
    expected = 1000 * np.trapezoid(1 - spectrum.normalized_flux, spectrum.wavelength)
    assert table.equivalent_width == pytest.approx([expected], rel=0.02)


def test_a_line_forms_where_the_planck_function_equals_its_flux(lte_atmosphere):
    """The relation of Eddington and Barbier. A stronger line forms higher."""
    synthesis = Synthesis(lte_atmosphere([(1800, 1e-3, 0), (1802, 1, 0)], logg=8.0), 1799, 1803)
    table, spectrum = synthesis.line_table(), synthesis.spectrum()
    black_body = np.pi * planck(C / table.wavelength, table.temperature).diagonal()
    flux = np.interp(table.wavelength, spectrum.wavelength, spectrum.flux)
    assert flux == pytest.approx(black_body * C / table.wavelength**2, rel=0.04)
    assert table.tau_ross[1] < 0.1 * table.tau_ross[0]


def test_a_line_of_a_generic_atom_is_listed_as_its_own_element(lte_atmosphere):
    atmosphere = lte_atmosphere([(1800.0, 0.05, 0.0)])
    hydrogen, iron = atmosphere.atoms
    generic = replace(
        iron,
        member_levels=replace(iron.member_levels, label=["Ni 3d6 5D"] * 3),
        provenance={"ions": [{"merged": [{"ion": "Ni V", "factor": 0.05}]}]},
    )
    table = Synthesis(replace(atmosphere, atoms=(hydrogen, generic)), 1799, 1801).line_table()
    assert (table.ion.tolist(), table.log_gf.tolist()) == (["Ni V"], [0.0])


def test_a_list_read_in_parts_gives_the_same_flux(lte_atmosphere, monkeypatch):
    whole = synthesize(lte_atmosphere(FOREST), 1395, 1400)
    monkeypatch.setattr(streams, "CHUNK_ROWS", 17)
    assert synthesize(lte_atmosphere(FOREST), 1395, 1400).flux == pytest.approx(whole.flux)


def test_intensities_sum_to_the_flux_and_fall_towards_the_limb(lte_atmosphere):
    spectrum, intensity = Synthesis(lte_atmosphere(FOREST), 1400, 1405).with_intensities(MU)
    assert np.pi * RING_AREAS @ intensity[:-1] == pytest.approx(spectrum.flux, rel=2e-3)
    assert (np.diff(intensity[:, spectrum.flux.argmax()]) > 0).all()


def test_a_core_that_is_opaque_in_the_first_layer_shines_as_that_layer(lte_atmosphere):
    atmosphere = lte_atmosphere([(1800.0, 1e8, 0.0)])
    black_body = np.pi * planck(np.array([C / 1800]), atmosphere.temperature[:1]) * C / 1800**2
    core = synthesize(atmosphere, 1799.999, 1800.001).flux
    assert core == pytest.approx(black_body.item(), rel=1e-3)


def test_van_der_waals_damping_grows_with_the_density_of_neutral_hydrogen(lte_atmosphere):
    atmosphere = lte_atmosphere([(1800.0, 1.0, 0.0)])
    hydrogen, iron = atmosphere.atoms
    iron = replace(iron, member_lines=replace(iron.member_lines, van_der_waals_damping=[1e-8]))
    *_, lines = line_lists(replace(atmosphere, atoms=(hydrogen, iron)))
    neutral = atmosphere.populations[:16].sum(axis=0) * (atmosphere.temperature / 1e4) ** 0.3
    assert 4 * np.pi * lines.at_depths().lorentz[0] - 1e8 == pytest.approx(1e-8 * neutral, abs=1e-6)


def test_the_wings_that_are_cut_off_do_not_show(lte_atmosphere, monkeypatch):
    atmosphere = lte_atmosphere(FOREST)
    usual = synthesize(atmosphere, 1385, 1415)
    monkeypatch.setattr(reach, "TOLERANCE", reach.TOLERANCE / 1000)
    strict = synthesize(atmosphere, 1385, 1415)
    found = np.interp(usual.wavelength, strict.wavelength, strict.flux)
    np.testing.assert_allclose(usual.flux, found, rtol=2e-4)


def test_lines_of_an_isothermal_scattering_atmosphere_rise_to_the_black_body(lte_atmosphere):
    """Scattering darkens the continuum below πB; absorption in a line thermalises it again."""
    atmosphere = lte_atmosphere([(1800.0, 10.0, 0.0)], logg=4.0, isothermal=True)
    spectrum = synthesize(atmosphere, 1799, 1801)
    black_body = np.pi * planck(np.array([C / 1800]), np.array([4e4]))[0, 0] * C / 1800**2
    assert spectrum.continuum.max() < 0.9 * black_body
    assert spectrum.flux.max() == pytest.approx(black_body, rel=0.02)


@pytest.mark.parametrize("edge", [911.753, 3647.01])
def test_a_series_merges_into_its_edge(lte_atmosphere, edge):
    spectrum = synthesize(lte_atmosphere(logg=7.5), edge * 0.997, edge * 1.012)
    assert np.abs(np.diff(np.log(spectrum.flux))).max() < 0.01


def test_lemkes_tables_differ_little_from_those_of_tremblay_and_bergeron(lte_atmosphere):
    atmosphere = lte_atmosphere(logg=7.5)
    usual = synthesize(atmosphere, 4000, 4200)
    lemke = synthesize(atmosphere, 4000, 4200, hydrogen_profiles=StarkSource.LEMKE)
    assert 1e-3 < np.abs(lemke.flux / usual.flux - 1).max() < 0.05


def test_predicted_lines_are_left_out_and_counted(lte_atmosphere):
    atmosphere = lte_atmosphere([(1800.0, 1.0, 0.0), (1900.0, 1.0, 0.0)], predicted=True)
    without = synthesize(atmosphere, 1799, 1801)
    included = synthesize(atmosphere, 1799, 1801, predicted_lines=True)
    assert without.normalized_flux.min() > 0.99 > 0.9 > included.normalized_flux.min()
    assert "(1 of Fe)" in without.warnings[0]
    assert included.warnings == ()


def test_an_inverted_line_is_limited_and_counted(lte_atmosphere):
    atmosphere = lte_atmosphere([(1800.0, 1.0, 0.0)])
    populations = atmosphere.populations.copy()
    populations[-2] *= 100
    spectrum = synthesize(replace(atmosphere, populations=populations), 1799, 1801)
    assert np.isfinite(spectrum.flux).all()
    assert spectrum.normalized_flux.min() > 0.99
    assert spectrum.normalized_flux.max() > 2
    assert "negative" in spectrum.warnings[0]


@pytest.mark.parametrize(
    "window", [(2000, 1000), (1000, 1000), (0.1, 0.7), (np.nan, 5e3), (1, 1e9)]
)
def test_an_impossible_window_is_refused(window):
    with pytest.raises(InputError, match="the spectrum"):
        check_window(*window)


@given(st.floats(-5, 2))
def test_the_voigt_kernel_equals_the_faddeeva_function(log_damping):
    a, frequency = 10**log_damping, np.linspace(-300, 300, 6001)
    one, sums = np.ones((1, 1)), np.zeros((2, 1, frequency.size))
    line = np.zeros(1), one, 2 * one, one, a * one, 1e3 * one
    add_voigt_profiles(core_table(), frequency, *line, *sums)
    expected = voigt_profile(frequency, np.sqrt(0.5), a)
    np.testing.assert_allclose(sums[:, 0], [expected, 2 * expected], rtol=2.5e-3)


@given(st.floats(100, 1e4), st.floats(1.5, 60))
def test_the_grid_resolves_a_line_wherever_it_lies(centre, kilometres_per_second):
    width = np.array([kilometres_per_second / 3e5])
    grid = wavelength_grid(
        centre * 0.99, centre * 1.01, np.array([centre]), width, 5 * width, np.empty(0)
    )
    x = np.log(grid / centre) / width
    assert np.diff(x[np.abs(x) < 4]).max() <= 0.25
    assert np.trapezoid(np.exp(-x * x), x) == pytest.approx(np.sqrt(np.pi), rel=1e-4)
