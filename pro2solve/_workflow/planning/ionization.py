"""An estimate of the ionisation in a star whose atoms do not exist yet.

The electron density needs to be right only to a factor of a few, as it enters the balance beside an
exponential of the temperature.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pro2solve._core.atmosphere import Floats

# CODATA 2018, in cgs units.
BOLTZMANN = 1.380649e-16
PROTON_MASS = 1.67262192e-24
SECOND_RADIATION_CONSTANT = 1.438776877  # hc/k in cm K
SAHA_CONSTANT = 4.829366e15  # 2 (2π m_e k/h²)^(3/2) in cm⁻³ K^(-3/2)

THOMSON_OPACITY = 0.34  # cm²/g, for ionised gas of solar composition
KRAMERS_OPACITY = 4e24  # κ T^3.5/ρ in cgs units: the order of magnitude in hot H/He atmospheres

OPTICAL_DEPTHS = np.logspace(-3, 1, 17)
"""The layers that shape the spectrum."""

# Rows: the ionisation energy in cm⁻¹, the weights of the ion and the next, the cross-section at the
# edge in cm², and the power of the frequency with which it falls.
_HYDROGEN = np.array([[109_679, 2, 1, 6.3e-18, 3]])
_HELIUM = np.array([[198_311, 1, 2, 7.4e-18, 2], [438_909, 2, 1, 1.6e-18, 3]])
_METAL_EDGE, _METAL_CROSS_SECTION = 16.0, 1e-18  # χ/kT and cm², typical of a prevailing ion
_FAINTEST = 1e-3  # the dilution where next to nothing absorbs


class Layers(NamedTuple):
    """An atmosphere at `OPTICAL_DEPTHS`, in cgs units."""

    column_mass: Floats
    temperature: Floats
    electron_density: Floats


def grey_layers(teff: float, logg: float) -> Layers:
    """T⁴ = ¾ T_eff⁴ (τ + ⅔).

    The pressure solves P κ(P, T) = g τ for Thomson and Kramers opacity, in a gas of which half the
    particles are electrons.
    """
    temperature = teff * (0.75 * (OPTICAL_DEPTHS + 2 / 3)) ** 0.25
    electrons_per_pressure = 1 / (2 * BOLTZMANN * temperature)
    opacity_per_pressure = KRAMERS_OPACITY * PROTON_MASS * electrons_per_pressure / temperature**3.5
    load = 10**logg * OPTICAL_DEPTHS
    root = np.sqrt(THOMSON_OPACITY**2 + 4 * opacity_per_pressure * load)
    pressure = 2 * load / (THOMSON_OPACITY + root)
    return Layers(pressure / 10**logg, temperature, pressure * electrons_per_pressure)


def log_saha_ratios(
    energies: Floats, weights: Floats, temperature: Floats, electron_density: Floats
) -> Floats:
    """ln of each stage over the one below it in LTE, shape (stage - 1, layer).

    `energies` are the ionisation energies in cm⁻¹, and `weights` those of the ground terms, with
    the bare nucleus.
    """
    saha = SAHA_CONSTANT * temperature**1.5 / electron_density
    return np.asarray(
        np.log(saha * (weights[1:] / weights[:-1])[:, None])
        - SECOND_RADIATION_CONSTANT * energies[:, None] / temperature
    )


def log_ionization_ratios(
    energies: Floats, weights: Floats, layers: Layers, nuclei: Floats
) -> Floats:
    """`log_saha_ratios` out of LTE, for so many `nuclei` of H, He and all metals in a gram.

    A layer that is thin at an edge is ionised by the light of the thermalisation depth there, of
    temperature T_R and dilution W, and recombines at its own T. That multiplies Saha's ratio at T_R
    by W √(T/T_R): the nebular approximation. Light from deep within a hydrogen white dwarf thus
    makes O VI, while He II shields the metals of an O star.
    """
    _, temperature, electrons = layers
    ionizes_metals = SECOND_RADIATION_CONSTANT * energies[:, None] / temperature > _METAL_EDGE
    cross_sections = [_mean_cross_sections(ions, energies, layers) for ions in (_HYDROGEN, _HELIUM)]
    absorption = np.tensordot(nuclei, [*cross_sections, _METAL_CROSS_SECTION * ionizes_metals], 1)
    absorption = np.where(energies[:, None] < _HYDROGEN[0, 0], _rosseland_mean(layers), absorption)
    destruction = absorption / (absorption + THOMSON_OPACITY)
    steps = np.sqrt(3 * absorption * (absorption + THOMSON_OPACITY))
    is_thin = np.cumsum(steps * np.diff(layers.column_mass, prepend=0), axis=1) < 1
    source = np.maximum(is_thin.sum(axis=1) - 1, 0)
    root = np.sqrt(destruction[np.arange(source.size), source])[:, None]
    light = np.where(is_thin, temperature[source, None], temperature)
    dilution = np.where(is_thin, np.maximum(root / (1 + root), _FAINTEST), 1)
    recombining = np.log(dilution * np.sqrt(temperature / light))
    return np.asarray(log_saha_ratios(energies, weights, light, electrons) + recombining)


def _mean_cross_sections(ions: Floats, energies: Floats, layers: Layers) -> Floats:
    """Per nucleus of H or He in LTE, for photons of these `energies`; shape (photon, layer)."""
    edge, weight, next_weight, sigma, power = ions.T
    ratios = log_saha_ratios(edge, np.append(weight, next_weight[-1]), *layers[1:])
    above = energies[:, None] / edge
    return np.asarray(np.where(above >= 1, sigma / above**power, 0) @ ion_fractions(ratios)[:-1])


def _rosseland_mean(layers: Layers) -> Floats:
    """It stands in for the opacity longward of the Lyman edge."""
    return np.asarray(np.gradient(OPTICAL_DEPTHS, layers.column_mass))


def ion_fractions(log_ratios: Floats) -> Floats:
    """Of shape (stage, layer), from the neutral atom to the bare nucleus."""
    logarithms = np.pad(np.cumsum(log_ratios, axis=0), ((1, 0), (0, 0)))
    weights = np.exp(logarithms - logarithms.max(axis=0))
    return np.asarray(weights / weights.sum(axis=0))
