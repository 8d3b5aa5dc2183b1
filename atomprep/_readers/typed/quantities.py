"""The columns of a user's table as named quantities with units."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass

from _typed_files import tables
from _typed_files.numbers import GROUPED, compact, decimal_marks
from _typed_files.text import TYPOGRAPHY
from atomprep._readers.source import Source

MOST_ROWS = 2_000_000

_HEADING = re.compile(r"(.*?)(?:[\[(](.*)[\])])?")
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?")

Cells = dict[str, str]


@dataclass
class Sheet:
    """A table of text. Names are in lower case, with `_` for blanks and hyphens."""

    source: Source
    heading_line: int
    units: dict[str, str]
    """Of every column; empty where none is given."""
    rows: list[tuple[int, Cells]]
    decimal_mark: str | None = None

    def settle_decimal_mark(self, numeric: list[str], separator: str) -> None:
        """Tell from the cells of these columns whether `1,234` has a fraction or thousands."""
        texts = [cells[name] for _, cells in self.rows for name in numeric]
        marks = decimal_marks(texts)
        if len(marks) == 1:
            self.decimal_mark = marks.pop()
        elif not marks and separator == ";" and not any("." in text for text in texts):
            self.decimal_mark = ","

    def number(self, name: str, cell: str) -> float:
        """The value of a cell, which may be a fraction like 3/2; `ValueError` if it has none."""
        text = compact(cell)
        if fraction := re.fullmatch(r"(\d{1,4})/2", text):
            return int(fraction[1]) / 2
        if self.decimal_mark is None and "," in text and GROUPED.fullmatch(text):
            raise ValueError(f"{name} {cell!r} may have a decimal comma or thousands; use a point")
        thousands = {".": ",", ",": ".", None: "\0"}[self.decimal_mark]
        whole, mark, rest = text.partition(self.decimal_mark or "\0")
        if GROUPED.fullmatch(whole):
            whole = whole.replace(thousands, "")
        text = (whole + mark + rest).replace(",", ".")
        if not _PLAIN.fullmatch(text) or abs(float(text)) > 1e30:
            raise ValueError(f"{name} {cell!r} is not a number")
        return float(text)


def read_quantities(
    source: Source, is_heading: Callable[[set[str]], bool], is_numeric: Callable[[str], bool]
) -> Sheet | None:
    """The table under the first row whose names satisfy `is_heading`, if there is such a row."""
    with source.typed():
        table = tables.read_sheet(
            source.content(),
            lambda cells: is_heading({_name_and_unit(cell)[0] for cell in cells}),
            MOST_ROWS,
        )
    if table is None:
        return None
    if table.unread:
        raise source.error(0, f"{table.unread[0]!r} is a second table; give each its own file")
    columns = [_name_and_unit(heading) for heading in table.headings]
    names = [name for name, _ in columns]
    if repeated := [name for name in names if name and names.count(name) > 1]:
        raise source.error(table.heading_line, f"the column {repeated[0]!r} is there twice")
    units = {
        name: unit or _unit(table.units.get(heading, ""))
        for heading, (name, unit) in zip(table.headings, columns, strict=True)
        if name
    }
    sheet = Sheet(source, table.heading_line, units, [])
    for number, cells in table.rows:
        if len(cells) > len(names):
            raise source.error(number, f"there are more cells than the {len(names)} headings")
        texts = (" ".join(cell.split()) for cell in cells)
        sheet.rows.append((number, dict(zip(names, texts, strict=True))))
    sheet.settle_decimal_mark(list(filter(is_numeric, units)), table.separator)
    return sheet


def _name_and_unit(cell: str) -> tuple[str, str]:
    match = _HEADING.fullmatch(" ".join(cell[:100].lower().split()).replace("log(gf)", "log gf"))
    name, unit = match.groups("") if match else ("", "")
    name = name.strip()
    return name if name[:1].isdigit() else re.sub(r"[\s_-]+", "_", name), _unit(unit)


def _unit(text: str) -> str:
    """Without the ways to write a power: `cm^-1`, `cm**-1` and `cm⁻¹` are all `cm-1`."""
    return re.sub(
        r"[\s^*{}]", "", unicodedata.normalize("NFKC", text).translate(TYPOGRAPHY)
    ).lower()
