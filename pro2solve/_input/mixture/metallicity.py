"""The scale of the Sun's metals, from `[M/H]`, `[Fe/H]`, `Z` or `Z/Zsun`."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

from pro2solve._input.document import Document
from pro2solve._input.mixture import solar
from pro2solve._input.mixture.notation import HELIUM, HYDROGEN, IRON, Kind, Notation
from pro2solve._input.mixture.statements import Statement, Statements

LIMITS = (-10.0, 1.5)
_LARGEST_Z = 0.1


def scales_all_metals(said: Statements) -> list[Statement]:
    """`[Fe/H]` stands for all metals, unless something else does."""
    general = said.of(Kind.METALLICITY, Kind.METAL_MASS, Kind.SOLAR_UNITS)
    return general or [x for x in said.items if x.notation == Notation(Kind.BRACKET, IRON, 1)]


def read_metallicity(
    document: Document,
    scales: Sequence[Statement],
    named: Mapping[int, float | None],
    by_mass: bool,
) -> float | None:
    """[M/H], which is 0 without any of the `scales`, and None for a star without metals."""
    if len(scales) > 1:
        document.fault(scales[1].node, f"give '{scales[0].name}' or '{scales[1].name}', not both")
    if not scales or not (amount := scales[0].amount):
        return 0.0
    item, factor = scales[0], amount.linear
    if item.notation.kind is Kind.METAL_MASS and not amount.is_solar:
        if factor > _LARGEST_Z or amount.is_log:
            document.fault(
                item.node,
                f"Z is the metals' share of the mass, 0.0134 in the Sun and {_LARGEST_Z:g} at "
                f"most; in solar units write 'Z/Zsun: {factor:g}'",
            )
            return 0.0
        factor = _solar_units(factor, named, by_mass)
    if not factor:
        return None
    metallicity = amount.value if amount.is_log else round(math.log10(factor), 12)
    if not LIMITS[0] <= metallicity <= LIMITS[1]:
        document.fault(
            item.node,
            f"{item.name}: a metallicity of {metallicity:g} is outside the range from "
            f"{LIMITS[0]:g} to {LIMITS[1]:g} dex",
        )
        return 0.0
    return metallicity + 0.0


def _solar_units(z: float, named: Mapping[int, float | None], by_mass: bool) -> float:
    """The factor at which all the Sun's metals are the share `z` of the star's mass."""
    sun = solar.MASS_FRACTIONS
    if by_mass:
        return z / solar.mass_of(solar.METALS)
    y_over_x = sun[HELIUM] / sun[HYDROGEN]
    if (helium := named.get(HELIUM)) is not None and (hydrogen := named.get(HYDROGEN)):
        y_over_x = helium / hydrogen * solar.ATOMIC_WEIGHTS[HELIUM] / solar.ATOMIC_WEIGHTS[HYDROGEN]
    return z / (1 - z) * (1 + y_over_x) * sun[HYDROGEN] / solar.mass_of(solar.METALS)
