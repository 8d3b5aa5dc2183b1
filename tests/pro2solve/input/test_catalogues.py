"""Ranges, and tables as catalogues and other programs have them."""

import io

import numpy as np
import pandas as pd
import pytest
from astropy import units
from astropy.table import MaskedColumn, Table
from hypothesis import given
from hypothesis import strategies as st

from pro2solve import InputError
from pro2solve._input.grid import read_models

CATALOGUE = """\
Name,RA (deg),Dec,Teff,e_Teff,log g,logg_err,log(He/H),logL,B,V,2MASS
Feige 1,12.5,-03:10:11,35000,500,5.8,0.1,-2,1.4,12.9,13.2,J0050
Feige 2,13.5,+41:00:00,45000,900,5.5,0.1,-1,,11.9,12.2,J0054
"""
PLAIN = "name,teff,logg,H,He\nFeige 1,35000,5.8,1,0.01\nFeige 2,45000,5.5,1,0.1\n"


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("catalogues")

    def read(content, name="grid.csv"):
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_models(folder / name)

    return read


def meaning(models):
    return {model.name: (model.parameters(), model.spectrum) for model in models}


def test_the_other_columns_of_a_catalogue_are_carried_and_named(read):
    first, second = read(CATALOGUE)
    assert meaning([first, second]) == meaning(read(PLAIN))
    assert (first.carried["Dec"], second.carried["V"]) == ("-03:10:11", "12.2")
    assert first.remarks[0].endswith("RA (deg), Dec, e_Teff, logg_err, logL, B, V, 2MASS.")
    assert not first.warnings


@pytest.mark.parametrize(
    ("heading", "meant"),
    [
        ("metalicity", "metallicity"),
        ("microturbulance [km/s]", "microturbulence"),
        ("vturb", "microturbulence"),
        ("spectum.start", "spectrum.start"),
        ("vsini", "spectrum.vsini"),
        ("loq(C/H)", "log.C/H."),
        ("C_H", "log.C/H."),
    ],
)
def test_a_near_miss_of_a_key_is_an_error_unless_it_is_marked_as_a_note(read, heading, meant):
    with pytest.raises(InputError, match=f"line 1: unknown key .*did you mean '{meant}'"):
        read(CATALOGUE.replace("2MASS", heading))
    assert heading in read(CATALOGUE.replace("2MASS", f"note.{heading}"))[0].carried


@pytest.mark.parametrize(
    "saved",
    [
        "teff,logg [dex],He/H [dex]\n35000,5.8,-2",
        "Teff (K),log g (cm s^-2),log(He/H) (dex)\n35000,5.8,-2",
        "T_eff / kK,log(g) [log(cm/s2)],log He\n35,5.8,-2",
        "log Teff,log(g),He (log)\n4.544068,5.8,-2",
        "Teff in K,logg,H %,He [%]\n35000,5.8,100,1",
        "Teff,logg,number_fractions.H [%],number_fractions.He [%]\n35000,5.8,100,1",
        "Teff;logg;logHe/H\nK;[cm/s2];[-]\n-----;---;---\n35000;5.8;-2",
        "# My stars\n# teff logg log(He/H)\n  35000   5.8  -2\n",
        "| Teff | log g | He/H |\n|---|---|---|\n| 35000 | 5.8 | 0.01 |",
        '"Teff\n[K]",logg,He/H\n35000,5.8,0.01',
    ],
)
def test_units_and_logarithms_in_headings(read, saved):
    (model,) = read(saved, "grid.txt")
    assert (model.teff, model.logg) == (35000, 5.8)
    assert model.fractions == pytest.approx({1: 1 / 1.01, 2: 0.01 / 1.01})


def test_thousands_are_told_from_decimals_where_numbers_are_large(read):
    headings = "teff;logg;H;He;spectrum.start;spectrum.end;spectrum.resolving_power\n"
    (model,) = read(headings + "60.000;7,5;1.000;1;912,000;1.800;45.000")
    assert (model.spectrum.start, model.spectrum.end) == (912, 1800)
    assert (model.spectrum.resolving_power, model.fractions[1]) == (45000, 0.5)
    (model,) = read(headings + "60000;7.5;1;1;912.000;1,800;45.000")
    assert (model.spectrum.start, model.spectrum.end) == (912, 1800)
    assert "if 45000 is meant" in model.remarks[0]


