import json
from dataclasses import replace

import numpy as np
import pytest
from astropy import constants as c
from astropy import units as u
from hypothesis import given
from hypothesis import strategies as st

from pro2solve import InputError, run_models
from pro2solve._input.grid import read_model
from pro2solve._input.species import Ion
from pro2solve._workflow.planning import ionization
from pro2solve._workflow.planning.ion_choice import Element
from pro2solve._workflow.planning.ionization import grey_layers, ion_fractions, log_saha_ratios
from pro2solve._workflow.planning.plan import plan_models
from pro2solve._workflow.planning.sources import IonSource, find_sources

CM_PER_EV = 8065.544
OXYGEN = [13.618, 35.121, 54.936, 77.414, 113.899, 138.119, 739.327, 871.410]  # eV


def stages(energies, lacking=()):
    return [
        IonSource(
            Ion(len(energies), charge),
            energy * CM_PER_EV,
            missing=f"Get list {charge}." if charge in lacking else "",
        )
        for charge, energy in enumerate(energies)
    ]


@pytest.fixture(scope="module")
def star(tmp_path_factory):
    """Gives a model file of any parameters and number fractions, by default with oxygen."""
    path = tmp_path_factory.mktemp("star") / "star.yaml"
    path.write_text("teff: 50000\nlogg: 6\nnumber_fractions: {H: 1, He: 0.1, O: 1e-5}")
    file = read_model(path)
    return lambda teff, logg, **changes: replace(file, teff=teff, logg=logg, **changes)


@pytest.fixture(scope="module")
def choose_ions(star):
    return lambda teff, logg, stages: Element(star(teff, logg), stages).choose_ions()


def names(choice):
    return [str(ion) for ion in choice.ions]


def test_hydrogen_is_half_ionised_at_the_saha_density():
    kt = c.k_B * 1e4 * u.K
    density = 2 * (2 * np.pi * c.m_e * kt / c.h**2) ** 1.5 * np.exp(-13.6 * u.eV / kt)
    gas = np.array([1e4]), np.array([density.to_value("cm-3")])
    ratios = log_saha_ratios(np.array([13.6 * CM_PER_EV]), np.ones(2), *gas)
    assert ion_fractions(ratios)[:, 0] == pytest.approx([0.5, 0.5], rel=1e-4)


@pytest.mark.parametrize(
    ("case", "teff", "logg"), [("ob35", 35e3, 4.0), ("da60", 60e3, 7.5), ("cspn100", 1e5, 6.0)]
)
def test_the_grey_electron_density_is_within_a_factor_of_four_of_tlusty(shared, case, teff, logg):
    model = np.genfromtxt(shared / "reference" / case / "structure.csv", delimiter=",", names=True)
    expected = np.interp(ionization.OPTICAL_DEPTHS, model["tau_ross"], model["electron_density"])
    assert np.abs(np.log(grey_layers(teff, logg).electron_density / expected)).max() < np.log(4)


def test_a_hot_subdwarf_needs_oxygen_from_iii_to_vi(choose_ions):
    choice = choose_ions(70_000, 6.5, stages(OXYGEN))
    assert (names(choice), choice.shortfall) == (["O III", "O IV", "O V", "O VI"], None)


def test_helium_keeps_its_neutral_stage_in_any_star(choose_ions):
    assert names(choose_ions(150_000, 6, stages([24.587, 54.418]))) == ["He I", "He II"]


@given(st.floats(2e4, 2e5), st.floats(3, 9), st.floats(1.0, 2.0))
def test_a_hotter_star_never_needs_lower_ions(choose_ions, teff, logg, factor):
    cool, hot = (choose_ions(t, logg, stages(OXYGEN)).ions for t in (teff, teff * factor))
    assert hot[0] >= cool[0]
    assert hot[-1] >= cool[-1]


def test_a_gap_in_the_data_leaves_the_run_that_holds_most_of_the_element(choose_ions):
    choice = choose_ions(70_000, 6.5, stages(OXYGEN, lacking=[3]))
    assert names(choice) == ["O V", "O VI"]
    assert "lack of data on O IV" in choice.shortfall
    assert [str(ion) for ion in choice.lacking] == ["O III", "O IV"]
    assert "Get list 3." in choice.shortfall


