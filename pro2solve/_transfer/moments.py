"""The coefficients of the moment equation that a formal solution has solved.

    mass (η - κJ) = H(d) - H(d + 1),     H(d) = coupling (fJ(d) - fJ(d - 1)),

where H(d) flows through the face above depth d. Through the top and the bottom, J leaks out.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pro2solve._core.atmosphere import Floats
from pro2solve._transfer.medium import Medium, Radiation, cell_masses


class MomentEquation(NamedTuple):
    """Shapes are (frequency, depth)."""

    mass: Floats
    """Of each cell; the first includes the gas above it, as far as that is seen."""
    coupling: Floats
    """1/Δτ across the face above; 0 at the top."""
    leaks: Floats
    """(frequency, 2): H/J out of the top and out of the bottom."""

    @classmethod
    def of(cls, medium: Medium, radiation: Radiation) -> MomentEquation:
        """Collect them."""
        mass = np.tile(cell_masses(medium.column_mass), (len(medium.absorption), 1))
        mass[:, 0] = radiation.top[:, 0]
        entering = medium.bottom_intensity / 2 + medium.bottom_flux
        bottom = (entering - radiation.bottom_flux) / radiation.intensity[:, -1]
        coupling = inverse_steps(medium.column_mass, medium.absorption + medium.scattering)
        return cls(mass, coupling, np.stack([radiation.top[:, 1], bottom], axis=1))


def inverse_steps(column_mass: Floats, opacity: Floats) -> Floats:
    """The `coupling` for a total `opacity`."""
    coupling = np.zeros_like(opacity)
    coupling[:, 1:] = 2 / ((opacity[:, 1:] + opacity[:, :-1]) * np.diff(column_mass))
    return coupling


def shifted(array: Floats, k: int) -> Floats:
    """The values at depth d + k, and 0 beyond the boundaries. Depth is the last axis."""
    if k == 0:
        return array
    out = np.roll(array, -k, axis=-1)
    out[..., slice(-k, None) if k > 0 else slice(-k)] = 0
    return out
