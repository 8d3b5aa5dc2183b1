"""The radiation that leaves a finished model."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pro2solve._core.atmosphere import NO_SURFACE, Atmosphere, Floats
from pro2solve._core.errors import InputError
from pro2solve._core.kernels import leaf_kernel, over_ranges
from pro2solve._physics.constants import THOMSON_CROSS_SECTION
from pro2solve._physics.planck import planck
from pro2solve._transfer.feautrier import formal_solution
from pro2solve._transfer.medium import Closure, Medium, cell_masses, gauss_angles
from pro2solve._transfer.spherical import escaping_flux, spherical_solution

_ANGLES = 4
_CYCLES = 2


class Emergent(NamedTuple):
    """The radiation above the atmosphere, per unit frequency."""

    flux: Floats
    """The surface flux F_ν, shape (frequency,)."""
    intensity: Floats
    """I_ν, shape (frequency, μ)."""


def emergent_radiation(
    atmosphere: Atmosphere, frequency: Floats, absorption: Floats, emissivity: Floats, mu: Floats
) -> Emergent:
    """The flux, and the intensities at the direction cosines `mu`, with Thomson scattering solved.

    `absorption` (cm⁻¹, positive) and `emissivity` are thermal, with shape (frequency, depth).
    """
    density, mass = atmosphere.density, atmosphere.column_mass
    scattering = THOMSON_CROSS_SECTION * atmosphere.electron_density / density
    absorption = np.ascontiguousarray(absorption / density)
    deepest = planck(frequency, atmosphere.temperature[-2:])
    step = (absorption[:, -2:] + scattering[-2:]).mean(axis=1) * (mass[-1] - mass[-2])
    medium = Medium(
        mass,
        absorption,
        np.ascontiguousarray(emissivity / density),
        np.tile(scattering, (frequency.size, 1)),
        deepest[:, 1].copy(),
        (deepest[:, 1] - deepest[:, 0]) / (3 * step),
    )
    if atmosphere.radius is not None and atmosphere.star.radius:
        if mu.size:
            raise InputError(NO_SURFACE)
        flux = _spherical_flux(medium, atmosphere.radius / atmosphere.star.radius)
        return Emergent(flux, np.empty((frequency.size, 0)))
    mean = formal_solution(medium, Closure.isotropic(*absorption.shape), _ANGLES, _CYCLES).intensity
    nodes, weights = gauss_angles(_ANGLES)
    cosines, cells = np.concatenate([nodes, mu]), cell_masses(mass)
    rays = np.empty((2, frequency.size, cosines.size))
    over_ranges(
        lambda start, stop: _rays(medium, cells, mean, cosines, start, stop, *rays), frequency.size
    )
    intensity = rays[0]
    return Emergent(2 * np.pi * intensity[:, :_ANGLES] @ (weights * nodes), intensity[:, _ANGLES:])


def _spherical_flux(medium: Medium, radius: Floats) -> Floats:
    """The luminosity of the whole disc over 4πR²."""
    medium = medium._replace(bottom_flux=medium.bottom_flux * radius[-1] * radius[-2])
    closure = Closure.isotropic(*medium.absorption.shape)
    radiation = spherical_solution(medium, radius, closure, _ANGLES, _CYCLES + 1)
    return 4 * np.pi * escaping_flux(medium, radius, radiation)


@leaf_kernel
def _rays(
    medium: Medium,
    cells: Floats,
    mean: Floats,
    mu: Floats,
    start: int,
    stop: int,
    light: Floats,
    loss: Floats,
) -> None:
    """Feautrier's equation, eliminated from the bottom up. `light` ends as the intensity.

    The gas above the first layer has that layer's opacity and source function. It matters in
    the cores of lines that are opaque there.
    """
    mass, last = medium.column_mass, cells.size - 1
    for f in range(start, stop):
        for k in range(mu.size):
            loss[f, k] = mu[k]
            light[f, k] = mu[k] * (medium.bottom_intensity[f] + 3 * mu[k] * medium.bottom_flux[f])
        chi = eta = 0.0
        for d in range(last, -1, -1):
            below, chi = chi, medium.absorption[f, d] + medium.scattering[f, d]
            eta = medium.emissivity[f, d] + medium.scattering[f, d] * mean[f, d]
            step = (chi + below) / 2 * (mass[min(d + 1, last)] - mass[d])
            for k in range(mu.size):
                passed = mu[k] ** 2 / (mu[k] ** 2 + step * loss[f, k])
                loss[f, k] = cells[d] * chi + passed * loss[f, k]
                light[f, k] = cells[d] * eta + passed * light[f, k]
        for k in range(mu.size):
            absorbed = -np.expm1(-chi * mass[0] / mu[k])
            added = eta / chi * absorbed
            rising = 2 * (light[f, k] + mu[k] * added) / (loss[f, k] + mu[k]) - added
            light[f, k] = rising * (1 - absorbed) + added
