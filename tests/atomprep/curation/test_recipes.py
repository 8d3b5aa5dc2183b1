"""Recipes: their faults, and what each choice does to an atom."""

import numpy as np
import pytest

from atomprep import DataError, available_stages
from atomprep._cli.main import main
from atomprep._curation.curate import curated_ion
from atomprep._formulae.collisions import TEMPERATURES
from atomprep._formulae.constants import RYDBERG
from atomprep._recipes.file import read_recipe
from atomprep._superlevels.build_atom import assemble_atom
from atomprep.schema import read_atom, streams

ENERGIES = (0, 1e5, 2e5, 3e5, 4e5, 5e5)


@pytest.fixture
def write(tmp_path):
    def write(text, name="recipe.yaml"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


@pytest.fixture
def lists(write):
    """A ladder of levels of alternating parity, with a line on each rung."""

    def lists(ion, energies=ENERGIES, g=2):
        stem = ion.replace(" ", "")
        levels = [f"{ion},L{i},{energy},{g},{i % 2}" for i, energy in enumerate(energies)]
        lines = [f"{ion},L{i},L{i + 1},0.5" for i in range(len(energies) - 1)]
        write("\n".join(["ion,label,energy,g,parity", *levels]), f"{stem}-levels.csv")
        write("\n".join(["ion,lower,upper,gf", *lines]), f"{stem}-lines.csv")
        return f"files: [{stem}-levels.csv, {stem}-lines.csv]"

    return lists


@pytest.fixture
def iron(write, lists):
    def iron(choices):
        recipe = write(f"element: Fe\nions:\n  Fe VI: {{{lists('Fe VI')}, {choices}}}")
        return assemble_atom([curated_ion("Fe VI", recipe=recipe)])

    return iron


def upsilon(atom, lower, upper):
    return atom.collisions.upsilon[
        (atom.collisions.lower == lower) & (atom.collisions.upper == upper)
    ][0]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_recipe_as_people_type_it_equals_the_clean_one(write, encoding):
    clean = write(
        "element: Fe\nmerge: {Fe: 1, Ni: 0.05}\n"
        "ions:\n  Fe VI: {source: opacity_project, levels: {band_limits: [30000]}}"
    )
    typed = write("", "typed.yaml")
    text = (
        "Element:\u00a0FE  # Å\r\nmerge: {fe:1, NI: 5e\u20132}\r\nions:\r\n\tfe6:\r\n"
        "\t\tSource: \u201cOpacity Project\u201d\r\n\t\tlevels: {band limits: 3e4 cm-1}\r\n"
    )
    typed.write_bytes(text.encode(encoding))
    assert read_recipe(typed).choices == read_recipe(clean).choices


def test_all_faults_are_listed_with_their_lines(write):
    recipe = write(
        """\
        version: 2
        element: Fe
        ions:
          Fe VI:
            levels: {singel: 3, bands: -1}
            files: absent.csv
            overrides:
              - {level: a, exclude: yes}
              - {line: [a, b], energy: 3, reason: none}
          fe 6: {}
          Fe XXX: {}
        sampling: {step: 3}
        merge: {Fe: nan}
        """
    )
    with pytest.raises(DataError) as caught:
        read_recipe(recipe)
    expected = [
        (1, "reads version 1"),
        (5, "bands: expected greater than or equal to 0"),
        (5, "unknown key 'singel'; expected single"),
        (6, "there is no file"),
        (8, "reason: is missing"),
        (9, "a line takes exclude or gf"),
        (10, "given twice, first on line 4"),
        (11, "is not an ion"),
        (12, "step 3 km/s"),
        (13, "merge: Fe"),
    ]
    for message, (line, cause) in zip(str(caught.value).splitlines(), expected, strict=True):
        assert message.startswith(f"{recipe}, line {line}: ")
        assert cause in message


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "expected lines of the form"),
        ("element: [Fe", "not valid YAML"),
        ("element: Fe\nions: &loop [*loop]", "not a recipe"),
        (
            "element: Fe\nmerge: {Fe: 1}\n"
            "ions: {Fe V: {overrides: {collision: [0, continuum], upsilon: 1, reason: a}}}",
            "by Seaton's formula alone",
        ),
        ("element: Ni", "a recipe for Ni, not Fe"),
        ("element: Fe\nions: [Ni V]", "this is a recipe for Fe"),
        ("element: Fe\nmerge: {Ni: 1}", "own element, Fe, is missing"),
        ("element: Fe\nions: {Fe XXVI: {levels: {bands: 2}}}", "shells are all single"),
    ],
)
def test_a_faulty_recipe_stops_the_planning(write, capsys, text, cause):
    assert main(["stages", "Fe", "--recipe", str(write(text))]) == 1
    assert cause in capsys.readouterr().err


