"""The `fit` section of a grid's file."""

import pytest

from pro2solve import InputError
from pro2solve._input.grid import read_models
from pro2solve._input.observed.fit_file import read_fits
from pro2solve._input.observed.fit_options import FitOptions
from pro2solve._synthesis.instrument import Resolution

GRID = "teff: {from: 30000, to: 40000, step: 5000}\nlogg: [7, 8]\nnumber_fractions: {H: 1}\n"


def read(folder, section, table=b""):
    (folder / "stars.csv").write_bytes(table)
    (folder / "grid.yaml").write_text(f"{GRID}fit:\n  " + "\n  ".join(section), encoding="utf-8")
    return read_fits(folder / "grid.yaml")


def test_one_star_may_have_two_arms_and_every_option(tmp_path):
    section = [
        "spectrum: [data/blue arm.fits.gz, red.fits]",
        "fwhm: [2 Å, {600 nm: 3, 7000: 4}]",
        "air: yes",
        "free: [FWHM, vsini]",
        "fix: {logg: 7.9}",
        "windows: [[3800, 5000], 640-670 nm]",
        "masks: [3930:3937]",
        "continuum: windows",
        "degree: 2",
        "metals: Si, C",
    ]
    (star,) = read(tmp_path, section)
    assert len(read_models(tmp_path / "grid.yaml")) == 6
    assert (star.name, star.arms[1].path, star.arms[1].air) == (
        "blue arm",
        tmp_path / "red.fits",
        True,
    )
    assert [arm.resolution.width for arm in star.arms] == [2, ((6000, 3), (7000, 4))]
    windows, masks = ((3800, 5000), (6400, 6700)), ((3930, 3937),)
    options = ("fwhm", "vsini"), {"logg": 7.9}, windows, masks, "windows", 2, (14, 6)
    assert star.options == FitOptions(*options)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_table_overrides_the_section_and_joins_the_rows_of_one_name(tmp_path, encoding):
    table = (
        "My stars\r\n\r\nStar;File;FWHM (Å);fix;RA\r\n"
        "A;blue.txt;2,5;logg=7,5;12.5\r\nA;red.txt;;;\r\n;;;;\r\nB;b.txt;;;13\r\n"
    )
    section = ["stars: stars.csv", "resolving_power: 2000"]
    first, second = read(tmp_path, section, table.encode(encoding))
    assert [x.resolution for x in first.arms] == [Resolution(2.5, False), Resolution(2000, True)]
    assert (first.options.fix, second.options.fix) == ({"logg": 7.5}, {})
    assert (second.name, second.carried) == ("B", {"RA": "13"})


@pytest.mark.parametrize(
    ("section", "table", "message"),
    [
        (["spectrum: a", "fwmh: 2"], "", "line 6: fit: unknown key 'fwmh'; did you mean 'fwhm'"),
        (["fwhm: 2"], "", "either a 'spectrum' or a table"),
        (["spectrum: a", "fwhm: [1, 2]"], "", "one for each"),
        (["spectrum: a", "masks: [4000, 5000]"], "", "form 4000:5000"),
        (["spectrum: a", "windows: [5000-4000]"], "", "no interval"),
        (["stars: stars.csv"], "name,teff\nA,1\n", "heading 'spectrum'"),
        (["stars: stars.csv"], "spectrum,fwmh\na,1\n", "did you mean 'fwhm'"),
        (["stars: stars.csv"], "name,spectrum\nA,a\nB,\n", "line 3: the file of the spectrum"),
        (["stars: stars.csv"], "spectrum,air\na,maybe\n", "line 2: air"),
    ],
)
def test_a_fault_is_named_with_its_place(tmp_path, section, table, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, section, table.encode())
