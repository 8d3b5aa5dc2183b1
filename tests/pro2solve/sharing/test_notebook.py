"""The Python interface and `pro2solve init`. The manual's examples run both with the workflow."""

import gc
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from astropy import constants
from astropy import units as u

import pro2solve
from pro2solve._cli import main
from pro2solve._input.grid import read_model

STAR = {"teff": 5e4, "logg": 7.5, "number_fractions": {"H": 1}}


@pytest.fixture
def requests(monkeypatch, balmer):
    """The models that `compute` asks the workflow for, which answers with a stored result."""
    asked = []

    def run(file, out, *_, **options):
        asked.append(read_model(file))
        shutil.copytree(balmer, out / file.stem, dirs_exist_ok=True)

    monkeypatch.setattr("pro2solve._notebook.compute.run_model_directly", run)
    return asked


def test_tables_carry_units_in_which_the_physics_holds(balmer):
    star = pro2solve.open_result(balmer)
    total = np.trapezoid(star.flux["flux"], star.flux["wavelength"])
    assert u.isclose(total, constants.sigma_sb * star.teff**4, rtol=5e-3)
    protons = star.populations["population"][star.populations["charge"] == 1]
    assert u.allclose(protons, star.structure["electron_density"], rtol=1e-3)
    nuclei = star.structure["density"] / (1.008 * u.u)
    assert u.allclose(star.ion_fractions["H II"] * nuclei, protons, rtol=1e-3)
    assert u.isclose(star.spectrum["wavelength"][0], 400 * u.nm)


def test_quantities_give_the_same_model_as_plain_numbers(requests):
    pro2solve.compute(**STAR, microturbulence=5, spectrum={"start": 4000, "end": 5000}, ions=None)
    star = pro2solve.compute(
        teff=50 * u.kK,
        logg=10**5.5 * u.m / u.s**2,
        number_fractions={"H": np.int64(1)},
        microturbulence=5000 * u.m / u.s,
        spectrum={"start": 400 * u.nm, "end": 0.5 * u.um},
    )
    pro2solve.compute(**STAR | {"logg": u.Dex(7.5, u.dex("cm/s2"))}, microturbulence=5)
    plain, with_units, logarithmic = requests
    assert with_units.parameters() == plain.parameters()
    assert with_units.spectrum == plain.spectrum
    assert logarithmic.logg == pytest.approx(7.5)
    assert len(star.spectrum) > 100
    del star
    gc.collect()
    assert not with_units.path.exists()


def test_abundances_take_the_notations_of_a_model_file(requests):
    for keys in ({"He": 0.01}, {"He": -2 * u.dex}, {"log_He_H": -2}, {"He/H": 1 * u.percent}):
        pro2solve.compute(teff=5e4, logg=7.5, **keys)
        assert requests[-1].fractions == pytest.approx({1: 1 / 1.01, 2: 0.01 / 1.01})
    pro2solve.compute(teff=5e4, logg=7.5, **{"[Fe/H]": -1})
    assert requests[-1].metallicity == -1


def test_radius_and_layer_take_any_unit_of_their_kind(requests):
    pro2solve.compute(**STAR, radius=0.02 * constants.R_sun.to(u.km))
    mixed = STAR | {"number_fractions": {"He": 1, "H": 1e-5}}
    pro2solve.compute(**mixed, hydrogen_layer=10 * u.kg / u.m**2)
    assert requests[0].parameters()["radius"] == pytest.approx(0.02)
    assert requests[1].parameters()["hydrogen_layer"] == pytest.approx(1)


def test_stored_models_share_a_folder_only_if_they_share_the_atmosphere(requests, tmp_path):
    changes = [{}, {"spectrum": {"start": 4000, "end": 4100}}, {"microturbulence": 1}]
    first, same, other = (pro2solve.compute(**STAR, **c, out=tmp_path).name for c in changes)
    assert first == same != other


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"teff": 5e4 * u.km / u.s}, "^teff: unknown unit"),
        ({"teff": 1 * u.s}, "does not suit"),
        ({"teff": [5e4, 6e4] * u.K}, "one value for each key"),
        ({"loog": 7}, "^unknown key 'loog'; did you mean 'logg'"),
        ({"name": "../star"}, "cannot be named"),
    ],
)
def test_faulty_arguments_are_refused_before_anything_is_written(tmp_path, change, message):
    with pytest.raises(pro2solve.InputError, match=message):
        pro2solve.compute(**STAR | change, out=tmp_path)
    assert not list(tmp_path.iterdir())


def test_failed_or_newer_result_is_refused_with_the_reason(store, copy_of_balmer, tmp_path):
    with pytest.raises(pro2solve.InputError, match="no converged model: it diverged"):
        pro2solve.open_result(store(tmp_path / "lost", error="it diverged"))
    table = copy_of_balmer(tmp_path / "newer") / "structure.ecsv"
    table.write_text(re.sub(r"format_version: \d+", "format_version: 99", table.read_text()))
    with pytest.raises(pro2solve.InputError, match="format version 99"):
        pro2solve.open_result(table.parent)


def test_init_keeps_the_users_files_and_each_of_its_hints_is_valid(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("grid.yaml").write_text("mine")
    assert main(["init"]) == 0
    assert Path("grid.yaml").read_text() == "mine"
    text = re.sub(r"(?m)^# (?=\w+: )(?!\w+_fractions)", "", Path("star.yaml").read_text())
    Path("star.yaml").write_text(text)
    assert list(read_model(Path("star.yaml")).fractions) == [1, 2, 6, 7, 8]
