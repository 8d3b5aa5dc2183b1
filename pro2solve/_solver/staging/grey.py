"""The depth grid and the grey LTE start."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pro2solve._core.atmosphere import Floats, Star
from pro2solve._core.errors import EddingtonLimitError
from pro2solve._physics.constants import SPEED_OF_LIGHT, STEFAN_BOLTZMANN, THOMSON_CROSS_SECTION
from pro2solve._physics.gas.composition import given_nuclei
from pro2solve._physics.gas.equilibrium import Plasma, normalized
from pro2solve._physics.gas.hydrostatics import (
    LARGEST_EDDINGTON_RATIO,
    pressure_over_density,
    supporting_pressure,
)
from pro2solve._physics.opacity import (
    rosseland_mean,
    scattering_opacity,
    thermal_opacity,
    thomson_opacity,
)
from pro2solve._physics.planck import planck
from pro2solve._physics.radiative import RadiativeTransitions
from pro2solve._transfer.medium import optical_depth

_TOP, _BOTTOM = -7.3, 2.6  # log10 τ_Ross
_MOST_EXTENSIONS = 3
_THIN = 0.3  # optical depth of the top layer in the strongest continuum
_LARGEST_LEAK = 1e-4  # of the flux, that comes from the bottom without being absorbed
_ITERATIONS = 60
_TOLERANCE = 0.05


def optical_depth_grid(depths: int, top: float = _TOP, bottom: float = _BOTTOM) -> Floats:
    """τ_Ross, with twice as many points a decade below τ = 1e-3, where the flux forms, as above."""
    fine = np.linspace(top, bottom, 1000)
    count = np.cumsum(1 + 1 / (1 + np.exp(-(fine + 3) / 0.6)))
    return np.asarray(10 ** np.interp(np.linspace(count[0], count[-1], depths), count, fine))


class Layers(NamedTuple):
    """A hydrostatic atmosphere in LTE with a given T(τ_Ross). Opacities are per gram."""

    tau: Floats
    column_mass: Floats
    logarithms: Floats
    """Of a `State`."""
    rosseland_mean: Floats
    pressure: Floats
    absorption: Floats
    scattering: Floats
    """(depth,): by electrons."""


def grey_start(
    star: Star, transitions: RadiativeTransitions, depths: int, notes: list[str] | None = None
) -> Layers:
    """The grey atmosphere.

    The range of depths grows, and `notes` is told, until every continuum is thin at the top and
    the light from the bottom is thermalised before it leaves.
    """
    top, bottom = _TOP, _BOTTOM
    for _ in range(_MOST_EXTENSIONS + 1):
        tau = optical_depth_grid(depths, top, bottom)
        hopf = 0.7104 - 0.1331 * np.exp(-3.4488 * tau)  # a fit, good to 1 %
        temperature = star.teff * (0.75 * (tau + hopf)) ** 0.25
        layers = hydrostatic_layers(star, transitions, tau, temperature)
        mass, total = layers.column_mass, layers.absorption + layers.scattering
        thermalization = optical_depth(mass, np.sqrt(3 * layers.absorption * total))[:, -1]
        deepest = planck(transitions.frequency, temperature[-1:])[:, 0]
        leaving = deepest * np.exp(-thermalization) / (1 + optical_depth(mass, total)[:, -1])
        leak = np.pi * transitions.weight @ leaving / (STEFAN_BOLTZMANN * star.teff**4)
        too_low, too_shallow = total[:, 0].max() * mass[0] > _THIN, leak > _LARGEST_LEAK
        if not (too_low or too_shallow):
            break
        top, bottom = top - bool(too_low), bottom + bool(too_shallow) / 2
    if notes is not None and not np.allclose(np.log10(tau[[0, -1]]), (_TOP, _BOTTOM)):
        notes.append(f"The depths were extended to τ_Ross = {tau[0]:.1g} to {tau[-1]:.2g}.")
    return layers


def hydrostatic_layers(
    star: Star,
    transitions: RadiativeTransitions,
    tau: Floats,
    temperature: Floats,
    near: Layers | None = None,
) -> Layers:
    """Iterate the opacity and the pressure at all depths at once, from those of `near` if given."""
    mixture, gravity = transitions.mixture, 10**star.logg
    force = STEFAN_BOLTZMANN * star.teff**4 / SPEED_OF_LIGHT
    kappa, pressure, mass = np.ones(tau.size), gravity * tau, tau
    electrons = np.full(tau.size, mixture.nuclei.sum())  # per gram
    if near:
        kappa, pressure, mass = near.rosseland_mean, near.pressure, near.column_mass
        electrons = near.scattering / THOMSON_CROSS_SECTION
    for _ in range(_ITERATIONS):
        nuclei = given_nuclei(star, mixture, mass)
        particles = electrons + nuclei.sum(axis=0)
        specific = pressure_over_density(particles, temperature, star.turbulent_velocity)
        plasma = Plasma.of(mixture, temperature, electrons * pressure / specific)
        populations = normalized(mixture, plasma.log_lte[0], nuclei)
        freed = mixture.charge @ populations

        interaction = transitions.interaction(plasma, populations)
        absorption = thermal_opacity(transitions, interaction).absorption
        scattering = thomson_opacity(mixture, populations)
        coherent = scattering_opacity(transitions, interaction, scattering)
        mean = rosseland_mean(transitions, interaction.boltzmann, absorption, coherent)
        change = np.abs(np.log([mean / kappa, freed / electrons])).max()
        electrons, kappa = np.sqrt(electrons * freed), kappa * (mean / kappa) ** 0.6
        mass = np.cumsum(np.diff(tau, prepend=0) * 2 / (kappa + np.append(kappa[0], kappa[:-1])))
        pressure = supporting_pressure(
            mass, gravity, force * kappa, force * scattering, pressure, star.teff
        )
        if change < _TOLERANCE:
            break

    if force * scattering.max() > LARGEST_EDDINGTON_RATIO * gravity:
        raise beyond_eddington_limit(star, force * scattering.max(), force * kappa.max())
    logarithms = np.log(np.vstack([populations, temperature, plasma.electron_density]))
    return Layers(tau, mass, logarithms, kappa, pressure, absorption, scattering)


def beyond_eddington_limit(star: Star, g_rad: float, largest_g_rad: float) -> EddingtonLimitError:
    """The error for a radiative acceleration that gravity cannot hold."""
    # The opacity rises with the pressure, so the limit moves up a little with gravity.
    enough = np.ceil(10 * np.log10(max(largest_g_rad, g_rad) / LARGEST_EDDINGTON_RATIO) + 2) / 10
    return EddingtonLimitError(
        f"no static atmosphere exists at T_eff = {star.teff:g} K and log g = {star.logg:g}: the "
        f"radiative acceleration is {g_rad / 10**star.logg:.2f} times gravity (the Eddington "
        f"limit). Try log g = {enough:.1f} or more."
    )
