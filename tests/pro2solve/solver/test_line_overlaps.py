"""An element that is split into two twins is the extreme of overlapping lines."""

from dataclasses import replace

import numpy as np

from pro2solve._core.atmosphere import Star
from pro2solve._core.settings import Settings
from pro2solve._solver.preconditioning import local_equations
from pro2solve._solver.solve import solve


def test_twin_metals_give_the_model_of_one_and_sooner_if_their_lines_are_coupled(
    hydrogen_atom, oxygen_atom, monkeypatch
):
    def solution(fractions, *atoms):
        star = Star(70_000.0, 6.5, {1: 0.999, **fractions}, 20e5)
        return solve(star, [hydrogen_atom, *atoms], Settings(depths=32))

    twins = {7: 5e-4, 8: 5e-4}, replace(oxygen_atom, atomic_number=7), oxygen_atom
    whole, coupled = solution({8: 1e-3}, oxygen_atom), solution(*twins)
    monkeypatch.setattr(local_equations, "line_overlaps", lambda *_: None)
    apart = solution(*twins)

    temperature = coupled.atmosphere.temperature
    np.testing.assert_allclose(temperature, whole.atmosphere.temperature, rtol=0.01)
    np.testing.assert_allclose(temperature, apart.atmosphere.temperature, rtol=2e-3)
    assert len(coupled.history) < 0.8 * len(apart.history)
