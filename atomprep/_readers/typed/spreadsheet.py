"""CSV and ECSV as spreadsheets save them: any separator, decimal commas, titles and empty rows."""

from __future__ import annotations

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

import yaml

from atomprep._core.errors import DataError
from atomprep._readers.source import Source

SEPARATORS = ",;\t| "
ROWS_ABOVE_HEADING = 30

_HEADING = re.compile(r"(.*?)(?:[\[(](.*)[\])])?")
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,]\d{3})+")
_TYPOGRAPHY = str.maketrans({"\u2212": "-", "\u2013": "-", "\u200b": "", "\ufeff": "", "\x1a": ""})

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
        texts = [_compact(cells[name]) for _, cells in self.rows for name in numeric]
        marks = {
            max(".,", key=text.rfind)
            for text in texts
            if _PLAIN.fullmatch(text.replace(".", "").replace(",", ""))
            and (
                set(text) >= {".", ","} or (set(text) & {".", ","} and not _GROUPED.fullmatch(text))
            )
        }
        if len(marks) == 1:
            self.decimal_mark = marks.pop()
        elif not marks and separator == ";" and not any("." in text for text in texts):
            self.decimal_mark = ","

    def number(self, name: str, cell: str) -> float:
        """The value of a cell, which may be a fraction like 3/2; `ValueError` if it has none."""
        text = _compact(cell)
        if fraction := re.fullmatch(r"(\d{1,4})/2", text):
            return int(fraction[1]) / 2
        if self.decimal_mark is None and "," in text and _GROUPED.fullmatch(text):
            raise ValueError(f"{name} {cell!r} may have a decimal comma or thousands; use a point")
        thousands = {".": ",", ",": ".", None: "\0"}[self.decimal_mark]
        whole, mark, rest = text.partition(self.decimal_mark or "\0")
        if _GROUPED.fullmatch(whole):
            whole = whole.replace(thousands, "")
        text = (whole + mark + rest).replace(",", ".")
        if not _PLAIN.fullmatch(text) or abs(float(text)) > 1e30:
            raise ValueError(f"{name} {cell!r} is not a number")
        return float(text)


def read_sheet(
    source: Source, is_heading: Callable[[set[str]], bool], is_numeric: Callable[[str], bool]
) -> Sheet | None:
    """The table under the first row whose names satisfy `is_heading`, if there is such a row."""
    text = source.text().translate(_TYPOGRAPHY)
    for separator in SEPARATORS:
        rows = _rows(source, text, separator)
        # Under a wrong separator the text may not be CSV at all.
        with suppress(DataError):
            heading = next(
                (
                    (number, [_name_and_unit(cell) for cell in cells])
                    for number, cells in islice(rows, ROWS_ABOVE_HEADING)
                    if is_heading({_name_and_unit(cell)[0] for cell in cells})
                ),
                None,
            )
            if heading:
                break
    else:
        return None
    names = [name for name, _ in heading[1]]
    if repeated := [name for name in names if name and names.count(name) > 1]:
        raise source.error(heading[0], f"the column {repeated[0]!r} is there twice")
    declared = _ecsv_units(source, text)
    units = {name: unit or declared.get(name, "") for name, unit in heading[1] if name}
    sheet = Sheet(source, heading[0], units, [])
    for number, cells in rows:
        if any(cells[len(names) :]):
            raise source.error(number, f"there are more cells than the {len(names)} headings")
        if [_name_and_unit(cell)[0] for cell in cells] != names:
            sheet.rows.append((number, dict(zip(names, cells + [""] * len(names), strict=False))))
    sheet.settle_decimal_mark(list(filter(is_numeric, units)), separator)
    return sheet


def _rows(source: Source, text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    """The rows that are neither empty nor comments, with their line numbers."""
    lines = (
        "\n" if line.lstrip('" ').startswith("#") else line for line in io.StringIO(text, None)
    )
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        for row in reader:
            if any(cells := [" ".join(cell.split()) for cell in row]):
                yield reader.line_num, cells
    except csv.Error as error:
        raise source.error(reader.line_num, f"this is not CSV: {error}") from None


def _name_and_unit(cell: str) -> tuple[str, str]:
    match = _HEADING.fullmatch(cell[:100].lower().replace("log(gf)", "log gf"))
    name, unit = match.groups("") if match else ("", "")
    name = name.strip()
    return name if name[:1].isdigit() else re.sub(r"[\s_-]+", "_", name), _unit(unit)


def _unit(text: str) -> str:
    """Without the ways to write a power: `cm^-1`, `cm**-1` and `cm⁻¹` are all `cm-1`."""
    return re.sub(
        r"[\s^*{}]", "", unicodedata.normalize("NFKC", text).translate(_TYPOGRAPHY)
    ).lower()


def _compact(cell: str) -> str:
    return re.sub(r"(?<=\d)[ '](?=\d{3}(?!\d))", "", cell.lower()).replace("d", "e")


def _ecsv_units(source: Source, text: str) -> dict[str, str]:
    lines = text.lstrip().splitlines()
    if not lines[0].startswith("# %ECSV"):
        return {}
    try:
        header = yaml.load(
            "\n".join(line[2:] for line in lines[1:] if line.startswith("# ")), yaml.BaseLoader
        )
        return {_name_and_unit(c["name"])[0]: _unit(c.get("unit", "")) for c in header["datatype"]}
    except (yaml.YAMLError, KeyError, TypeError, AttributeError):
        raise DataError(f"{source.path}: the ECSV header is damaged; its units are lost") from None
