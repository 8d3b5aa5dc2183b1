import json
from dataclasses import replace

import numpy as np
import pytest
import specutils
from astropy import units
from astropy.table import QTable

from atomprep.schema import write_atom
from pro2solve import InputError, plot_result, synthesize_spectrum
from pro2solve._cli import main
from pro2solve._core.atmosphere import Solution
from pro2solve._files.atoms import load_atom
from pro2solve._files.model import write_model
from pro2solve._files.spectrum_files import read_lines, read_spectrum
from pro2solve._files.storage.formats import write_json
from pro2solve._input.sections.spectrum_section import SpectrumOptions
from pro2solve._synthesis.disc import MU
from pro2solve._synthesis.synthesis import Synthesis

C = 2.99792458e18
LINES = [(2500.0, 1.0, 1e-6), (2502.0, 0.1, 1e-6)]


def store(atmosphere, folder):
    """As the solver would, whose flux has all lines."""
    for atom in atmosphere.atoms:
        write_atom(atom, folder / atom.symbol)
    whole = Synthesis(atmosphere, 2300, 2700, predicted_lines=True).spectrum()
    flux = whole.flux * whole.wavelength**2 / C
    solution = Solution(atmosphere, C / whole.wavelength[::-1], flux[::-1], 0.0, (), ())
    write_model(solution, [load_atom(folder / x.symbol) for x in atmosphere.atoms], folder)
    write_json(folder / "summary.json", "summary", {"warnings": []})
    return folder


@pytest.fixture(scope="module")
def result(lte_atmosphere, tmp_path_factory):
    folder = store(lte_atmosphere(LINES), tmp_path_factory.mktemp("$\\not{math$"))
    synthesize_spectrum(folder, 2495, 2505, fits=True, intensities=True)
    return folder


@pytest.mark.parametrize("name", ["spectrum.ecsv", "spectrum.fits"])
def test_a_spectrum_opens_in_specutils_with_its_units(result, name):
    opened, stored = specutils.Spectrum.read(result / name), read_spectrum(result / "spectrum.ecsv")
    assert (opened.spectral_axis.to_value(units.AA) == stored.wavelength).all()
    assert opened.flux.to_value("erg / (s cm2 AA)") == pytest.approx(stored.flux, rel=1e-12)
    assert opened.uncertainty is None


def test_the_tables_of_lines_and_intensities_open_in_astropy(result):
    lines, light = (QTable.read(result / f"{name}.ecsv") for name in ("lines", "intensities"))
    assert list(lines["ion"]) == ["Fe V", "Fe V"] == list(read_lines(result / "lines.ecsv").ion)
    assert not lines["predicted"].any()
    assert lines["equivalent_width"].unit == units.Unit("1e-3 AA")
    assert light.meta["mu"] == pytest.approx(MU)
    assert light["intensity_12"].unit == units.Unit("erg / (s sr cm2 AA)")
    disc = np.pi * light["intensity_12"].value * (1 - light["linear"] / 3)
    assert disc == pytest.approx(read_spectrum(result / "spectrum.ecsv").flux, rel=0.01)


def test_the_command_takes_the_options_of_a_model_file(result, tmp_path):
    options = SpectrumOptions(2495.0, 2505.0, True, "lemke", {}, 20.0, -90.0, 2e4, True, 0.05)
    before = (result / "spectrum.ecsv").read_bytes()
    assert main(["spectrum", str(result), *options.arguments(), f"--out={tmp_path}"]) == 0
    assert sorted(path.name for path in tmp_path.iterdir()) == ["lines.ecsv", "spectrum.ecsv"]
    assert (result / "spectrum.ecsv").read_bytes() == before
    table, lines = QTable.read(tmp_path / "spectrum.ecsv"), read_lines(tmp_path / "lines.ecsv")
    assert table.meta["options"] == options.changed()
    assert table["wavelength"].value == pytest.approx(np.linspace(2495, 2505, 201))
    assert lines.wavelength[0] == pytest.approx(2499.246 - 0.750, abs=2e-3)
    deepest = table["wavelength"][table["flux"].argmin()].value
    assert deepest == pytest.approx(lines.wavelength[0], abs=0.03)


def test_a_spectrum_takes_the_pixels_of_an_observation_and_is_drawn_over_it(result, tmp_path):
    model, file = read_spectrum(result / "spectrum.ecsv"), tmp_path / "seen.csv"
    pixels = np.linspace(2498, 2503, 2001)
    np.savetxt(file, np.c_[pixels, 3e-20 * np.interp(pixels, model.wavelength, model.flux)])
    synthesize_spectrum(result, like=file, out=tmp_path)
    assert (read_spectrum(tmp_path / "spectrum.ecsv").wavelength == pixels).all()
    top, strip = plot_result(tmp_path, observed=file).axes
    assert top.lines[0].get_label() == "Observed / 3e-20 / polynomial"
    assert strip.lines[0].get_ydata() == pytest.approx(strip.lines[-1].get_ydata(), abs=5e-3)
    assert [text.get_text() for text in strip.texts] == ["Fe V 2500.0", "Fe V 2502.0"]


