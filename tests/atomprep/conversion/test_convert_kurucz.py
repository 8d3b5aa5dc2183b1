"""Kurucz's files, written here in small, with the traps that real ones have."""

import gzip
import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from atomprep import DataError, convert, inspect
from atomprep._cli import main
from atomprep._conversion import record_lines
from atomprep._core import spill as _spill
from atomprep._readers import source as source_module
from atomprep._readers.fixed_width import Records

LEVELS = [  # parity, J, energy, label, sum of A, C4, C6
    ("EVE", 0.5, 0.0, "ground", 0.0, -1e-18, 1e-33),
    ("EVE", 1.5, -150000.0, "one", 2e9, 8e-15, 1e-32),
    ("EVE", 1.5, -150000.001, "twin", 3e9, 1e-15, 1e-32),
    ("ODD", 0.5, 100000.0, "odd", 1e9, -1e-15, 32e-33),
    ("ODD", 1.5, 125000.0, "odder", 5e8, 1e-16, 1e-33),
]
LIN = """\
   100.0000 -1.000   1   102605
   200.0000-10.500   2   112605
   399.8869  0.300   3   212605
"""


def gam(lines=3):
    header = f"{lines:7}  LINES SAVED     3 EVEN LEVELS     2 ODD LEVELS         1    799000\n"
    return header + "".join(
        f"26.05{p}{j:4.1f}   1{e:13.3f} {label:10}  1.000{a:9.2e}{c4:9.2e}{c6:9.2e} 1.000\n"
        for p, j, e, label, a, c4, c6 in LEVELS
    )


def record(first=(0, 0.5, "a"), second=(1e5, 1.5, "b"), log_gf=-1.0, code=26.05, parts=(0, 0)):
    levels = "".join(f"{e:12.3f}{j:5.1f} {label:10}" for e, j, label in (first, second))
    return (
        f"{123.4567:11.4f}{log_gf:7.3f}{code:6.2f}{levels}  9.00 -6.00  0.00K88  0 0"
        f" 56{parts[0]:6.3f} 56{parts[1]:6.3f}\n"
    )


@pytest.fixture
def run(tmp_path):
    """Convert files given as name=content; return levels, lines and the metadata."""

    def run(skip_damaged=False, **files):
        for name, content in files.items():
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        out = tmp_path / "out"
        metadata = convert([tmp_path / name for name in files], out, skip_damaged=skip_damaged)
        tables = [out / f"{name}.parquet" for name in ("levels", "lines")]
        return *[pd.read_parquet(path) if path.exists() else None for path in tables], metadata

    return run


def records_of(metadata, name):
    return next(source["records"] for source in metadata["sources"] if source["name"] == name)


def test_lines_join_the_levels_at_their_positions_with_vacuum_wavelengths(run):
    levels, lines, metadata = run(a=gam(), b=LIN)
    assert list(levels.label) == ["ground", "odd", "odder", "one", "twin"]
    assert list(levels.g) == [2, 2, 4, 4, 4]
    assert list(levels.parity) == [0, 1, 1, 0, 0]
    assert list(levels.predicted) == [False, False, False, True, True]
    assert list(zip(lines.lower, lines.upper, strict=True)) == [(0, 1), (1, 3), (2, 4)]
    np.testing.assert_allclose(lines.wavelength, [1000, 2000, 4000], rtol=1e-7)
    np.testing.assert_allclose(np.log10(lines.gf), [-1, -10.5, 0.3])
    assert metadata["ions"][0]["ionization_energy"] == 799000


def test_radiative_widths_add_and_the_stark_width_is_that_of_the_broader_level(run):
    _, lines, _ = run(a=gam(), b=LIN)
    np.testing.assert_allclose(lines.radiative_damping, [1e9, 3e9, 3.5e9], rtol=1e-6)
    np.testing.assert_allclose(lines.stark_damping / lines.stark_damping[0], [1, 4, 1], rtol=1e-6)


def test_gam_alone_gives_levels_and_removes_the_lines_of_an_earlier_conversion(run):
    run(a=gam(), b=LIN)
    levels, lines, _ = run(a=gam())
    assert len(levels) == 5
    assert lines is None


def test_gam_with_records_gives_all_levels_and_says_what_is_missing(run):
    levels, lines, metadata = run(a=gam(), b=record((125000, 1.5, "x"), (0, 0.5, "y")))
    assert (len(levels), lines.lower[0], lines.upper[0]) == (5, 0, 2)
    assert "only 1 of the 3 lines" in metadata["notes"][0]


