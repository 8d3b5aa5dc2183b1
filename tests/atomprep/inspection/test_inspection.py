"""The checks, the comparison and the plots of atoms."""

from dataclasses import replace

import pytest

from atomprep import (
    DataError,
    build_atom,
    curate,
    diff,
    inspect,
    plot,
    sample_superlines,
    tabulate_superlines,
)
from atomprep._cli import main
from atomprep.schema import read_atom, write_atom


@pytest.fixture(scope="module")
def carbon(tmp_path_factory):
    folder = tmp_path_factory.mktemp("carbon")
    curate("C III", folder / "ion")
    build_atom([folder / "ion"], folder / "atom")
    tabulate_superlines(folder / "atom", folder / "table", 30)
    sample_superlines(folder / "atom", folder / "table", folder / "os")
    return folder / "os"


def scaled(folder, out, table, column, factor):
    atom = read_atom(folder)
    rows = getattr(atom, table)
    write_atom(
        replace(atom, **{table: replace(rows, **{column: getattr(rows, column) * factor})}), out
    )
    return out


def test_a_built_atom_passes_and_says_where_it_came_from(carbon, capsys):
    assert main(["inspect", str(carbon), "--strict"]) == 0
    text = capsys.readouterr().out
    assert text.count("  ok  ") == 6
    assert "c3_34+12lev.dat" in text
    assert all(sentence in text for sentence in read_atom(carbon).approximations)


@pytest.mark.parametrize(
    ("table", "column", "factor", "check"),
    [
        ("levels", "weight", 1.02, "partition functions"),
        ("lines", "gf", 1.001, "sum over its members"),
        ("photoionization", "frequency", 0.99, "threshold"),
        ("photoionization", "cross_section", 10, "Σf"),
        ("cross_sections", "sigma", 1.001, "∫σ dν"),
        ("collisions", "upsilon", 0, "connected"),
    ],
)
def test_each_check_finds_its_fault(carbon, tmp_path, table, column, factor, check):
    damaged = scaled(carbon, tmp_path / "atom", table, column, factor)
    (failed,) = [c["name"] for c in inspect(damaged)["checks"] if not c["passed"]]
    assert check in failed
    assert main(["inspect", str(damaged), "--strict"]) == 1
    (difference,) = diff(carbon, damaged)
    assert table.replace("photoionization", "continua") in difference


def test_diff_matches_transitions_by_their_levels(carbon, tmp_path):
    atom = read_atom(carbon)
    write_atom(replace(atom, collisions=atom.collisions.take(slice(1, None))), tmp_path / "less")
    first, second = atom.levels.label[[atom.collisions.lower[0], atom.collisions.upper[0]]]
    expected = f"collisions: 1 only in the first (C III {first} – C III {second})"
    assert diff(carbon, tmp_path / "less") == [expected]
    assert main(["diff", str(carbon), str(carbon), "--strict"]) == 0
    assert main(["diff", str(carbon), str(tmp_path / "less"), "--strict"]) == 1


def test_plots_are_reproducible_and_name_their_parts(carbon, tmp_path):
    for name in ("a.svg", "b.svg"):
        assert main(["plot", str(carbon), "--ion", "C III", "--out", str(tmp_path / name)]) == 0
    assert (tmp_path / "a.svg").read_bytes() == (tmp_path / "b.svg").read_bytes()
    assert "C III: " in (tmp_path / "a.svg").read_text()
    plot(carbon, tmp_path / "c.svg", "cross-sections")
    assert f"OS: {len(read_atom(carbon).sample_frequencies):,} " in (tmp_path / "c.svg").read_text()
    with pytest.raises(DataError, match="no levels of C II"):
        plot(carbon, tmp_path / "d.png", ion="C II")
