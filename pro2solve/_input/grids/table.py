"""A table of models: one row a model, one column a key.

Each row becomes the YAML nodes of a model file, so that both are checked by the same code.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import yaml

from _typed_files.faults import FileFault
from _typed_files.markup import compose
from _typed_files.numbers import decimal_marks
from _typed_files.sheet import Sheet
from pro2solve._input.document import squeezed
from pro2solve._input.grids import headings
from pro2solve._input.grids.headings import Column, Role
from pro2solve._input.mixture.doubts import MAGNITUDES, PHOTOMETRIC_BANDS
from pro2solve._input.mixture.notation import Kind

_DECIMAL_COMMA = re.compile(r"[+-]?\d*,\d+(?:[eEdD][+-]?\d+)?(?:\s*[^\d\s,.;][^,;]*)?")
_THOUSANDS = re.compile(r"([1-9]\d{0,2})([,.])\d{3}(?:\s*(?:K|Å))?")
_BOTH_MARKS = re.compile(r"(?P<whole>[1-9]\d{0,2}([,. ])\d{3})(?!\2)[,.](?P<rest>\d+\D*)")
_NUMBER = re.compile(r"[+-]?[.,]?\d")
_WAVELENGTHS = ("spectrum.start", "spectrum.end")


@dataclass(frozen=True)
class Row:
    """One model of a table."""

    line: int
    name: str
    """Empty if the table gives none."""
    root: yaml.MappingNode
    carried: dict[str, str]
    """The cells of the columns that are no keys, by heading."""


def read_rows(sheet: Sheet) -> tuple[list[Row], list[str]]:
    """The models, and remarks on what was not read."""
    columns, records = _with_units(sheet)
    if not records:
        raise FileFault("there is no model below the headings", sheet.heading_line)
    columns = _with_one_name(_without_magnitudes(columns, [cells for _, cells in records]))
    _check(columns, sheet.heading_line)
    read = [k for k, column in enumerate(columns) if column.role is Role.KEY]
    decimal_commas = "," in decimal_marks(cells[k] for _, cells in records for k in read)
    rows = [_row(*record, columns, sheet.heading_line, decimal_commas) for record in records]
    remarks = []
    if carried := [column.heading for column in columns if column.role is Role.CARRIED]:
        remarks.append(
            "These columns are no keys of a model, and are only carried into index.csv: "
            f"{', '.join(carried)}."
        )
    if sheet.unread:
        remarks.append(f"Only the first table of models is read, not {', '.join(sheet.unread)}.")
    return rows, remarks


def _with_units(sheet: Sheet) -> tuple[list[Column], list[tuple[int, list[str]]]]:
    """Units may be declared by the format, or stand in a row below the headings."""
    columns, records = list(map(headings.parse_heading, sheet.headings)), sheet.rows
    units = [sheet.units.get(heading, "") for heading in sheet.headings]
    if records and _is_row_of_units(records[0][1], columns):
        units, records = records[0][1], records[1:]
    for k, (column, unit) in enumerate(zip(columns, units, strict=False)):
        unit = re.sub(r"^\((.*)\)$", r"\1", unit)
        # The Strasbourg catalogues put the unit of a logarithm in brackets: [Sun], [-].
        unit = re.sub(r"^\[(.*)\]$", r"\1", unit).strip("-")
        if column.notation and headings.is_other_quantity(column.keys[-1], unit):
            columns[k] = replace(column, role=Role.CARRIED, keys=column.keys[1:], unit=unit)
        elif unit:
            columns[k] = replace(column, unit=unit)
    return columns, records


def _is_row_of_units(cells: Sequence[str], columns: Sequence[Column]) -> bool:
    """Where a model has its temperature and gravity, such a row has units or nothing."""
    pairs = [(x, column) for x, column in zip(cells, columns, strict=False) if x.strip("-")]
    return not any(
        (column.role is Role.KEY and _NUMBER.match(cell))
        or (column.role is Role.NAME and cell[0] not in "([")
        or (column.word in ("teff", "logg") and not re.search(r"(?i)k\b|cgs|dex|cm|kelvin", cell))
        for cell, column in pairs
    )


def _without_magnitudes(columns: list[Column], rows: Sequence[list[str]]) -> list[Column]:
    """B, V, H and K are elements. Beside `log(He/H)` and the like, they are photometric bands."""

    def is_magnitude(k: int, bands: Sequence[str]) -> bool:
        cells = [row[k].replace(",", ".") for row in rows if _NUMBER.match(row[k])]
        return (
            columns[k].heading in bands
            and bool(cells)
            and all(re.fullmatch(r"\d+\.?\d*", cell) for cell in cells)
            and all(MAGNITUDES[0] < float(cell) < MAGNITUDES[1] for cell in cells)
        )

    found = {k for k in range(len(columns)) if is_magnitude(k, ("Y", "Z"))}
    if any(headings.is_relative(column) for k, column in enumerate(columns) if k not in found):
        found |= {k for k in range(len(columns)) if is_magnitude(k, PHOTOMETRIC_BANDS)}
    return [
        Column(column.heading, Role.CARRIED, (column.heading,), "mag") if k in found else column
        for k, column in enumerate(columns)
    ]


def _with_one_name(columns: list[Column]) -> list[Column]:
    words = [column.word for column in columns if column.role is Role.NAME]
    first = min(words, key=headings.NAMES.index, default="")
    return [
        replace(column, role=Role.CARRIED, keys=("note", column.heading))
        if column.role is Role.NAME and column.word != first
        else column
        for column in columns
    ]


def _check(columns: Sequence[Column], line: int) -> None:
    words = [column.word for column in columns if column.role in (Role.KEY, Role.NAME)]
    carried = [column.heading for column in columns if column.role is Role.CARRIED]
    for column in columns:
        is_carried = column.role is Role.CARRIED
        if (carried.count(column.heading) if is_carried else words.count(column.word)) > 1:
            raise FileFault(f"the column '{column.heading}' is given twice", line)
        if is_carried and (meant := headings.near_miss(column, words)):
            raise FileFault(
                f"unknown key '{column.heading}'; did you mean '{meant}'? To carry the column "
                f"into the index only, head it 'note.{column.heading}'",
                line,
            )


def _row(
    line: int, cells: Sequence[str], columns: Sequence[Column], heading_line: int, commas: bool
) -> Row:
    name, root, carried = "", _mapping(line), {}
    for index, cell in enumerate(cells):
        column = columns[index] if index < len(columns) else Column("", Role.UNNAMED)
        is_row_number = index == 0 and column.role is Role.UNNAMED and cell.isdigit()
        if column.role is Role.CARRIED:
            carried[column.heading] = cell
        elif not cell or is_row_number or column.role is Role.REMARK:
            continue
        elif column.role is Role.UNNAMED:
            raise FileFault(
                f"'{cell}' in column {index + 1} has no heading; a cell with a comma needs "
                "quotation marks",
                line,
            )
        elif column.role is Role.NAME:
            name = cell
        else:
            value = _value(_plain_number(cell, column, commas), line)
            _insert(root, column.keys, value, heading_line)
    return Row(line, name, root, carried)


def _plain_number(cell: str, column: Column, decimal_commas: bool) -> str:
    """`cell` with a decimal point and its column's unit. `1,000` stays, if it may mean either."""
    if both := _BOTH_MARKS.fullmatch(cell):
        cell = re.sub(r"\D", "", both["whole"]) + "." + both["rest"]
    grouped = _THOUSANDS.fullmatch(cell)
    if grouped and _has_thousands(int(grouped[1]), grouped[2], column, decimal_commas):
        cell = re.sub("[,.]", "", cell)
    elif _DECIMAL_COMMA.fullmatch(cell) and (
        decimal_commas or column.word == "logg" or not grouped
    ):
        cell = cell.replace(",", ".")
    notation = column.notation
    if notation and column.unit == "Sun" and notation.kind in (Kind.BRACKET, Kind.METALLICITY):
        return cell  # The key says as much.
    return f"{cell} {column.unit}" if column.unit and cell[-1].isdigit() else cell


def _has_thousands(leading: int, mark: str, column: Column, decimal_commas: bool) -> bool:
    """Only where numbers are large does `45.000` or `1,800` mean thousands."""
    if column.word == "teff":
        return column.unit in ("", "K")
    is_not_decimal = decimal_commas == (mark == ".")
    if column.word in _WAVELENGTHS and column.unit.lower() in ("", "å", "a", "aa", "angstrom"):
        return leading < 10 or (leading < 100 and is_not_decimal)
    return column.word == "spectrum.resolvingpower" and (leading < 20 or is_not_decimal)


def _value(cell: str, line: int) -> yaml.Node:
    if cell[0] not in "{[":
        return _scalar(cell, line)
    try:
        node = compose(" ".join(cell.split()))
    except FileFault:
        raise FileFault(f"the brackets of '{cell}' do not pair", line) from None
    assert node  # the text is not empty
    _move(node, line, set())
    return node


def _move(node: yaml.Node, line: int, seen: set[yaml.Node]) -> None:
    seen.add(node)
    node.start_mark.line = node.end_mark.line = line - 1
    for item in node.value if isinstance(node, yaml.CollectionNode) else ():
        for inner in set(item if isinstance(item, tuple) else [item]) - seen:
            _move(inner, line, seen)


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