def test_an_element_added_in_lte_has_the_lines_it_would_have_in_an_lte_model(
    lte_atmosphere, result, tmp_path
):
    whole = lte_atmosphere(LINES)
    levels = len(whole.atoms[0].levels)
    bare = replace(
        whole,
        star=replace(whole.star, number_fractions={1: 1.0}),
        atoms=whole.atoms[:1],
        populations=whole.populations[:levels],
        departures=whole.departures[:levels],
    )
    store(bare, tmp_path)
    synthesize_spectrum(tmp_path, 2495, 2505, lte_elements={"FE": 1e-6}, atoms=[result / "Fe"])
    found, expected = (read_lines(x / "lines.ecsv").equivalent_width for x in (tmp_path, result))
    assert found == pytest.approx(expected, rel=1e-3)
    assert "Fe are in LTE" in json.loads((tmp_path / "summary.json").read_text())["warnings"][-1]


def test_a_spectrum_with_its_own_microturbulence_is_that_of_a_model_with_it(
    lte_atmosphere, result, tmp_path
):
    """In this grey atmosphere, microturbulence changes neither structure nor populations."""
    stored = (result / "model.json").read_bytes()
    window = ["--start=2495", "--end=2505", f"--out={tmp_path}"]
    assert main(["spectrum", str(result), "--microturbulence=15", *window]) == 0
    expected = Synthesis(lte_atmosphere(LINES, turbulence=15e5), 2495, 2505).spectrum()
    assert read_spectrum(tmp_path / "spectrum.ecsv").flux == pytest.approx(expected.flux, rel=1e-5)
    turbulent, calm = (read_lines(x / "lines.ecsv").equivalent_width for x in (tmp_path, result))
    assert (turbulent > 1.2 * calm).all()
    assert QTable.read(tmp_path / "spectrum.ecsv").meta["options"]["microturbulence"] == 15
    assert (result / "model.json").read_bytes() == stored


def test_a_microturbulence_of_zero_replaces_the_models(lte_atmosphere, result, tmp_path):
    synthesize_spectrum(
        store(lte_atmosphere(LINES, turbulence=15e5), tmp_path), 2495, 2505, microturbulence=0
    )
    found, calm = (read_spectrum(x / "spectrum.ecsv").flux for x in (tmp_path, result))
    assert found == pytest.approx(calm, rel=1e-5)


def test_a_warning_says_how_far_the_missing_predicted_lines_lift_the_flux(lte_atmosphere, tmp_path):
    store(lte_atmosphere([(2450.0 + k, 30.0, 1e-4) for k in range(50)], predicted=True), tmp_path)
    assert "% above the model's own" in synthesize_spectrum(tmp_path, 2400, 2600)[-1]
    assert synthesize_spectrum(tmp_path, 2400, 2600, predicted_lines=True) == ()


def test_a_window_without_lines_has_an_empty_table(result, tmp_path):
    synthesize_spectrum(result, 2600, 2601, out=tmp_path)
    assert read_lines(tmp_path / "lines.ecsv").wavelength.size == 0
    assert len(QTable.read(tmp_path / "lines.ecsv")) == 0


@pytest.mark.parametrize(
    ("options", "advice"),
    [
        ({"start": 1}, "between 10 and"),
        ({"vsini": np.nan}, "vsini is nan"),
        ({"microturbulence": -1}, "expected 0 to 100 km/s"),
        ({"step": 1e-9}, "this window takes"),
        ({"lte_elements": {"Si": -4.5}}, "logarithm"),
        ({"lte_elements": {"Fe": 1e-5}}, "already has Fe"),
        ({"lte_elements": {"Si": 1e-5}}, "--atoms"),
    ],
)
def test_bad_options_are_refused_and_leave_the_result_whole(result, options, advice):
    with pytest.raises(InputError, match=advice):
        synthesize_spectrum(result, **options)
    assert (result / "spectrum.fits").exists()


@pytest.mark.parametrize("suffix", ["pdf", "svg"])
def test_equal_spectra_give_equal_plots_whatever_the_title(result, tmp_path, suffix):
    paths = [tmp_path / f"{name}.{suffix}" for name in "ab"]
    for path in paths:
        plot_result(result, path)
    assert paths[0].read_bytes() == paths[1].read_bytes()


def test_plots_of_the_structure_show_the_model(lte_atmosphere, result, tmp_path):
    def curves(kind):
        figure = plot_result(result, tmp_path / "plot.svg", kind=kind)
        return np.array([line.get_ydata() for line in figure.axes[0].lines])

    assert (curves("temperature")[0] == lte_atmosphere(LINES).temperature).all()
    assert curves("ionization").sum(axis=0) == pytest.approx(1)
    assert (curves("departures") == np.ones((16, 50))).all()


@pytest.mark.parametrize(
    ("options", "advice"),
    [
        ({"out": "spectrum.doc"}, r"\.png"),
        ({"start": 4000}, "runs from 2495 to 2505"),
        ({"kind": "temperature", "start": 2500}, "no temperature plot"),
        ({"observed": "nm.txt"}, "--unit"),
    ],
)
def test_a_plot_that_cannot_be_drawn_says_what_to_change(
    result, tmp_path, monkeypatch, options, advice
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "nm.txt").write_text("250.0 1\n250.1 0.9\n")
    with pytest.raises(InputError, match=advice):
        plot_result(result, **options)
