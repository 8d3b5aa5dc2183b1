"""Curated ions against laboratory values and independent calculations."""

import numpy as np
import pytest

from atomprep._blanketing.member_lines import solver_members
from atomprep._curation.curate import curated_ion
from atomprep._curation.ions.helium import Name, coulomb_gf
from atomprep._curation.sources import PACKAGED_ATOMS
from atomprep._formulae.collisions import RATE_CONSTANT, TEMPERATURES
from atomprep._formulae.constants import BOLTZMANN, ELECTRON_VOLT, SPEED_OF_LIGHT
from atomprep._formulae.hydrogenic import shell_oscillator_strength
from atomprep._superlevels.build_atom import assemble_atom
from atomprep.schema import Profile


@pytest.fixture(scope="module")
def ions():
    return {name: curated_ion(name) for name in ("H I", "He I", "He II")}


def line(ion, lower, upper):
    labels = ion.levels.label
    (row,) = np.flatnonzero((labels[ion.lines.lower] == lower) & (labels[ion.lines.upper] == upper))
    return 1e8 * SPEED_OF_LIGHT / ion.lines.frequency[row], ion.lines.gf[row]


@pytest.mark.parametrize(
    ("name", "lower", "upper", "wavelength", "gf"),
    [  # NIST's multiplet means, in vacuum.
        ("H I", "n=1", "n=2", 1215.67, 0.8328),
        ("H I", "n=2", "n=3", 6564.63, 5.129),
        ("He II", "n=2", "n=3", 1640.42, 5.127),
        ("He II", "n=3", "n=4", 4687.02, 15.16),
        ("He I", "1 1S", "5 1P", 515.62, 0.0150),
        ("He I", "2 3P", "4 3D", 4472.76, 1.106),
        ("He I", "2 1P", "4 1D", 4923.31, 0.361),
        ("He I", "2 3P", "6 3D", 3820.71, 0.211),
    ],
)
def test_lines_match_the_laboratory(ions, name, lower, upper, wavelength, gf):
    found = line(ions[name], lower, upper)
    assert found[0] == pytest.approx(wavelength, rel=1e-5)
    assert found[1] == pytest.approx(gf, rel=0.05 if name == "He I" else 1e-3)


def test_the_coulomb_approximation_reproduces_a_tabulated_line(ions):
    helium = ions["He I"]
    binding = dict(
        zip(helium.levels.label, helium.ionization_energy - helium.levels.energy, strict=True)
    )
    gf = coulomb_gf(Name(2, 3, 1), Name(3, 3, 2), np.array([binding["2 3P"], binding["3 3D"]]))
    assert gf == pytest.approx(line(helium, "2 3P", "3 3D")[1], rel=0.01)


def test_high_shells_of_helium_are_like_those_of_hydrogen(ions):
    atom = assemble_atom([ions["He I"]])
    np.testing.assert_allclose(atom.levels.weight[21:26, -1], 4 * np.arange(6, 11) ** 2, rtol=1e-6)
    (gf,) = atom.lines.gf[(atom.lines.lower == 24) & (atom.lines.upper == 25)]
    assert gf == pytest.approx(4 * 81 * shell_oscillator_strength(9, 10), rel=0.01)
    assert set(atom.lines.profile) == {Profile.VOIGT}
    assert len(atom.collisions) == 26 * 27 // 2


@pytest.mark.parametrize(
    ("name", "fit"),
    [  # Voronov (1997, ADNDT 65, 1): threshold in eV, P, A, X, K.
        ("H I", (13.6, 0, 2.91e-8, 0.232, 0.39)),
        ("He I", (24.6, 0, 1.75e-8, 0.180, 0.35)),
        ("He II", (54.4, 1, 2.05e-9, 0.265, 0.25)),
    ],
)
def test_ground_states_are_ionised_at_the_measured_rate(ions, name, fit):
    ion, (limit, p, a, x, k) = ions[name], fit
    hot = TEMPERATURES > 9e4  # Where excitation to the highest shells adds little.
    u = limit * ELECTRON_VOLT / (BOLTZMANN * TEMPERATURES[hot])
    (row,) = np.flatnonzero((ion.collisions.lower == 0) & (ion.collisions.upper == len(ion.levels)))
    rate = (
        RATE_CONSTANT
        * ion.collisions.upsilon[row, hot]
        / (ion.levels.g[0] * TEMPERATURES[hot] ** 0.5)
    )
    np.testing.assert_allclose(rate, a * (1 + p * u**0.5) * u**k / (x + u), rtol=0.2)


def test_a_one_electron_metal_is_scaled_helium(ions):
    carbon, helium = assemble_atom([curated_ion("C VI")]), ions["He II"]
    assert list(carbon.levels.principal[:-1]) == list(range(1, 11))
    assert set(carbon.lines.profile) == {Profile.HYDROGENIC}
    assert carbon.lines.frequency[0] / helium.lines.frequency[0] == pytest.approx(9, rel=1e-3)
    assert carbon.photoionization.cross_section[0] * 36 / 6.304e-18 == pytest.approx(1, rel=1e-3)


def test_pseudo_continua_end_below_their_edges(ions):
    for ion in ions.values():
        edge = SPEED_OF_LIGHT * (ion.ionization_energy - ion.levels.energy)
        ratio = (ion.levels.cutoff / edge)[~np.isnan(ion.levels.cutoff)]
        assert len(ratio)
        assert np.all((ratio > 0.7) & (ratio < 1))


@pytest.mark.parametrize("name", [name for name in PACKAGED_ATOMS if name != "He I"])
def test_every_packaged_ion_gives_a_sound_atom(name):
    ion = curated_ion(name)
    atom = assemble_atom([ion])
    assert ion.ionization_energy == pytest.approx(ion.ion.ionization_energy, rel=4e-3)
    assert ion.levels.g[0] in (ion.ion.ground_term_weight, ion.ion.ground_level_weight)
    assert ion.levels.parity[0] == ion.ion.ground_parity
    points = atom.photoionization
    assert np.all(np.diff(np.log(points.frequency))[np.diff(points.continuum) == 0] > 0)
    binding = ion.ionization_energy - atom.levels.energy[atom.continua.lower]
    assert np.all(points.frequency >= SPEED_OF_LIGHT * binding[points.continuum])
    assert atom.lines.gf.sum() == pytest.approx(solver_members(atom).member_lines.gf.sum())
    assert not any(label.startswith("+") for label in atom.member_levels.label)


def test_the_partition_function_of_ne_iii_is_that_of_its_measured_levels():
    energy, g = np.array([0, 642.9, 920.6, 25840.7, 55752.7]), np.array([5, 3, 1, 5, 1])  # NIST
    atom = assemble_atom([curated_ion("Ne III")])
    node = np.abs(atom.temperatures - 2e4).argmin()
    kt, levels = BOLTZMANN * atom.temperatures[node], atom.levels.take(atom.levels.charge == 2)
    found = levels.weight[:, node] @ np.exp(-levels.energy / kt)
    assert found == pytest.approx(g @ np.exp(-energy / kt), rel=3e-3)


def test_lyman_lines_have_the_natural_width_of_their_p_term(ions):
    rates = ions["H I"].lines.radiative_damping[:3]
    assert rates == pytest.approx([6.265e8, 1.897e8, 8.127e7], rel=2e-3)
