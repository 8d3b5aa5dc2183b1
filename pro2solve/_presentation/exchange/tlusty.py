"""A model atmosphere as TLUSTY writes it to unit 7, and reads it from unit 8.

The layout is that of the subroutines OUTPUT and INPMOD of TLUSTY 205: the number of depths and the
number of values a depth; the column masses; and for each depth T, n_e, ρ and further values, such
as populations. Those belong to TLUSTY's own levels, which the file does not name, so they are of no
use here. The file holds neither T_eff, nor log g, nor the abundances.
"""

from __future__ import annotations

import hashlib
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pro2solve._core.atmosphere import Floats
from pro2solve._core.errors import InputError
from pro2solve._input.text import decode, read_bounded

MAX_BYTES = 100_000_000
_QUANTITIES = ("temperature", "electron density", "density")
_COUNTS = re.compile(r"\s*(\d{1,5})(?:[\s,]+|(?=-))(-?\d{1,6})(?![\d.])")
# Fortran drops the letter before an exponent of three digits.
_REAL = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+))(?:[de]([+-]?\d+)|([+-]\d{3}))?", re.IGNORECASE)

Word = tuple[int, str]
"""The number of its line, and its text."""


@dataclass(frozen=True, eq=False)
class TlustyModel:
    """A structure in cgs units, top layer first. All values are positive."""

    column_mass: Floats
    temperature: Floats
    electron_density: Floats
    density: Floats
    sha256: str
    """Of the file."""


def read_tlusty_model(path: Path) -> TlustyModel:
    """Read the structure of a model in LTE or non-LTE. An `InputError` names any fault's line."""
    content = read_bounded(path, MAX_BYTES, "TLUSTY model")
    first, *lines = decode(content, str(path)).split("\n")
    counts = _COUNTS.match(first)
    # Later versions negate the second count to announce a further column after the density.
    depths, width = (int(counts[1]), abs(int(counts[2]))) if counts else (0, 0)
    if depths < 2 or width < len(_QUANTITIES):
        raise InputError(
            f"{path}, line 1: not a model of TLUSTY (unit 7), which begins with the number of "
            "depths and the number of values at each, such as '70 3'"
        )
    records = enumerate(lines, start=2)
    masses = _record(records, depths, path, "the column masses")
    column_mass = np.array([_positive(word, path, "column mass") for word in masses])
    if (falls := np.flatnonzero(np.diff(column_mass) <= 0)).size:
        line = masses[falls[0] + 1][0]
        raise InputError(f"{path}, line {line}: the column mass must rise from depth to depth")
    layers = []
    for depth in range(1, depths + 1):
        words = _record(records, width, path, f"depth {depth} of {depths}")
        layers.append(
            [_positive(w, path, name) for w, name in zip(words, _QUANTITIES, strict=False)]
        )
    temperature, electron_density, density = np.array(layers).T.copy()
    digest = hashlib.sha256(content).hexdigest()
    return TlustyModel(column_mass, temperature, electron_density, density, digest)


def _record(lines: Iterator[tuple[int, str]], count: int, path: Path, subject: str) -> list[Word]:
    """The next `count` words, which begin on a new line and end with one."""
    words: list[Word] = []
    for number, line in lines:
        words += [(number, text) for text in line.replace(",", " ").split()]
        if len(words) > count:
            raise InputError(
                f"{path}, line {number}: expected {count} values for {subject}, found more; "
                "a line is missing, or the counts on line 1 are wrong"
            )
        if len(words) == count:
            return words
    raise InputError(f"{path} is cut off in {subject}")


def _positive(word: Word, path: Path, quantity: str) -> float:
    line, text = word
    match = _REAL.fullmatch(text)
    value = float(f"{match[1]}e{match[2] or match[3] or 0}") if match else math.nan
    if not 0 < value < math.inf:
        raise InputError(f"{path}, line {line}: expected a positive {quantity}, found '{text}'")
    return value
