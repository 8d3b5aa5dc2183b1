"""Measure the steps of the continuum where series end, in solved models.

Each series of H and He is looked at around its limit, around the last line of its atom, around its
last line in the spectrum, and around the end of its pseudo-continuum. A step is the gap between
two straight lines that are fitted to ln F on both sides of such a place, each over 100 km/s.
"""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pro2solve._core.atmosphere import Atmosphere, Floats
from pro2solve._files.model import read_atmosphere
from pro2solve._physics.constants import ANGSTROM, SPEED_OF_LIGHT
from pro2solve._physics.continua.continuum import Continuum
from pro2solve._physics.gas.mixture import Mixture
from pro2solve._synthesis.synthesis import Synthesis

LIGHT_SPEED = SPEED_OF_LIGHT / ANGSTROM
WINDOW = 900.0, 25_000.0  # Å
TOLERANCE = 0.005
SIDE = np.linspace(0.05, 1, 20) * 100e5 / SPEED_OF_LIGHT


class Step(NamedTuple):
    """At one place."""

    kind: str
    level: str
    wavelength: float
    continuum: float
    flux: float
    """With the lines, at a limit; elsewhere NaN, since lines stand there."""


def steps(atmosphere: Atmosphere, start: float, end: float) -> Iterator[Step]:
    """All between two wavelengths."""
    mixture = Mixture(atmosphere.atoms, atmosphere.star.number_fractions)
    spectrum = Synthesis(atmosphere, start / 1.001, end * 1.001).spectrum()
    for series in Continuum(mixture, atmosphere.star.teff, spectrum_of=atmosphere).series.values():
        places = {
            "limit": np.inf,
            "last line": series.last_line + 0.5,
            "top of the atom": series.top + 0.5,
            "cut-off": series.end,
        }
        for kind, principal in places.items():
            wavelength = LIGHT_SPEED / float(series.frequency(np.array(principal)))
            if start < wavelength < end and mixture.core_charge[series.level] <= 2:
                continuum, flux = (
                    gap(wavelength, spectrum.wavelength, column)
                    for column in (spectrum.continuum, spectrum.flux)
                )
                merged = flux if kind == "limit" else np.nan
                yield Step(kind, mixture.level_name(series.level), wavelength, continuum, merged)


def gap(place: float, wavelength: Floats, flux: Floats) -> float:
    """The step of ln F."""
    blue, red = (
        np.polyfit(x, np.log(np.interp(place * (1 + x), wavelength, flux)), 1)[1]
        for x in (-SIDE, SIDE)
    )
    return float(red - blue)


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("results", type=Path, nargs="+", help="folders of converged models")
    largest = 0.0
    for result in parser.parse_args().results:
        found = list(steps(read_atmosphere(result), *WINDOW))
        for kind in dict.fromkeys(step.kind for step in found):
            own = [step for step in found if step.kind == kind]
            worst = max(own, key=lambda step: abs(step.continuum))
            largest = max(largest, abs(worst.continuum))
            print(
                f"{result.name:12} {kind:16} largest of {len(own):2} steps: "
                f"{100 * worst.continuum:+.2f} % at {worst.wavelength:7.1f} Å, {worst.level}"
            )
    return int(largest > TOLERANCE)


if __name__ == "__main__":
    raise SystemExit(main())
