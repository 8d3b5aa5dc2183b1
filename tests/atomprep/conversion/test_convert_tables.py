"""TOPbase's tables, adf04 files and users' own tables, written here in small."""

import codecs
import gzip
import io

import numpy as np
import pandas as pd
import pytest
from astropy.table import Table
from hypothesis import given
from hypothesis import strategies as st

from atomprep import DataError, convert

RULE = " " + "=" * 40 + "\n"
RYDBERG = 109737.31568


def topbase(header, rows):
    return f"{RULE}{header}\n{RULE}{rows}{RULE}"


TERMS = topbase(
    "i NZ NE iSLP iLV iCONF  E(RYD)  TE(RYD) gi",
    "1 2 1 211 1 () 2p -1.0 3.0 6.0\n2 2 1 200 1 1s -4.0 0.0 2.0\n3 1 1 200 1 () 1s -1.0 0.0 2.0\n",
)
STRENGTHS = topbase(
    "i NZ NE iSLP jSLP iLV jLV gF WL(A)",
    "1 2 1 211 200 1 1 -8.32E-01 3.04E+02\n2 2 1 200 200 1 1 0.0 1.000E+30\n"
    "3 2 1 200 211 1 1 8.32E-01 3.04E+02\n",
)
EDGES = topbase("I NZ NE ISLP ILV E(RYD) NP", "1 2 1 200 1 -4.0 3\n3.9 1.7\n4.1 1.5\n8.0 0.2\n")

ADF04 = """\
C + 3         6         4       520178.4(1S)
    1 1S2 2S1           (2)0( 0.5)        0.0  {1}1.000
    2 521514            (2)0( 0.5)   302849.0
    3 1S22P             (2)1( 2.5)    64555.8
   -1
  4.0    3       1.00+04 1.00+05
   3   1 2.65+08 8.00+00 1.00+01-9.00+00
2  2   1 1.00-30 4.00-01 0.00+00
R  1  +1         1.29-14 2.00-14
  -1
  -1  -1
C A comment
"""

LEVELS = """\
ion,index,label,energy,J,parity,ionization_energy
C IV,2,2p ²P°,64484.5,1/2,odd,
C IV,1,2s,0,0.5,even,520178.4
"""
LINES = "ion,lower,upper,f\nC IV,1,2,0.095\n"
STRENGTH = "ion,lower,upper,temperature,upsilon\nC IV,2,1,20000,3.5\nC IV,1,2,10000,2.5\n"


def run(folder, skip=False, **files):
    for name, text in files.items():
        (folder / name).write_bytes(text.encode() if isinstance(text, str) else text)
    metadata = convert([folder / name for name in files], folder / "out", skip_damaged=skip)
    tables = {path.stem: pd.read_parquet(path) for path in (folder / "out").glob("*.parquet")}
    return tables, metadata


def test_topbase_tables_of_several_ions_give_terms_lines_and_edges(tmp_path):
    tables, metadata = run(tmp_path, a=TERMS, b=STRENGTHS, c=EDGES)
    assert [ion["name"] for ion in metadata["ions"]] == ["H I", "He II"]
    assert metadata["ions"][1]["ionization_energy"] == pytest.approx(4 * RYDBERG)
    assert list(tables["levels"].g) == [2, 2, 6]
    assert list(tables["lines"].gf) == [0.832]
    assert tables["lines"].wavelength[0] == pytest.approx(1e8 / (3 * RYDBERG))
    assert list(tables["photoionization"].cross_section * 1e18) == pytest.approx([1.6, 1.5, 0.2])


def test_topbase_columns_are_found_by_name(tmp_path):
    other = topbase("i NZ NE iSLP iLV TE(RYD)", "1 2 1 211 1 3.0\n2 2 1 200 1 0.0\n")
    tables, metadata = run(tmp_path, a=other, c=EDGES)
    assert list(tables["levels"].energy) == pytest.approx([0, 3 * RYDBERG])
    assert metadata["ions"][0]["ionization_energy"] is None


