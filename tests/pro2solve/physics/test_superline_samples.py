"""The solver keeps of an atom's samples only what the star needs, and all of the strength."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pro2solve._core.atmosphere import Star
from pro2solve._physics.bound_bound.superline_samples import _needed
from pro2solve._physics.continua.continuum import Continuum
from pro2solve._physics.frequency_grid import trapezoid_weights
from pro2solve._physics.gas.mixture import Mixture
from pro2solve._physics.radiative import RadiativeTransitions
from pro2solve._solver.equations.problem import Problem
from pro2solve._solver.staging.grey import grey_start
from pro2solve._solver.staging.line_grid import with_lines


@pytest.fixture(scope="module")
def laid_out(hydrogen_atom, oxygen_atom):
    def lay_out(oxygen, refinement):
        star = Star(70_000.0, 6.0, {1: 1 - oxygen, 8: oxygen}, 20e5)
        mixture = Mixture([hydrogen_atom, oxygen_atom], star.number_fractions)
        continua = RadiativeTransitions(mixture, Continuum(mixture, star.teff))
        layers = grey_start(star, continua, 32)
        problem = Problem(star, continua, layers.column_mass, 3, lte=True)
        return with_lines(problem, problem.evaluate(problem.state(layers.logarithms)), refinement)

    return lay_out


@pytest.mark.parametrize(("oxygen", "refinement"), [(1e-9, 1), (1e-3, 1), (1e-3, 0.3), (1e-3, 8)])
def test_every_superline_keeps_its_strength_at_every_node(
    laid_out, hydrogen_atom, oxygen_atom, oxygen, refinement
):
    rows = oxygen_atom.cross_sections
    expected = np.zeros((len(oxygen_atom.lines), rows.sigma.shape[1]))
    width = trapezoid_weights(oxygen_atom.sample_frequencies)[rows.sample]
    np.add.at(expected, rows.line, width[:, None] * rows.sigma)

    transitions = laid_out(oxygen, refinement)
    absorbers = transitions._absorbers
    tabulated = absorbers.row < 0
    width = np.repeat(transitions.weight, np.diff(absorbers.start))[tabulated]
    sigma = absorbers.table[-1 - absorbers.row[tabulated], : expected.shape[1]]
    found = np.zeros_like(expected)
    np.add.at(found, absorbers.line[tabulated] - len(hydrogen_atom.lines), width[:, None] * sigma)

    assert expected.any()
    np.testing.assert_allclose(found, expected, rtol=1e-5, atol=1e-20)


def test_a_trace_element_needs_fewer_rows_and_a_refined_grid_more(laid_out):
    rows = [len(laid_out(*case)._absorbers.table) for case in [(1e-9, 1), (1e-3, 1), (1e-3, 4)]]
    assert rows[0] < rows[1] < rows[2]


@given(seed=st.integers(0, 1000), tolerance=st.floats(0.01, 1))
def test_the_chosen_samples_give_the_opacity_within_the_allowance(seed, tolerance):
    random = np.random.default_rng(seed)
    frequency = 1e15 * (1 + np.cumsum(random.uniform(1e-5, 1e-3, 300)))
    opacity = np.exp(np.cumsum(random.normal(0, 0.05, (300, 3)), axis=0))

    needed = _needed(frequency, opacity, tolerance * opacity)

    assert needed[[0, -1]].all()
    for layer in opacity.T:
        polygon = np.interp(frequency, frequency[needed], layer[needed])
        assert np.abs(polygon / layer - 1).max() <= tolerance * (1 + 1e-9)


def test_a_straight_stretch_needs_only_its_ends():
    frequency = np.linspace(1e15, 1.01e15, 50)
    opacity = np.stack([frequency, 2e15 - frequency], axis=1)
    assert list(np.flatnonzero(_needed(frequency, opacity, 1e-6 * opacity))) == [0, 49]
