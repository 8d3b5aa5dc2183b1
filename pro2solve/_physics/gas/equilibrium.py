"""Thermodynamic equilibrium of a dense plasma: Saha, Boltzmann and level dissolution.

A name that starts with `log_` and has a leading axis of 3 holds a logarithm and its derivatives
with respect to ln T and ln n_e. Products of such quantities are sums, derivatives included.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pro2solve._core.atmosphere import Floats
from pro2solve._physics.constants import H_OVER_K, SAHA
from pro2solve._physics.gas.mixture import Mixture, interpolation_matrix

SMALLEST_SHARE = 1e-150
"""Of its element, for any level: keeps the logarithms of populations finite."""


@dataclass(frozen=True, eq=False)
class Plasma:
    """What depends on temperature and electron density alone. Shapes are (3, level, depth)."""

    temperature: Floats
    electron_density: Floats
    log_weight: Floats
    log_occupation: Floats
    log_lte: Floats
    """LTE populations, up to a factor common to each element."""

    @classmethod
    def of(cls, mixture: Mixture, temperature: Floats, electron_density: Floats) -> Plasma:
        """Evaluate the Saha-Boltzmann equation with occupation probabilities.

        Werner et al. (2003), equations 21 and 39 are ratios of these populations. In the ratio of
        two levels of a line, the printed exponent has the wrong sign.
        """
        log_weight = log_function_of_temperature(mixture, mixture.log_weight, temperature)
        log_occupation = np.zeros_like(log_weight)
        dissolving = np.isfinite(mixture.principal)
        log_occupation[:, dissolving] = log_occupation_probability(
            mixture.principal[dissolving],
            mixture.core_charge[dissolving],
            temperature,
            electron_density,
        )
        excitation = np.multiply.outer(mixture.energy, H_OVER_K / temperature)
        charge = mixture.charge[:, None]
        log_lte = log_weight + log_occupation
        log_lte[0] += charge * np.log(SAHA * temperature**1.5 / electron_density) - excitation
        log_lte[1] += 1.5 * charge + excitation
        log_lte[2] -= charge
        return cls(temperature, electron_density, log_weight, log_occupation, log_lte)


def log_function_of_temperature(mixture: Mixture, table: Floats, temperature: Floats) -> Floats:
    """Interpolate logarithms given at `mixture.log_temperatures`; shape (3, row, depth)."""
    values, slopes = interpolation_matrix(mixture.log_temperatures, np.log(temperature))
    return np.stack([table @ values, table @ slopes, np.zeros((len(table), temperature.size))])


def critical_field(principal: Floats, core_charge: Floats) -> Floats:
    """The field that ionises a level, as β_c n_e^(2/3): β is in units of Holtsmark's field."""
    ionizing_field = np.where(principal <= 3, 1.0, 16 / 3 * principal / (principal + 1) ** 2)
    return np.asarray(8.59e14 * core_charge**3 * ionizing_field / principal**4)


def weaker_field_probability(
    field: Floats, core_charge: Floats, temperature: Floats, electron_density: Floats
) -> Floats:
    """The chance of a microfield below `field`, which is β n_e^(2/3); shape (field, depth).

    The fit of Hubeny, Hummer & Lanz (1994, appendix A) to Hooper's distribution for singly
    charged perturbers.
    """
    odds = _microfield_fit(field, core_charge, temperature, electron_density)[0]
    return odds / (1 + odds)


def _microfield_fit(
    field: Floats, core_charge: Floats, temperature: Floats, electron_density: Floats
) -> tuple[Floats, ...]:
    """The odds of a weaker field, followed by the terms of the fit."""
    beta = field[:, None] ** 1.5 / electron_density  # β^(3/2)
    a = 0.09 * electron_density ** (1 / 6) / np.sqrt(temperature)  # the correlation parameter
    x = (1 + a) ** 3.15
    charged = 4 * (core_charge[:, None] - 1) * a**3
    damping = 0.1285 * x * beta
    return 0.1402 * (x + charged) * beta**2 / (1 + damping), a, x, charged, damping


def occupation_probability(
    principal: Floats, core_charge: Floats, temperature: Floats, electron_density: Floats
) -> Floats:
    """The chance that the ions' microfield leaves a hydrogenic level bound; (level, depth).

    Hummer & Mihalas (1988), in the form of Hubeny, Hummer & Lanz (1994, appendix A).
    """
    field = critical_field(principal, core_charge)
    return weaker_field_probability(field, core_charge, temperature, electron_density)


def log_occupation_probability(
    principal: Floats, core_charge: Floats, temperature: Floats, electron_density: Floats
) -> Floats:
    """`occupation_probability` with its slopes; (3, level, depth)."""
    field = critical_field(principal, core_charge)
    f, a, x, charged, damping = _microfield_fit(field, core_charge, temperature, electron_density)
    x_slope = 3.15 * a / (1 + a)
    by_a = (x * x_slope + 3 * charged) / (x + charged) - x_slope * damping / (1 + damping)
    by_beta = 2 - damping / (1 + damping)
    return np.stack([-np.log1p(1 / f), -by_a / 2 / (1 + f), (by_a / 6 - by_beta) / (1 + f)])


def occupation_probabilities(
    mixture: Mixture, temperature: Floats, electron_density: Floats
) -> Floats:
    """w of each level, shape (level, depth); 1 for levels that are exempt."""
    return np.asarray(np.exp(Plasma.of(mixture, temperature, electron_density).log_occupation[0]))


def normalized(mixture: Mixture, log_populations: Floats, nuclei: Floats) -> Floats:
    """Populations in the given ratios that sum to `nuclei`, shape (element, depth).

    Werner et al. (2003), equation 24.
    """
    largest = np.maximum.reduceat(log_populations, mixture.starts[:-1], axis=0)
    shares = np.maximum(np.exp(log_populations - largest[mixture.element]), SMALLEST_SHARE)
    return np.asarray(shares * (nuclei / mixture.element_sums(shares))[mixture.element])


def departure_coefficients(mixture: Mixture, plasma: Plasma, populations: Floats) -> Floats:
    """Populations over their values in LTE with the first level of the next ion."""
    log_ratio = np.log(populations) - plasma.log_lte[0]
    return np.asarray(np.exp(log_ratio - log_ratio[mixture.parent]))
