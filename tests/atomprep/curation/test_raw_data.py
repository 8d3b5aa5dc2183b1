"""What is found in a raw-data folder, what is advised without it, and what is doubted."""

import gzip
import re
import tarfile

import pytest

from atomprep import DataError, available_stages, convert
from atomprep._cli import main
from atomprep._core.periodic import HEAVIEST_ELEMENT
from atomprep._curation.curate import curated_ion
from atomprep._superlevels.build_atom import assemble_atom


def records(code, count=3, log_gf=0.0, sign=1):
    """Lines from the ground level; with `sign` -1 the upper levels are predicted."""
    return "".join(
        f"{1e7 / energy:11.4f}{log_gf:7.3f}{code:6.2f}{0:12.3f}  1.5 ground    "
        f"{sign * energy:12.3f}  2.5 upper     \n"
        for energy in range(200_000, 200_000 + 1000 * count, 1000)
    )


def table(heading, *rows):
    return "\n".join([" " + "=" * 40, heading, " " + "=" * 40, *rows, " " + "=" * 40, ""])


def folder_with(folder, files):
    for name, text in files.items():
        packed = name.endswith("gz")
        (folder / name).write_bytes(gzip.compress(text.encode()) if packed else text.encode())
    return folder


def test_each_list_gives_way_to_a_fuller_one(tmp_path):
    lists = {
        "gf2604.lines-gz": (records(26.04, 9, sign=-1), "full"),
        "gf2604.low": (records(26.04, 8, sign=-1), "full"),
        "gf2604.all": (records(26.04, 7), "measured"),
        "gf2604.pos": (records(26.04, 6), "measured"),
        "gfallvac08oct17.dat.gz": (records(26.03) + records(26.04, 5), "measured"),
        "a list of mine": (records(26.04, 4) + records(6.03, 9), "measured"),
    }
    folder_with(tmp_path, {name: text for name, (text, _) in lists.items()})
    for name, (text, kind) in lists.items():
        ion = curated_ion("Fe V", raw_data=tmp_path)
        assert [file["name"] for file in ion.provenance["files"] if "format" in file] == [name]
        assert (len(ion.lines), ion.provenance["line_list"]) == (text.count(" 26.04"), kind)
        (tmp_path / name).unlink()


@pytest.mark.parametrize(
    ("letters", "complete"), [([""], False), (["y"], False), (["", "y"], True)]
)
def test_the_base_of_fe_ix_has_no_letter(tmp_path, letters, complete):
    names = {f"gf2608{letter}.{kind}" for letter in letters for kind in ("gam", "lin")}
    stage = available_stages("Fe", folder_with(tmp_path, dict.fromkeys(names, "")))[8]
    assert ({path.name for path in stage.files}, stage.complete) == (names, complete)


def test_other_files_are_passed_over(tmp_path):
    files = {
        "gfemq2604.pos": records(26.04),
        "gam2604e.lines": records(26.04),
        "notes.txt": "Downloaded on Monday.\n",
        "observed.csv": "wavelength,energy,g\n1,2,3\n",
        "empty": "",
    }
    (tmp_path / "picture").write_bytes(bytes(range(256)) * 99)
    assert available_stages("Fe", folder_with(tmp_path, files))[4].source is None


def test_a_gfall_that_is_no_list_is_named(tmp_path):
    with pytest.raises(DataError, match=r"gfall\.dat: this is an HTML page"):
        available_stages("Fe", folder_with(tmp_path, {"gfall.dat": "<html>404</html>"}))


@pytest.mark.parametrize("saved", [str, lambda text: re.sub(r"(?m)^ +", "\n", text)])
def test_one_ion_is_taken_from_a_list_of_many_and_the_rest_counted(tmp_path, saved):
    text = saved(records(6.03, 2) + records(26.04, 3) + records(26.05, 4))
    folder_with(tmp_path, {"gfall.dat": text})
    assert [stage.ion for stage in available_stages("Fe", tmp_path) if stage.files] == [
        "Fe V",
        "Fe VI",
    ]
    metadata = convert(tmp_path / "gfall.dat", tmp_path / "out", ion="Fe V")
    assert [(ion["name"], ion["lines"]) for ion in metadata["ions"]] == [("Fe V", 3)]
    account = metadata["sources"][0]["records"]
    assert (account["read"], account["dropped"]) == (9, {"of another ion": 6})