def workbook(frames):
    with pd.ExcelWriter(file := io.BytesIO()) as writer:
        for title, frame in frames.items():
            frame.to_excel(writer, sheet_name=title, startrow=2, startcol=1, index=False)
    return file.getvalue()


def test_a_workbook_gives_the_models_of_its_first_table(read):
    stars = pd.read_csv(io.StringIO(CATALOGUE))
    models = read(workbook({"About": stars[["B"]], "Stars": stars, "Old": stars}), "grid.xlsx")
    assert meaning(models) == meaning(read(PLAIN))
    assert models[0].remarks[1].endswith("not Old.")
    stars["log(He/H)"] = [-2, "#DIV/0!"]
    with pytest.raises(InputError, match=r"line 5: log\(He/H\): expected a number"):
        read(workbook({"Stars": stars}), "grid.xlsx")


@pytest.mark.parametrize("suffix", ["ecsv", "fits"])
def test_astropy_tables_give_their_units_and_masks(read, tmp_path, suffix):
    table = Table(
        {
            "name": ["Feige 1", "Feige 2"],
            "Teff": [35, 45] * units.kK,
            "logg": np.float32([5.8, 5.5]),
            "He/H": [0.01, 0.1],
            "microturbulence": MaskedColumn([0.0, 9.0], mask=[False, True], unit="km/s"),
            "solver.depths": MaskedColumn([50, 50], mask=True),
            "V": [1.5, 13.0] * units.mag,
        }
    )
    table.write(path := tmp_path / f"grid.{suffix}")
    assert meaning(read_models(path)) == meaning(read(PLAIN))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"PK\x03\x04 cut off", "damaged"),
        (b"SIMPLE  = T", "damaged"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "save it as .xlsx"),
        ("teff,logg,H\n" + "60000,7,1\n" * 200_000, "more than 10,000 rows"),
        ('teff,logg,H,note\n6e4,7,1,"open\n7e4,7,1,"shut"\n', "line 2: a quotation mark"),
        ("teff,logg,H\n" + "".join(f"{n},7,1\n" for n in range(99)), "were not checked"),
    ],
    ids=range(6),
)
def test_a_table_that_cannot_be_read_is_refused(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize(
    "span",
    [
        "{from: 40000, to: 60000, step: 10000}",
        "{start: 40 kK, stop: 60 kK, step: 10 kK}",
        "40000..60000 step 10000",
        "40000 to 60000 K in steps of 10000",
        "40000–60000, step 1e4",
        "40000:60000:10000",
        "[40000, 50000 to 60000 by 10000]",
    ],
)
def test_a_range_is_the_list_of_its_values(read, span):
    rest = "\nlogg: 7\nlog(He/H): -3..-2 step 1\nname: dao\n"
    models = meaning(read(f"teff: {span}{rest}", "a.yaml"))
    assert models == meaning(read(f"teff: [40000, 50000, 60000]{rest}", "b.yaml"))
    assert list(models)[:2] == ["dao_teff40000_logHeH-3", "dao_teff40000_logHeH-2"]
    assert meaning(read(f"name;teff;logg;log(He/H)\ndao;{span};7;[-3, -2]")) == models


@given(st.integers(100, 700), st.integers(1, 30), st.integers(1, 9))
def test_a_range_has_no_error_of_rounding(read, first, step, count):
    span = f"{first / 100} to {(first + count * step) / 100} step {step / 100}"
    models = read(f"teff: 5e4\nlogg: {span}\nH: 1", "a.yaml")
    assert [model.logg for model in models] == [(first + k * step) / 100 for k in range(count + 1)]


@pytest.mark.parametrize(
    ("span", "message"),
    [
        ("7 to 8", "needs a step"),
        ("{from: 7, to: 8}", "needs 'from', 'to' and 'step'"),
        ("7:0.5:8", "first value, last value, step"),
        ("7..8 step 0", "does not lead"),
        ("7..8 step 0.3", "end the range at 7.9 or 8.2"),
        ("7..8 step 1e-300", "over 10,000 values"),
    ],
)
def test_a_faulty_range_is_explained(read, span, message):
    with pytest.raises(InputError, match=f"line 2: logg: .*{message}"):
        read(f"teff: 5e4\nlogg: {span}\nH: 1", "a.yaml")
