"""Records in Fortran's fixed columns, parsed a whole column at a time."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from atomprep._readers.source import Numbers, Source, Texts
from atomprep.schema.tables import Floats

SPACE, POINT, MINUS, ZERO = b" .-0"
EXACT_DIGITS = 15
LOG_GF_POINT = 14
"""The column, from 0, of the decimal point of log gf in Kurucz's `F11.4,F7.3`."""


class Records:
    """A chunk of records. Reading a field checks it; `sound` marks the records that passed."""

    def __init__(self, source: Source, numbers: Numbers, lines: Texts, width: int) -> None:
        self.source = source
        self.numbers = np.array(numbers)
        self.sound = np.ones(len(lines), bool)
        self._lines = lines
        self._characters = np.array(lines, f"S{width}").view(np.uint8).reshape(-1, width)
        np.maximum(self._characters, SPACE, out=self._characters)
        self._faults: dict[int, str] = {}

    def restore_leading_blanks(self, column: int = LOG_GF_POINT) -> None:
        """Move each line record sideways until the point of its log gf is in `column`."""
        width = self._characters.shape[1]
        for row in np.flatnonzero(self._characters[:, column] != POINT):
            line = self._lines[row].lstrip()
            point = line.find(b".", line.find(b".") + 1)
            if 0 < point <= column:
                moved = (b" " * (column - point) + line).ljust(width)[:width]
                self._characters[row] = np.frombuffer(moved, np.uint8)

    def text(self, start: int, stop: int) -> NDArray[np.bytes_]:
        """Columns `start` to `stop` (from 0, without `stop`) of each record."""
        block = np.ascontiguousarray(self._characters[:, start:stop])
        return block.view(f"S{stop - start}")[:, 0]

    def number(self, name: str, start: int, stop: int, *, optional: bool = False) -> Floats:
        """A numeric field. It is 0 where it is damaged, or where it is optional and blank."""
        values, plain = _decimals(np.ascontiguousarray(self._characters[:, start:stop].T))
        if not plain.all():
            text = self.text(start, stop)[~plain]
            if optional:
                text = np.where(text == b" " * (stop - start), b"0", text)
            try:
                values[~plain] = text.astype(np.float64)
            except ValueError:
                values[~plain] = [_number_or_nan(item) for item in text.tolist()]
        finite = np.isfinite(values)
        self.require(finite, name, start, stop, "is not a number")
        return np.where(finite, values, 0.0)

    def require(
        self, passed: NDArray[np.bool_], name: str, start: int, stop: int, fault: str
    ) -> None:
        """Mark the records that fail a check of one field."""
        for row in np.flatnonzero(self.sound & ~passed):
            found = self._characters[row, start:stop].tobytes().decode().strip()
            self._faults[int(row)] = f"{name} {found!r} in columns {start + 1}-{stop} {fault}"
        self.sound &= passed

    def settle(self, *, may_skip: bool = True) -> NDArray[np.bool_]:
        """Count the records as read, reject the damaged ones, and return `sound`."""
        self.source.records.read += len(self.sound)
        for row in sorted(self._faults):
            if not may_skip:
                raise self.source.error(int(self.numbers[row]), self._faults[row])
            self.source.reject(int(self.numbers[row]), self._faults[row])
        return self.sound


def _decimals(columns: NDArray[np.uint8]) -> tuple[Floats, NDArray[np.bool_]]:
    """The values of a field (columns × records) as F or I formats write it, and where that holds.

    It is several times faster than NumPy's conversion of text, and gives the same bits.
    """
    count = columns.shape[1]
    points = np.flatnonzero(columns[:, : min(count, 1)] == POINT)
    point = int(points[0]) if len(points) else len(columns)
    digits = columns - np.uint8(ZERO)
    is_digit = digits < 10
    digits *= is_digit
    plain, value = is_digit[-1].copy(), np.zeros(count)
    started, negative = np.zeros(count, bool), np.zeros(count, bool)
    for i, column in enumerate(columns):
        if i == point:
            plain &= column == POINT
            started[:] = True
            continue
        blank, minus = column == SPACE, column == MINUS
        plain &= is_digit[i] | (~started & (blank | minus))
        started |= ~blank
        negative |= minus
        value *= 10
        value += digits[i]
    plain &= value < 10.0**EXACT_DIGITS
    value /= 10.0 ** max(len(columns) - 1 - point, 0)
    return np.negative(value, out=value, where=negative), plain


def _number_or_nan(text: bytes) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan
