"""The star's disc as rings of equal μ: limb darkening, and broadening by rigid rotation."""

from __future__ import annotations

import numpy as np

from pro2solve._core.atmosphere import Floats
from pro2solve._transfer.medium import gauss_angles

_RING_MU, _WEIGHTS = gauss_angles(12)
RING_AREAS = 2 * _WEIGHTS * _RING_MU
"""From the limb inwards, as shares of the disc."""
MU = np.append(_RING_MU, 1.0)
"""The direction cosines of the rings, and of the centre. Intensities have a row for each."""


def limb_darkening(intensity: Floats) -> Floats:
    """Rows of u, a and b in I(μ)/I(1) = 1 - u(1 - μ) and 1 - a(1 - μ) - b(1 - μ)².

    Each law is fitted by least squares over the area of the disc.
    """
    weight = np.sqrt(RING_AREAS)[:, None]
    terms = weight * (1 - _RING_MU[:, None]) ** np.array([1, 2])
    fits = np.vstack([np.linalg.pinv(terms[:, :1]), np.linalg.pinv(terms)])
    return np.asarray(fits @ (weight * (1 - intensity[:-1] / intensity[-1])))


def ring_fluxes(flux: Floats, intensity: Floats) -> Floats:
    """Each ring's part of the `flux`, shape (ring, wavelength)."""
    light = RING_AREAS[:, None] * intensity[:-1]
    return np.asarray(light * (flux / light.sum(axis=0)))


def ring_profiles(width: float) -> Floats:
    """How each ring's light spreads over pixels if v sin i is `width` pixels; (ring, pixel).

    The velocity is constant along strips parallel to the axis, so a uniform disc gives half an
    ellipse, and a ring the difference of two (Valenti & Piskunov 1996, A&AS 118, 595).
    """
    half = np.ceil(width)
    edges = np.arange(-half - 0.5, half + 1) / width
    radius = np.sqrt(np.cumsum(RING_AREAS[::-1])[::-1])[:, None]
    x = np.clip(edges / radius, -1, 1)
    discs = np.diff(radius**2 * (x * np.sqrt(1 - x * x) + np.arcsin(x)), axis=1)
    rings = -np.diff(discs, axis=0, append=0.0)
    return np.asarray(rings / rings.sum(axis=1, keepdims=True))