def test_an_element_without_data_for_its_main_stages_is_an_error(choose_ions):
    with pytest.raises(InputError, match=r"data for none.*Get list 4"):
        choose_ions(70_000, 6.5, stages(OXYGEN, lacking=range(1, 8)))


@pytest.mark.parametrize(
    ("teff", "logg", "fractions", "expected"),
    [
        (33_000, 4.0, {1: 0.9, 2: 0.1, 7: 6e-5}, "N II, N III, N IV, N V"),
        (30_000, 4.0, {1: 0.9, 2: 0.1, 7: 7e-5}, "N II, N III, N IV, N V"),
        (59_000, 7.6, {1: 1.0, 6: 2e-7}, "C III, C IV"),
        (59_000, 7.6, {1: 1.0, 8: 4e-7}, "O III, O IV, O V, O VI"),
    ],
)
def test_a_rare_ion_gets_levels_only_if_its_lines_show(star, teff, logg, fractions, expected):
    z = max(fractions)
    element = Element(star(teff, logg, fractions=fractions), find_sources([z], None)[z])
    assert ", ".join(names(element.choose_ions())) == expected


def test_a_window_within_the_default_one_never_changes_the_ions(star):
    file, nitrogen = star(33_000, 4.0, fractions={1: 1.0, 7: 6e-5}), find_sources([7], None)[7]
    optical = replace(file, spectrum=replace(file.spectrum, start=4000, end=4100))
    assert Element(optical, nitrogen).choose_ions() == Element(file, nitrogen).choose_ions()


def test_the_converged_model_mends_a_wrong_choice_and_later_runs_remember(tmp_path, capsys):
    """On a far hotter structure than the model file promises, carbon is more ionised."""
    hot, star = tmp_path / "hot.yaml", tmp_path / "star.yaml"
    rest = "logg: 7\nsolver: {depths: 40}\nspectrum: {start: 1545, end: 1555}\nblanketing: odf\n"
    hot.write_text(f"teff: 50000\nnumber_fractions: {{H: 1}}\n{rest}")
    star.write_text(
        f"teff: 22000\nnumber_fractions: {{H: 1, C: 1e-10}}\nfixed_structure: out/hot\n{rest}"
    )
    out = tmp_path / "out"
    assert "C IV" not in plan_models([hot, star], None, out)["star"].notes[0]
    run_models([hot, star], out, cores=1)
    summary = json.loads((out / "star" / "summary.json").read_text())
    assert "also needs C IV" in capsys.readouterr().out
    assert summary["parameters"]["ions"][-1] == "C IV"
    assert "Ions added because the converged model needed them: C IV." in summary["warnings"]
    assert "C IV" in plan_models([hot, star], None, out)["star"].notes[1]
    assert not list(out.glob(".unrevised*"))


def test_a_revised_model_starts_from_the_one_before(tmp_path, monkeypatch):
    star, out = tmp_path / "star.yaml", tmp_path / "out"
    star.write_text(
        "teff: 50000\nlogg: 7\nnumber_fractions: {H: 1, N: 1e-9}\nsolver: {depths: 32}\n"
        "spectrum: {start: 1235, end: 1245}\nblanketing: odf\n"
    )
    wanted = Element.wanted_stages

    def too_few(element, added=()):
        stages = wanted(element, added)
        return stages if added or element.atomic_number == 1 else element.stages[2:3]

    monkeypatch.setattr(Element, "wanted_stages", too_few)
    run_models([star], out, cores=1)
    summary = json.loads((out / "star" / "summary.json").read_text())
    assert "N IV" in summary["parameters"]["ions"]
    assert "The stage with lines started from the model with fewer ions." in summary["warnings"]


@pytest.mark.parametrize(("teff", "z", "ion"), [(80_000, 12, "Mg II"), (200_000, 14, "Si IV")])
def test_a_closed_shell_stands_for_higher_stages_without_data(star, teff, z, ion):
    element = Element(star(teff, 7.0, fractions={1: 1.0, z: 1e-5}), find_sources([z], None)[z])
    choice = element.choose_ions()
    assert names(choice) == [ion]
    assert "--fetch" in choice.shortfall
