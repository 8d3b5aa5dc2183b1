"""Free-free absorption in the Coulomb field of an ion."""

from __future__ import annotations

import math
from functools import cache
from pathlib import Path

import numpy as np

from pro2solve._core.atmosphere import Floats
from pro2solve._core.kernels import kernel
from pro2solve._physics.constants import H_OVER_K, RYDBERG_FREQUENCY

_FIRST_LOG_U = -4.0
_FIRST_LOG_GAMMA2 = -1.5
_STEP = 0.25


@cache
def _table() -> Floats:
    return np.loadtxt(Path(__file__).with_name("free_free_gaunt.txt"))


def gaunt_factor(frequency: Floats, temperature: Floats, charge: int) -> Floats:
    """Sommerfeld's non-relativistic Gaunt factor averaged over a Maxwellian; (frequency, depth).

    Good to 1 % for hν/kT from 1e-4 to 100 and Z² Ry/kT from 0.03 to 100, and constant beyond.
    """
    log_kt = np.log10(temperature / H_OVER_K) / _STEP
    log_frequency = (np.log10(frequency) - _FIRST_LOG_U) / _STEP
    log_binding = (math.log10(charge**2 * RYDBERG_FREQUENCY) - _FIRST_LOG_GAMMA2) / _STEP
    return _interpolate(_table(), log_frequency, log_binding, log_kt)


@kernel
def _interpolate(table: Floats, rows: Floats, column: float, shifts: Floats) -> Floats:
    """The table at the fractional indices (rows - shifts, column - shifts)."""
    result, cut = np.empty((rows.size, shifts.size)), np.empty(table.shape[0])
    for d in range(shifts.size):
        y = min(max(column - shifts[d], 0.0), table.shape[1] - 1.000001)
        j = int(y)
        for i in range(cut.size):
            cut[i] = table[i, j] + (y - j) * (table[i, j + 1] - table[i, j])
        for f in range(rows.size):
            x = min(max(rows[f] - shifts[d], 0.0), cut.size - 1.000001)
            i = int(x)
            result[f, d] = cut[i] + (x - i) * (cut[i + 1] - cut[i])
    return result
