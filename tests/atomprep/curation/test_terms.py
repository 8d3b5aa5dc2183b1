"""Atoms of terms: fine structure, and ions from the Opacity Project."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from atomprep import available_stages
from atomprep._curation.curate import curated_ion
from atomprep._formulae.constants import MEGABARN, RYDBERG, SPEED_OF_LIGHT
from atomprep._formulae.hydrogenic import shell_oscillator_strength
from atomprep._formulae.multiplets import component_share, level_weights
from atomprep._formulae.resonances import resonance_average
from atomprep._superlevels.build_atom import assemble_atom


def lines_near(atom, wavelength, reach):
    """Vacuum wavelengths and gf-values, from blue to red."""
    centres = 1e8 * SPEED_OF_LIGHT / atom.member_lines.frequency
    rows = np.flatnonzero(np.abs(centres - wavelength) < reach)
    rows = rows[np.argsort(centres[rows])]
    return centres[rows], atom.member_lines.gf[rows]


@given(st.integers(1, 6), st.integers(1, 6), st.integers(-1, 1))
def test_the_components_from_each_level_share_its_weight(multiplicity, orbital, step):
    """The sum rule of Ornstein, Burger and Dorgelo."""
    orbitals = (orbital, orbital + step)
    lower, upper = (level_weights(multiplicity, each) for each in orbitals)
    for g in lower:
        total = sum(component_share(multiplicity, orbitals, (g, other)) for other in upper)
        assert total == pytest.approx(g / sum(lower))


def test_a_doublet_p_to_d_has_the_ratios_5_1_9():
    shares = [component_share(2, (1, 2), g) for g in ((2, 4), (4, 4), (4, 6), (2, 6))]
    assert shares == pytest.approx(np.array([5, 1, 9, 0]) / 15)


def test_averaging_keeps_the_edge_and_the_area_of_a_resonance():
    x = np.union1d(np.geomspace(1, 5, 30), 2 + np.linspace(-0.02, 0.02, 801))
    peak = 50 * np.exp(-(((x - 2) / 2e-3) ** 2))
    curve = resonance_average(1e16 * x, MEGABARN * (x**-3 + peak))
    fine = np.linspace(1.8, 2.2, 2001)
    excess = curve.at(1e16 * fine) / MEGABARN - fine**-3
    assert curve.cross_section[0] == pytest.approx(MEGABARN, rel=2e-3)
    assert np.trapezoid(excess, fine) == pytest.approx(np.trapezoid(peak, x), rel=0.01)
    assert excess.max() < 3


@pytest.mark.parametrize(
    ("name", "wavelengths"),
    [("N V", (1238.82, 1242.80)), ("C IV", (5802.92, 5813.58)), ("Si IV", (1393.76, 1402.77))],
)
def test_doublets_lie_at_their_laboratory_wavelengths(shared, name, wavelengths):
    atom = assemble_atom([curated_ion(name, raw_data=shared / "raw_data")])
    centres, gf = lines_near(atom, np.mean(wavelengths), np.ptp(wavelengths))
    assert centres == pytest.approx(wavelengths, rel=2e-5)
    assert gf[0] / gf[1] == pytest.approx(2, rel=0.03)


def test_a_line_list_leaves_the_solver_s_levels_and_each_multiplet_s_strength(shared):
    bare, listed = (
        assemble_atom([curated_ion("C III", raw_data=folder)])
        for folder in (None, shared / "raw_data")
    )
    assert len(lines_near(bare, 1175.7, 1)[0]) == len(lines_near(listed, 1175.7, 1)[0]) == 6
    np.testing.assert_array_equal(listed.levels.weight, bare.levels.weight)
    np.testing.assert_allclose(listed.lines.gf, bare.lines.gf)
    assert "gf0602.all" in " ".join(bare.approximations)


def test_an_ion_without_a_packaged_atom_comes_from_the_opacity_project(tmp_path):
    assert "e06.02, f06.02 and p06.02" in available_stages("C", tmp_path)[4].missing
    for name in ("e06.02.gz", "f06.02", "p06.02", "gf0604.all", "e06.03", "f06.03"):
        (tmp_path / name).touch()
    lithium_like, helium_like = available_stages("C", tmp_path)[3:5]
    assert (lithium_like.source, helium_like.source) == ("packaged", "opacity_project")
    assert [path.name for path in helium_like.files] == ["e06.02.gz", "f06.02", "p06.02"]
    assert [path.name for path in helium_like.extras] == ["gf0604.all"]


def test_the_high_shells_of_c_v_are_whole_and_hydrogenic(shared):
    ion = curated_ion("C V", raw_data=shared / "raw_data")
    n = np.rint(5 * np.sqrt(RYDBERG / (ion.ionization_energy - ion.levels.energy)))
    assert [ion.levels.g[n == shell].sum() for shell in (2, 5, 9)] == [16, 100, 324]
    between = (n[ion.lines.lower] == 6) & (n[ion.lines.upper] == 7)
    assert ion.lines.gf[between].sum() / 144 == pytest.approx(
        shell_oscillator_strength(6, 7), rel=0.02
    )


@pytest.fixture(scope="module")
def oxygen(shared, tmp_path_factory):
    recipe = tmp_path_factory.mktemp("recipe") / "o.yaml"
    recipe.write_text("element: O\nions: {O V: {source: opacity project}}")
    return [curated_ion(name, None, shared / "raw_data", recipe) for name in ("O V", "O VI")]


def test_calculated_terms_take_measured_energies(oxygen):
    centres, gf = lines_near(assemble_atom(oxygen[:1]), 1371.3, 0.05)
    assert centres == pytest.approx([1371.296], abs=0.005)
    assert gf == pytest.approx([0.47], rel=0.03)


def test_a_term_with_an_excited_core_ionises_into_it(oxygen):
    atom = assemble_atom(oxygen)
    labels = list(atom.levels.label)
    ground, core_2p = labels.index("1Se 1"), labels.index("3Po 3")  # 2s² and 2p 3s
    targets = [
        atom.levels.label[atom.continua.upper[atom.continua.lower == i]] for i in (ground, core_2p)
    ]
    assert [list(found) for found in targets] == [["2Se 1"], ["2Se 1", "2Po 1"]]
    rows = np.flatnonzero(atom.continua.lower == core_2p)
    edges = [atom.photoionization.frequency[atom.photoionization.continuum == r][0] for r in rows]
    assert np.diff(edges) / SPEED_OF_LIGHT == pytest.approx(96_700, rel=0.01)


def test_terms_above_the_limit_are_in_lte_and_decay_into_bound_ones(oxygen):
    atom = assemble_atom(oxygen[:1])
    above = atom.levels.energy > atom.ions.ionization_energy[0]
    assert above.any()
    assert np.array_equal(atom.levels.lte, above)
    assert np.any(above[atom.lines.upper] & ~above[atom.lines.lower])
