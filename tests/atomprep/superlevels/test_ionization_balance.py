"""What decides the balance of two ions: the closing stage's weight, and recombination."""

from dataclasses import replace

import numpy as np
import pytest

from atomprep._core.periodic import find_ion
from atomprep._curation.curate import curated_ion
from atomprep._curation.ion import CuratedIon, damped_lines, edge_table, ion_levels
from atomprep._formulae.constants import BOLTZMANN, OSCILLATOR, SPEED_OF_LIGHT
from atomprep._formulae.curves import Curve
from atomprep._superlevels.build_atom import assemble_atom
from atomprep._superlevels.closing import partition_function
from atomprep._superlevels.continua import kramers_curve

LIMIT = 8e5
EDGE = SPEED_OF_LIGHT * LIMIT
# The 3d² levels of Fe VII in NIST's database: energy in cm⁻¹, and J.
FE_VII = [
    *[(0, 2), (1051.5, 3), (2331.5, 4), (17475.5, 2), (20040.3, 0)],
    *[(20430.1, 1), (21278.6, 2), (28927.3, 4), (67078.3, 0)],
]


@pytest.mark.parametrize("temperature", [1e4, 3e4, 6e4])
def test_partition_function_of_fe_vii_is_the_sum_over_its_levels(temperature):
    expected = sum((2 * j + 1) * np.exp(-e / (BOLTZMANN * temperature)) for e, j in FE_VII)
    found = partition_function(find_ion("Fe VII"), np.array([temperature]))
    assert found == pytest.approx([expected], rel=0.005)


def test_closing_stage_has_its_partition_function_and_a_closed_shell_the_weight_one():
    lithium_like, helium_like = (assemble_atom([curated_ion(ion)]) for ion in ("O V", "O VI"))
    expected = 2 + 6 * np.exp(-96_730 / (BOLTZMANN * lithium_like.temperatures))
    np.testing.assert_allclose(lithium_like.levels.weight[-1], expected, rtol=1e-3)
    np.testing.assert_array_equal(helium_like.levels.weight[-1], 1)


def ion_with_a_resonance(in_table, in_list):
    """A ground level with the oscillator strengths given, at 1.5 times its threshold."""
    frequency = EDGE * np.geomspace(1, 5, 400)
    shape = np.exp(-0.5 * (np.log(frequency / (1.5 * EDGE)) / 0.05) ** 2) / frequency
    resonance = OSCILLATOR * in_table * shape / np.trapezoid(shape, frequency)
    table = Curve(frequency, kramers_curve(LIMIT, 6).at(frequency) + resonance)
    energy = np.array([0, 1.5 * LIMIT])
    levels = ion_levels(energy, g=4, parity=[0, 1], label="a", edge=[0, -1])
    lines = damped_lines(levels, LIMIT - energy, 5, [[0], [1]], [4 * in_list])
    return CuratedIon(26, 5, LIMIT, "kurucz", levels, lines, edge_table([table], [EDGE]))


def resonant_strength(ion):
    """The oscillator strength of the atom's continuum beyond Kramers' cross-section."""
    points, frequency = assemble_atom([ion]).photoionization, EDGE * np.geomspace(1.001, 5, 2000)
    table = Curve(points.frequency, points.cross_section).at(frequency)
    return np.trapezoid(table - kramers_curve(LIMIT, 6).at(frequency), frequency) / OSCILLATOR


@pytest.mark.parametrize(("in_table", "in_list"), [(1.0, 1.0), (1.0, 0.3), (0.3, 1.0), (0.0, 1.0)])
def test_a_resonance_in_both_the_table_and_the_list_counts_once(in_table, in_list):
    total = resonant_strength(ion_with_a_resonance(in_table, in_list)) + in_list
    assert total == pytest.approx(max(in_table, in_list), abs=0.03)


def test_the_opacity_projects_tables_keep_their_resonances():
    ion = replace(ion_with_a_resonance(1.0, 1.0), source="opacity_project")
    assert resonant_strength(ion) == pytest.approx(1, abs=0.01)
