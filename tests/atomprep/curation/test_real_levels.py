"""The spectrum of an ion of terms: real levels, at their measured places, with no download."""

import gzip
import re
from functools import cache

import numpy as np
import pytest

from atomprep._core.periodic import find_ion
from atomprep._curation.curate import curated_ion
from atomprep._curation.spectroscopy.coulomb import coulomb_lines
from atomprep._curation.spectroscopy.nist import nist_levels
from atomprep._curation.spectroscopy.rydberg import rydberg_levels
from atomprep._formulae.constants import SPEED_OF_LIGHT
from atomprep._formulae.hydrogenic import shell_oscillator_strength
from atomprep._superlevels.build_atom import assemble_atom
from atomprep.schema import read_atom, write_atom


@cache
def atom_of(name, raw_data=None, recipe=None):
    return assemble_atom([curated_ion(name, raw_data=raw_data, recipe=recipe)])


def gf_near(atom, wavelength, reach=0.02, predicted=False):
    """Σ gf around a vacuum wavelength."""
    lines, flags = atom.member_lines, atom.member_levels.predicted
    near = np.abs(1e8 * SPEED_OF_LIGHT / lines.frequency - wavelength) < reach
    return lines.gf[near & ((flags[lines.lower] | flags[lines.upper]) == predicted)].sum()


def write_list(folder, code, records):
    """Kurucz's records, from log gf and twice the energy, J and label."""
    rows = [
        f"{1e7 / abs(high[0] - low[0]):11.4f}{log_gf:7.3f}{code:6.2f}"
        + "".join(f"{energy:12.3f}{j:5.1f} {label:<10}" for energy, j, label in (low, high))
        + "  0.00  0.00  0.00\n"
        for log_gf, low, high in records
    ]
    (folder / f"gf{round(100 * code):04}.all").write_text("".join(rows))
    return folder


@pytest.mark.parametrize(
    ("name", "wavelengths"),
    [
        ("N V", (1238.82, 1242.80)),
        ("O IV", (1338.61, 1342.99, 1343.51)),
        ("S III", (1190.21, 1194.04, 1194.43, 1200.96, 1201.72, 1202.12)),
        ("P IV", (1028.09, 1033.11, 1035.52)),
        ("C III", (4069.09, 4070.07, 4071.41)),
        ("N III", (4380.22, 4380.43)),
        ("O II", (4090.44, 4190.97, 4286.90, 4449.44, 4614.98)),
    ],
)
def test_multiplets_are_split_at_their_laboratory_wavelengths(name, wavelengths):
    assert all(gf_near(atom_of(name), wavelength, 0.03) > 0 for wavelength in wavelengths)


@pytest.mark.parametrize(
    ("name", "wavelength"),
    [("O IV", 1173), ("C III", 4141), ("N V", 4921.4)]
    + [("O VI", wavelength) for wavelength in (1116.6, 3419.2)],
)
def test_no_line_stands_at_the_mean_of_a_group(name, wavelength):
    assert gf_near(atom_of(name), wavelength, 1.5) < 0.01
    assert gf_near(atom_of(name), wavelength, 1.5, predicted=True) < 0.01


@pytest.mark.parametrize(
    ("name", "n", "centre"), [("N V", 6, 4946), ("O VI", 6, 3435), ("O VI", 7, 5292)]
)
def test_the_lines_of_high_l_hold_nearly_all_of_a_hydrogenic_line(name, n, centre):
    whole = 2 * n**2 * shell_oscillator_strength(n, n + 1)
    assert 0.8 < gf_near(atom_of(name), centre, 1.5) / whole < 1


@pytest.mark.parametrize("name", ["Mg II", "Si IV", "P V"])
def test_the_polarisation_formula_gives_measured_levels_that_it_was_not_shown(name):
    ion = find_ion(name)
    hidden = [level for level in nist_levels(ion) if re.search(r"7[ghi]$", level.configuration)]
    found = rydberg_levels(ion, [level for level in nist_levels(ion) if level not in hidden])
    energy = {level.label: level.energy for level in found if not level.predicted}
    assert len(hidden) == 6
    for level in hidden:
        assert energy[level.label.split(".")[-1]] == pytest.approx(level.energy, abs=2)


@pytest.mark.parametrize(("name", "lower", "upper"), [("N II", "3d", "4f"), ("O III", "3d", "4f")])
def test_lines_in_pair_coupling_obey_the_sum_rule(name, lower, upper):
    """Each level has the same f to the next configuration, but for its energy."""
    ion = find_ion(name)
    levels = nist_levels(ion)
    strength = dict.fromkeys((a for a in levels if a.configuration.endswith(lower)), 0.0)
    for (a, b), gf in coulomb_lines(ion, levels).items():
        if levels[a] in strength and levels[b].configuration.endswith(upper):
            strength[levels[a]] += gf / levels[a].g
    f = [value for level, value in strength.items() if level.configuration.startswith("2s2")]
    assert len(f) == 12
    assert f == pytest.approx([np.mean(f)] * 12, rel=0.15)


