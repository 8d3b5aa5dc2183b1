import codecs
from dataclasses import fields

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pro2solve import InputError
from pro2solve._core.settings import Settings
from pro2solve._input import values
from pro2solve._input.grid import read_model
from pro2solve._input.species import SYMBOLS, Ion, parse_ion

CLEAN = """\
teff: 70000
logg: 6.0
number_fractions: {H: 1, He: 0.1, Fe: 0.0003}
microturbulence: 10
ions: [H I, He I, He II, Fe VI]
blanketing: odf
spectrum: {start: 1150, end: 1800}  # Å
"""


@pytest.fixture
def read(tmp_path):
    def read(content):
        path = tmp_path / "star.yaml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_model(path)

    return read


def meaning(model):
    return model.parameters(), model.spectrum


def test_a_model_file_gives_a_star_in_cgs_units(read):
    model = read(CLEAN)
    star = model.star({})
    assert (star.teff, star.logg, star.microturbulence) == (70000, 6, 1e6)
    assert star.number_fractions == pytest.approx(
        {1: 1 / 1.1003, 2: 0.1 / 1.1003, 26: 3e-4 / 1.1003}
    )
    assert model.ions == (Ion(1, 0), Ion(2, 0), Ion(2, 1), Ion(26, 5))
    assert (model.blanketing, model.spectrum.start, model.spectrum.end) == ("odf", 1150, 1800)


def test_equal_masses_hold_four_times_more_hydrogen_atoms_than_helium_atoms(read):
    model = read("teff: 5e4\nlogg: 7\nmass_fractions: {H: 50, He: 50, C: 0}")
    assert model.star({1: 1.0, 2: 4.0}).number_fractions == pytest.approx({1: 0.8, 2: 0.2})


@pytest.mark.parametrize(
    ("clean", "typed"),
    [
        ("0.0003", "3e-4"),
        ("0.0003", "3D−4"),
        ("0.0003", "“.0003”"),
        ("70000", "70000 K"),
        ("70000", "70\u00a0000K"),
        ("70000", "70 kK"),
        ("70000", "070000"),
        ("70000", "70,000"),
        ("1150, end: 1800", "1,150, end: 1,800 Å"),
        ("6.0", "6 [cm s⁻²]"),
        ("teff: ", "Teff:"),
        ("teff: ", "T_eff:\t"),
        ("logg", "log g"),
        ("Fe:", "FE:"),
        ("H: 1, He: 0.1", "he:0.1, h:1"),
        ("{H: 1, He: 0.1, Fe: 0.0003}", "\n\tH: 1\n\tHe: 0.1\n\tFe: 0.0003"),
        ("{H: 1, He: 0.1, Fe: 0.0003}", "\n  H: 1\n\tHe: 0.1\n  Fe: 0.0003"),
        ("logg", "\tlogg"),
        ("Fe VI", "Fe 6"),
        ("Fe VI", "FeVI"),
        ("Fe VI", "fe vi"),
        ("[H I, He I, He II, Fe VI]", "HeII, HI; HEI, Fe6"),
        (": 10", ": 10 km/s"),
        ("odf", "ODF"),
        ("1150, end: 1800", "115 nm, End: 1800 Å"),
    ],
)
def test_spelling_does_not_change_the_model(read, clean, typed):
    assert meaning(read(CLEAN.replace(clean, typed))) == meaning(read(CLEAN))


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(name) for name in ["utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"]),
        codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
        CLEAN.replace("\n", "\r\n").encode("utf-16"),
        CLEAN.replace("\n", "\r").encode(),
        f"```yaml\n{CLEAN}```\n".encode(),
        ("\t" + CLEAN.replace("\n", "\n\t")).encode(),
    ],
    ids=range(10),
)
def test_encoding_does_not_change_the_model(read, content):
    assert meaning(read(content)) == meaning(read(CLEAN))


