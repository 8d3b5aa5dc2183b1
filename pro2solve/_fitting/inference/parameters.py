"""The parameters of a fit: the axes of the grid, the star's motion, and the instrument."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pro2solve._core.errors import InputError
from pro2solve._fitting.grid.coordinates import UNITS
from pro2solve._fitting.grid.nodes import ModelGrid
from pro2solve._fitting.recording.arm import FASTEST, Arm
from pro2solve._fitting.recording.broadening import LIGHT_SPEED
from pro2solve._input.document import nearest
from pro2solve._input.observed.fit_options import FitOptions

_WIDTH_RANGE = (0.1, 5.0)  # times the stated width
_MOST_REDDENING = 3.0


@dataclass(frozen=True)
class Parameter:
    """One parameter with its limits."""

    name: str
    unit: str
    start: float
    low: float
    high: float
    scale: float
    """A change that alters the spectrum clearly, but still about linearly."""
    free: bool = True

    def small_step(self, value: float) -> float:
        """For a derivative at `value`: towards the middle, so that it stays within the limits."""
        return math.copysign(1e-4 * self.scale, self.low + self.high - 2 * value)

    def at_limit(self, value: float) -> float | None:
        """The limit at which `value` lies, if any."""
        return next((x for x in (self.low, self.high) if abs(value - x) < 1e-3 * self.scale), None)


def width_names(arms: Sequence[object]) -> list[str]:
    """`fwhm`, or for several arms `fwhm_1`, `fwhm_2` and so on."""
    return ["fwhm"] if len(arms) == 1 else [f"fwhm_{i + 1}" for i in range(len(arms))]


def parameters_of(arms: Sequence[Arm], grid: ModelGrid, options: FitOptions) -> list[Parameter]:
    """All of them, each free or fixed as the `options` say."""
    found = []
    for axis in grid.axes:
        low, high = grid.limits(axis)
        scale = (high - low) / min(np.unique(grid.columns[axis]).size - 1, 10)
        found.append(Parameter(axis, UNITS.get(axis, "dex"), (low + high) / 2, low, high, scale))
    element = min(LIGHT_SPEED * arm.fwhm / arm.centre for arm in arms)
    found.append(Parameter("radial_velocity", "km / s", 0.0, -FASTEST, FASTEST, element / 2))
    rotating = "vsini" in options.free
    start = min(element / 2, FASTEST / 4) if rotating else 0.0
    found.append(Parameter("vsini", "km / s", start, 0.0, FASTEST, element / 2, rotating))
    for name, arm in zip(width_names(arms), arms, strict=True):
        low, high = (factor * arm.fwhm for factor in _WIDTH_RANGE)
        found.append(Parameter(name, "Angstrom", arm.fwhm, low, high, arm.fwhm / 2, arm.free_width))
    if options.continuum == "flux":
        found.append(Parameter("ebv", "mag", 0.0, 0.0, _MOST_REDDENING, 0.05))
    known = [x.name for x in found]
    for name in (*options.free, *options.fix):
        if name not in (*known, "fwhm"):
            raise InputError(f"this fit has no parameter '{name}'; {nearest(name, known)}")
        if name in options.fix and name.startswith("fwhm"):
            raise InputError("to fix the width, give it as --fwhm and do not set it free")
    return [_fixed(x, options.fix[x.name]) if x.name in options.fix else x for x in found]


def _fixed(parameter: Parameter, value: float) -> Parameter:
    if not parameter.low - 1e-6 <= value <= parameter.high + 1e-6:
        raise InputError(
            f"{parameter.name} cannot be fixed at {value:g}; this fit allows {parameter.low:g} to "
            f"{parameter.high:g}"
        )
    return replace(parameter, start=value, free=False)
