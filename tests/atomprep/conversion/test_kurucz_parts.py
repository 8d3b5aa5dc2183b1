"""Today's layouts of Kurucz's `.gam` and `.lin` files, and lists that come in parts."""

import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from atomprep import DataError, convert
from atomprep._curation.curate import curated_ion
from benchmarks.common.kurucz_layout import write_list

LIMIT = 799000


def write_old(folder, seed=0, label="{code}(3F)4D{serial:3}"):
    """Twelve configurations of nine levels each; the lowest of each parity is measured."""
    random, rows, levels = np.random.default_rng(seed), [], ([], [])
    for parity, tag in enumerate(("EVE", "ODD")):
        for k, code in enumerate("123ABC"):
            for n in range(9):
                energy = 1e5 * (k + 0.5 * parity) + (2000 * n + 900 * random.random()) * (n > 0)
                text = label.format(code=code, serial=9 * k + n) if k else f"low{parity} {n}"
                levels[parity].append(round(energy, 3))
                rows.append(
                    f"26.05{tag}{n % 3 + 0.5:4.1f}   1{-energy if k else energy:13.3f} {text:10}"
                    "  1.000 1.00e+09-1.00e-17 1.00e-33 1.000\n"
                )
    lines = [
        f"{1e7 / abs(even - odd):11.4f}{random.uniform(-4, 0):7.3f}{i:4}{k:4}12605\n"
        for i, even in enumerate(levels[0], 1)
        for k, odd in enumerate(levels[1], 1)
        if random.random() < 0.5
    ]
    header = f"{len(lines):7}  LINES SAVED    54 EVEN LEVELS    54 ODD LEVELS        40 {LIMIT:9}\n"
    (folder / "old.gam").write_text(header + "".join(rows))
    (folder / "old.lin").write_text("".join(lines))
    return folder / "old.gam", folder / "old.lin"


def tables(files, out):
    metadata = convert(files, out)
    levels, lines = (pd.read_parquet(out / f"{name}.parquet") for name in ("levels", "lines"))
    return levels, lines.sort_values(["lower", "upper"], ignore_index=True), metadata


def part(folder, letter, levels, lines, configurations=("1 d3", "1 d2 4p")):
    """Levels are (tag, energy, J, label), the even ones first; lines are (even, odd, log gf)."""
    even, odd = ([level for level in levels if level[0][0] == first] for first in "EO")
    measured = sum(min(even[i - 1][1], odd[k - 1][1]) >= 0 for i, k, _ in lines)
    gam = [
        f"26.05{len(lines):10} lines saved{measured:10} positive lines saved{len(even):7} even"
        f"{len(odd):7} odd levels{LIMIT:10} ion pot cm-1 eve",
        *configurations,
        "ELEM  Index       E       J   label",
        *(
            f"26.05{tag}   1{energy:12.3f}{j:5.1f} {label:10}  1.000 1.00E+09 1.00E-17 1.00E-34"
            for tag, energy, j, label in levels
        ),
    ]
    lin = [f"{2605:22}"] + [
        f"{1e7 / abs(abs(even[i - 1][1]) - abs(odd[k - 1][1])):18.8f}{log_gf:7.3f}{i:5}{k:5}1"
        for i, k, log_gf in lines
    ]
    files = [folder / f"gf2605{letter}.{kind}" for kind in ("gam", "lin")]
    for path, rows in zip(files, (gam, lin), strict=True):
        path.write_text("\n".join(rows) + "\n")
    return files


GROUND = ("EVE", 0.0, 1.5, "d3 4F")


@given(
    parts=st.sampled_from([("",), "zy", "zyw"]),
    repeat_lines=st.booleans(),
    odd_first=st.booleans(),
    shift=st.sampled_from([0, 3000, 15000]),
    label=st.sampled_from(["{code}(3F)4D{serial:3}", "{code}(3F)4D  1", "shell {code}"]),
    seed=st.integers(0, 99),
)
def test_parts_give_the_tables_of_the_whole_list(tmp_path_factory, parts, label, seed, **options):
    folder = tmp_path_factory.mktemp("parts")
    old = write_old(folder, seed, label)
    levels, lines, _ = tables(old, folder / "old")
    joined = tables(write_list(*old, folder, parts, **options), folder / "new")
    pd.testing.assert_frame_equal(joined[0], levels)
    pd.testing.assert_frame_equal(joined[1], lines)
    assert joined[2]["ions"][0]["line_list"] == "full"
    assert sum(file["records"]["kept"] for file in joined[2]["sources"]) == len(levels) + len(lines)


