"""TLUSTY's model atoms (Hubeny & Lanz 2017, arXiv 1706.01937): levels, continua and lines.

Each section opens with a row of asterisks. Levels are counted from 1 in the file and from 0 here.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import constants

from atomprep._core.errors import DataError
from atomprep._formulae.constants import MEGABARN, SPEED_OF_LIGHT
from atomprep._formulae.curves import Curve
from atomprep._readers.source import Source

_CUT_OFF_MODE = 5
_PEACH_FIT = 2
_TABLE_OFFSET = 100  # A larger code is this plus the number of points.
_INTERNAL_FITS = (0, 1, 11, 13)  # Hydrogenic, and He I singlets and triplets: no numbers follow.
_LEAST_IONIZATION_ENERGY = 3e4  # cm⁻¹, below that of any atom.
_LARGEST = 1e30
_LARGEST_EXPONENT = 30  # In a table of logarithms, or of a power law.
_FIT_RANGE = np.geomspace(1, 100, 21)


@dataclass(frozen=True)
class Level:
    """A level, term or group of terms. `threshold` in Hz is negative above the ionisation limit."""

    threshold: float
    g: float
    principal: int
    label: str


@dataclass(frozen=True, eq=False)
class Transition:
    """What the records of continua and of lines share."""

    lower: int
    upper: int
    collision_code: int
    strength: float
    """The oscillator strength of a line; ḡσ at the edge of a continuum, in cm²."""
    collision_parameter: float
    curve: Curve | None = None
    """A continuum's cross-section; None where the file only names a formula inside TLUSTY."""
    cutoff: float = np.nan
    """Where a continuum's pseudo-continuum ends, in Hz."""
    stark_damping: float = 0.0
    """A line's Γ/n_e at 10,000 K in cm³ s⁻¹; 0 if not given."""


@dataclass(frozen=True)
class TlustyAtom:
    """The records of one file, in its order."""

    levels: list[Level]
    continua: list[Transition]
    lines: list[Transition]


class _Rows:
    """The rows of a section without comments. It remembers the place, for messages."""

    def __init__(self) -> None:
        self.rows: list[tuple[int, str]] = []
        self.position = 0

    def __iter__(self) -> Iterator[str]:
        while self.position < len(self.rows):
            self.position += 1
            yield self.rows[self.position - 1][1]

    @property
    def line(self) -> int:
        return self.rows[self.position - 1][0]

    def numbers(self, count: int) -> list[float]:
        values: list[float] = []
        for row in self:
            values += map(fortran_float, row.split())
            if len(values) >= count:
                return values[:count]
        raise ValueError(f"the section ends after {len(values)} of {count} numbers")


def fortran_float(text: str) -> float:
    """A finite number, whose exponent may be written with D, or with its sign alone."""
    value = float(re.sub(r"(?<=[\d.])(?:[dD]|(?=[+-]))", "e", text))
    if not abs(value) < _LARGEST:
        raise ValueError(f"{text!r} is not a number of a possible size")
    return value


def read_tlusty_atom(source: Source) -> TlustyAtom:
    """Read a file; `DataError` names the row that cannot be understood."""
    sections: list[_Rows] = []
    for number, row in source.lines():
        if "***" in row[:8]:
            sections.append(_Rows())
        elif sections and (content := row.partition("!")[0].strip()):
            sections[-1].rows.append((number, content))
    if len(sections) != 3 or not all(section.rows for section in sections):
        raise DataError(
            f"{source.path}: expected levels, continua and lines, each after a row of '***'"
        )
    rows = sections[0]
    try:
        levels = _in_hertz([_level(row) for row in rows])
        rows = sections[1]
        continua = [_continuum(row, rows, levels) for row in rows]
        if len({continuum.lower for continuum in continua}) < len(continua):
            raise ValueError("a level has more than one continuum")
    except ValueError as error:
        raise source.error(rows.line, str(error)) from None
    source.records.read += len(levels) + len(continua)
    return TlustyAtom(levels, continua, _lines(sections[2], len(levels), source))


def _level(row: str) -> Level:
    match = re.match(r"(\S+)\s+(\S+)\s+(\d+)\s+'([^']*)'", row)
    if match is None:
        raise ValueError("expected a threshold, a weight, a quantum number and a quoted label")
    return Level(fortran_float(match[1]), fortran_float(match[2]), int(match[3]), match[4].strip())


