"""Other starts, other ways and other problems than the usual ones."""

from dataclasses import replace

import numpy as np
import pytest

from pro2solve import ConvergenceError
from pro2solve._core.atmosphere import Progress, Star
from pro2solve._core.settings import Settings
from pro2solve._physics.continua.continuum import Continuum
from pro2solve._physics.gas.convection import adiabatic_gradient
from pro2solve._physics.gas.equilibrium import Plasma
from pro2solve._physics.gas.mixture import Mixture
from pro2solve._physics.radiative import RadiativeTransitions
from pro2solve._solver.iteration.log import StageError, diverges
from pro2solve._solver.solve import SolveOptions, solve
from pro2solve._solver.staging import stages
from pro2solve._solver.staging.grey import grey_start
from pro2solve._solver.staging.other_starts import Structure

STAR = Star(50_000.0, 7.5, {1: 1.0})
COARSE = Settings(depths=32)


@pytest.fixture(scope="module")
def coarse(hydrogen_atom):
    return solve(STAR, [hydrogen_atom], COARSE)


def assert_same_model(found, expected):
    for name, tolerance in (("column_mass", 1e-12), ("temperature", 1e-3), ("populations", 0.01)):
        values = (getattr(solution.atmosphere, name) for solution in (found, expected))
        np.testing.assert_allclose(*values, rtol=tolerance)


def with_lines(solution):
    return [step for step in solution.history if step.stage.startswith("NLTE lines")]


def test_a_neighbour_with_other_depths_and_atoms_is_a_shorter_way_to_the_same_model(
    coarse, hydrogen_atom, helium_atom
):
    star = Star(52_000.0, 7.4, {1: 0.99999, 2: 0.00001})
    neighbour = solve(star, [hydrogen_atom, helium_atom], Settings(depths=40)).atmosphere
    found = solve(STAR, [hydrogen_atom], COARSE, options=SolveOptions(start=neighbour))
    assert_same_model(found, coarse)
    assert with_lines(found)[0].temperature_change < with_lines(coarse)[0].temperature_change / 3


@pytest.mark.parametrize("failures", [1, 2])
def test_every_way_of_backing_off_ends_at_the_same_model(
    coarse, hydrogen_atom, monkeypatch, failures
):
    iterate = stages.iterate
    broken = ["NLTE lines", "NLTE lines, damped"][:failures]

    def failing(problem, state, stage, *rest):
        if stage in broken:
            raise StageError(f"stage '{stage}' stalled")
        return iterate(problem, state, stage, *rest)

    monkeypatch.setattr(stages, "iterate", failing)
    found = solve(STAR, [hydrogen_atom], COARSE)
    assert_same_model(found, coarse)
    assert sum("tried again" in note for note in found.warnings) == failures

    broken += ["NLTE lines, damped", "NLTE lines, from LTE"]
    with pytest.raises(ConvergenceError, match="no approach converged"):
        solve(STAR, [hydrogen_atom], COARSE)


@pytest.mark.parametrize(
    ("flux_errors", "expected"),
    [([0.9, 0.5, 0.3], False), ([0.1, 0.01, 0.5], False), ([0.1, 0.01, 0.5, 0.4], True)],
)
def test_a_stage_is_given_up_only_when_a_good_flux_is_lost_for_good(flux_errors, expected):
    steps = [Progress("NLTE lines", 1, 1.0, 0.1, error) for error in flux_errors]
    assert diverges(steps) == expected


def test_an_lte_model_has_no_departures_and_a_cooler_surface(coarse, hydrogen_atom):
    found = solve(STAR, [hydrogen_atom], COARSE, options=SolveOptions(lte=True))
    np.testing.assert_allclose(found.atmosphere.departures, 1, rtol=1e-10)
    assert found.max_flux_error < 2e-3
    assert found.atmosphere.temperature[0] < 0.9 * coarse.atmosphere.temperature[0]


def test_a_trace_element_on_a_fixed_structure_is_as_in_the_full_model(
    coarse, hydrogen_atom, helium_atom
):
    star, atoms = replace(STAR, number_fractions={1: 1.0, 2: 1e-9}), [hydrogen_atom, helium_atom]
    model = coarse.atmosphere
    structure = Structure(model.column_mass, model.temperature, model.electron_density)
    fixed = solve(star, atoms, COARSE, options=SolveOptions(fixed_structure=structure))
    np.testing.assert_allclose(fixed.atmosphere.temperature, model.temperature, rtol=1e-10)
    assert 0 < fixed.max_flux_error < 5e-3
    full = solve(star, atoms, COARSE).atmosphere
    ground = 17 + np.searchsorted(helium_atom.levels.charge, 1)
    np.testing.assert_allclose(
        fixed.atmosphere.departures[ground], full.departures[ground], rtol=0.03
    )


def test_an_ionisation_front_converges_and_is_called_convective(helium_atom):
    found = solve(Star(20_000.0, 6.0, {2: 1.0}), [helium_atom], Settings(depths=64))
    assert found.max_flux_error < 2e-3
    assert any("convectively unstable" in note for note in found.warnings)


def test_a_hot_star_is_not_called_convective(coarse):
    assert not any("convectively" in note for note in coarse.warnings)


def test_a_crowded_closing_stage_is_named(hydrogen_atom, oxygen_atom):
    star = Star(90_000.0, 7.0, {1: 1.0, 8: 1e-7}, 20e5)
    found = solve(star, [hydrogen_atom, oxygen_atom], COARSE, options=SolveOptions(lte=True))
    assert any(note.startswith("O VI, which closes") for note in found.warnings)


def test_the_depths_grow_until_the_top_is_thin_in_the_lyman_continuum(hydrogen_atom):
    mixture, notes = Mixture([hydrogen_atom], {1: 1.0}), []
    continua = RadiativeTransitions(mixture, Continuum(mixture, 8000.0))
    layers = grey_start(Star(8000.0, 8.0, {1: 1.0}), continua, 32, notes)
    assert "extended" in notes[0]
    assert layers.absorption[:, 0].max() * layers.column_mass[0] < 0.3


@pytest.mark.parametrize(("electrons", "expected"), [(1e22, 0.4), (1e12, 0.25)])
def test_adiabatic_gradient_is_that_of_a_gas_or_of_radiation(hydrogen_atom, electrons, expected):
    mixture = Mixture([hydrogen_atom], {1: 1.0})
    plasma = Plasma.of(mixture, np.array([5e5]), np.array([electrons]))
    found = adiabatic_gradient(mixture, plasma, mixture.nuclei[:, None])
    assert found[0] == pytest.approx(expected, rel=0.015)