def test_n_ii_3d_to_4f_lies_between_the_two_pair_couplings():
    """NIST's log gf as in Kurucz's list. Pure jK coupling makes 4036 five times too weak."""
    for wavelength, log_gf in ((4042.45, 0.853), (4036.22, 0.623), (4238.12, 0.383)):
        assert np.log10(gf_near(atom_of("N II"), wavelength)) == pytest.approx(log_gf, abs=0.12)


def test_the_levels_of_o_ii_that_come_from_wavelengths_are_those_of_kuruczs_list(shared):
    with gzip.open(shared / "raw_data/kurucz/gf0801.all.gz", "rt") as file:
        listed = {(float(r[52:64]), 2 * float(r[64:69]) + 1) for r in file}
    derived = [level for level in nist_levels(find_ion("O II")) if level.energy > 250_000]
    assert len(derived) == 22
    for level in derived:
        assert min(abs(energy - level.energy) for energy, g in listed if g == level.g) < 1.5


def test_a_hydrogenic_f_value_on_the_wrong_pair_is_passed_over():
    """TLUSTY's C IV has the gf of 4f-5g, 19, for 4f-5d as well."""
    assert gf_near(atom_of("C IV"), 2534.5, 0.3) == pytest.approx(0.128, rel=0.05)


def test_a_term_without_measured_levels_is_predicted():
    atom = atom_of("Ne III")
    assert atom.member_levels.predicted[list(atom.member_levels.label).index("5Pe 1")]
    assert "17 of the atom's 22 terms are predicted" in " ".join(atom.approximations)


def test_a_mistyped_label_or_an_old_energy_moves_no_line(tmp_path):
    """The levels are 3s3p ³P° and 3p² ³P of P IV, the upper ones 40 cm⁻¹ too high."""
    records = [
        (-0.30, (67918.03, 0, "s3p *3P"), (165225.4, 1, "3p2 1P")),
        (0.25, (68615.17, 2, "s3p *3P"), (165694.0, 2, "3p2 3P")),
        (-0.20, (68615.17, 2, "s3p *3P"), (165225.4, 1, "3p2 1P")),
    ]
    atom = atom_of("P IV", write_list(tmp_path, 15.03, records))
    assert len(atom.member_levels) == len(atom_of("P IV").member_levels)
    assert gf_near(atom, 1028.09) == pytest.approx(10**-0.3)
    assert gf_near(atom, 1033.11) == gf_near(atom_of("P IV"), 1033.11) > 0


def test_a_level_that_only_the_list_has_keeps_its_wavelength_and_joins_a_group(tmp_path):
    """An invented level of O II, on a scale that lies 30 cm⁻¹ below NIST's."""
    record = (0.9, (231500.246, 4.5, "3d 4F"), (256500.246, 5.5, "4f *4G"))
    ion = curated_ion("O II", raw_data=write_list(tmp_path, 8.01, [record]))
    assert gf_near(assemble_atom([ion]), 4000.0, 0.001) == pytest.approx(10**0.9)
    row = list(ion.spectrum_levels.label).index("4f 4G 11/2")
    assert ion.levels.label[ion.spectrum_levels.parent[row]] == "+4__ 2"


def test_a_list_gives_way_to_the_two_other_sources(tmp_path):
    """N IV 3d ³D - 4f ³F°, a tenth of its strength."""
    record = (-0.2, (420058.0, 3, "s3d 3D"), (516577.7, 4, "s4f *3F"))
    atom = atom_of("N IV", write_list(tmp_path, 7.03, [record]))
    assert gf_near(atom, 1036.2, 0.5) == pytest.approx(gf_near(atom_of("N IV"), 1036.2, 0.5))


def test_a_recipe_s_overrides_reach_the_spectrum(tmp_path):
    recipe = tmp_path / "c.yaml"
    recipe.write_text(
        "element: C\nions:\n  C III:\n    overrides:\n"
        "      - {line: [3Po 1, 3Pe 1], gf: 1.0, reason: test}\n"
        "      - {level: 1Po 1, energy: 100000, reason: test}\n"
        "      - {level: 3Fo 1, exclude: true, reason: test}\n"
    )
    atom = atom_of("C III", recipe=recipe)
    assert gf_near(atom, 1175.7, 1) == pytest.approx(1.0)
    assert gf_near(atom, 1000.0) == pytest.approx(gf_near(atom_of("C III"), 977.02))
    assert gf_near(atom, 4070, 2) == 0


def test_both_sets_of_members_are_stored(tmp_path):
    write_atom(atom_of("N V"), tmp_path / "N")
    atom = read_atom(tmp_path / "N")
    assert atom.term_lines.gf.sum() == pytest.approx(atom.lines.gf.sum())
    np.testing.assert_array_equal(atom.member_lines.gf, atom_of("N V").member_lines.gf)