def test_adf04_gives_levels_by_energy_and_gf_from_einstein_a(tmp_path):
    tables, metadata = run(tmp_path, a=ADF04)
    assert list(tables["levels"].g) == [2, 6, 2]
    assert list(tables["levels"].parity) == [0, 1, 0]
    assert list(tables["lines"].gf) == pytest.approx([2 * 0.286], rel=0.002)  # C IV 1549.
    columns = ["lower", "upper", "temperature", "upsilon"]
    expected = [[0, 1, 1e4, 8], [0, 1, 1e5, 10], [0, 2, 1e4, 0.4]]
    assert tables["collisions"][columns].to_numpy().tolist() == expected
    assert metadata["sources"][0]["records"]["dropped"] == {"rate of recombination": 1}
    assert metadata["ions"][0]["ionization_energy"] == 520178.4


def european(text):
    return text.replace(",", ";").replace(".", ",")


@pytest.mark.parametrize(
    "saved",
    [
        str,
        european,
        lambda text: european(text).replace("64484,5", "64.484,5").replace("20000", "20.000"),
        lambda text: text.replace("64484.5", '"64,484.5"').replace("20000", '"20,000"'),
        lambda text: "My C IV data,,\n,,\n" + text.replace("\n", ",,\r\n,,,\r\n"),
        lambda text: text.replace(",", "\t").encode("utf-16"),
        lambda text: european(text).encode("cp1252"),
        lambda text: codecs.BOM_UTF8 + text.replace(",energy", ", Energy (cm⁻¹)").encode(),
    ],
)
def test_own_tables_as_spreadsheets_save_them(tmp_path, saved):
    tables, metadata = run(tmp_path, a=saved(LEVELS), b=saved(LINES), c=saved(STRENGTH))
    levels = tables["levels"][["label", "energy", "g", "parity"]]
    assert levels.to_numpy().tolist() == [["2s", 0, 2, 0], ["2p ²P°", 64484.5, 2, 1]]
    assert list(tables["lines"].gf) == [0.19]
    points = tables["collisions"][["temperature", "upsilon"]]
    assert points.to_numpy().tolist() == [[1e4, 2.5], [2e4, 3.5]]
    assert metadata["ions"][0]["ionization_energy"] == 520178.4


def test_ecsv_units_labels_and_a_column_for_each_temperature(tmp_path):
    levels = {"ion": ["C IV"] * 2, "label": ["2 s", "2 p"], "energy": [0, 8.0], "g": [2, 6]}
    Table(levels, units={"energy": "eV"}).write(tmp_path / "levels.ecsv")
    wide = "ion;lower;upper;1e4;20000 K\nC IV;2 s;2 p;8;9\nC IV;2 p;continuum;;0,5\n"
    tables, _ = run(tmp_path, a=(tmp_path / "levels.ecsv").read_bytes(), b=wide)
    assert tables["levels"].energy[1] == pytest.approx(8 * 8065.544)
    rows = tables["collisions"][["lower", "upper", "temperature", "upsilon"]].to_numpy().tolist()
    assert rows == [[0, 1, 1e4, 8], [0, 1, 2e4, 9], [1, -1, 2e4, 0.5]]


def test_own_tables_in_a_workbook_and_in_fits(tmp_path):
    pd.read_csv(io.StringIO(LEVELS)).to_excel(book := io.BytesIO(), index=False)
    Table.read(LINES, format="ascii.csv").write(fits := io.BytesIO(), format="fits")
    tables, _ = run(tmp_path, a=book.getvalue(), b=fits.getvalue())
    assert (list(tables["levels"].energy), list(tables["lines"].gf)) == ([0, 64484.5], [0.19])


