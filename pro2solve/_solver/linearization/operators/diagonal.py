"""The local operator of Olson, Auer & Buchler (1986)."""

from __future__ import annotations

from pro2solve._core.atmosphere import Floats
from pro2solve._transfer.medium import Medium, Radiation, cell_masses

Bands = dict[int, Floats]
"""A banded matrix in depth: `bands[k][f, d]` is the element in row d and column d + k."""


def diagonal(medium: Medium, radiation: Radiation) -> Bands:
    """Λ(d, d), from the Ψ* = Λ*/κ that the formal solution gives.

    Werner et al. (2003), equations 40 and 41.
    """
    own = radiation.operator * medium.absorption
    own[:, -1] += radiation.operator[:, -1] / (2 * cell_masses(medium.column_mass)[-1])
    return {0: own}
