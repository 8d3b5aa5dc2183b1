"""The numbers in which models differ, and which of them are the axes of their grid."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from pro2solve._core.atmosphere import Floats
from pro2solve._input.species import symbol

UNITS = {"teff": "K", "microturbulence": "km / s", "radius": "solRad", "mass": "solMass"}
"""All other coordinates are decimal logarithms."""
_LOGARITHMIC = ("teff", "radius", "mass")
_DECIMALS = 9


def smooth(name: str, value: float) -> float:
    """The variable in which the logarithm of the flux is interpolated."""
    return math.log(value) if name in _LOGARITHMIC else value


def ratio_name(element: int, reference: int) -> str:
    """`log_He_H`: the decimal logarithm of a ratio of numbers."""
    return f"log_{symbol(element)}_{symbol(reference)}"


def reference_element(mixtures: Sequence[Mapping[int, float]]) -> int:
    """The element against which the fewest ratios occur; the lightest, if that is a tie."""

    def ratios(reference: int) -> int:
        return len({(z, _log_ratio(x, z, reference)) for x in mixtures for z in x})

    light = [z for z in sorted(mixtures[0]) if z <= 2] or sorted(mixtures[0])
    return min(light, key=ratios)


def coordinates_of(
    parameters: Mapping[str, Any], mixture: Mapping[int, float], reference: int
) -> dict[str, float]:
    """Of a model with the `parameters` of its summary and these number fractions."""
    found = {key: parameters[key] for key in ("teff", "logg", "metallicity") if key in parameters}
    for z in sorted(mixture.keys() - {reference}):
        found[ratio_name(z, reference)] = _log_ratio(mixture, z, reference)
    if parameters.get("hydrogen_layer"):
        found["log_hydrogen_layer"] = round(math.log10(parameters["hydrogen_layer"]), _DECIMALS)
    return found | {key: parameters[key] for key in UNITS if key in parameters}


def independent(columns: Mapping[str, Floats], ratios: Sequence[str]) -> list[str]:
    """The coordinates that vary, but for those that only follow the ones before them.

    A coordinate follows if it is linear in these. Of the abundance `ratios`, one also follows if
    each value of the earlier ones recurs with one and the same value of it, as when He replaces H.
    """
    count = len(next(iter(columns.values())))
    chosen: dict[str, Floats] = {}
    for name, values in columns.items():
        if np.ptp(values) == 0:
            continue
        column = np.array([smooth(name, x) for x in values])
        column = (column - column.mean()) / np.ptp(column)
        if np.linalg.matrix_rank([*chosen.values(), column], tol=1e-6) == len(chosen):
            continue
        mixture = [x for key, x in chosen.items() if key in (*ratios, "metallicity")]
        if (
            name in ratios
            and mixture
            and count / 2 >= _distinct([*mixture, column]) == _distinct(mixture)
        ):
            continue
        chosen[name] = column
    return list(chosen)


def _distinct(columns: Sequence[Floats]) -> int:
    return len(np.unique(np.transpose(columns), axis=0))


def _log_ratio(mixture: Mapping[int, float], element: int, reference: int) -> float:
    return round(math.log10(mixture[element] / mixture[reference]), _DECIMALS)
