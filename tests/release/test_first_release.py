"""Programs and files of the first release keep working. `write_stored.py` made `stored/`."""

import json
import runpy
import shutil
from pathlib import Path

import numpy as np
import pytest
import write_stored
from astropy.table import Table
from pyarrow import parquet

from atomprep.schema import read_atom
from pro2solve._files.checkpoint import read_checkpoint
from pro2solve._files.model import read_atmosphere

STORED = write_stored.STORED
THEN = json.loads((STORED / "interface.json").read_text())
NOW = write_stored.interface()


def test_a_script_for_the_first_release_runs_on_its_files(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(STORED, tmp_path / "stored"))
    runpy.run_path(str(Path(__file__).with_name("first_script.py")))
    spectrum = Table.read("halpha/spectrum.ecsv")
    core = np.abs(spectrum["normalized_flux"] - 1).argmax()
    assert spectrum["wavelength"][core] == pytest.approx(6563, abs=5)
    assert "60000" in Path("star.ascii").read_text()


def test_each_public_function_takes_the_calls_that_it_took():
    assert set(THEN["names"]) <= set(NOW["names"])
    for name, then in THEN["names"].items():
        if then is None:
            continue
        # A parameter that was required may have got a default.
        now = [p.split("=")[0] if p.split("=")[0] in then else p for p in NOW["names"][name]]
        positional = [parameter for parameter in then if parameter.startswith("POSITIONAL")]
        assert now[: len(positional)] == positional, name
        assert set(then) <= set(now), name
        assert all("=" in new or new.startswith("VAR") for new in set(now) - set(then)), name


def test_each_command_keeps_its_options():
    for command, options in THEN["commands"].items():
        assert set(options) <= set(NOW["commands"][command]), command


@pytest.mark.parametrize("element", ["H", "C"])
def test_an_atom_opens_with_every_stored_value(element):
    folder = STORED / "atoms" / element
    atom, header = read_atom(folder), json.loads((folder / "atom.json").read_text())
    assert header["tables"]
    for table in header["tables"]:
        for name, column in parquet.read_table(folder / f"{table}.parquet").to_pydict().items():
            np.testing.assert_array_equal(getattr(getattr(atom, table), name), column, name)
    for key in header.keys() - {"format", "version", "tables"}:
        np.testing.assert_array_equal(getattr(atom, key), header[key], key)


def test_a_model_opens_with_every_stored_value():
    atmosphere = read_atmosphere(STORED / "star")
    for name, column in Table.read(STORED / "star/structure.ecsv").columns.items():
        np.testing.assert_array_equal(getattr(atmosphere, name), column)
    stored = parquet.read_table(STORED / "star/populations.parquet").sort_by(
        [(key, "ascending") for key in ("atomic_number", "charge", "level", "depth")]
    )
    np.testing.assert_array_equal(atmosphere.populations.ravel(), stored["population"])
    np.testing.assert_array_equal(atmosphere.departures.ravel(), stored["departure"])


def test_a_checkpoint_opens_and_holds_the_model_that_followed_it():
    with np.load(STORED / "interrupted/checkpoint.npz") as stored:
        digest = json.loads(str(stored["meta"]))["model"]
    logarithms = read_checkpoint(STORED / "interrupted", digest, [])
    temperature = read_atmosphere(STORED / "star").temperature
    np.testing.assert_allclose(np.exp(logarithms[-2]), temperature, rtol=1e-12)