def test_no_line_counts_twice_when_records_stand_beside_a_lin_file(run):
    _, lines, metadata = run(a=gam(), b=LIN, c=record(second=(1e5, 0.5, "b")))
    assert len(lines) == 3
    assert records_of(metadata, "c")["dropped"] == {"covered by a .lin file": 1}


def test_no_line_counts_twice_when_record_files_overlap(run):
    longer = record() + record(second=(2e5, 1.5, "c"))
    _, lines, metadata = run(a=record(log_gf=-2), b=longer, c=longer)
    assert lines.gf.sum() == pytest.approx(0.2)
    assert records_of(metadata, "a")["dropped"] == {"covered by a longer list": 1}


def test_hyperfine_and_isotope_components_sum_to_the_line(run):
    text = "".join(
        record(parts=np.log10([hyperfine, isotope]))
        for hyperfine, isotope in [(0.5, 0.8), (0.5, 0.8), (1, 0.2)]
    )
    _, lines, metadata = run(a=text + record(second=(2e5, 1.5, "c")) * 2)
    np.testing.assert_allclose(lines.gf, [0.1, 0.1], rtol=1e-3)
    assert records_of(metadata, "a") == {
        "read": 5,
        "kept": 2,
        "merged": {"hyperfine or isotope component": 2},
        "dropped": {"repeated record": 1},
    }


def test_levels_are_ordered_by_absolute_energy_and_keep_their_flag(run):
    levels, lines, _ = run(a=record((-2e5, 1.5, "high"), (1e5, 0.5, "low")))
    assert list(levels.label) == ["low", "high"]
    assert list(levels.predicted) == [False, True]
    assert (lines.lower[0], lines.upper[0], lines.wavelength[0]) == (0, 1, 1000)
    np.testing.assert_allclose(lines.iloc[0, -3:], [1e9, 1e-6, 0], rtol=1e-6)


def test_one_level_under_two_labels_is_merged_only_if_j_and_parity_agree(run):
    odd = (1e5, 1.5, "b")
    text = (
        record(second=odd)
        + record((500, 1.5, "a"), (1e5 + 0.001, 1.5, "other"))
        + record(second=(1e5, 0.5, "other J"))
        + record(second=(2e5, 1.5, "c"))
        + record((1e5, 1.5, "even"), (2e5, 1.5, "c"))
    )
    levels, _, _ = run(a=text)
    close = levels[abs(levels.energy - 1e5) < 1]
    assert sorted(zip(close.g, close.parity, strict=True)) == [(2, 1), (4, 0), (4, 1)]
    assert levels.parity.isna().sum() == 1


def test_edges_and_averages_are_counted_and_give_no_line(run):
    text = record(second=(109678.764, 81, "CONTINUUM"), code=1) + record(
        (0, 0.5, "AVERAGE"), (82259, 1.5, "ENERGIES"), code=1
    )
    levels, lines, metadata = run(a=text)
    assert len(levels) == len(lines) == 0
    assert sum(records_of(metadata, "a")["dropped"].values()) == 2


def test_one_file_may_hold_many_ions(run):
    levels, _, metadata = run(a=record() + record(code=6.03))
    assert [ion["name"] for ion in metadata["ions"]] == ["C IV", "Fe VI"]
    assert list(levels["index"]) == [0, 1, 0, 1]


SAVED_AS = {
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf16": lambda text: text.encode("utf-16"),
    "gzip": lambda text: gzip.compress(text.encode()),
    "blank lines": lambda text: "\n" + text.replace("\n", "\n  \n"),
    "no leading blanks": lambda text: "\n".join(line.strip() for line in text.splitlines()),
}


@pytest.mark.parametrize("saved", SAVED_AS.values(), ids=SAVED_AS)
def test_a_file_as_people_save_it_gives_the_clean_result(run, saved):
    files = {"a": gam(), "b": LIN, "c": record(code=6.03)}
    clean = run(**files)
    result = run(**{name: saved(text) for name, text in files.items()})
    for expected, table in zip(clean[:2], result[:2], strict=True):
        pd.testing.assert_frame_equal(table, expected)


def test_the_size_of_a_chunk_does_not_matter(run, monkeypatch):
    _, whole, _ = run(a=gam(), b=LIN)
    monkeypatch.setattr(source_module, "CHUNK_CHARACTERS", 17)
    pd.testing.assert_frame_equal(run(a=gam(), b=LIN)[1], whole)