def test_converted_tables_can_be_edited_as_csv_and_converted_again(tmp_path):
    first, _ = run(tmp_path, a=ADF04)
    second, _ = run(tmp_path, **{name: table.to_csv() for name, table in first.items()})
    for name, table in first.items():
        pd.testing.assert_frame_equal(second[name], table)


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"a": TERMS.removesuffix(RULE)}, "cut off"),
        ({"a": gzip.compress(b"\n" * 10**7, 1)}, "blank lines in a row"),
        ({"a": STRENGTHS}, "needs the terms of He II"),
        ({"a": TERMS, "b": STRENGTHS.replace("gF", "gA")}, "line 2: the column GF is missing"),
        ({"a": TERMS, "b": EDGES.replace("-4.0 3", "-4.0 4")}, "fewer points"),
        ({"a": ADF04[:-28]}, "cut off"),
        ({"a": ADF04.replace("4.0    3", "4.0    1")}, "type 1"),
        ({"a": ADF04.replace("   3   1 2", "   7   1 2")}, "line 7: '7' is not a level"),
        ({"a": ADF04, "b": LEVELS}, "convert it apart"),
        ({"a": LINES}, "needs the levels of C IV"),
        ({"a": LEVELS.replace(",energy", ",energy [J]")}, "unit 'j'"),
        ({"a": LEVELS.replace("IV,2", "IV,1")}, "two levels are called '1'"),
        ({"a": 'ion,index,g,energy\nC IV,1,2,"64,484"\n'}, "decimal comma or thousands"),
        ({"a": LEVELS, "b": LINES.replace("0.095", "-1")}, "line 2: gf is -2"),
        ({"a": LEVELS, "b": LINES.replace("0.095", "0,095")}, "more cells"),
    ],
)
def test_bad_tables_are_named_and_leave_nothing(tmp_path, files, message):
    with pytest.raises(DataError, match=message):
        run(tmp_path, **files)
    assert not (tmp_path / "out").exists()


SETS = [(TERMS, STRENGTHS, EDGES), (ADF04,), (LEVELS, LINES, STRENGTH)]


@given(st.sampled_from(SETS), st.integers(0, 2), st.floats(0, 1), st.binary(max_size=3))
def test_damage_gives_an_error_or_finite_tables(tmp_path_factory, texts, which, where, junk):
    files = dict(zip("abc", map(str.encode, texts), strict=False))
    name = "abc"[which % len(files)]
    at = int(where * len(files[name]))
    files[name] = files[name][:at] + junk + files[name][at + 1 :]
    try:
        tables, _ = run(tmp_path_factory.mktemp("damage"), skip=True, **files)
    except DataError:
        return
    assert np.isfinite(tables["levels"].energy).all()


def test_every_published_file_converts_with_every_record_accounted_for(shared, tmp_path):
    raw, sources, ions = shared / "raw_data", [], {}
    files = [path for path in raw.glob("*/*") if path.is_file()]
    for folder in {path.parent for path in files}:
        metadata = convert(folder.iterdir(), tmp_path / folder.name)
        sources += metadata["sources"]
        ions[folder.name] = {ion["name"]: ion for ion in metadata["ions"]}
        copies = [note.split()[0] for note in metadata["notes"] if " is a copy of " in note]
        files = [path for path in files if path.name not in copies]
    assert {source["name"] for source in sources} == {path.name for path in files}
    for source in sources:
        records = source["records"]
        fates = [records["kept"], *records["merged"].values(), *records["dropped"].values()]
        assert records["read"] == sum(fates)
        assert (records["read"] == 0) == source["name"].startswith("cr")
    iron = ions["kurucz"]["Fe VI"]
    assert (iron["levels"], iron["sum_g"], iron["lines"]) == (4740, 40298, 475750)
    assert iron["sum_gf"] == pytest.approx(38307.6, abs=0.05)
    for name in ("H I", "He I", "He II"):  # The web form prints three digits of the same data.
        web, native = ions["topbase"][name], ions["opacity_project"][name]
        assert web["sum_g"] == native["sum_g"]
        assert web["sum_gf"] == pytest.approx(native["sum_gf"], rel=2e-3)
