"""The tables of TOPbase's web form (Cunto et al. 1993): the Opacity Project's data of many ions.

The columns depend on the query, so they are found by their names. A rule of `=` ends a table.
"""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Iterator

import numpy as np

from atomprep._core.errors import DataError
from atomprep._readers.collaborations import opacity_project
from atomprep._readers.collaborations.opacity_project import ORBITALS, Term, Terms
from atomprep._readers.lists import SYMBOLS, Columns, Species, concatenate
from atomprep._readers.source import IonRows, Source

HEADER = re.compile(r"\s*i\s+NZ\s+NE\s+iSLP\s", re.IGNORECASE)

_ION = re.compile(rb"^ *\d+ +(\d+) +(\d+) +\d+ ", re.MULTILINE)

_NEEDED = {
    "levels": ("ISLP", "ILV"),
    "lines": ("ISLP", "ILV", "JSLP", "JLV", "GF"),
    "photoionization": ("ISLP", "ILV", "E(RYD)", "NP"),
}
_ENERGIES = ("E(RYD)", "TE(RYD)")
"""From the next ion's ground state, and from this ion's."""

Row = dict[str, float]
Block = tuple[Row, list[Row]]
"""A row, and the points of its cross-section if it has one."""


def kind_of(header: str) -> str:
    """`levels`, `lines` or `photoionization`."""
    names = header.upper().split()
    return "photoionization" if "NP" in names else "lines" if "JSLP" in names else "levels"


def read_table(source: Source) -> dict[Species, IonRows[Block]]:
    """The rows of each ion, with the numbers that are needed."""
    lines = source.lines()
    number, header = next(line for line in lines if HEADER.match(line[1]))
    names, kind = header.upper().split(), kind_of(header)
    wanted = ["NZ", "NE", *_NEEDED[kind]]
    if kind == "levels":
        wanted += [name for name in _ENERGIES if name in names] or _ENERGIES[:1]
    if missing := [name for name in wanted if name not in names]:
        raise source.error(number, f"the column {missing[0]} is missing; ask TOPbase for it too")
    # A configuration may hold blanks, so the columns after one are counted from the right.
    free = min((i for i, name in enumerate(names) if "CONF" in name), default=len(names))
    place = {n: i if i < free else i - len(names) for i, n in enumerate(names) if n in wanted}

    ions: dict[Species, IonRows[Block]] = {}
    body = _body(source, lines)
    for number, fields in body:
        row = _numbers(source, number, fields, place, len(names), free < len(names))
        points = []
        if kind == "photoionization":
            if row is None:
                raise source.error(number, "the heading of a cross-section is damaged")
            source.records.read -= 1  # Its records are its points.
            for _ in range(int(row["NP"])):
                at, pair = next(body, (0, None))
                if pair is None:
                    raise source.error(number, "this cross-section has fewer points than its NP")
                if point := _numbers(source, at, pair, {"energy": 0, "cross-section": 1}, 2, False):
                    points.append(point)
        if row is None:
            continue
        if not 0 < int(row["NE"]) <= int(row["NZ"]) <= len(SYMBOLS):
            raise source.error(number, f"NZ = {row['NZ']:g} and NE = {row['NE']:g} name no ion")
        species = Species(int(row["NZ"]), int(row["NZ"]) - int(row["NE"]))
        records = len(points) if kind == "photoionization" else 1
        ions.setdefault(species, IonRows(source)).append(number, (row, points), records)
    return ions


def count_ions(source: Source) -> Counter[Species]:
    """The number of rows of each ion, without reading them."""
    rows = Counter(found for block in source.blocks() for found in _ION.findall(block))
    return Counter({Species(int(z), int(z) - int(n)): count for (z, n), count in rows.items()})


def _body(source: Source, lines: Iterator[tuple[int, str]]) -> Iterator[tuple[int, list[str]]]:
    closed, rows = False, 0
    for number, line in lines:
        closed = not line.strip().strip("=")
        if not closed:
            rows += 1
            yield number, line.split()
    if not (closed and rows):
        raise DataError(f"{source.path}: the table is empty, or cut off before its closing rule")


def _numbers(
    source: Source, number: int, fields: list[str], place: dict[str, int], size: int, ragged: bool
) -> Row | None:
    source.records.read += 1
    if len(fields) < size or (len(fields) > size and not ragged):
        source.reject(number, f"there are {len(fields)} fields instead of {size}")
        return None
    row = {}
    for name, position in place.items():
        try:
            row[name] = float(fields[position])
        except ValueError:
            row[name] = math.nan
        if not abs(row[name]) < 1e9:
            source.reject(number, f"{name} {fields[position]!r} is not a number")
            return None
    return row


def _term(row: Row, end: str) -> Term:
    """`iSLP` is 100 (2S+1) + 10 L + parity."""
    symmetry = int(row[f"{end}SLP"])
    return symmetry // 100, symmetry // 10 % 10, symmetry % 10, int(row[f"{end}LV"])


def read_terms(table: IonRows[Block]) -> Terms:
    """The terms of one ion. Without `E(RYD)` its ionisation energy is unknown."""
    rows: dict[Term, Row] = {}
    for number, (row, _) in table.rows:
        term = spin, orbital, parity, rank = _term(row, "I")
        possible = 0 < spin < 20 and orbital < len(ORBITALS) and parity < 2 and 0 < rank < 10_000
        if possible and term not in rows:
            rows[term] = row
        else:
            table.source.reject(number, f"term {term} is repeated or impossible")
    if not rows:
        raise table.source.error(table.rows[0][0], "this ion has no sound term")
    table.source.records.kept += len(rows)
    column = next(name for name in _ENERGIES if name in row)
    lowest = min(rows.values(), key=lambda row: row[column])
    return opacity_project.ordered_terms(
        {term: row[column] for term, row in rows.items()},
        ground=lowest[column] - lowest.get("TE(RYD)", 0.0),
        from_limit=column == "E(RYD)",
    )


def read_oscillator_strengths(table: IonRows[Block], terms: Terms) -> Columns:
    """The lines of one ion, which the table may list from either term. The first is used."""
    found: dict[frozenset[Term], tuple[int, Term, Term, float]] = {}
    for number, (row, _) in table.rows:
        ends = _term(row, "I"), _term(row, "J")
        found.setdefault(frozenset(ends), (number, *ends, row["GF"]))
    table.source.records.merged["listed from both terms"] += len(table.rows) - len(found)
    return opacity_project.lines_between(table.source, terms, list(found.values()))


def read_photoionization(table: IonRows[Block], terms: Terms) -> Columns:
    """The cross-sections of one ion, each from the threshold in its own heading."""
    tables: dict[int, Columns] = {}
    for number, (row, points) in table.rows:
        level = terms.index.get(term := _term(row, "I"))
        if level is None or level in tables:
            raise table.source.error(number, f"term {term} is repeated, or is not among the terms")
        pairs = np.array([list(point.values()) for point in points])
        tables[level] = opacity_project.cross_section(table.source, level, pairs, -row["E(RYD)"])
    return concatenate([tables[level] for level in sorted(tables)])
