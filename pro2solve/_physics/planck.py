"""Black-body radiation. Results have the shape (frequency, depth)."""

from __future__ import annotations

import numpy as np

from pro2solve._core.atmosphere import Floats
from pro2solve._core.kernels import over_ranges
from pro2solve._physics.constants import H_OVER_K, LARGEST_EXPONENT, RADIATION


def boltzmann_factor(frequency: Floats, temperature: Floats) -> Floats:
    """exp(-hν/kT)."""
    factor = np.empty((frequency.size, temperature.size))

    def fill(start: int, stop: int) -> None:
        part = np.multiply.outer(
            frequency[start:stop], -H_OVER_K / temperature, out=factor[start:stop]
        )
        np.exp(np.maximum(part, -LARGEST_EXPONENT, out=part), out=part)

    over_ranges(fill, frequency.size)
    return factor


def planck(frequency: Floats, temperature: Floats) -> Floats:
    """B_ν in erg s⁻¹ cm⁻² Hz⁻¹ sr⁻¹."""
    factor = boltzmann_factor(frequency, temperature)
    return RADIATION * frequency[:, None] ** 3 * factor / (1 - factor)


def planck_slope(frequency: Floats, temperature: Floats) -> Floats:
    """dB_ν/d ln T."""
    factor = boltzmann_factor(frequency, temperature)
    return RADIATION * H_OVER_K * frequency[:, None] ** 4 / temperature * factor / (1 - factor) ** 2
