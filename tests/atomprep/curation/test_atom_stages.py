"""The choice of sources, and the commands `stages`, `curate` and `superlevels`."""

import json

import pytest

from atomprep import DataError, available_stages
from atomprep._cli.main import main
from atomprep._core.periodic import find_ion
from atomprep.schema import read_atom

PARTS = "gf2605y.gam gf2605z.gam gf2605y.lin-gz gf2605z.lin"


def run(*arguments):
    return main([str(argument) for argument in arguments])


@pytest.mark.parametrize(
    ("typed", "name"),
    [
        *((typed, "Fe VI") for typed in ("Fe VI", "FeVI", "fe_vi", " FE 6 ", "Fe6")),
        ("SiII", "Si II"),
        ("SIII", "S III"),
        ("ni i", "Ni I"),
    ],
)
def test_ions_are_found_as_people_type_them(typed, name):
    assert find_ion(typed).name == name


@pytest.mark.parametrize("typed", ["H II", "Fe", "Fe 0", "Xx I", "siii", ""])
def test_a_name_that_is_no_single_ion_is_refused(typed):
    with pytest.raises(DataError, match=repr(typed)):
        find_ion(typed)


@pytest.mark.parametrize(
    ("present", "chosen", "complete"),
    [
        ("gf2605.all gf2605.gam a/gf2605.lin.gz", "gf2605.gam gf2605.lin.gz", True),
        ("gf2605.gam gf2605z.gam gf2605z.lin-gz", "gf2605z.gam gf2605z.lin-gz", False),
        (f"gf2605.gam gf2605.lin {PARTS}", PARTS, True),
        ("gf2605.gam gf2605.lin gf2605z.gam gf2605z.lin", "gf2605.gam gf2605.lin", True),
        ("gf2605y.gam gf2605y.lin", "gf2605y.gam gf2605y.lin", False),
        ("gf2605y.gam gf2605y.lin gf2605.pos", "gf2605.pos", False),
        ("gf2605z.gam gf2605z.lin gf2605.lines-gz gf2605.gam", "gf2605.lines-gz", True),
        ("gf2605y.gam gf2605z.gam gf2605.lines", "gf2605y.gam gf2605z.gam gf2605.lines", True),
        ("gf2605y.low gf2605z.low gf2605.all", "gf2605y.low gf2605z.low", False),
        ("gf2605z.gam gf2605.lin gf2605.all", "gf2605z.gam gf2605.all", False),
        ("a/b/GF2605.ALL", "GF2605.ALL", False),
        ("gf2605.gam gf2604.lin", "", False),
    ],
)
def test_the_fullest_list_is_chosen(tmp_path, present, chosen, complete):
    for name in present.split():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    (tmp_path / "loop").symlink_to(tmp_path)
    stage = available_stages("Fe", tmp_path)[5]
    assert [path.name for path in stage.files] == chosen.split()
    assert stage.complete == complete
    assert stage.missing is None if chosen else "gf2605y.gam and gf2605y.lin-gz" in stage.missing


def test_stages_lists_every_charge_with_its_source(capsys):
    assert run("stages", "c", "--json") == 0
    stages = json.loads(capsys.readouterr().out)["elements"]["C"]
    assert [stage["source"] for stage in stages] == [*["packaged"] * 4, None, "hydrogenic"]
    assert [stage["ground_weight"] for stage in stages] == [9, 6, 1, 2, 1, 2]
    assert stages[3]["ionization_energy"] == pytest.approx(520175, rel=1e-5)


def test_the_commands_build_the_same_atom_from_ions_in_any_order(tmp_path):
    for name in ("N III", "N IV"):
        assert run("curate", name, "--out", tmp_path / name) == 0
    assert run("superlevels", tmp_path / "N III", tmp_path / "N IV", "--out", tmp_path / "a") == 0
    assert run("superlevels", tmp_path / "N IV", tmp_path / "N III", "--out", tmp_path / "b") == 0
    for path in (tmp_path / "a").iterdir():
        assert path.read_bytes() == (tmp_path / "b" / path.name).read_bytes()
    atom = read_atom(tmp_path / "a")
    assert list(atom.ions.charge) == [2, 3, 4]
    assert atom.levels.weight[-1, 0] == 2
    charge = atom.levels.charge
    assert all(charge[atom.continua.upper] == charge[atom.continua.lower] + 1)
    assert not atom.levels.energy[atom.continua.upper].any()
    member_charge = charge[atom.member_levels.parent]
    assert all(member_charge[atom.member_lines.lower] == member_charge[atom.member_lines.upper])


@pytest.mark.parametrize(
    ("names", "message"),
    [
        (("Ne II", "Ne IV"), "Ne III is missing"),
        (("Ne IV", "P IV"), "not ions of one element"),
        (("P IV", "P IV"), "given twice"),
    ],
)
def test_ions_that_do_not_follow_each_other_are_refused(tmp_path, capsys, names, message):
    for name in names:
        run("curate", name, "--out", tmp_path / name)
    assert run("superlevels", *(tmp_path / name for name in names), "--out", tmp_path / "a") == 1
    assert message in capsys.readouterr().err
    assert not (tmp_path / "a").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("curate", "Fe V", "--out", "out"), "get gf2604.gam and gf2604.lin"),
        (("curate", "Fe V", "--out", "out", "--tables", "."), "does not hold converted tables"),
        (("curate", "H I", "--out", "out", "--tables", "."), "takes no tables"),
        (("superlevels", "absent", "--out", "out"), "no ion in absent"),
        (("stages", "Fe", "--raw-data", "absent"), "absent does not exist"),
    ],
)
def test_missing_data_are_named(tmp_path, monkeypatch, capsys, arguments, message):
    monkeypatch.chdir(tmp_path)
    assert run(*arguments) == 1
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())
