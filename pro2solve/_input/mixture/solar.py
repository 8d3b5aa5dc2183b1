"""The composition of the Sun's photosphere, from H to Zn."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping

SOURCE = "Asplund, Grevesse, Sauval & Scott (2009, ARA&A 47, 481)"

# fmt: off
_LOG_EPSILON = (  # 12 + log(N/N_H), from their Table 1
    12.00, 10.93, 1.05, 1.38, 2.70, 8.43, 7.83, 8.69, 4.56, 7.93,
    6.24, 7.60, 6.45, 7.51, 5.41, 7.12, 5.50, 6.40, 5.03, 6.34,
    3.15, 4.95, 3.93, 5.64, 5.43, 7.50, 4.99, 6.22, 4.19, 4.56,
)
_ATOMIC_WEIGHTS = (  # IUPAC's abridged standard values; for Ar that of the Sun's isotopes
    1.008, 4.0026, 6.94, 9.0122, 10.81, 12.011, 14.007, 15.999, 18.998, 20.180,
    22.990, 24.305, 26.982, 28.085, 30.974, 32.06, 35.45, 36.3, 39.098, 40.078,
    44.956, 47.867, 50.942, 51.996, 54.938, 55.845, 58.933, 58.693, 63.546, 65.38,
)
# fmt: on

PER_HYDROGEN = {z: 10 ** (value - 12) for z, value in enumerate(_LOG_EPSILON, start=1)}
"""Nuclei for each one of hydrogen, by atomic number."""
ATOMIC_WEIGHTS = dict(enumerate(_ATOMIC_WEIGHTS, start=1))
_MASSES = {z: number * ATOMIC_WEIGHTS[z] for z, number in PER_HYDROGEN.items()}
MASS_FRACTIONS = {z: mass / sum(_MASSES.values()) for z, mass in _MASSES.items()}

METALS = frozenset(PER_HYDROGEN) - {1, 2}
MAIN_METALS = frozenset(z for z in METALS if PER_HYDROGEN[z] > 1e-5)
"""C, N, O, Ne, Mg, Si, S and Fe."""


def mass_of(elements: Iterable[int]) -> float:
    """Their share of the Sun's mass."""
    return math.fsum(MASS_FRACTIONS[z] for z in elements)


def converted(fractions: Mapping[int, float], to_mass: bool) -> dict[int, float]:
    """Number fractions as mass fractions, or the reverse."""
    amounts = {z: x * ATOMIC_WEIGHTS[z] ** (1 if to_mass else -1) for z, x in fractions.items()}
    total = math.fsum(amounts.values())
    return {z: amount / total for z, amount in amounts.items()}