def test_topbase_tables_serve_an_ion_and_ignore_the_others(tmp_path):
    levels = table(
        "   i  NZ NE  iSLP  iLV  E(RYD)",
        "   1   6  2   100    1  -28.8",
        "   2   6  2   111    1  -6.2",
    )
    lines = table(
        "   i  NZ NE  iSLP  jSLP  iLV  jLV  gF",
        "   1   6  2   100   111    1    1  -0.65",
        "   2   7  2   100   111    1    1  -0.67",
    )
    folder_with(tmp_path, {"query 1.txt": levels, "query 2.txt": lines})
    ion = curated_ion("C V", raw_data=tmp_path)
    assert (ion.source, ion.provenance["line_list"]) == ("opacity_project", "model atom")
    assert available_stages("N", tmp_path)[5].source is None


def test_argon_needs_no_download_but_prefers_real_cross_sections(tmp_path):
    folder_with(tmp_path, dict.fromkeys(("e18.15", "f18.15", "e18.16", "f18.16", "p18.16"), ""))
    sources = [stage.source for stage in available_stages("Ar", tmp_path)[:5]]
    assert sources == ["packaged", "packaged", "opacity_project", "packaged", None]


def test_advice_names_only_files_that_kurucz_publishes(shared):
    with tarfile.open(shared / "kurucz_site" / "listings.tar.gz") as archive:
        pages = b"".join(archive.extractfile(page).read() for page in archive if page.isfile())
    published = set(re.findall(r'href="(gf[^"]+)"', pages.decode(errors="replace"), re.IGNORECASE))
    stages = [stage for z in range(1, HEAVIEST_ELEMENT + 1) for stage in available_stages(str(z))]
    advised = {name for s in stages for name in re.findall(r"gf\d[\w.-]+", s.missing or "")}
    assert {"gf2606w.lin-gz", "gf2003.lines"} <= advised <= published


def test_a_list_without_strong_lines_is_doubted(tmp_path, capsys):
    folder_with(tmp_path, {"gf2805.all": records(28.05, log_gf=-2)})
    assert (
        "Ni VI: the list has no strong lines"
        in (curated_ion("Ni VI", raw_data=tmp_path).approximations[0])
    )
    assert main(["convert", str(tmp_path / "gf2805.all"), "--out", str(tmp_path / "out")]) == 0
    assert "Warnings\n  Ni VI: the list has no strong lines" in capsys.readouterr().out


@pytest.mark.parametrize(("log_gf", "warnings"), [(-2, 1), (0, 0)])
def test_each_command_that_builds_on_such_a_list_warns(tmp_path, capsys, log_gf, warnings):
    files = {"gf2805.all": records(28.05, log_gf=log_gf), "Ni.yaml": "element: Ni\nions: [Ni VI]"}
    raw, ion = f"--raw-data={folder_with(tmp_path, files)}", str(tmp_path / "curate")
    recipe = str(tmp_path / "Ni.yaml")
    for command in (["curate", "Ni VI", raw], ["superlevels", ion], ["build", recipe, raw]):
        assert main([*command, f"--out={tmp_path / command[0]}"]) == 0
        printed = capsys.readouterr().err.splitlines()
        assert [line.split(" (")[0] for line in printed] == warnings * [
            "atomprep: warning: Ni VI: the list has no strong lines"
        ]


def test_a_list_far_weaker_than_its_neighbours_is_doubted(tmp_path):
    files = {"gf2804.all": records(28.04, 40, log_gf=1), "gf2805.all": records(28.05)}
    folder_with(tmp_path, files)
    expected = "Ni VI: the list has Σgf = 3, where Ni V has 400"
    ions = convert([tmp_path / name for name in files], tmp_path / "out")["ions"]
    assert not ions[0]["warnings"]
    assert ions[1]["warnings"][0].startswith(expected)
    atom = assemble_atom([curated_ion(name, raw_data=tmp_path) for name in ("Ni V", "Ni VI")])
    assert atom.approximations.count(ions[1]["warnings"][0]) == 1


@pytest.mark.parametrize(("limit", "doubted"), [(799_000, False), (605_000, True)])
def test_an_ionization_energy_is_compared_with_nist(tmp_path, limit, doubted):
    edge = f"    12.5000  0.000 26.05{0:12.3f}  1.5 ground    {limit:12.3f}  1.5 CONTINUUM \n"
    folder_with(tmp_path, {"list": records(26.05) + edge})
    warnings = convert(tmp_path / "list", tmp_path / "out")["ions"][0]["warnings"]
    assert ["but NIST has 798," in text for text in warnings] == [True] * doubted
