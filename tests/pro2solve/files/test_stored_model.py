import errno
import json
import pickle
import shutil
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from astropy import constants as c
from astropy import units as u
from astropy.modeling.physical_models import BlackBody
from astropy.table import QTable

from atomprep import schema
from pro2solve import InputError
from pro2solve._core.atmosphere import Atmosphere, Progress, Solution, Star
from pro2solve._files.atoms import load_atom
from pro2solve._files.model import read_atmosphere, write_model
from pro2solve._files.storage.atomic import replacing
from pro2solve._files.summary import read_summary, record_spectrum, write_summary

TEFF = 50_000.0
DEPTHS = 4


def three_level_atom():
    return schema.Atom(
        atomic_number=1,
        symbol="H",
        mass=1.008,
        temperatures=np.array([1e4]),
        ions=schema.Ions([0, 1], [109678.8, 0]),
        levels=schema.Levels(
            charge=[0, 0, 1],
            energy=[0, 82259.1, 0],
            weight=[[2], [8], [1]],
            label=["1", "2", "p"],
            lte=[False] * 3,
            principal=[1, 2, 0],
        ),
        lines=schema.Lines(),
        continua=schema.Continua(),
        photoionization=schema.Photoionization(),
        collisions=schema.Collisions(),
    )


@pytest.fixture
def out(tmp_path):
    return tmp_path / "results"


@pytest.fixture
def solution(out):
    """A black body on random layers, stored in `out / "star"`."""
    schema.write_atom(three_level_atom(), out / "atom")
    stored = load_atom(out / "atom")
    random = np.random.default_rng(1)
    atmosphere = Atmosphere(
        Star(TEFF, 7.0, {1: 1.0}, 2e5),
        (stored.atom,),
        *random.lognormal(0, 20, (5, DEPTHS)),
        *random.lognormal(0, 20, (2, 3, DEPTHS)),
    )
    frequency = np.geomspace(1e12, 1e17, 2000)
    flux = np.pi * BlackBody(TEFF * u.K)(frequency * u.Hz).value
    solution = Solution(atmosphere, frequency, flux, 1e-3, (), ())
    write_model(solution, [stored], out / "star")
    return solution


def summarize(folder, outcome, history=()):
    extras = {"parameters": {}, "model_file": {}, "atoms": ()}
    write_summary(folder, outcome, history=history, seconds=1, warnings=["old"], **extras)


def test_the_stored_flux_integrates_to_sigma_teff_to_the_fourth(solution, out):
    table = QTable.read(out / "star" / "flux.ecsv")
    total = np.trapezoid(table["flux"], table["wavelength"])
    assert u.isclose(total, c.sigma_sb * (TEFF * u.K) ** 4, rtol=1e-4)
    assert "sigma Teff^4" in table.meta["flux_convention"]


def test_the_structure_carries_its_units(solution, out):
    table = QTable.read(out / "star" / "structure.ecsv")
    units = [table[name].unit for name in table.colnames]
    assert units == [u.g / u.cm**2, None, u.K, u.cm**-3, u.g / u.cm**3]


def test_populations_have_a_row_for_each_level_and_depth(solution, out):
    table = pd.read_parquet(out / "star" / "populations.parquet")
    rows = table.set_index(["atomic_number", "charge", "level", "depth"])
    assert len(rows) == 3 * DEPTHS
    assert rows.loc[1, 0, 1, 3]["population"] == solution.atmosphere.populations[1, 3]
    assert rows.loc[1, 1, 0, 2]["departure"] == solution.atmosphere.departures[2, 2]


def test_a_model_reloads_exactly_after_its_results_were_moved(solution, out):
    reloaded = read_atmosphere(out.rename(out.with_name("moved")) / "star")
    assert reloaded.star == solution.atmosphere.star
    assert reloaded.atoms[0].levels.energy[1] == 82259.1
    for name, values in vars(solution.atmosphere).items():
        if isinstance(values, np.ndarray):
            np.testing.assert_array_equal(getattr(reloaded, name), values)


def test_equal_models_give_identical_files(solution, out):
    write_model(solution, [load_atom(out / "atom")], out / "again")
    first, second = (
        {p.name: p.read_bytes() for p in (out / n).iterdir()} for n in ("star", "again")
    )
    assert len(first) == 4
    assert first == second


def test_a_changed_or_missing_atom_is_not_used(solution, out):
    schema.write_atom(replace(three_level_atom(), mass=2.014), out / "atom")
    with pytest.raises(InputError, match=r"the H atom .* has changed"):
        read_atmosphere(out / "star")
    shutil.rmtree(out / "atom")
    with pytest.raises(InputError, match="no longer at"):
        read_atmosphere(out / "star")


@pytest.mark.parametrize("name", ["model.json", "structure.ecsv", "populations.parquet"])
def test_a_truncated_file_is_refused_by_name(solution, out, name):
    path = out / "star" / name
    path.write_bytes(path.read_bytes()[:-30])
    with pytest.raises(InputError, match=name):
        read_atmosphere(out / "star")


def test_a_newer_format_is_refused_by_name(solution, out):
    path = out / "star" / "model.json"
    path.write_text(json.dumps({**json.loads(path.read_text()), "format_version": 99}))
    with pytest.raises(InputError, match=r"model\.json has format version 99"):
        read_atmosphere(out / "star")


def test_a_failed_write_keeps_the_earlier_file(tmp_path):
    path = tmp_path / "table"
    path.write_text("whole")
    with pytest.raises(OSError, match="full"), replacing(path) as partial:
        partial.write_text("ha")
        raise OSError("full")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["whole"]


def test_a_full_disk_names_the_file_and_keeps_its_old_content(tmp_path):
    path = tmp_path / "flux.ecsv"
    path.write_text("old")
    message = r"No space left on device: .*flux\.ecsv"
    with pytest.raises(OSError, match=message), replacing(path) as partial:
        partial.write_text("ne")
        raise OSError(errno.ENOSPC, "No space left on device")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_a_diverged_iteration_still_gives_a_valid_summary(tmp_path):
    summarize(tmp_path, "diverged", [Progress("LTE", 1, np.float32(2), np.inf, np.nan)])
    summary = read_summary(tmp_path)
    assert (summary["converged"], summary["max_flux_error"]) == (False, None)
    assert summary["history"][0]["change"] == 2


def test_a_new_spectrum_replaces_the_warnings_of_the_last(solution, tmp_path):
    summarize(tmp_path, solution)
    record_spectrum(tmp_path, 1000, 2000, ["old", "ultraviolet"])
    record_spectrum(tmp_path, 4000, 5000, ["optical"])
    assert read_summary(tmp_path)["warnings"] == ["old", "optical"]


def test_writing_a_model_imports_neither_astropy_nor_pandas(solution, out):
    script = """
import pickle, sys
from pro2solve._files.atoms import load_atom
from pro2solve._files.model import write_model
solution, out = pickle.load(sys.stdin.buffer)
write_model(solution, [load_atom(out / "atom")], out / "again")
print(sorted({"astropy", "pandas"} & set(sys.modules)))
"""
    content = pickle.dumps((solution, out))
    assert subprocess.check_output([sys.executable, "-c", script], input=content).strip() == b"[]"
