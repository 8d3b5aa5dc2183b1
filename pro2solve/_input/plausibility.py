"""Keys of a model file that are each in range, but together describe no likely star."""

from __future__ import annotations

import math
from collections.abc import Iterator

from pro2solve._core.warnings import act_on
from pro2solve._input.sections.layering import Layering
from pro2solve._input.sections.spectrum_section import SpectrumOptions
from pro2solve._physics.constants import GRAVITATION, SOLAR_MASS, SOLAR_RADIUS

_SOUND_AT_10_KK = 12.85  # km/s: the isothermal speed in ionised hydrogen, √(2kT/m_H).
_STELLAR_MASSES = (0.05, 500.0)
_CHANDRASEKHAR_MASS = 1.45
_DEGENERATE_LOGG = 7.0
_LEAST_RESOLVING_POWER = 200


def of_atmosphere(
    teff: float, logg: float, microturbulence: float, layering: Layering
) -> Iterator[str]:
    """Warnings to act on. `microturbulence` is in km/s."""
    sound = _SOUND_AT_10_KK * math.sqrt(teff / 1e4)
    if microturbulence > 1.5 * sound:
        yield act_on(
            f"A microturbulence of {microturbulence:g} km/s is far above the speed of sound, "
            f"{sound:.0f} km/s. Rotation is probably meant.",
            "give it as vsini under spectrum",
        )
    mass = layering.mass
    if layering.radius:
        mass = 10**logg * (layering.radius * SOLAR_RADIUS) ** 2 / GRAVITATION / SOLAR_MASS
    heaviest = _CHANDRASEKHAR_MASS if logg >= _DEGENERATE_LOGG else _STELLAR_MASSES[1]
    if mass and not _STELLAR_MASSES[0] <= mass <= heaviest:
        yield act_on(
            f"The star has {mass:.3g} solar masses at log g = {logg:g}, as no real one does. "
            f"The {'radius' if layering.radius else 'mass'} is probably in another unit.",
            "give it in solar units, or leave it out for plane layers",
        )


def of_spectrum(options: SpectrumOptions) -> Iterator[str]:
    """Warnings to act on."""
    power = options.resolving_power
    if isinstance(power, int | float) and power < _LEAST_RESOLVING_POWER:
        yield act_on(
            f"A resolving power of {power:g} leaves hardly a line to see.",
            f"if {1000 * power:.0f} is meant, write it without a separator",
        )
