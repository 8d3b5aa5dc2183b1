"""A user's table of He I profiles, from the raw-data folder into the atom."""

import gzip

import numpy as np
import pytest

from atomprep import DataError, available_stages
from atomprep._curation.curate import curated_ion
from atomprep._readers.tlusty.beauchamp import read_beauchamp
from atomprep._superlevels.build_atom import assemble_atom
from atomprep.schema import StarkSource

OFFSETS = [-200, -150, -120, -100, -10, -1, 0, 1, 10, 100, 1000]
DENSITIES = [1e14, 1e16]


def rows(values, form, count):
    return [
        "".join(format(v, form) for v in values[k : k + count])
        for k in range(0, len(values), count)
    ]


def entry(wavelength, *, points=11, valid_from="0.1E+15", value=lambda x: x):
    """A Lorentzian of 1 Å at 1e14 cm⁻³, and of 2 Å at 1e16."""
    text = [f"{points:4}{2 if points else 0:3} {valid_from} 0.6E+18    LAMBDA {wavelength:.0f}"]
    text += [f"  4 15  0.1E+00  {wavelength}", *[" 0.1E+01 0.1E+01"] * 3, "  0.10E+17     2"]
    if not points:
        return [*text, "", "", ""]
    text += ["      0.21     -1.48     45.97", "", *rows(DENSITIES, "8.1E", 9)]
    text += rows(OFFSETS, "8.3f", 9)
    for width in (1, 1, 2, 2):
        text += rows([value(width / np.pi / (x**2 + width**2)) for x in OFFSETS], "12.5E", 6)
    return text


def table(*entries):
    head = [f"{len(entries):5}", "    2", "  10000.0  40000.0"]
    return "\n".join(head + [row for one in entries for row in one]) + "\n"


TEXT = table(
    entry(507.718, points=0), entry(584.33, valid_from="0.3E+18"), entry(4471.48), entry(3734.0)
)


@pytest.mark.parametrize(
    "content",
    [
        TEXT.encode(),
        gzip.compress(TEXT.encode()),
        TEXT.replace("\n", "\r\n").encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        table(entry(4471.48, value=np.log10), entry(3734.0, value=np.log10)).encode(),
    ],
    ids=["plain", "gzip", "windows", "utf-16", "logarithms"],
)
def test_a_table_is_found_under_any_name_and_read_in_fixed_columns(content, tmp_path):
    (path := tmp_path / "my he profiles").write_bytes(content)
    assert [stage.extras for stage in available_stages("He", tmp_path)] == [(path,), ()]
    found = read_beauchamp(path)
    assert found.wavelength == pytest.approx([4472.735] * 4 + [3735.062] * 4, abs=2e-3)
    assert found.temperature[:4].tolist() == [1e4, 4e4] * 2
    assert found.electron_density[:4].tolist() == [1e14, 1e14, 1e16, 1e16]
    assert found.offset[0].tolist() == OFFSETS
    assert 10 ** found.log_profile[[0, 2], 6] == pytest.approx([1 / np.pi, 0.5 / np.pi], rel=1e-4)


def test_its_lines_replace_the_packaged_ones_and_it_enters_the_provenance(tmp_path):
    for name in ("a.dat", "b.dat"):
        (tmp_path / name).write_text(TEXT)
    atom = assemble_atom([curated_ion("He I", raw_data=tmp_path)])
    tables = atom.stark_profiles.take(atom.stark_profiles.charge == 0)
    own = tables.source == StarkSource.BEAUCHAMP
    # The heading of the second line is 1.1 Å off, as in the published tables.
    assert np.unique(tables.wavelength[own]) == pytest.approx([3733.94, 4472.735], abs=0.05)
    assert np.unique(tables.upper[own]).tolist() == [4, 7]
    assert np.unique(tables.wavelength[~own]).round().tolist() == [4027, 4389, 4923]
    assert atom.provenance["ions"][0]["files"][-1]["name"] == "a.dat"
    assert any("2 lines" in note and "b.dat is not used" in note for note in atom.approximations)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (TEXT[:-200].encode(), "cut off"),
        (gzip.compress(TEXT.encode())[:-12], "cut off"),
        (TEXT.replace("-120.000", "-1z0.000").encode(), "line 22"),
        (TEXT.replace("-120.000", "-170.000").encode(), "must rise"),
        (table(entry(100.0)).encode(), "none of its profiles"),
    ],
)
def test_a_damaged_table_is_an_error_that_names_it(content, message, tmp_path):
    (tmp_path / "profiles.dat").write_bytes(content)
    with pytest.raises(DataError, match=f"profiles.dat.*{message}"):
        curated_ion("He I", raw_data=tmp_path)


def test_the_published_table_has_profiles_of_unit_area(shared):
    tables = curated_ion("He I", raw_data=shared / "stark_tables").stark_profiles
    assert np.unique(tables.wavelength).size == 36
    assert tables.electron_density.max() == 6e17
    rows = tables.take(tables.electron_density == 1e15)
    areas = np.nansum(np.diff(rows.offset) * (10**rows.log_profile)[:, 1:], axis=1)
    assert np.median(areas) == pytest.approx(1, abs=0.03)
