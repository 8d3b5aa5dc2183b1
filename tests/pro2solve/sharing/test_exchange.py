"""Exported fluxes are read here as their users read them, and checked against Planck's law."""

from itertools import islice, product

import numpy as np
import pytest
from astropy import constants, units
from astropy.modeling.physical_models import BlackBody
from hypothesis import given
from hypothesis import strategies as st

from pro2solve import InputError, export_cloudy, export_tmap
from pro2solve._cli import main
from pro2solve._presentation.exchange.binning import Distribution
from pro2solve._presentation.exchange.tlusty import read_tlusty_model

SIGMA = constants.sigma_sb.cgs.value
UNIT_7 = """\
    3    7
 1.000000D-07 2.500000D-03 1.000000D+02
   2.622698D+04   3.764834D+08   7.311221D-16   1.000000-101   2.000000D+00
   3.000000D+00  -4.000000D+00
   2.800000D+04   1.000000D+13   2.000000D-11   1.000000D+00   2.000000D+00
   3.000000D+00   4.000000D+00
   1.378984D+05   5.700000D+16   1.126194D-07   1.000000D+00   2.000000D+00
   3.000000D+00   4.000000D+00
"""


def read_cloudy(path):
    words = iter(path.read_text().split())
    assert next(words) == "20060612"
    dimensions, count = int(next(words)), int(next(words))
    names = list(islice(words, count))
    assert dimensions == count
    assert max(map(len, names)) <= 6
    models, points = int(next(words)), int(next(words))
    assert list(islice(words, 4)) == ["lambda", "1.0", "F_lambda", "1.0"]
    numbers = np.array(list(words), float)
    blocks = numbers[models * count :].reshape(models + 1, points)
    return names, numbers[: models * count].reshape(models, count), blocks[0], blocks[1:]


@given(st.floats(-6, 6), st.lists(st.integers(100, 1000), min_size=2, max_size=9, unique=True))
def test_bins_hold_the_energy_of_a_power_law(slope, edges):
    wavelength, edges = np.array([100.0, 170, 333, 1000]), np.sort(edges).astype(float)
    fine = np.linspace(edges[:-1], edges[1:], 4001)
    expected = np.trapezoid(fine**slope, fine, axis=0) / np.diff(edges)
    assert Distribution(wavelength, wavelength**slope).mean(edges) == pytest.approx(
        expected, rel=1e-4, abs=0
    )


def test_tmap_table_of_a_black_body_is_the_planck_function_per_cm(store, tmp_path):
    folder = store(tmp_path / "black", black=True)
    assert main(["export", "tmap", str(folder), "--out", str(tmp_path / "table")]) == 0
    wavelength, flux = np.loadtxt(tmp_path / "table", comments="*").T
    assert (len(wavelength), wavelength[0], wavelength[-1]) == (19951, 5, 2000)
    planck = BlackBody(5e4 * units.K, scale=1 * units.Unit("erg/(s cm2 AA sr)"))
    bright = wavelength > 200
    expected = 1e8 * planck(wavelength[bright] * units.AA).value
    assert flux[bright] == pytest.approx(expected, rel=3e-3)


@pytest.mark.parametrize(
    "bins", [{"step": 0}, {"start": 3000}, {"end": float("nan")}, {"end": 1e9}, {"step": 20}]
)
def test_impossible_bins_are_refused(balmer, tmp_path, bins):
    with pytest.raises(InputError, match="cannot tabulate"):
        export_tmap(balmer, tmp_path / "table", **bins)


def test_each_model_of_a_cloudy_grid_radiates_its_own_effective_temperature(store, tmp_path):
    for n, (teff, logg, helium) in enumerate(product([6e4, 4e4], [7.0, 8.0], [0.1, 0.01])):
        fractions = {"H": 1 / (1 + helium), "He": helium / (1 + helium)}
        store(tmp_path / f"m{n}", black=True, teff=teff, logg=logg, number_fractions=fractions)
    store(tmp_path / "lost", error="no static atmosphere")
    notes = export_cloudy(tmp_path, tmp_path / "grid.ascii", resolving_power=100)
    names, parameters, wavelength, flux = read_cloudy(tmp_path / "grid.ascii")
    assert "no static atmosphere" in notes[0]
    assert names == ["Teff", "log(g)", "He/H"]
    assert list(map(tuple, parameters)) == list(product([4e4, 6e4], [7, 8], [-2, -1]))
    assert np.trapezoid(flux, wavelength) == pytest.approx(SIGMA * parameters[:, 0] ** 4, rel=2e-3)
    tail = flux[0, wavelength > 1e6] * wavelength[wavelength > 1e6] ** 4
    assert tail == pytest.approx(2 * np.pi * (constants.c * constants.k_B).cgs.value * 4e28, 0.02)


def test_a_metallicity_is_one_axis_for_all_metals(store, tmp_path):
    for z in (0, -1):
        fractions = {"H": 1, "C": 1e-4 * 10**z, "O": 2e-4 * 10**z}
        store(tmp_path / f"z{z}", metallicity=z, number_fractions=fractions)
    export_cloudy(tmp_path, tmp_path / "grid.ascii", resolving_power=10)
    assert read_cloudy(tmp_path / "grid.ascii")[0] == ["Teff", "log(Z)"]


@pytest.mark.parametrize(
    ("other", "message"),
    [
        ({"microturbulence": 5.0}, "could not tell them apart"),
        ({"number_fractions": {"H": 0.9, "He": 0.1}}, "differ in He/H"),
    ],
)
def test_models_that_form_no_grid_are_refused(store, tmp_path, other, message):
    folders = [store(tmp_path / "a"), store(tmp_path / "b", **other)]
    with pytest.raises(InputError, match=message):
        export_cloudy(folders, tmp_path / "grid.ascii")
    assert not (tmp_path / "grid.ascii").exists()


@pytest.mark.parametrize(
    "content",
    [
        UNIT_7.encode(),
        UNIT_7.replace("\n", "\r\n").replace("D", "e").encode("utf-8-sig"),
        UNIT_7.replace("    7\n", "   -7\n\n").encode() + b" 2\n",
    ],
)
def test_tlusty_structure_is_read_past_its_populations(tmp_path, content):
    (tmp_path / "model.7").write_bytes(content)
    model = read_tlusty_model(tmp_path / "model.7")
    assert list(model.column_mass) == [1e-7, 2.5e-3, 100]
    assert list(model.temperature) == [26226.98, 28000, 137898.4]
    assert (model.electron_density[1], model.density[2]) == (1e13, 1.126194e-7)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("    3    7", " 35000. 4.0", "line 1: not a model of TLUSTY"),
        ("    3    7", "    4    7", "line 3: expected 4 values"),
        ("   3.000000D+00  -4.000000D+00\n", "", "line 4: expected 7 values for depth 1"),
        ("2.500000D-03", "2.500000D-09", "line 2: the column mass must rise"),
        ("2.800000D+04", "NaN", "line 5: expected a positive temperature"),
        (UNIT_7[-40:], "", "cut off in depth 3 of 3"),
    ],
)
def test_damaged_tlusty_model_is_refused_with_its_line(tmp_path, old, new, message):
    (tmp_path / "model.7").write_text(new.join(UNIT_7.rsplit(old, 1)))
    with pytest.raises(InputError, match=message):
        read_tlusty_model(tmp_path / "model.7")