@pytest.mark.parametrize(
    "change",
    [
        lambda lin: lin.replace(" E eve", ""),
        lambda lin: lin.partition("\n")[2],
        lambda lin: re.sub(r"(?m)^ {7}(.{6}\.\d{4})\d{4}", r"\1", lin),
        lambda lin: re.sub(r"(?m)^ {7}(.{6}\.\d{4})\d{4}(.*)", r"\1\g<2>2605", lin).partition("\n")[
            2
        ],
    ],
    ids=["bare header", "no header", "F11.4", "F11.4 with the ion code"],
)
def test_each_layout_of_the_lines_is_read(tmp_path, change):
    old = write_old(tmp_path)
    gam, lin = write_list(*old, tmp_path)
    lin.write_text(change(lin.read_text()))
    gam.write_text(gam.read_text().replace("EVE  2", "ERy  2").replace("ODD  3", "ORy  3"))
    assert tables([gam, lin], tmp_path / "new")[1].equals(tables(old, tmp_path / "old")[1])


def test_energies_come_from_the_second_table_which_must_repeat_the_first(tmp_path):
    gam, lin = write_list(*write_old(tmp_path), tmp_path)
    text = gam.read_text()
    gam.write_text(text.replace("5.00000000000000E+04", "5.00000004000000E+04"))
    assert 50000.0004 in list(tables([gam, lin], tmp_path / "out")[0].energy)
    for damaged, message in [
        (text.replace("5.00000000000000E+04", "5.10000000000000E+04"), "not that of this level"),
        (text[: text.rindex("26.05")], "second table has 107 of the 108"),
    ]:
        gam.write_text(damaged)
        with pytest.raises(DataError, match=message):
            convert([gam, lin], tmp_path / "out")


def test_parts_with_the_same_levels_and_other_lines_lose_none(tmp_path):
    levels = [GROUND, ("ODD", -3e5, 1.5, "a"), ("ODD", -4e5, 2.5, "b")]
    files = part(tmp_path, "z", levels, [(1, 1, -1)]) + part(tmp_path, "y", levels, [(1, 2, 0)])
    levels, lines, _ = tables(files, tmp_path / "out")
    assert (len(levels), list(lines.gf.round(6))) == (3, [0.1, 1])


def test_a_label_means_what_the_table_of_its_own_part_says(tmp_path):
    z = [GROUND, ("ODD", -6.00e5, 1.5, "2(3F)4D  1"), ("ODD", -6.10e5, 1.5, "3(3F)4D  2")]
    y = [GROUND, ("ODD", -6.01e5, 1.5, "2(3F)4D  1"), ("ODD", -6.05e5, 1.5, "1(3F)4D  7")]
    files = part(tmp_path, "z", z, [(1, 1, -1), (1, 2, -2)], ("1 d3", "2 d2 5p     3 d2 4f"))
    files += part(tmp_path, "y", y, [(1, 1, 0), (1, 2, -2.1)], ("1 d3", "1 d2 4f     2 p5d4"))
    levels, lines, _ = tables(files, tmp_path / "out")
    assert list(levels.energy) == [0, 6.00e5, 6.01e5, 6.10e5]
    np.testing.assert_allclose(np.log10(lines.gf), [-1, 0, -2], atol=1e-9)


def test_a_level_is_found_under_another_term_and_as_measured_in_one_part_only(tmp_path):
    z = [GROUND, ("ODD", 3.4e5, 2.5, "(3F)4p 4G"), ("ODD", -5e5, 1.5, "1(3F)4D  1")]
    z += [("ODD", -5.5e5, 0.5, "1(3P)2S  1")]
    y = [GROUND, ("ODD", -3.43e5, 2.5, "1(3F)4G  1"), ("ODD", -5.04e5, 1.5, "1(3P)2D  5")]
    y += [("ODD", 5.52e5, 0.5, "(3P)4p 2S")]
    files = part(tmp_path, "z", z, [(1, 1, -1), (1, 2, -1), (1, 3, -1)])
    files += part(tmp_path, "y", y, [(1, 1, -1.1), (1, 2, -1.1)])
    levels, lines, _ = tables(files, tmp_path / "out")
    assert list(levels.energy) == [0, 3.4e5, 5e5, 5.52e5]
    assert list(levels.predicted) == [False, False, True, False]
    assert lines.gf.sum() == pytest.approx(0.3)


