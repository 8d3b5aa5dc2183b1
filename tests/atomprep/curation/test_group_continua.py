"""The continua of TLUSTY's groups of terms."""

from functools import cache

import numpy as np
import pytest

from atomprep._core.periodic import find_ion
from atomprep._curation.converted import packaged_lists
from atomprep._curation.ions.from_lists import listed_ion
from atomprep._curation.ions.group_continua import with_group_continua
from atomprep._curation.measured.spectrum import is_group
from atomprep._formulae.constants import SPEED_OF_LIGHT
from atomprep._formulae.hydrogenic import shell_cross_section

ABOVE_THRESHOLD = np.array([1.05, 1.4, 2, 3])


@cache
def before_and_after(name):
    ion = listed_ion(find_ion(name), packaged_lists(find_ion(name)))
    return ion, with_group_continua(ion)


def cross_section(ion, row):
    threshold = SPEED_OF_LIGHT * (ion.ionization_energy - ion.levels.energy[row])
    return ion.edges.curve(ion.levels.edge[row], threshold).at(threshold * ABOVE_THRESHOLD)


def raised(name):
    before, after = before_and_after(name)
    return np.flatnonzero(before.levels.edge != after.levels.edge)


@pytest.mark.parametrize("n", [7, 8, 9])
def test_a_whole_shell_of_c_iv_gets_the_exact_hydrogenic_cross_section(n):
    before, after = before_and_after("C IV")
    (row,) = np.flatnonzero(before.levels.g == 2 * n**2)
    exact = shell_cross_section(n, ABOVE_THRESHOLD, 4)
    assert (cross_section(before, row) < 0.15 * exact).all()
    assert cross_section(after, row) == pytest.approx(exact, rel=0.08, abs=0)


@pytest.mark.parametrize("name", ["C III", "O II", "O III"])
def test_only_groups_change_and_they_keep_their_resonances(name):
    before, after = before_and_after(name)
    assert raised(name).size > 5
    assert is_group(before.levels)[raised(name)].all()
    for row in raised(name):
        assert (cross_section(after, row) > 0.98 * cross_section(before, row)).all()
    assert "raised to the hydrogenic" in after.approximations[-1]


def test_a_group_with_an_excited_core_keeps_its_later_edge():
    """The quintets of O III cannot ionise into the doublet that is the ground term of O IV."""
    labels = before_and_after("O III")[0].levels.label
    assert "+5_o 1" in labels
    assert not [label for label in labels[raised("O III")] if label.startswith("+5")]


def test_the_rates_that_came_from_a_weak_table_are_dropped_and_no_others():
    before, after = before_and_after("O II")
    old, new = (
        {*zip(x.collisions.lower, x.collisions.upper, strict=True)} for x in (before, after)
    )
    assert old - new == {(row, len(before.levels)) for row in raised("O II")}


def test_a_sound_table_is_left_alone():
    after = before_and_after("C IV")[1]
    assert with_group_continua(after) is after
