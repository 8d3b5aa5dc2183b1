"""Rotation and the instrument, quick and smooth in their parameters, as an optimiser needs them.

Both act on a spectrum that is given as its means in cells of equal width in ln λ.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import fft, sparse, special

from pro2solve._core.atmosphere import Floats
from pro2solve._physics.constants import SPEED_OF_LIGHT

LIGHT_SPEED = SPEED_OF_LIGHT / 1e5  # km/s
REACH = 4.5
"""Of the Gaussian, in σ."""
_SECOND_RADIATION_CONSTANT = 1.438777e8  # hc/k in Å K


def doppler_factor(velocity: float) -> float:
    """The observed over the emitted wavelength, for a velocity of recession in km/s."""
    return math.sqrt((LIGHT_SPEED + velocity) / (LIGHT_SPEED - velocity))


def grey_limb_darkening(teff: float, wavelength: float) -> float:
    """u in I(μ)/I(1) = 1 - u(1 - μ): d ln B/dτ at τ = 1 of Eddington's grey atmosphere."""
    x = _SECOND_RADIATION_CONSTANT / (wavelength * teff * 1.25**0.25)
    return min(0.15 * x / -math.expm1(-x), 1.0)


def rotated(flux: Floats, width: float, darkening: float) -> Floats:
    """For a v sin i of `width` cells and a linear law of limb `darkening`.

    The profile is a sum of (1 - x²)^½ and 1 - x², whose Fourier transforms are 2 J₁(k)/k and
    3 j₁(k)/k. Unlike a sampled profile, they still change where v sin i is less than a cell.
    """
    k = np.maximum(np.pi * width * np.arange(flux.size) / flux.size, 1e-8)
    uniform, darkened = 2 * special.j1(k) / k, 3 * special.spherical_jn(1, k) / k
    transform = ((1 - darkening) * uniform + 2 / 3 * darkening * darkened) / (1 - darkening / 3)
    return np.asarray(fft.idct(fft.dct(flux) * transform))


def pixel_matrix(low: Floats, high: Floats, sigma: Floats, cells: int) -> sparse.csr_array:
    """From the cells to the means in pixels, behind a Gaussian. All lengths are in cells.

    Pixel i runs from `low[i]` to `high[i]`, and cell j from j to j + 1. Beyond its ends the
    spectrum counts as level.
    """
    # Averaging over a cell, and then taking it as level, has already added a variance of 2/12.
    sigma = np.sqrt(np.maximum(sigma**2 - 1 / 6, 1e-4))[:, None]
    band = math.ceil((high - low + 2 * REACH * sigma[:, 0]).max()) + 1
    edges = np.floor((low + high - band + 1) / 2).astype(np.intp)[:, None] + np.arange(band + 1)
    overlap = _ramp((edges - low[:, None]) / sigma) - _ramp((edges - high[:, None]) / sigma)
    weights = np.diff(overlap, axis=1)
    weights /= weights.sum(axis=1, keepdims=True)
    columns = np.clip(edges[:, :-1], 0, cells - 1)
    rows = band * np.arange(low.size + 1)
    return sparse.csr_array((weights.ravel(), columns.ravel(), rows), shape=(low.size, cells))


def _ramp(x: Floats) -> Floats:
    """The Gaussian of unit width, integrated twice."""
    return np.asarray(x * special.ndtr(x) + np.exp(-0.5 * x * x) / math.sqrt(2 * math.pi))
