"""An atom survives its files, and a folder that is not one is refused and left alone."""

import json
import subprocess
import sys
from dataclasses import fields, replace

import numpy as np
import pandas as pd
import pytest

from atomprep._curation.curate import curated_ion
from atomprep._superlevels.build_atom import assemble_atom
from atomprep.schema import AtomFormatError, CrossSections, read_atom, write_atom
from atomprep.schema.tables import Table


@pytest.fixture(scope="module")
def atom():
    sampled = CrossSections(line=[0, 0], sample=[1, 2], sigma=[[1e-18, 2e-18], [3e-18, 4e-18]])
    return replace(assemble_atom([curated_ion("N V")]), cross_sections=sampled)


@pytest.fixture
def folder(atom, tmp_path):
    write_atom(atom, tmp_path / "an atom {1}")
    return tmp_path / "an atom {1}"


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def edit_header(folder, change):
    header = json.loads((folder / "atom.json").read_text())
    change(header)
    (folder / "atom.json").write_text(json.dumps(header))


def test_every_value_and_type_survives(atom, folder):
    again = read_atom(folder)
    for item in fields(atom):
        before, after = getattr(atom, item.name), getattr(again, item.name)
        assert type(before) is type(after)
        if isinstance(before, Table):
            for column in fields(before):
                pair = getattr(before, column.name), getattr(after, column.name)
                np.testing.assert_array_equal(*pair, strict=True)
        else:
            np.testing.assert_equal(before, after)


def test_rewriting_gives_identical_bytes(folder, tmp_path):
    write_atom(read_atom(folder), tmp_path / "copy")
    assert contents(folder) == contents(tmp_path / "copy")


def test_pandas_reads_the_tables_unaided(atom, folder):
    levels = pd.read_parquet(folder / "levels.parquet")
    assert list(levels.label) == list(atom.levels.label)
    np.testing.assert_array_equal(np.stack(levels.weight), atom.levels.weight)


def test_reading_does_not_load_pandas(folder):
    code = "import sys, atomprep.schema as s; s.read_atom(sys.argv[1]); print(*sys.modules)"
    output = subprocess.check_output([sys.executable, "-c", code, folder], text=True)
    assert "pyarrow" in output.split()
    assert "pandas" not in output.split()


def test_a_table_that_an_older_atom_lacks_is_empty(folder):
    edit_header(folder, lambda header: header["tables"].pop("cross_sections"))
    assert len(read_atom(folder).cross_sections) == 0


def test_a_newer_version_is_refused_by_name(folder):
    edit_header(folder, lambda header: header.update(version=99))
    with pytest.raises(AtomFormatError, match="format version 99"):
        read_atom(folder)


@pytest.mark.parametrize("name", ["atom.json", "lines.parquet"])
@pytest.mark.parametrize("damage", ["removed", "cut off"])
def test_a_damaged_file_is_named(folder, name, damage):
    content = (folder / name).read_bytes()
    (folder / name).unlink()
    if damage == "cut off":
        (folder / name).write_bytes(content[: len(content) // 2])
    with pytest.raises(AtomFormatError, match=name):
        read_atom(folder)


def test_replacing_an_atom_leaves_no_stale_table(atom, folder):
    write_atom(replace(atom, cross_sections=CrossSections()), folder)
    assert "cross_sections.parquet" not in contents(folder)
    assert list(folder.parent.iterdir()) == [folder]


def test_a_failed_write_keeps_the_old_atom(atom, folder):
    before = contents(folder)
    with pytest.raises(TypeError):
        write_atom(replace(atom, provenance={"not JSON": object()}), folder)
    assert contents(folder) == before
    assert list(folder.parent.iterdir()) == [folder]


@pytest.mark.parametrize("name", ["thesis.tex", "my_levels.parquet", ".notes"])
def test_a_folder_with_other_files_is_not_replaced(atom, folder, name):
    (folder / name).write_text("precious")
    with pytest.raises(AtomFormatError, match="left as it is"):
        write_atom(atom, folder)
    assert (folder / name).read_text() == "precious"
