"""A user's own levels, lines and effective collision strengths, as CSV, ECSV, .xlsx or FITS.

The headings tell which of the three a file holds. Lines and collisions name their levels by the
`index` column of the levels, or by `label` if there is no such column.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from atomprep._core.errors import DataError
from atomprep._core.periodic import find_ion
from atomprep._formulae.constants import ELECTRON_VOLT, RYDBERG
from atomprep._readers.lists import DAMPING, SYMBOLS, UNKNOWN_PARITY, IonList, Species
from atomprep._readers.source import IonRows, Source
from atomprep._readers.transitions import NamedLevels, Pair, gf_from_einstein
from atomprep._readers.typed.quantities import Cells, Sheet, read_quantities

HINT = re.compile(r"%ECSV|energy|lower", re.IGNORECASE)
"""What one of the first lines of such a file holds."""

_STRENGTHS = ("gf", "log_gf", "loggf", "f", "a")
_WAVENUMBERS = {"": 1.0, "cm-1": 1.0, "1/cm": 1.0, "ev": ELECTRON_VOLT, "ry": RYDBERG}
_PER_SECOND = {"": 1.0, "s-1": 1.0, "1/s": 1.0}
_PER_PARTICLE = {"": 1.0, "cm3/s": 1.0, "cm3s-1": 1.0}
_KELVINS = {"": 1.0, "k": 1.0, "ev": 11604.518}
_UNITS = {
    "energy": _WAVENUMBERS,
    "ionization_energy": _WAVENUMBERS,
    "temperature": _KELVINS,
    "a": _PER_SECOND,
    **dict(zip(DAMPING, (_PER_SECOND, _PER_PARTICLE, _PER_PARTICLE), strict=True)),
    **{name: {"": 1.0} for name in ("g", "j", "gf", "log_gf", "loggf", "f", "upsilon")},
}
_WORDS: dict[str, dict[str, Any]] = {
    "parity": {"": UNKNOWN_PARITY, "0": 0, "even": 0, "e": 0, "1": 1, "odd": 1, "o": 1},
    "predicted": dict.fromkeys(("", "0", "no", "false"), False)
    | dict.fromkeys(("1", "yes", "true"), True),
}
_IONIZING = ("-1", "continuum")

Row = tuple[Sheet, Cells]


def kind_of(source: Source) -> str | None:
    """`levels`, `lines` or `collisions`; None if the file has the headings of none."""
    sheet = _sheet(source)
    return None if sheet is None else _kind(set(sheet.units))


def _kind(names: set[str]) -> str | None:
    if names >= {"lower", "upper"}:
        if names >= {"temperature", "upsilon"} or any(name[:1].isdigit() for name in names):
            return "collisions"
        return "lines" if names & set(_STRENGTHS) else None
    return "levels" if "energy" in names and names & {"g", "j"} else None


def _sheet(source: Source) -> Sheet | None:
    return read_quantities(
        source, lambda names: bool(_kind(names)), lambda name: name in _UNITS or name[:1].isdigit()
    )


def read_table(source: Source) -> dict[Species, IonRows[Row]]:
    """The rows of each ion."""
    sheet = _sheet(source)
    if sheet is None or not sheet.rows:
        raise DataError(f"{source.path}: there is no row under the headings")
    if "ion" not in sheet.units and not {"atomic_number", "charge"} <= set(sheet.units):
        raise source.error(sheet.heading_line, "add a column `ion`, with names such as C IV")
    for name, unit in sheet.units.items():
        if unit not in (known := _UNITS.get(name, {unit: 1.0})):
            expected = ", ".join(filter(None, known)) or "none"
            raise source.error(sheet.heading_line, f"{name} has the unit {unit!r}; use {expected}")
    ions: dict[Species, IonRows[Row]] = {}
    named: dict[tuple[str, ...], Species] = {}
    for number, cells in sheet.rows:
        source.records.read += 1
        key = (cells["ion"],) if "ion" in cells else (cells["atomic_number"], cells["charge"])
        with _record(source, number):
            if key not in named:
                named[key] = _species(*map(_name, key))
            ions.setdefault(named[key], IonRows(source)).append(number, (sheet, cells))
    return ions


def read_ion(species: Species, tables: dict[str, IonRows[Row]]) -> IonList:
    """One ion from its rows of each kind."""
    if "levels" not in tables:
        path = next(iter(tables.values())).source.path
        raise DataError(f"{path} needs the levels of {species}: add a table with energy and g")
    levels, limit = _levels(tables["levels"])
    lines = _lines(tables["lines"], levels) if "lines" in tables else {}
    strengths = _collisions(tables["collisions"], levels) if "collisions" in tables else {}
    ion = levels.ion(species, lines, strengths)
    ion.ionization_energy = limit
    read = {*_UNITS, *_WORDS, "ion", "atomic_number", "charge", "index", "label", "lower", "upper"}
    for table in tables.values():
        sheet = table.rows[0][1][0]
        if unread := [name for name in sheet.units if name not in read and not name[0].isdigit()]:
            ion.notes.append(f"{table.source.path.name}: columns not read: {', '.join(unread)}.")
    return ion


@contextmanager
def _record(source: Source, number: int) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        source.reject(number, str(error))


def _species(*cells: str) -> Species:
    if len(cells) == 1:
        try:
            ion = find_ion(cells[0])
        except DataError as error:
            raise ValueError(str(error)) from None
        return Species(ion.element.atomic_number, ion.charge)
    if all(map(str.isdecimal, cells)) and int(cells[1]) < int(cells[0]) <= len(SYMBOLS):
        return Species(int(cells[0]), int(cells[1]))
    raise ValueError(f"atomic number {cells[0]!r} and charge {cells[1]!r} name no ion")


def _name(cell: str) -> str:
    """A spreadsheet may show the index 3 as 3.0 or 3,00."""
    return re.sub(r"^(-?\d+)[.,]0*$", r"\1", cell)


def _value(sheet: Sheet, cells: Cells, name: str) -> float:
    return sheet.number(name, cells[name]) * _UNITS[name][sheet.units[name]]


def _positive(name: str, value: float) -> float:
    if not 1e-100 < value < 1e30:
        raise ValueError(f"{name} is {value:g}; expected a positive number")
    return value


def _levels(table: IonRows[Row]) -> tuple[NamedLevels, float | None]:
    rows, limits = [], set()
    for number, (sheet, cells) in table.rows:
        try:
            name = _name(cells.get("index", cells.get("label", "")))
            if not name:
                raise ValueError("a level needs an index or a label")
            weight = "g" if "g" in cells else "j"
            g = _value(sheet, cells, weight)
            level: dict[str, Any] = {
                "energy": _value(sheet, cells, "energy"),
                "g": g if weight == "g" else 2 * g + 1,
                "label": cells.get("label") or name,
            }
            for column, words in _WORDS.items():
                if (word := _name(cells.get(column, "")).lower()) not in words:
                    raise ValueError(
                        f"{column} {word!r} is none of {', '.join(filter(None, words))}"
                    )
                level[column] = words[word]
            if cells.get(column := "ionization_energy"):
                limits.add(_positive(column, _value(sheet, cells, column)))
            if len(limits) > 1:
                raise ValueError("the ionization_energy differs from that of an earlier row")
        except ValueError as error:
            raise table.source.error(number, str(error)) from None
        rows.append((number, name, level))
    return NamedLevels(table.source, rows), min(limits, default=None)


def _lines(table: IonRows[Row], levels: NamedLevels) -> dict[Pair, dict[str, float]]:
    lines: dict[Pair, dict[str, float]] = {}
    for number, (sheet, cells) in table.rows:
        pair = levels.pair(table.source, number, _name(cells["lower"]), _name(cells["upper"]))
        if pair is None:
            continue
        with _record(table.source, number):
            if pair in lines:
                raise ValueError("an earlier line joins the same two levels")
            if levels.wavenumber(pair) < 1e-9:
                raise ValueError("the two levels have the same energy")
            line = {name: _value(sheet, cells, name) for name in DAMPING if cells.get(name)}
            if min(line.values(), default=0) < 0:
                raise ValueError("a width is negative; give the width and not its logarithm")
            lines[pair] = line | {"gf": _positive("gf", _gf(sheet, cells, levels, pair))}
            table.source.records.kept += 1
    return lines


def _gf(sheet: Sheet, cells: Cells, levels: NamedLevels, pair: Pair) -> float:
    """From the first of `_STRENGTHS` that the row fills."""
    name = next((name for name in _STRENGTHS if cells.get(name)), None)
    if name is None:
        raise ValueError("the line has no gf, log gf, f or A")
    value = _value(sheet, cells, name)
    if name == "a":
        return gf_from_einstein(value, levels, pair)
    if name == "f":
        return value * float(levels.columns["g"][pair[0]])
    return value if name == "gf" else 10 ** min(value, 99)


def _collisions(table: IonRows[Row], levels: NamedLevels) -> dict[Pair, dict[float, float]]:
    """A row holds one temperature and its Υ, or a Υ under each heading that is a temperature."""
    strengths: dict[Pair, dict[float, float]] = {}
    for number, (sheet, cells) in table.rows:
        upper = _name(cells["upper"])
        ends = _name(cells["lower"]), None if upper.lower() in _IONIZING else upper
        if (pair := levels.pair(table.source, number, *ends)) is None:
            continue
        with _record(table.source, number):
            if {"temperature", "upsilon"} <= set(cells):
                given = [(_value(sheet, cells, "temperature"), cells["upsilon"])]
            else:
                given = [
                    (_heading_temperature(sheet, name), cell)
                    for name, cell in cells.items()
                    if name[:1].isdigit() and cell
                ]
            points = {
                _positive("the temperature", t): _positive("Υ", sheet.number("Υ", cell))
                for t, cell in given
            }
            if not points or points.keys() & strengths.get(pair, {}).keys():
                raise ValueError("the row has no Υ, or one that an earlier row has given")
            strengths.setdefault(pair, {}).update(points)
            table.source.records.kept += 1
    return strengths


def _heading_temperature(sheet: Sheet, name: str) -> float:
    if sheet.units[name] not in _KELVINS:
        raise ValueError(f"the temperature {name} has the unit {sheet.units[name]!r}; use K or eV")
    return sheet.number("the heading", name.removesuffix("k").strip()) * _KELVINS[sheet.units[name]]