def test_levels_are_single_grouped_or_in_lte_as_asked(iron):
    atom = iron("levels: {single: 2, band_limits: [9e5]}")
    assert list(atom.member_levels.parent) == [0, 1, 2, 3, 2, 3, 4]
    assert list(iron("levels: {single: 2, band_limits: [4.5e5]}").member_levels.parent[2:6]) == [
        2,
        3,
        2,
        4,
    ]
    tied = iron("levels: {lte: 2}")
    assert list(tied.levels.lte[tied.member_levels.parent]) == [0, 0, 0, 0, 1, 1, 0]
    with pytest.raises(DataError, match="at most 5 can be in LTE"):
        iron("levels: {lte: 6}")


def test_a_one_electron_ion_has_the_shells_asked_for(write):
    recipe = write("element: H\nions: {H I: {levels: {single: 8}}}")
    assert len(assemble_atom([curated_ion("H I", recipe=recipe)]).levels) == 9


def test_overrides_change_the_atom_and_keep_their_reasons(iron):
    atom = iron(
        """overrides: [
        {level: L5, exclude: yes, reason: spurious},
        {level: 100000, energy: 250000, reason: remeasured},
        {line: [L0, L1], gf: 0.125, reason: lifetime},
        {line: [L4, L3], exclude: yes, reason: a blend}]"""
    )
    labels, lines = atom.member_levels.label, atom.member_lines
    assert list(labels[:-1]) == ["L0", "L2", "L1", "L3", "L4"]
    found = {
        (labels[i], labels[j]): gf
        for i, j, gf in zip(lines.lower, lines.upper, lines.gf, strict=True)
    }
    assert found == {("L0", "L1"): 0.125, ("L2", "L1"): 0.5, ("L2", "L3"): 0.5}
    assert lines.frequency[0] / lines.frequency[1] == pytest.approx(5)
    assert atom.provenance["ions"][0]["overrides"][1]["reason"] == "remeasured"
    assert "Fe VI: level L5 is excluded. Reason: spurious." in atom.approximations


def test_overrides_that_name_nothing_are_listed_together(iron):
    with pytest.raises(DataError, match=r"(?s)did you mean 'L1'.*no line between.*ground level"):
        iron(
            """overrides: [{level: L1a, g: 3, reason: a}, {line: [L0, L2], gf: 1, reason: b},
            {level: 0, exclude: yes, reason: c}]"""
        )


def test_each_transition_takes_the_collision_formula_asked_for(iron):
    atom = iron(
        """collisions: {forbidden: 0.2, gaunt: 0.5}, overrides: [
        {collision: [L0, L1], upsilon: 3, reason: a},
        {collision: [L0, continuum], upsilon: {3000 K: 1, 3e6: 1000}, reason: b}]"""
    )
    np.testing.assert_allclose(upsilon(atom, 0, 1), 3)
    np.testing.assert_allclose(upsilon(atom, 0, 2), 0.2)
    np.testing.assert_allclose(upsilon(atom, 0, 6), TEMPERATURES / 3000)
    assert upsilon(atom, 1, 2)[0] == pytest.approx(14.51 * 0.5 * RYDBERG / 1e5 * 0.5, rel=1e-3)


def test_general_formulae_replace_those_of_the_source_for_all_or_for_one(write):
    def atom(choices):
        recipe = write(f"element: He\nions:\n  He II: {choices}")
        return assemble_atom([curated_ion("He II", recipe=recipe)])

    own, general = atom(""), atom("{collisions: {excitation: van Regemorter, ionization: Seaton}}")
    some = atom(
        """{overrides: [{collision: [n=1, n=2], formula: van Regemorter, reason: a},
        {collision: [n=1, continuum], formula: Seaton, reason: b}]}"""
    )
    for pair in ((0, 1), (0, 20)):
        np.testing.assert_allclose(upsilon(some, *pair), upsilon(general, *pair), rtol=1e-3)
        assert not np.allclose(upsilon(some, *pair), upsilon(own, *pair))
    np.testing.assert_allclose(upsilon(some, 1, 2), upsilon(own, 1, 2))


