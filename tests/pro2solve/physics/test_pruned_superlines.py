"""Far wings go only where they are faint, and their strength stays with the superline."""

from types import SimpleNamespace

import numpy as np
import pytest

from atomprep.schema import CrossSections
from pro2solve._physics.bound_bound.superlines import FAINTEST, pruned
from pro2solve._physics.frequency_grid import trapezoid_weights

SAMPLES = 1e15 + 1e10 * np.arange(1002)
INNER = np.arange(1, 1001, dtype=np.int32)
LORENTZIAN = (1 / (1 + (INNER - 500.0) ** 2)).astype(np.float32)


def test_only_faint_wings_go_and_the_integral_stays():
    line = np.repeat(np.int32([0, 2]), INNER.size)
    rows = CrossSections(line, np.tile(INNER, 2), np.tile(LORENTZIAN, 2)[:, None])
    atom = SimpleNamespace(cross_sections=rows, sample_frequencies=SAMPLES)
    absorbers = np.array([[10.0], [0.0], [1e9]])

    frequency, kept = pruned(
        atom, np.ones((1, 1), np.float32), absorbers, np.ones((1002, 1), np.float32), [True]
    )

    assert (kept.line == 0).sum() == (10 * LORENTZIAN >= FAINTEST).sum() < INNER.size
    assert (kept.line == 2).sum() == INNER.size
    strength = trapezoid_weights(frequency)[kept.sample] * kept.sigma[:, 0]
    whole = 1e10 * LORENTZIAN.sum()
    assert np.bincount(kept.line, strength) == pytest.approx([whole, 0, whole], rel=1e-6)
