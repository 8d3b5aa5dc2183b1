"""What astronomers write gives the mixture that they mean, or a warning that names it."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pro2solve import InputError
from pro2solve._core.warnings import calls_for_action
from pro2solve._input.grid import read_model
from pro2solve._input.mixture import solar

DAO = "number_fractions: {H: 1, He: 0.01}"
POOR = "metallicity: -1"


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("notations")

    def read(text, as_table=False):
        text, path = f"teff: 60000\nlogg: 6\n{text}", folder / "star.yaml"
        if as_table:
            headings, cells = zip(*(line.split(": ", 1) for line in text.splitlines()), strict=True)
            text, path = "\t".join(headings) + "\n" + "\t".join(cells), folder / "star.tsv"
        path.write_text(text)
        return read_model(path)

    return read


def numbers(model):
    return solar.converted(model.fractions, to_mass=False) if model.by_mass else model.fractions


SAME = [
    *((f"{key}: 0.01", DAO) for key in ["He/H", "N(He)/N(H)", "nHe/nH", "n_He/n_H", "He_H"]),
    *(
        (f"{key}: -2", DAO)
        for key in ["log(He/H)", "log He/H", "logHe/H", "log_He_H", "log y", "log He"]
    ),
    ("log N(He)/N(H): -2", DAO),
    ("log10[n(He)/n(H)]: -2 dex", DAO),
    ("log(H/He): 2", DAO),
    ("He: -2 dex", DAO),
    ("He/H: 1 %", DAO),
    ("H: 100\nHe: 1", DAO),
    ("He: 1\nH/He: 100", DAO),
    ("abundances: {He/H: 0.01}", DAO),
    ("He/H: 0", "number_fractions: {H: 1}"),
    ("A(He): 11\nlog eps(C): 8\n12+log(O/H): 9", "H: 1\nHe: 0.1\nC: 1e-4\nO: 1e-3"),
    ("log He: 11\nlog N: 8", "H: 1\nHe: 0.1\nN: 1e-4"),
    ("N/C: 2\nC/He: 0.1\nHe/H: 10", "H: 1\nHe: 10\nC: 1\nN: 2"),
    ("C/He: 0.01", "He: 1\nC: 0.01"),
    ("Ne/H: 1e-4\nNi/H: 1e-6\nN/H: 1e-5", "H: 1\nNe: 1e-4\nNi: 1e-6\nN: 1e-5"),
    *((f"{key}: -1", POOR) for key in ["[Fe/H]", "[M/H]", "FeH", "Fe_H", "log(Z/Zsun)"]),
    *((text, POOR) for text in ["Z/Zsun: 0.1", "Z: 0.1 Zsun", "metallicity: 0.1 solar"]),
    *((f"{key}: solar", "metallicity: 0") for key in ["metallicity", "abundances", "Z", "[Fe/H]"]),
    ("solar: true", "metallicity: 0"),
    ("log(He/H): -2\n[Fe/H]: -1", f"{DAO}\n{POOR}"),
    ("He: 0.01\n[M/H]: -1", f"{DAO}\n{POOR}"),
    ("[M/H]: -1\n[Fe/H]: 0", f"{POOR}\nA(Fe): 7.5"),
    ("[Fe/H]: -1\n[C/Fe]: 1", f"{POOR}\nA(C): 8.43"),
    ("[C/H]: -1\nHe: solar", "A(C): 7.43\nA(He): 10.93"),
    ("number_fractions: {H: 1, C: 0.1 solar}", "A(C): 7.43"),
    ("H: 70 mass %\nHe: 30 % by mass", "mass_fractions: {H: 0.7, He: 0.3}"),
    ("Y: 0.3", "mass_fractions: {H: 0.7, He: 0.3}"),
    ("X(He): 0.5\nX_C: 0.5", "mass_fractions: {He: 1, C: 1}"),
    ("X(H): 1\nHe/H: 0.01", DAO),
    ("He/H: 0.01\nZ: 0", DAO),
]


@pytest.mark.parametrize("as_table", [False, True], ids=["yaml", "table"])
@pytest.mark.parametrize(("written", "meant"), SAME)
def test_a_notation_gives_the_mixture_that_it_stands_for(read, written, meant, as_table):
    model = read(written, as_table)
    assert numbers(model) == pytest.approx(numbers(read(meant)), rel=1e-9)
    assert not model.warnings


def test_helium_at_the_top_level_is_relative_to_hydrogen_and_that_is_said(read):
    model = read("He: 0.01")
    assert model.fractions == read(DAO).fractions
    assert "relative to it" in model.remarks[0]
    assert read("He: 1").fractions == {2: 1}


@given(st.floats(1e-5, 0.05), st.sampled_from(["", "He/H: 0.3", "log(He/H): -3", "X: 0.7\nY: 0.3"]))
def test_z_is_the_share_of_the_mass_that_all_metals_hold(read, z, helium):
    every_metal = "Li Be B C N O F Ne Na Mg Al Si P S Cl Ar K Ca Sc Ti V Cr Mn Fe Co Ni Cu Zn"
    model = read(f"Z: {z!r}\nmetals: {every_metal}\n{helium}")
    masses = model.fractions if model.by_mass else solar.converted(model.fractions, to_mass=True)
    assert math.fsum(masses[k] for k in solar.METALS) == pytest.approx(z, rel=1e-9)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Z: 0.5", "Z/Zsun: 0.5"),
        ("Z: -1", r"write \[M/H\]"),
        ("Fe/H: -1", r"log\(Fe/H\) for a logarithm, or \[Fe/H\]"),
        ("Z: 0.01\n[M/H]: 0", "not both"),
        ("He/H: 0.1\nlog(He/H): -1", "given twice, first on line 3"),
        (f"{DAO}\nHe/H: 0.1", "given twice"),
        (f"{DAO}\nH/He: 0.1", "given already"),
        ("He/H: 0.1\nN/C: 2", "relative to C"),
        ("[C/Fe]: 1\nHe/H: 0.1", "relative to Fe"),
        ("X: 0.7\nHe: 0.1", "not both"),
        ("number_fractions: {H: 70 mass %}", "by number"),
        ("He/He: 1", "itself"),
        ("log(He/H): 2-", "plain number"),
        ("He/H: 3 kg", "plain number"),
        ("z: 0.01", "did you mean 'Z'"),
        ("name: a", "composition is missing"),
    ],
)
def test_a_notation_that_gives_no_one_mixture_is_explained(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@given(
    st.dictionaries(
        st.sampled_from([text.partition(":")[0] for text, _ in SAME] + ["H", "X", "[C/Fe]", "C/O"]),
        st.sampled_from(["0", "1", "-2", "0.01", "12", "solar", "5 %", "1e300", "1e-320", "x"]),
        max_size=4,
    )
)
def test_any_combination_gives_a_mixture_or_an_explanation(read, keys):
    try:
        model = read("".join(f"{key}: {value}\n" for key, value in keys.items()))
    except InputError:
        return
    assert math.fsum(model.fractions.values()) == pytest.approx(1)


@pytest.mark.parametrize(
    ("text", "kept", "words"),
    [
        ("log_number_fractions: {He: -3}", {2: 1}, ["pure He", "log(He/H) = -3", "H: 0"]),
        ("number_fractions: {He: 0.1, C: 0.1}", {2: 0.5}, ["He/H = 0.1", "add H: 1"]),
        ("mass_fractions: {He: 0.3}", {2: 1}, ["H as the rest", "H: 0.7"]),
        ("log_number_fractions: {He: 11, N: 8}", {2: 1 / 1.001}, ["log(He/H) = -1", "H: 12"]),
        ("number_fractions: {H: 12, He: 11, O: 9}", {8: 9 / 32}, ["28.1 % O", "logarithms"]),
        ("log_number_fractions: {H: 12, He: -2}", {2: 1e-14}, ["1e-14", "He at 10"]),
        ("log_number_fractions: {H: 0, He: 11}", {1: 1e-11}, ["H at 12"]),
        ("log_number_fractions: {H: 1, He: 0.1}", {2: 0.1118}, ["plain fractions"]),
        ("number_fractions: {H: 1, V: 15}", {23: 15 / 16}, ["magnitudes", "Vmag"]),
        ("number_fractions: {H: 0.74, He: 0.25}", {1: 74 / 99}, ["mass_fractions"]),
        ("mass_fractions: {H: 1, He: 0.1}", {2: 1 / 11}, ["number_fractions"]),
        ("number_fractions: {H: 1, Fe: 0.5}", {26: 1 / 3}, ["[Fe/H]"]),
        ("log(C/H): 8.4", {6: 1}, ["A(C): 8.4"]),
        ("A(C): -4", {6: 1e-16}, ["log(C/H): -4"]),
        ("Fe/H: 0.3", {1: 1 / 1.3}, ["[Fe/H]: 0.3"]),
        ("metallicity: 0.014", {}, ["Z: 0.014"]),
        ("metallicity: 1", {}, ["ten times"]),
        (f"{DAO}\nmicroturbulence: 80", {}, ["speed of sound", "vsini"]),
        (f"{DAO}\nradius: 10", {}, ["solar masses", "radius"]),
    ],
)
def test_an_unlikely_star_keeps_its_meaning_and_gets_a_warning(read, text, kept, words):
    model = read(text)
    assert {z: model.fractions[z] for z in kept} == pytest.approx(kept, rel=1e-3, abs=0)
    (warning,) = model.warnings
    assert calls_for_action(warning)
    assert [word for word in words if word not in warning] == []


@pytest.mark.parametrize(
    "text",
    [
        "number_fractions: {He: 1}",
        "number_fractions: {H: 0, He: 0.01}",
        "number_fractions: {H: 1, He: 100}",
        "number_fractions: {H: 0.75, He: 0.25}",
        "log_number_fractions: {He: 0, C: -2}",
        "log_number_fractions: {H: 12, He: 11, C: 8.52, Fe: 7.5}",
        "log_mass_fractions: {He: -0.48, C: -0.3, O: -0.77}",
        "mass_fractions: {He: 0.33, C: 0.5, N: 0.02, O: 0.15}",
        "mass_fractions: {H: 17, He: 24, C: 55, O: 4}",
        "mass_fractions: {C: 0.48, O: 0.48, Ne: 0.02, Mg: 0.02}",
        "'[M/H]': 1",
        f"{DAO}\nmass: 0.6\nmicroturbulence: 20",
    ],
)
def test_real_stars_get_no_warning(read, text):
    assert not read(text).warnings
