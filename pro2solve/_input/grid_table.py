"""A table of models, as a spreadsheet saves it: one row a model, one column a key.

Each row becomes the YAML nodes of a model file, so that both are checked by the same code.
"""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, repeat

import yaml

from pro2solve._core.errors import InputError
from pro2solve._input.document import squeezed
from pro2solve._input.species import SYMBOLS

_DELIMITERS = "\t;,|"
_NAME_HEADINGS = ("name", "model", "modelname", "id")
_REMARK_HEADINGS = ("comment", "comments", "note", "notes", "remark", "remarks")
_HEADING = re.compile(
    r"#?\s*(?P<key>.*?)\s*(?:[(\[](?P<unit>[^()\[\]]{2,}|[^gG])[)\]])?", re.DOTALL
)
_DECIMAL_COMMA = re.compile(r"[+-]?\d*,\d+(?:[eEdD][+-]?\d+)?(?:\s*[^\d\s,.;][^,;]*)?")
_UNIT = re.compile(r"[(\[]?(?:-|k?K|cgs|dex|[kc]?m/s|Å|nm)?[)\]]?")
_THOUSANDS = re.compile(r"[1-9]\d{0,2}[,.]\d{3}(?:\s*K)?")


@dataclass(frozen=True)
class Row:
    """One model of a table."""

    line: int
    name: str
    """Empty if the table gives none."""
    root: yaml.MappingNode


@dataclass(frozen=True)
class _Column:
    keys: tuple[str, ...]
    """From the outermost section inwards; none if the column has no heading."""
    unit: str

    @property
    def word(self) -> str:
        return squeezed(".".join(self.keys))


def is_table(text: str) -> bool:
    """Whether some line of `text` has the headings of a table of models."""
    return any(_headings(text, delimiter) for delimiter in _DELIMITERS)


def read_rows(text: str, source: str) -> list[Row]:
    """The rows below the headings. Titles, units, empty rows and `#` rows are no models."""
    delimiter = next((mark for mark in _DELIMITERS if _headings(text, mark)), None)
    if delimiter is None:
        raise InputError(
            f"{source}: found no row with the headings 'teff' and 'logg', separated by commas, "
            "semicolons or tabs"
        )
    first, columns = _headings(text, delimiter) or (0, [])
    _check_unique(columns, f"{source}, line {first}")
    try:
        records = [
            (line, cells)
            for line, cells in _records(text, delimiter, strict=True)
            if line > first and any(cells) and not cells[0].startswith("#")
        ]
    except csv.Error as error:
        raise InputError(f"{source}: a quotation mark is out of place ({error})") from None
    if records and all(_UNIT.fullmatch(cell) for cell in records[0][1]):
        units = zip(columns, chain(records.pop(0)[1], repeat("")), strict=False)
        columns = [
            replace(column, unit=unit.strip("()[]-") or column.unit) for column, unit in units
        ]
    if not records:
        raise InputError(f"{source}: there is no model below the headings in line {first}")
    decimal_commas = any(
        _DECIMAL_COMMA.fullmatch(cell) and not _THOUSANDS.fullmatch(cell)
        for _, cells in records
        for cell in cells
    )
    return [_row(line, cells, columns, first, decimal_commas, source) for line, cells in records]


def _records(text: str, delimiter: str, strict: bool) -> Iterator[tuple[int, list[str]]]:
    text = re.sub(rf'" +(?=[{delimiter}\n]|\Z)', '"', text)
    reader = csv.reader(
        io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=strict
    )
    for cells in reader:
        yield reader.line_num, [cell.strip() for cell in cells]


def _headings(text: str, delimiter: str) -> tuple[int, list[_Column]] | None:
    try:
        for line, cells in _records(text, delimiter, strict=False):
            columns = [_column(cell) for cell in cells]
            if len(columns) > 1 and {"teff", "logg"} & {column.word for column in columns}:
                return line, columns
    except csv.Error:
        pass
    return None


def _column(heading: str) -> _Column:
    match = _HEADING.fullmatch(heading)
    assert match  # Every part of the pattern is optional.
    key = re.sub(r"\s*\(g\)", " g", match["key"])
    if key.capitalize() in SYMBOLS:
        key = f"number_fractions.{key}"
    return _Column(tuple(re.split(r"\s*[.:]\s*", key)) if key else (), match["unit"] or "")


def _check_unique(columns: Sequence[_Column], place: str) -> None:
    words = ["name" if column.word in _NAME_HEADINGS else column.word for column in columns]
    for word, column in zip(words, columns, strict=True):
        if word and words.count(word) > 1:
            raise InputError(f"{place}: the column '{column.keys[-1]}' is given twice")


def _row(
    line: int,
    cells: Sequence[str],
    columns: Sequence[_Column],
    heading_line: int,
    decimal_commas: bool,
    source: str,
) -> Row:
    name, root = "", _mapping(line)
    for index, cell in enumerate(cells):
        column = columns[index] if index < len(columns) else _Column((), "")
        is_row_number = index == 0 and not column.keys and cell.isdigit()
        if not cell or is_row_number or column.word in _REMARK_HEADINGS:
            continue
        if not column.keys:
            raise InputError(
                f"{source}, line {line}: '{cell}' in column {index + 1} has no heading; "
                "a cell with a comma needs quotation marks"
            )
        if column.word in _NAME_HEADINGS:
            name = cell
            continue
        value = _value(_plain_number(cell, column, decimal_commas), line, source)
        _insert(root, column.keys, value, heading_line)
    return Row(line, name, root)


def _plain_number(cell: str, column: _Column, decimal_commas: bool) -> str:
    """`cell` with a decimal point and its column's unit. `1,000` stays, if it may mean either."""
    if _THOUSANDS.fullmatch(cell) and column.word == "teff" and column.unit in ("", "K"):
        cell = re.sub("[,.]", "", cell)
    elif _DECIMAL_COMMA.fullmatch(cell) and (
        decimal_commas or column.word == "logg" or not _THOUSANDS.fullmatch(cell)
    ):
        cell = cell.replace(",", ".")
    return f"{cell} {column.unit}" if column.unit and cell[-1].isdigit() else cell


def _value(cell: str, line: int, source: str) -> yaml.Node:
    if cell[0] not in "{[":
        return _scalar(cell, line)
    try:
        spaced = re.sub(r"(?<=[A-Za-z]):(?=\S)", ": ", cell)
        node = yaml.compose("\n" * (line - 1) + spaced, yaml.BaseLoader)
    except (yaml.YAMLError, RecursionError):
        raise InputError(f"{source}, line {line}: the brackets of '{cell}' do not pair") from None
    assert node  # the text is not empty
    return node


def _insert(section: yaml.MappingNode, keys: Sequence[str], value: yaml.Node, heading: int) -> None:
    """A key is placed on the line of the headings, where a fault in it is to be corrected."""
    first, *inner = keys
    if not inner:
        section.value.append((_scalar(first, heading), value))
        return
    for key, known in section.value:
        if squeezed(key.value) == squeezed(first) and isinstance(known, yaml.MappingNode):
            break
    else:
        known = _mapping(value.start_mark.line + 1)
        section.value.append((_scalar(first, heading), known))
    _insert(known, inner, value, heading)


def _mark(line: int) -> yaml.Mark:
    return yaml.Mark("", 0, line - 1, 0, None, 0)


def _scalar(text: str, line: int) -> yaml.ScalarNode:
    return yaml.ScalarNode("", text, _mark(line), _mark(line))


def _mapping(line: int) -> yaml.MappingNode:
    return yaml.MappingNode("", [], _mark(line), _mark(line))