def test_tabulated_strengths_of_j_levels_add_up_to_that_of_their_term(write, shared):
    write(
        "ion,label,energy,J\nC III,S,0,0\nC III,P0,52000,0\nC III,P1,52030,1\nC III,P2,52090,2\n"
        "C III,D1,270000,1",
        "levels.csv",
    )
    rows = [
        f"C III,S,{upper},5e4,{value}"
        for upper, value in (("P0", 0.1), ("P1", 0.3), ("P2", 0.5), ("D1", 9))
    ]
    write("\n".join(["ion,lower,upper,temperature,upsilon", *rows]), "rates.csv")
    recipe = write("element: C\nions: {C III: {collisions: {tables: [levels.csv, rates.csv]}}}")
    atom = assemble_atom([curated_ion("C III", None, shared / "raw_data", recipe)])
    np.testing.assert_allclose(upsilon(atom, 0, 1), 0.9)
    assert any("3 collision strengths come" in n and "1 others" in n for n in atom.approximations)


@pytest.fixture
def generic(write, lists):
    nickel = lists("Ni VI", (0, 2e4, 1.5e5, 2.5e5), g=10)
    return write(
        "element: Fe\nmerge: {Fe: 3, Ni: 1}\nsampling: {temperatures: [3e4, 1e5]}\n"
        f"ions:\n  Fe VI: {{{lists('Fe VI')}, levels: {{band_limits: 2.2e5}}}}\n"
        f"  Ni VI: {{{nickel}}}"
    )


def test_each_element_of_a_generic_ion_holds_its_share_and_its_f_values(generic):
    atom = assemble_atom([curated_ion("Fe VI", recipe=generic)])
    levels, lines = atom.member_levels.take(slice(-1)), atom.member_lines
    nickel = np.array([label.startswith("Ni") for label in levels.label])
    number = levels.g * np.exp(-16 * levels.energy / atom.ions.ionization_energy[0])
    assert number[nickel].sum() / number.sum() == pytest.approx(0.25)
    assert np.array_equal(nickel[lines.lower], nickel[lines.upper])
    np.testing.assert_allclose(
        lines.gf / levels.g[lines.lower], np.where(nickel[lines.lower], 0.05, 0.25)
    )
    assert atom.mass == pytest.approx(0.75 * 55.845 + 0.25 * 58.693, rel=1e-4)
    assert "no levels for Ni V:" in available_stages("Fe", recipe=generic)[4].missing


def test_an_element_merged_with_its_copy_has_its_own_rates(write, lists):
    def atom(merge):
        recipe = write(
            f"element: Fe\n{merge}\nions:\n  Fe VI: {{{lists('Fe VI')}, levels: {{band_limits: "
            "[1, 1.5e5, 2.5e5, 3.5e5, 4.5e5]}}\n"
            + (f"  Co VI: {{{lists('Co VI')}}}" if merge else "")
        )
        return assemble_atom([curated_ion("Fe VI", recipe=recipe)])

    alone, merged = atom(""), atom("merge: {Fe: 1, Co: 1}")  # The latter has two ground levels.
    for lower, upper in ((1, 2), (1, 3)):
        np.testing.assert_allclose(
            upsilon(merged, lower + 1, upper + 1), upsilon(alone, lower, upper)
        )


def test_a_recipe_builds_the_same_atom_whether_lines_are_held_or_streamed(
    generic, tmp_path, monkeypatch
):
    assert main(["build", str(generic), "--out", str(tmp_path / "held")]) == 0
    monkeypatch.setattr(streams, "ROWS_HELD", 1)
    monkeypatch.setattr(streams, "CHUNK_ROWS", 2)
    assert main(["build", str(generic), "--out", str(tmp_path / "streamed")]) == 0
    held, streamed = (read_atom(tmp_path / name) for name in ("held", "streamed"))
    assert list(held.sample_temperatures) == [3e4, 1e5]
    np.testing.assert_array_equal(streamed.member_lines.gf, held.member_lines.gf)
    np.testing.assert_allclose(streamed.lines.gf, held.lines.gf)
    np.testing.assert_allclose(streamed.collisions.upsilon, held.collisions.upsilon)
