"""Opacity Project files: small ones written here, and real hydrogen against its closed forms."""

import numpy as np
import pandas as pd
import pytest

from atomprep import DataError, convert

RYDBERG_HZ = 3.2898419603e15

FILES = {
    "e": """\
    6    3    E
    2    1    1    1
    1  0.000000E+00
    1  T  1  2 1: -3.00000E+00
    2    0    0    2
    1  0.000000E+00
    1  T  1  2 0  -4.00000E+00
    2  T  1  3 0  -2.00000E+00 :WAS T 1 4 0
    0    0    0    0
""",
    "f": """\
    6    3    F
  2  0  0    2  1  1         2
    1    1   -.600E+00    .000E+00
    2    1    .200E+00    .300E+00
  0  0  0    0  0  0         0
""",
    "p": """\
    6    3    P
    2    0    0    1
    5    6
  0.000000E+00    0.0100
  3.800000E+00 9.000E+00
  3.900000E+00 3.000E+00
  4.100000E+00 1.000E+00
  5.000000E+00 4.000E-01
  4.500000E+00 8.000E-01
  5.000000E+00 6.000E-01
    0    0    0    0
""",
}


def run(folder, files):
    for name, text in files.items():
        (folder / name).write_text(text)
    return convert([folder / name for name in files], folder / "out")


def table(folder, name):
    return pd.read_parquet(folder / "out" / f"{name}.parquet")


def test_terms_lie_above_the_ground_state_with_ls_weights(tmp_path):
    ion = run(tmp_path, FILES)["ions"][0]
    levels, lines = table(tmp_path, "levels"), table(tmp_path, "lines")
    assert (ion["name"], ion["ionization_energy"]) == ("C IV", pytest.approx(4 * 109737.316))
    np.testing.assert_allclose(levels.energy / 109737.316, [0, 1, 2])
    assert (list(levels.g), list(levels.parity)) == ([2, 6, 2], [0, 1, 0])
    assert lines[["lower", "upper", "gf"]].to_numpy().tolist() == [[0, 1, 0.6], [1, 2, 0.2]]


def test_cross_sections_start_at_the_terms_threshold_and_rise_in_frequency(tmp_path):
    metadata = run(tmp_path, FILES)
    points = table(tmp_path, "photoionization")
    np.testing.assert_allclose(points.frequency / RYDBERG_HZ, [4, 4.1, 4.5, 5])
    np.testing.assert_allclose(points.cross_section * 1e18, [2, 1, 0.8, 0.5])
    assert metadata["sources"][2]["records"] == {
        "read": 6,
        "kept": 4,
        "merged": {"repeated energy": 1},
        "dropped": {"below the threshold": 1},
    }


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"f": FILES["f"]}, "add e06.03"),
        (FILES | {"p": FILES["p"][:-21]}, "cut off"),
        (FILES | {"f": FILES["f"].replace("    2    1 ", "    3    1 ")}, "line 4: term .* not in"),
        (FILES | {"e": FILES["e"].replace("-4.0", "-4,0")}, "line 7: energy '-4,0"),
        (FILES | {"e": FILES["e"] * 2}, "after the closing row"),
    ],
)
def test_a_damaged_or_lonely_file_is_refused(tmp_path, files, message):
    with pytest.raises(DataError, match=message):
        run(tmp_path, files)
    assert not (tmp_path / "out").exists()


def test_hydrogen_has_the_analytic_lyman_alpha_and_edge(shared, tmp_path):
    convert((shared / "raw_data" / "opacity_project").glob("*01.01*"), tmp_path / "out")
    lines = table(tmp_path, "lines").query("lower == 0")
    alpha = lines.loc[lines.wavelength.idxmax()]
    assert alpha.wavelength == pytest.approx(1215.02, abs=0.01)  # For an infinitely heavy nucleus.
    assert alpha.gf == pytest.approx(2 * 0.4162, rel=1e-3)
    edge = table(tmp_path, "photoionization").iloc[0]
    assert edge.frequency == pytest.approx(RYDBERG_HZ)
    assert edge.cross_section * 1e18 == pytest.approx(6.304, rel=1e-3)


def test_a_remark_may_follow_any_row(tmp_path):
    remarked = {
        name: text.replace("    0    2\n", "    0    2 : TWO LEVELS DELETED (WERE 3 AND 4)\n")
        .replace("         2\n", "         2 :CHECKED\n")
        .replace("    5    6\n", "    5    6 : 2 POINTS ADDED\n")
        for name, text in FILES.items()
    }
    assert all(remarked[name] != FILES[name] for name in FILES)
    assert run(tmp_path, remarked)["ions"] == run(tmp_path, FILES)["ions"]
