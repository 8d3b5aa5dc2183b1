"""The checked options of a fit. See docs/tasks/fitting.md."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from pro2solve._core.errors import InputError
from pro2solve._input import values
from pro2solve._input.document import nearest

CONTINUA = ("polynomial", "windows", "flux")
HIGHEST_DEGREE = 40

Interval = tuple[float, float]


@dataclass(frozen=True)
class FitOptions:
    """What is fitted, and how. Wavelengths are in Å, as the observation has them."""

    free: tuple[str, ...] = ()
    fix: Mapping[str, float] = field(default_factory=dict)
    windows: tuple[Interval, ...] = ()
    masks: tuple[Interval, ...] = ()
    continuum: str = CONTINUA[0]
    degree: int | None = None
    metals: tuple[int, ...] = ()
    """Atomic numbers."""
    refine: bool = True
    posterior: bool = False

    def __post_init__(self) -> None:
        if self.continuum not in CONTINUA:
            raise InputError(
                f"unknown continuum '{self.continuum}'; {nearest(self.continuum, CONTINUA)}"
            )
        if self.degree is not None and self.continuum == "flux":
            raise InputError("a calibrated flux is fitted without a polynomial; give no degree")
        if self.degree is not None and self.degree not in range(HIGHEST_DEGREE + 1):
            raise InputError(f"degree is {self.degree}; expected 0 to {HIGHEST_DEGREE}")
        for start, end in (*self.windows, *self.masks):
            if not 0 <= start < end:
                raise InputError(
                    f"{start:g}:{end:g} is no interval; its start must lie below its end"
                )
        for name, value in self.fix.items():
            if name in self.free:
                raise InputError(f"{name} cannot be both free and fixed")
            if not math.isfinite(value):
                raise InputError(f"{name} cannot be fixed at {value}")
        if any(z < 3 for z in self.metals):
            raise InputError("H and He are no metals; make their ratio an axis of the grid")


def parse_interval(text: str) -> Interval:
    """`4000:5000`, `4000-5000` or `400 to 500 nm`, in Å. Raises ValueError."""
    ends = re.split(r"\s*(?::|(?<![eE])-|\.\.|\bto\b)\s*", text.strip())
    if len(ends) != 2:
        raise ValueError(f"expected two wavelengths in the form 4000:5000, found '{text}'")
    if ends[0][-1:].isdigit():
        ends[0] += re.sub(r".*[\d.]", "", ends[1])
    start, end = (values.number(x, values.ANGSTROM) for x in ends)
    return start, end
