"""The lines of hydrogen and helium under their usual names, and the windows around them."""

from __future__ import annotations

from collections.abc import Container, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pro2solve._input.observed.fit_options import Interval
from pro2solve._synthesis.instrument import air_wavelength, vacuum_wavelength

_HYDROGEN, _IONIZED_HELIUM = 911.7633, 227.8481  # Å, 1/(Z² R) with the reduced mass
_GREEK = "αβγδε"
# The strongest lines of He I, in air Å.
_NEUTRAL_HELIUM = (3819.6, 4026.2, 4143.8, 4387.9, 4471.5, 4713.2, 4921.9, 5015.7, 5875.6, 6678.2)
# Half-widths over the wavelength. The wings of a white dwarf's Hβ end at about the first.
_BROAD, _NARROW = 0.03, 0.006


class NamedLine(NamedTuple):
    """A line, and how far to each side its wings may reach; both in vacuum Å."""

    name: str
    wavelength: float
    reach: float
    element: int


def named_lines(elements: Container[int]) -> list[NamedLine]:
    """Those of the `elements`, by rising wavelength, without the He II lines that H I hides."""
    lines = []
    if 1 in elements:
        for lower, prefix, last in ((1, "Ly", 5), (2, "H", 9), (3, "Pa", 7)):
            for upper in range(lower + 1, last + 1):
                step, centre = upper - lower - 1, _rydberg(_HYDROGEN, lower, upper)
                name = prefix + (_GREEK[step] if step < len(_GREEK) else str(upper))
                lines.append(NamedLine(name, centre, _BROAD * centre, 1))
    if 2 in elements:
        pickering = [(4, upper) for upper in range(6, 12) if upper % 2 or 1 not in elements]
        ionized = [
            _rydberg(_IONIZED_HELIUM, *pair) for pair in ((2, 3), (3, 4), (3, 5), *pickering)
        ]
        neutral = vacuum_wavelength(np.array(_NEUTRAL_HELIUM)).tolist()
        for ion, centres in (("He I", neutral), ("He II", ionized)):
            for centre, usual in zip(centres, air_wavelength(np.array(centres)), strict=True):
                # By custom, these two are named by their wavelength rounded down.
                number = int(usual) if int(usual) in (4471, 5411) else round(usual)
                reach = (_NARROW if 1 in elements else _BROAD / 2) * centre
                lines.append(NamedLine(f"{ion} {number}", centre, reach, 2))
    return sorted(lines, key=lambda line: line.wavelength)


def own_stretches(lines: Sequence[NamedLine]) -> list[Interval]:
    """For each of the sorted `lines`, its wings up to half-way to the next.

    The series of H I crowd to the blue, so its lines reach no farther there than to the red.
    """
    halves = [np.inf, *(np.diff([line.wavelength for line in lines]) / 2), np.inf]
    stretches = []
    for line, (below, above) in zip(lines, pairwise(halves), strict=False):
        blue, red = min(line.reach, below), min(line.reach, above)
        blue = min(blue, red) if line.element == 1 else blue
        stretches.append((line.wavelength - blue, line.wavelength + red))
    return stretches


def line_windows(elements: Container[int]) -> list[Interval]:
    """Windows that do not overlap. A helium line in the wing of another shares its window."""
    lines = named_lines(elements)
    windows = own_stretches([line for line in lines if line.element == 1])
    helium = [line for line in lines if line.element == 2]
    for start, end in own_stretches(helium):
        touched = [i for i, (low, high) in enumerate(windows) if start < high and low < end]
        if not touched:
            windows.append((start, end))
        elif len(touched) == 1:
            low, high = windows[touched[0]]
            windows[touched[0]] = min(low, start), max(high, end)
    return sorted(windows)


def _rydberg(limit: float, lower: int, upper: int) -> float:
    return limit / (lower**-2 - upper**-2)