def test_a_strong_line_counts_once_when_two_levels_have_changed_places(tmp_path):
    z = [GROUND, ("ODD", -5.000e5, 1.5, "4f"), ("ODD", -5.001e5, 1.5, "4f")]
    y = [GROUND, ("ODD", -5.030e5, 1.5, "4f"), ("ODD", -5.031e5, 1.5, "4f")]
    files = part(tmp_path, "z", z, [(1, 1, 0)]) + part(tmp_path, "y", y, [(1, 2, 0)])
    levels, lines, _ = tables(files, tmp_path / "out")
    assert (len(levels), len(lines)) == (3, 1)


@pytest.mark.parametrize(("second", "count"), [((5.01, 5.11, 5.2, 5.3), 5), ((5.2, 5.3, 5.4), 6)])
def test_a_configuration_may_be_cut_between_the_parts(tmp_path, second, count):
    z, y = ([GROUND, *(("ODD", -1e5 * e, 1.5, "4f") for e in at)] for at in ((5.0, 5.1), second))
    files = part(tmp_path, "z", z, [(1, 1, 0)]) + part(tmp_path, "y", y, [(1, 3, 0)])
    levels, lines, _ = tables(files, tmp_path / "out")
    assert (len(levels), len(lines)) == (count, 2)


def test_records_of_all_parts_meet_on_the_joined_levels(tmp_path):
    z, y = ([GROUND, ("ODD", energy, 1.5, "1(3F)4D  1")] for energy in (-5e5, -5.03e5))
    gams = [part(tmp_path, x, levels, [(1, 1, 0)])[0] for x, levels in (("z", z), ("y", y))]
    (tmp_path / "gf2605.lines").write_text(
        "".join(
            f"    20.0000{log_gf:7.3f} 26.05{0:12.3f}  1.5 d3 4F     {e:12.3f}  1.5 1(3F)4D  1\n"
            for log_gf, e in ((0, -5e5), (0.1, -5.03e5))
        )
    )
    levels, lines, metadata = tables([*gams, tmp_path / "gf2605.lines"], tmp_path / "out")
    assert (len(levels), len(lines), metadata["ions"][0]["line_list"]) == (2, 1, "full")
    alone = convert(tmp_path / "gf2605.lines", tmp_path / "out")
    assert "count twice. To do: add gf2605y.gam and gf2605z.gam" in alone["ions"][0]["warnings"][0]


@pytest.mark.parametrize(("absent", "present"), ["zy", "yz"])
def test_one_part_alone_never_passes_for_the_list(tmp_path, absent, present):
    write_list(*write_old(tmp_path), tmp_path / "raw", "zy")
    assert curated_ion("Fe VI", raw_data=tmp_path / "raw").provenance["line_list"] == "full"
    (tmp_path / "raw" / f"gf2605{absent}.lin").unlink()
    ion = curated_ion("Fe VI", raw_data=tmp_path / "raw")
    assert ion.provenance["line_list"] == "partial"
    assert f"gf2605{absent}.lin" in ion.approximations[0]
    assert f"gf2605{present}.lin" not in ion.approximations[0]


def test_an_added_part_is_known_under_the_name_of_the_whole(tmp_path):
    files = write_list(*write_old(tmp_path), tmp_path, "zy")[2:]
    files = [path.rename(tmp_path / path.name.replace("y", "")) for path in files]
    assert convert(files, tmp_path / "out")["ions"][0]["line_list"] == "partial"


def test_a_part_that_is_cut_off_or_lacks_its_levels_is_an_error(tmp_path):
    files = write_list(*write_old(tmp_path), tmp_path, "zy")
    with pytest.raises(DataError, match=r"add gf2605y\.gam"):
        convert([*files[:2], files[3]], tmp_path / "out")
    files[3].write_bytes(files[3].read_bytes()[:-37])
    with pytest.raises(DataError, match=r"gf2605y\.lin holds .* declares"):
        convert(files, tmp_path / "out")
