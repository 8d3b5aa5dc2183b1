"""A table as rows of text below their headings, whatever the format that it came in."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

from _typed_files.faults import FileFault

ROWS_ABOVE_HEADINGS = 100

Row = tuple[int, list[str]]
"""The line, or the row of a workbook, from 1, and the cells."""
IsHeadings = Callable[[Sequence[str]], bool]


@dataclass
class Sheet:
    """Rows that are empty, comments, rules or the headings again are left out."""

    heading_line: int
    headings: list[str]
    rows: list[Row]
    """At least as long as the headings."""
    units: dict[str, str] = field(default_factory=dict)
    """By heading, where the format declares them."""
    separator: str = ""
    unread: list[str] = field(default_factory=list)
    """Further tables of the file that have such headings too."""


def below(headings: Row, rows: Iterable[Row], most_rows: int) -> Sheet:
    """The sheet of those `rows` that hold data."""
    line, names = headings[0], _trimmed(headings[1])
    kept = []
    for number, cells in rows:
        is_data = any(cell.strip("-=: ") for cell in cells) and not cells[0].startswith("#")
        if is_data and (cells := _trimmed(cells)) != names:
            kept.append((number, cells + [""] * (len(names) - len(cells))))
    if len(kept) > most_rows + 1:  # One may hold the units.
        raise too_long(most_rows)
    return Sheet(line, names, kept)


def too_long(most_rows: int) -> FileFault:
    """The fault of a table with more rows than that."""
    return FileFault(f"the table has more than {most_rows:,} rows, which is the limit; split it")


def _trimmed(cells: list[str]) -> list[str]:
    end = len(cells)
    while end and not cells[end - 1]:
        end -= 1
    return cells[:end]