def test_records_that_pass_through_a_file_give_the_same_tables(run, monkeypatch):
    random = np.random.default_rng(1)
    text = "".join(
        record((1e3 * i, 0.5, "a"), (1e5 + 700 * j, 1.5, "b"), parts=(-0.3 * (i % 2), 0))
        for i, j in random.integers(0, 12, (150, 2))
    )
    levels, lines, metadata = run(a=text, b=text[: len(text) // 2])
    monkeypatch.setattr(source_module, "CHUNK_CHARACTERS", 3000)
    monkeypatch.setattr(record_lines, "RANGE_ROWS", 20)
    monkeypatch.setattr(record_lines, "SAMPLES_PER_RANGE", 10)
    monkeypatch.setattr(_spill, "BYTES_IN_MEMORY", 100)
    monkeypatch.setattr(_spill, "PIECE_ROWS", 10)
    streamed = run(a=text, b=text[: len(text) // 2])
    assert streamed[0].equals(levels)
    assert streamed[1].equals(lines)
    assert streamed[2] == metadata


def test_the_newer_layouts_give_the_same_tables_if_the_wavelengths_agree(run):
    header = (
        f"26.05{3:10} lines saved{1:10} positive lines saved{3:7} even{2:7} odd levels"
        f"{799000:10} ion pot cm-1 eve\n"
    )
    names = {"ground": "EVE", "one": "ERz", "twin": "EPo", "odd": "ODD", "odder": "ORz"}
    new_gam = header + "1 d3         2 d2 4s\n" * 27
    for _, j, e, label, a, c4, c6 in LEVELS:
        new_gam += f"26.05{names[label]}   1{e:12.3f}{j:5.1f} {label:10}  1.000"
        new_gam += f"{a:9.2E}{c4:9.2E}{c6:9.2E}\n"
    new_lin = "".join(
        f"{float(row[:11]):18.8f}{row[11:18]} {row[18:22]} {row[22:27]}\n"
        for row in LIN.splitlines()
    )
    levels, lines, _ = run(a=gam(), b=LIN)
    for lin in (new_lin, header + new_lin):
        newer = run(a=new_gam, b=lin)
        assert newer[0].equals(levels)
        assert newer[1].equals(lines)
    with pytest.raises(DataError, match=r"line 1: wavelength .* disagrees"):
        run(a=new_gam, b=new_lin.replace("100.0", "101.0"))
    with pytest.raises(DataError, match="declares 3 even"):
        run(a=new_gam.replace("ERz", "E?z"), b=new_lin)


def test_air_and_vacuum_lists_give_the_wavelength_of_the_energies(run):
    vacuum = record(second=(20000, 1.5, "b")).replace("123.4567", "500.0000")
    for text in (vacuum, vacuum.replace("500.0000", "499.8605")):
        assert list(run(a=text)[1].wavelength) == [5000]


@given(st.lists(st.text(" -.0123456789e", min_size=6, max_size=6), max_size=4), st.floats(-9, 99))
def test_a_field_has_the_value_that_python_gives_its_text(texts, first):
    texts = [f"{first:6.2f}", f"{-first / 10:6.2f}", *texts]
    records = Records(None, [0] * len(texts), [text.encode() for text in texts], 6)
    for text, value, sound in zip(texts, records.number("x", 0, 6), records.sound, strict=True):
        try:
            expected = float(text)
        except ValueError:
            expected = np.inf
        assert value == expected if sound else np.isinf(expected)


def test_a_record_may_end_after_its_levels(run):
    _, lines, _ = run(a=record()[:80])
    assert (lines.gf[0], lines.radiative_damping[0]) == (pytest.approx(0.1), 0)


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"a": gam(4), "b": LIN}, "holds 3 lines, but .* declares 4"),
        ({"a": gam(), "b": LIN.replace("   3   2", "   4   2")}, "b, line 3: even level '4'"),
        ({"a": gam(), "b": LIN.replace("200.0", "201.0")}, "line 2: wavelength .* disagrees"),
        ({"a": gam()[:-81]}, "declares 3 even and 2 odd"),
        ({"a": gam(), "b": gam(4)}, "different kurucz-gam files of Fe VI"),
        ({"b": LIN}, "add gf2605.gam"),
        ({"a": gam(), "b": record(second=(7, 1.5, "b"))}, "line 1: a level .* not in the .gam"),
        ({"a": record() + record().replace("-1.000", "-1.0x0")}, "a, line 2: log gf '-1.0x0'"),
        ({"a": record() + record()[:89]}, "line 2: stark damping .* is cut off"),
        ({"a": "<!DOCTYPE html>\n<title>404</title>"}, "HTML page"),
        ({"a": gzip.compress(record().encode() * 9)[:-12]}, "gzip stream is cut off"),
        ({"a": "\n"}, "empty"),
        ({"a": "wavelength,gf\n"}, "unknown format"),
    ],
)
def test_bad_input_is_named_and_leaves_nothing(run, tmp_path, files, message):
    with pytest.raises(DataError, match=message):
        run(**files)
    assert {path.name for path in tmp_path.iterdir()} == set(files)


