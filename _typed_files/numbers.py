"""Decimal commas and thousands separators."""

from __future__ import annotations

import re
from collections.abc import Iterable

GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,]\d{3})+")
"""A number whose marks may all separate thousands."""

_NUMBER = re.compile(r"([+-]?[\d.,]*\d[.,]?)(e[+-]?\d+)?(?:\s*[^\d\s,.;][^,;]*)?")


def compact(cell: str) -> str:
    """A number in lower case, without blanks between thousands, and with `e` for Fortran's `d`."""
    text = re.sub(r"(?<=\d)[ '](?=\d{3}(?!\d))", "", cell.lower())
    return re.sub(r"(?<=[\d.,])d(?=[+-]?\d)", "e", text)


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The marks that these cells use for a fraction beyond doubt: `1,5` does, `1,500` does not."""
    marks = set()
    for match in filter(None, map(_NUMBER.fullmatch, map(compact, set(cells)))):
        digits, used = match[1], set(match[1]) & {".", ","}
        if len(used) == 2 or (used and (match[2] or not GROUPED.fullmatch(digits))):
            marks.add(max(".,", key=digits.rfind))
    return marks