def _in_hertz(levels: list[Level]) -> list[Level]:
    """As in TLUSTY, the size of a threshold tells whether it is in erg, eV, cm⁻¹ or Hz.

    Unlike there, eV may exceed 100 if the ground level is too weakly bound to be in cm⁻¹.
    """
    ground = levels[0].threshold
    largest_ev = max(ground, 100.0) if ground < _LEAST_IONIZATION_ENERGY else 100.0
    units = (
        (1e-7, 1e-7 / constants.h),
        (largest_ev, constants.e / constants.h),
        (1e7, SPEED_OF_LIGHT),
        (np.inf, 1.0),
    )
    factors = [next(f for most, f in units if abs(level.threshold) <= most) for level in levels]
    return [
        replace(level, threshold=level.threshold * factor)
        for level, factor in zip(levels, factors, strict=True)
    ]


def _transition(row: str, lower_levels: int, upper_levels: int) -> Transition:
    words = row.split()
    if len(words) < 9:
        raise ValueError(f"expected the 9 numbers of a transition, found {len(words)}")
    lower, upper = int(words[0]) - 1, int(words[1]) - 1
    if not (0 <= lower < lower_levels and lower < upper < upper_levels):
        raise ValueError(f"there is no transition from level {lower + 1} to level {upper + 1}")
    return Transition(lower, upper, int(words[4]), fortran_float(words[7]), fortran_float(words[8]))


def _continuum(row: str, rows: _Rows, levels: list[Level]) -> Transition:
    continuum = _transition(row, len(levels), len(levels) + 1)
    mode, code = map(int, row.split()[2:4])
    cutoff = rows.numbers(1)[0] if mode == _CUT_OFF_MODE else np.nan
    threshold = levels[continuum.lower].threshold
    if code > _TABLE_OFFSET:
        log_x, log_sigma = (np.array(rows.numbers(code - _TABLE_OFFSET)) for _ in range(2))
        if np.abs([log_x, log_sigma]).max() > _LARGEST_EXPONENT:
            raise ValueError("the table holds a number that is too large for a logarithm")
        log_x, first = np.unique(log_x, return_index=True)  # Four decimals make some points repeat.
        curve = Curve(threshold * 10**log_x, MEGABARN * 10 ** log_sigma[first])
    elif code == _PEACH_FIT:
        curve = _peach_curve(threshold, *rows.numbers(4))
    elif code in _INTERNAL_FITS:
        return replace(continuum, cutoff=cutoff)
    else:
        raise ValueError(f"the cross-section code {code} is not supported")
    return replace(continuum, curve=curve if threshold > 0 else None, cutoff=cutoff)


def _peach_curve(threshold: float, s: float, a: float, b: float, edge: float) -> Curve:
    """σ = a [b x^-s + (1 - b) x^-(s+1)] Mb, at x times the edge, which may be given in Å or Hz."""
    if abs(s) > _LARGEST_EXPONENT:
        raise ValueError(f"the fit has the impossible exponent {s}")
    if edge > 0:
        threshold = edge if edge >= 1e6 else 2.99792458e18 / edge
    sigma = MEGABARN * a * _FIT_RANGE**-s * (b + (1 - b) / _FIT_RANGE)
    if sigma.min() <= 0:
        raise ValueError("the fit gives a cross-section that is not positive")
    return Curve(threshold * _FIT_RANGE, sigma)


def _lines(rows: _Rows, levels: int, source: Source) -> list[Transition]:
    lines: list[Transition] = []
    intact = False
    for row in rows:
        words = row.split()
        if words[0] in ("T", "F"):  # TLUSTY's own frequency points.
            continue
        try:
            if len(words) == 5 and not words[1].isdigit():  # The damping of the last line.
                _, factor, exponent, offset, _ = map(fortran_float, words)
                stark = max(factor * 1e4**exponent + offset, 0.0)
                if intact:
                    lines[-1] = replace(lines[-1], stark_damping=stark)
                continue
            lines.append(_transition(row, levels, levels))
            intact = True
        except (ValueError, OverflowError) as error:
            source.reject(rows.line, str(error))
            intact = False
        source.records.read += 1
    return lines
