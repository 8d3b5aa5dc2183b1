"""TLUSTY's atoms and `.rap` files."""

import gzip

import numpy as np
import pandas as pd
import pytest

from atomprep import DataError, convert
from atomprep._core.periodic import find_ion
from atomprep._curation.converted import converted_lists
from atomprep._curation.curate import curated_ion
from atomprep._curation.ions.from_lists import listed_ion
from atomprep._readers.tlusty.packaged import packaged_file
from atomprep._readers.tlusty.rap import read_rap
from atomprep._superlevels.build_atom import assemble_atom

ATOM = """****** Levels
 1.5D+16  2.  2  'C IV 2Se 1'  0  0.  0   ! the ground
 6.0E+15  2.  3  'C IV 2Se 2'  0  0.  0
 1.3E+16  6.  2  'C IV 2Po 1'  0  0.  0
 3.0E+15 32.  4  'C IV+2__ 1'  0  0.  0
****** Continuum transitions
 1 5 1 103 0 0 0 2.0-19 0.
 -0.1 0.1
  1.0
  0.1 -0.1 -2.0
 2 5 1   2 0 0 0 3.0E-19 0.
  3.0 1.5 1.0 0.0
 3 5 1 102 0 0 0 1.0E-19 0.
  0.30103 1.0
  0.0 -2.0
 4 5 1   1 0 0 0 1.0E-19 0.
*** Line transitions
 1 2  0 0 4 0 0 0.   0.3
 1 3 -1 1 1 0 0 0.25 0.7
  T 3 23 700. 0.
  2.6E+8 7.9E-7 0. 0. 0.
 2 3 -1 0 1 0 0 0.1  0.2
  F 1 7 0. 0.
"""


def converted(tmp_path, content, name="atom.dat", **options):
    (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    convert([tmp_path / name], tmp_path / f"{name} tables", **options)
    return tmp_path / f"{name} tables"


def as_listed(tmp_path):
    """Before curation moves the terms to their measured energies."""
    ion = find_ion("C IV")
    return listed_ion(ion, converted_lists(ion, converted(tmp_path, ATOM)))


def test_levels_are_sorted_and_lines_keep_their_gf(tmp_path):
    ion = as_listed(tmp_path)
    assert list(ion.levels.label) == ["2Se 1", "2Po 1", "2Se 2", "+2__ 1"]
    assert list(ion.levels.parity) == [0, 1, 0, -1]
    assert list(zip(ion.lines.lower, ion.lines.upper, strict=True)) == [(0, 1), (1, 2)]
    np.testing.assert_allclose(ion.lines.gf, [0.5, 0.2])
    np.testing.assert_allclose(ion.lines.frequency, [2e15, 7e15])
    assert ion.lines.stark_damping[0] == pytest.approx(7.9e-7)


def test_each_kind_of_continuum_starts_at_its_edge(tmp_path):
    atom = assemble_atom([as_listed(tmp_path)])
    points = atom.photoionization
    edges = points.take(np.searchsorted(points.continuum, range(4)))
    # A table cut at the threshold, one into an excited parent, a fit, and Kramers' formula.
    np.testing.assert_allclose(edges.frequency, [1.5e16, 2.6e16, 6e15, 3e15], rtol=1e-6)
    kramers = 7.907e-18 * np.sqrt(16 * 3.28984e15 / 3e15) / 16
    np.testing.assert_allclose(edges.cross_section, [1e-18, 1e-18, 1.5e-18, kramers], rtol=1e-4)
    assert "C IV: 1 of 4 bound levels have hydrogenic" in " ".join(atom.approximations)


def test_collisions_follow_the_codes_of_the_file(tmp_path):
    atom = assemble_atom([as_listed(tmp_path)])
    table, t = atom.collisions, atom.temperatures[0]
    upsilon = dict(
        zip(zip(table.lower, table.upper, strict=True), table.upsilon[:, 0], strict=True)
    )
    assert upsilon[0, 2] == pytest.approx(0.3)
    assert upsilon[0, 3] == pytest.approx(0.05)
    rate = {pair: 8.629e-6 * value / (2 * t**0.5) for pair, value in upsilon.items()}
    h_over_kt = 4.79924e-11 / t
    assert rate[0, 1] / (19.74 * 0.25 * 0.7 / (2e15 * h_over_kt * t**1.5)) == pytest.approx(1, 3e-3)
    assert rate[0, 4] / (1.55e13 * 2e-19 / (1.5e16 * h_over_kt * t**0.5)) == pytest.approx(1, 1e-4)


@pytest.mark.parametrize(
    "saved",
    [gzip.compress(ATOM.encode()), ATOM.replace("\n", "\r\n\r\n").encode("utf-16")],
    ids=["gzip", "UTF-16 with blank lines"],
)
def test_the_way_a_file_was_saved_makes_no_difference(tmp_path, saved):
    clean, other = converted(tmp_path, ATOM), converted(tmp_path, saved, "other")
    for path in clean.glob("*.parquet"):
        assert path.read_bytes() == (other / path.name).read_bytes()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("6.0E+15", "6.0F+15", "line 3: .*6.0F"),
        (" 2 5 1   2", " 2 5 1   9", "line 11: the cross-section code 9"),
        (" 2 3 -1", " 2 7 -1", "line 22: there is no transition from level 2 to level 7"),
        ("*** Line transitions\n", "", "expected levels, continua and lines"),
        ("'C IV 2Se 1'", "'ground'", "line 2: the first label"),
    ],
)
def test_damage_is_reported_with_its_place(tmp_path, old, new, message):
    with pytest.raises(DataError, match=f"atom.dat.*{message}"):
        converted(tmp_path, ATOM.replace(old, new))