@pytest.mark.parametrize(
    ("clean", "typed", "message"),
    [
        ("logg", "loog", "line 2: unknown key 'loog'; did you mean 'logg'"),
        ("microturbulence", "vturb", "did you mean 'microturbulence'"),
        ("logg: 6.0", "logg: 6.0\nLOGG: 7", "line 3: 'LOGG' is given twice, first on line 2"),
        ("He: 0.1", "He: 0.1, HE: 0.2", "'He' is given twice"),
        ("0.0003", "-3.5", "Fe: '-3.5' is negative"),
        ("0.0003", ".nan", "Fe: expected a number"),
        ("0.0003", "1e999", "finite"),
        ("0.0003", "3 × 10⁻⁴", "plain number"),
        ("0.0003", "0,0003", "write a point"),
        ("6.0", "6,0", "has a comma"),
        ("70000", "70", "outside the range"),
        ("70000", "70000 eV", "unknown unit 'eV'"),
        ("70000", "{low: 60000}", "single value"),
        ("70000", "", "teff: the value is missing"),
        ("teff: 70000", "", "'teff' is missing"),
        ("logg: 6.0", "logg: 6\nmass_fractions: {H: 1}", "not both"),
        ("1, He: 0.1, Fe: 0.0003", "0", "at least one element"),
        ("He:", "Xx:", "'Xx' is not the symbol"),
        ("Fe VI", "Fe IV, Fe VI", "stages between"),
        ("Fe VI", "Fe VI, Fe 6", "Fe VI is given twice"),
        ("Fe VI", "C IV", "the star has no C"),
        ("Fe VI", "Fe5+", "is not an ion"),
        ("H I,", "H II,", "no electron"),
        ("odf", "opdf", "did you mean 'odf'"),
        ("1800", "1100", "shorter wavelength"),
        (", end: 1800", "", "both limits"),
        ("1800}", "1800, R: 2e4}", "resolving_power"),
        ("1800}", "1800, vsini: -3 km/s}", "vsini is -3"),
        ("1800}", "1800, lte_elements: {Fe: 1e-5}}", "already has Fe"),
        ("0.0003}", "0.0003", "line 3: not valid YAML"),
        ("blanketing: odf", "solver: {depth: 50}", "did you mean 'depths'"),
        ("blanketing: odf", "solver: {depths: 50.5}", "whole number"),
        ("blanketing: odf", "solver: {depths: 1}", "line 6: .*depths"),
    ],
)
def test_a_fault_is_named_with_its_place(read, clean, typed, message):
    with pytest.raises(InputError, match=f"star.yaml.*{message}"):
        read(CLEAN.replace(clean, typed, 1))


@pytest.mark.parametrize(
    ("content", "message"),
    [(b"", "key: value"), (b"\x89PNG\0\0\1", "not a text file"), (b"#" * 100_001, "too large")],
    ids=["empty", "binary", "huge"],
)
def test_other_files_are_refused(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_all_faults_are_reported_together(read):
    with pytest.raises(InputError) as caught:
        read("teff: hot\nlogg: 60\nnumber_fractions: {H: -1}")
    places = [line.split(", ")[1].split(":")[0] for line in str(caught.value).splitlines()]
    assert places == ["line 1", "line 2", "line 3"]


def test_the_solver_section_sets_only_what_it_names(read):
    model = read(CLEAN + "solver: {Max Iterations: 1e2, tolerance: 5e-3}")
    assert model.settings == Settings(max_iterations=100, tolerance=0.005)


@pytest.mark.parametrize("field", fields(Settings), ids=lambda field: field.name)
def test_every_setting_can_be_typed(read, field):
    line = "" if field.default is None else f"solver: {{{field.name}: {field.default}}}"
    assert read(CLEAN + line).settings == Settings()


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_a_printed_number_reads_back_exactly(value):
    assert values.number(repr(value)) == value


def test_every_ion_reads_back_from_its_name():
    for z in range(1, len(SYMBOLS) + 1):
        for ion in (Ion(z, charge) for charge in range(z)):
            assert parse_ion(str(ion)) == parse_ion(str(ion).replace(" ", "")) == ion


def test_the_mixture_decides_between_nitrogen_and_nickel():
    assert parse_ion("NIV", {28}) == Ion(28, 4)
    assert parse_ion("NIV", {7, 28}) == Ion(7, 3)
    with pytest.raises(ValueError, match="N IV or Ni V"):
        parse_ion("niv", {7, 28})
