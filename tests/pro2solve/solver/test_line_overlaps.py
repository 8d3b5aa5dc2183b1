"""An element that is split into two twins is the extreme of overlapping lines."""

from dataclasses import replace

import numpy as np

from pro2solve._core.atmosphere import Star
from pro2solve._core.settings import Settings
from pro2solve._solver.solve import solve


def test_twin_metals_give_the_model_of_one_in_as_few_iterations(hydrogen_atom, oxygen_atom):
    """Without the coupling of their lines, the twins do not converge at all."""

    def solution(fractions, *atoms):
        star = Star(70_000.0, 6.5, {1: 0.9999, **fractions}, 20e5)
        return solve(star, [hydrogen_atom, *atoms], Settings(depths=32, max_iterations=60))

    whole = solution({8: 1e-4}, oxygen_atom)
    twins = solution({7: 5e-5, 8: 5e-5}, replace(oxygen_atom, atomic_number=7), oxygen_atom)

    np.testing.assert_allclose(
        twins.atmosphere.temperature, whole.atmosphere.temperature, rtol=2e-3
    )
    assert len(twins.history) < 1.5 * len(whole.history)
