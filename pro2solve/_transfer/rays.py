"""The rays through a sphere: one that touches each shell, and a few that end on the core."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pro2solve._core.atmosphere import Floats
from pro2solve._physics.gas.mixture import Indices
from pro2solve._transfer.medium import gauss_angles


class Rays(NamedTuple):
    """Ray d touches shell d; those that meet the core follow. Shapes are (ray, depth)."""

    length: Indices
    """(ray,): the number of shells that a ray meets."""
    cosine: Floats
    """μ at each shell, and 0 below the ray."""
    slant: Floats
    """The path from a shell to the next over their distance, and 0 below the ray."""
    weights: Floats
    """(3, ray, depth): for ∫u dμ, ∫μu dμ and ∫μ²u dμ, each exact for isotropic light."""

    @classmethod
    def through(cls, radius: Floats, angles: int) -> Rays:
        """For shells of falling `radius`. In a thin shell the core rays are Gauss's `angles`."""
        depths = radius.size
        at_core, weight = gauss_angles(angles)
        impact = np.concatenate([radius, radius[-1] * np.sqrt(1 - at_core**2)])[:, None]
        height = np.sqrt(np.maximum((radius - impact) * (radius + impact), 0))
        cosine = height / radius
        # Δz/Δr = (r + r')/(z + z'), which loses no digits in a thin shell.
        crossed = impact <= radius[1:]
        span = np.where(crossed, height[:, 1:] + height[:, :-1], 1)
        slant = np.pad(crossed * (radius[1:] + radius[:-1]) / span, ((0, 0), (0, 1)))
        weights = [
            np.vstack(
                [
                    _linear_weights(cosine[:depths], power),
                    _core_weights(cosine[depths:], cosine[depths - 1], weight * at_core, power),
                ]
            )
            for power in range(3)
        ]
        return cls(np.minimum(np.arange(impact.size) + 1, depths), cosine, slant, np.array(weights))


def _linear_weights(cosine: Floats, power: int) -> Floats:
    """For ∫μⁿu dμ with u linear between the tangent rays; Simpson's rule is exact for that."""
    low, high = cosine[:-1], cosine[1:]
    middle = 2 * ((low + high) / 2) ** power
    weights = np.zeros_like(cosine)
    weights[:-1] += (high - low) * (low**power + middle) / 6
    weights[1:] += (high - low) * (high**power + middle) / 6
    return weights


def _core_weights(cosine: Floats, limb: Floats, projected: Floats, power: int) -> Floats:
    """For ∫μⁿu dμ from the `limb` of the core to 1. Along a ray, r² μ dμ is constant."""
    weights = projected[:, None] * cosine ** (power - 1)
    return np.asarray(weights * (1 - limb ** (power + 1)) / ((power + 1) * weights.sum(axis=0)))