def test_a_failure_leaves_the_earlier_tables_as_they_were(run, tmp_path):
    run(a=gam(), b=LIN)
    with pytest.raises(DataError):
        run(a=gam(4), b=LIN)
    assert inspect(tmp_path / "out")["lines"] == 3


def test_a_damaged_record_is_skipped_only_on_request_and_counted(run):
    _, lines, metadata = run(skip_damaged=True, a=gam(), b=LIN.replace("-10.500", "*******"))
    assert len(lines) == 2
    assert records_of(metadata, "b")["dropped"] == {"damaged": 1}


@given(st.integers(0, 1), st.integers(0, 500), st.binary(max_size=3), st.booleans())
def test_any_damage_gives_an_error_or_a_balanced_account(tmp_path_factory, which, at, junk, skip):
    folder = tmp_path_factory.mktemp("fuzz")
    texts = [LIN.encode(), (record(code=6.03) * 2).encode(), gam().encode()]
    at %= len(texts[which])
    texts[which] = texts[which][:at] + junk + texts[which][at + 1 :]
    for i, text in enumerate(texts):
        (folder / str(i)).write_bytes(text)
    try:
        metadata = convert(list(folder.iterdir()), folder / "out", skip_damaged=skip)
    except DataError as error:
        assert str(folder) in str(error)
    else:
        for n in (source["records"] for source in metadata["sources"]):
            assert n["read"] == n["kept"] + sum(n["merged"].values()) + sum(n["dropped"].values())


def test_equal_inputs_give_identical_bytes_in_any_order(run, tmp_path):
    def stored():
        return {path.name: path.read_bytes() for path in (tmp_path / "out").iterdir()}

    run(a=gam(), b=LIN)
    first = stored()
    run(b=LIN, a=gam())
    assert stored() == first


def test_the_command_reports_tables_and_errors(run, tmp_path, capsys):
    run(a=gam(), b=LIN)
    assert main(["inspect", str(tmp_path / "out"), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["sum_g"] == 16
    assert main(["convert", str(tmp_path / "absent"), "--out", str(tmp_path / "new")]) == 1
    assert "absent: cannot be read" in capsys.readouterr().err
    (tmp_path / "out" / "lines.parquet").unlink()
    assert main(["inspect", str(tmp_path / "out")]) == 1


def test_fe_vi_is_complete_and_has_the_widths_of_kuruczs_own_records(shared, tmp_path):
    gam_file, lin, measured = (
        shared / "raw_data" / "kurucz" / f"gf2605.{end}" for end in ("gam", "lin.gz", "all.gz")
    )
    ion = convert([gam_file, lin], tmp_path / "all")["ions"][0]
    assert (ion["levels"], ion["sum_g"], ion["lines"]) == (4740, 40298, 475750)
    assert ion["sum_gf"] == pytest.approx(38307.6, abs=0.05)
    convert([gam_file, measured], tmp_path / "measured")
    ours, his = (pd.read_parquet(tmp_path / name / "lines.parquet") for name in ("all", "measured"))
    both = ours.merge(his, on=["lower", "upper"])
    assert len(both) == 1100
    for name in ("gf", "radiative_damping", "stark_damping", "van_der_waals_damping"):
        assert np.abs(np.log10(both[f"{name}_x"] / both[f"{name}_y"])).max() < 0.02


def test_parities_derived_from_records_are_those_of_the_level_list(shared, tmp_path):
    tables = []
    for name in ("gf2604.all.gz", "gf2604.gam"):
        convert(shared / "raw_data" / "kurucz" / name, tmp_path / name)
        tables.append(pd.read_parquet(tmp_path / name / "levels.parquet"))
    both = tables[0].merge(tables[1], on=["energy", "g"])
    assert len(both) == len(tables[0]) == 180
    assert (both.parity_x == both.parity_y).all()
