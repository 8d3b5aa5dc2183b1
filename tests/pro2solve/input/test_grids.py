"""Lists of values and tables give the models that separate model files would."""

import pytest

from pro2solve import InputError
from pro2solve._input.grid import read_model, read_models

TABLE = 'name,teff,logg,H,He,ions\nfirst,60000,7.5,1,0.01,"H I, He II"\nMüller,70000,6.25,1,,\n'
FILES = {
    "first": "teff: 60000\nlogg: 7.5\nnumber_fractions: {H: 1, He: 0.01}\nions: [H I, He II]",
    "Müller": "teff: 70000\nlogg: 6.25\nnumber_fractions: {H: 1}",
}
SEMICOLONS = "name;teff;logg;H;He;ions\nfirst;60000;7,5;1;0,01;H I, He II\nMüller;70000;6,25;1;;\n"
LISTS = "teff: [60000, 70 kK]\nlogg: 7\nnumber_fractions: {H: 1, He: [0, 1e-2]}\nions: [H I]\n"


@pytest.fixture
def read(tmp_path):
    def read(content, name="grid.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return {model.name: model.parameters() for model in read_models(tmp_path / name)}

    return read


@pytest.mark.parametrize(
    "saved",
    [
        TABLE,
        SEMICOLONS,
        f"```csv\n{TABLE}```",
        SEMICOLONS.replace("60000", "60.000,00").replace("70000", "70 000,0"),
        SEMICOLONS.replace(";", "\t").encode("utf-16"),
        SEMICOLONS.replace("\n", "\r\n").encode("cp1252"),
        ("sep=;\nMy grid;;;\n\n" + SEMICOLONS.replace("\n", "\n;;;;;\n")).encode("utf-8-sig"),
        SEMICOLONS.replace("60000", "60.000").replace("0,01", "1,00E-02"),
        SEMICOLONS.replace("teff;logg", "Teff [kK];log(g)").replace("0000", "0"),
        TABLE.replace("ions\n", "ions\n-,K,cgs,,,\n# a remark\n").replace("60000", '"60,000"'),
        TABLE.replace(",H,He,ions", ",number_fractions.H,Number fractions.HE,ions,comment"),
        "".join(f"{index or ''},{line}\n" for index, line in enumerate(TABLE.splitlines())),
        "name\tteff\tlogg\tnumber_fractions\tions\n"
        "first\t60000\t7.5\t{H:1, He: 0.01}\t[H I, He II]\nMüller\t70000\t6.25\t{H: 1}\n",
    ],
)
def test_a_table_as_people_save_it_gives_the_models_of_its_rows(read, saved):
    assert read(saved) == {name: read(text, "a.yaml")["a"] for name, text in FILES.items()}


def test_a_spreadsheets_text_export_is_a_table(read):
    assert read(SEMICOLONS.replace(";", "\t"), "grid.txt") == read(TABLE)


@pytest.mark.parametrize(
    ("clean", "typed", "message"),
    [
        ("logg", "loog", "line 1: unknown key 'loog'; did you mean 'logg'"),
        ("He,", "h,", "line 1: the column 'h' is given twice|'H' is given twice"),
        ("6.25", "", "line 3: 'logg' is missing"),
        ("0.01", "-1", "line 2: He: '-1' is negative; write log.He/H."),
        ("0.01", '"1,000"', "line 2: .*has a comma"),
        ("7.5", "7,5", "line 2: .* in column 7 has no heading"),
        ("Müller", "FIRST", "lines 2 and 3: both models would have the folder"),
        ('He II"', "He II", "quotation mark"),
        ("He,", "mass_fractions.He,", "line 2: .*not both"),
        ("teff,logg", "T,g", "no row with the headings"),
    ],
)
def test_a_fault_in_a_table_is_named_with_its_line(read, clean, typed, message):
    with pytest.raises(InputError, match=message):
        read(TABLE.replace(clean, typed, 1))


def test_lists_give_every_combination(read):
    models = read(LISTS, "star.yaml")
    assert list(models) == [f"star_teff{t}_He{x}" for t in (60000, 70000) for x in (0, 0.01)]
    single = LISTS.replace("[60000, 70 kK]", "70000").replace("[0, 1e-2]", "0.01")
    assert models["star_teff70000_He0.01"] == read(single, "a.yaml")["a"]


def test_a_grid_grows_without_renaming_a_model(read):
    grown = LISTS.replace("[60000,", "[50000, 6e4,")
    assert read(LISTS, "star.yaml").items() < read(grown, "star.yaml").items()
    table = "teff,logg,H\n60000,7,1\n"
    assert read(table).items() < read(table + "60000,8,1\n").items()


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ("[]", "empty"),
        ("[7, 7.0]", "a value twice"),
        ("[7,5, 8]", "write a point"),
        ("[7, 70]", "outside the range"),
        (str([round(6 + n / 1000, 3) for n in range(2501)]), "10,004 models"),
    ],
    ids=lambda value: value[:12],
)
def test_a_faulty_list_is_refused(read, values, message):
    with pytest.raises(InputError, match=message) as caught:
        read(LISTS.replace("logg: 7", f"logg: {values}"), "star.yaml")
    assert len(str(caught.value).splitlines()) == 1


def test_one_model_of_a_grid_is_taken_by_name(tmp_path):
    (path := tmp_path / "grid.csv").write_text(TABLE)
    assert read_model(path, "Müller").teff == 70000
    with pytest.raises(InputError, match="holds 2 models"):
        read_model(path)
    with pytest.raises(InputError, match="did you mean 'first'"):
        read_model(path, "frist")