def test_a_damaged_line_is_skipped_on_request(tmp_path):
    tables = converted(tmp_path, ATOM.replace("0.25 0.7", "0.2x 0.7"), skip_damaged=True)
    assert list(pd.read_parquet(tables / "lines.parquet").gf) == [0.2]
    assert '"damaged": 1' in (tables / "metadata.json").read_text()


def test_a_packaged_atom_is_the_same_with_and_without_conversion(tmp_path):
    convert([packaged_file("n5.dat")], tmp_path)
    direct, indirect = curated_ion("N V"), curated_ion("N V", tmp_path)
    np.testing.assert_array_equal(direct.lines.stark_damping, indirect.lines.stark_damping)
    np.testing.assert_array_equal(direct.edges.cross_section, indirect.edges.cross_section)
    np.testing.assert_array_equal(direct.collisions.upsilon, indirect.collisions.upsilon)


def test_a_rap_table_starts_at_its_first_positive_point(tmp_path):
    text = "26 6 1\n1 100.0 28. 3\n1e12 0.\n2e16 5.0\n4e16 1.0\n"
    (tmp_path / "a.rap").write_text(text)
    ((energy, curve),) = read_rap(tmp_path / "a.rap")
    assert energy == 100
    np.testing.assert_allclose(curve, [[2e16, 4e16], [5e-18, 1e-18]])
    (tmp_path / "a.rap").write_text(text[:-9])
    with pytest.raises(DataError, match=r"a\.rap: table 1 is damaged or cut off"):
        read_rap(tmp_path / "a.rap")


def test_a_missing_packaged_file_is_named():
    with pytest.raises(DataError, match=r"xx9\.dat is missing"):
        packaged_file("xx9.dat")


@pytest.mark.parametrize("per_hertz", [6.62607015e-27, 4.135667697e-15, 1 / 2.99792458e10])
@pytest.mark.parametrize("scale", [1, 2.2], ids=["below 100 eV", "above"])
def test_thresholds_may_be_in_erg_electron_volts_or_wavenumbers(tmp_path, per_hertz, scale):
    def levels(factor):
        text = ATOM
        for threshold in ("1.5D+16", "6.0E+15", "1.3E+16", "3.0E+15"):
            text = text.replace(threshold, f"{factor * float(threshold.replace('D', 'E')):.10E}")
        return curated_ion("C IV", converted(tmp_path, text, str(factor)))

    hertz, other = levels(scale), levels(scale * per_hertz)
    assert other.ionization_energy == pytest.approx(hertz.ionization_energy, rel=1e-8)
    np.testing.assert_allclose(other.levels.energy, hertz.levels.energy, rtol=1e-8)
