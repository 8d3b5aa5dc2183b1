"""Kurucz's `.gam` files: all levels of an ion, with the sums from which line widths follow."""

from __future__ import annotations

import re
from dataclasses import dataclass
from itertools import takewhile
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from atomprep._core.errors import DataError
from atomprep._readers.fixed_width import Records
from atomprep._readers.lists import SYMBOLS, Columns, Species, take
from atomprep._readers.source import Source

_HEADER = re.compile(
    r"\s*(?P<lines>\d+)\s+LINES SAVED\s*(?P<even>\d+) EVEN LEVELS\s*(?P<odd>\d+) ODD LEVELS"
    r"\s*(?P<measured>\d+)\s+(?P<limit>\d+\.?\d*)\s*$"
)
_NEWER_HEADER = re.compile(
    r"\s*\d\d?\.\d\d\s*(?P<lines>\d+) lines saved\s*(?P<measured>\d+) positive lines saved"
    r"\s*(?P<even>\d+) even\s*(?P<odd>\d+) odd levels\s*(?P<limit>\d+\.?\d*) ion pot"
)

EVEN, ODD = [b"EVE", b"EPo", b"ERy", b"ERz"], [b"ODD", b"OPo", b"ORy", b"ORz"]
_LEVEL = re.compile(rb"\s*\d\d?\.\d\d(%s)" % b"|".join(EVEN + ODD))
_PRECISE_ENERGY = re.compile(rb".{40} *-?\d?\.\d{14}[EDed][+-]\d\d\s*$")
"""A row of the second table, which repeats each level with its energy as `E24.14`."""
PRINTED_ENERGY = 0.1
"""In cm⁻¹: how far an energy of the first table may lie from that of the second."""
_CELL = 12
"""The width of an entry in the table of configurations: a character and what it stands for."""


class _Layout(NamedTuple):
    """The columns in which the two layouts differ."""

    j: tuple[int, int]
    energy: tuple[int, int]


OLDER = _Layout(j=(8, 12), energy=(16, 29))
NEWER = _Layout(j=(24, 29), energy=(12, 24))

# Lindholm's impact widths at 10,000 K (Unsöld 1955), for Δν = C/rⁿ: Γ₄ = 38.8 C₄^(2/3) v^(1/3) n_e
# and Γ₆ = 17 C₆^(2/5) v^(3/5) n_H, with the mean speeds of electrons and of hydrogen atoms.
STARK_FACTOR = 38.8 * 6.213e7 ** (1 / 3)
VAN_DER_WAALS_FACTOR = 17.0 * 1.449e6 ** (3 / 5)


@dataclass(frozen=True)
class Gam:
    """The levels of one ion, or of one part of its list, by rising energy."""

    source: Source
    species: Species
    declared_lines: int
    measured_lines: int
    ionization_energy: float
    levels: Columns
    positions: tuple[NDArray[Any], NDArray[Any]]
    """The level at each position of the file's even list and of its odd list."""
    odd_first: bool
    """Whether the records of its `.lin` file name the odd level first."""
    configurations: dict[tuple[int, str], str]
    """By parity and character, the configuration of the levels whose label starts with that."""


def line_damping(levels: Columns, lower: NDArray[Any], upper: NDArray[Any]) -> Columns:
    """The full widths of lines between a `.gam` file's levels, as in Kurucz's own line records.

    The radiative width is the sum over both levels; a collisional one is the larger of the two.
    """
    radiative = levels["radiative_damping"]
    return {"radiative_damping": radiative[lower] + radiative[upper]} | {
        name: np.maximum(levels[name][lower], levels[name][upper])
        for name in ("stark_damping", "van_der_waals_damping")
    }


def match_header(line: str) -> re.Match[str] | None:
    """Whether a line is the first of a `.gam` file of either layout."""
    return _HEADER.match(line) or _NEWER_HEADER.match(line)


def read_gam(source: Source) -> Gam:
    """Read a `.gam` file. No entries are merged, however close they lie.

    A damaged level is never skipped, because lines name levels by their position in this file.
    """
    title = source.head()[0]
    header = match_header(title)
    if header is None:
        raise DataError(f"{source.path}: the header of a .gam file is missing")
    rows = [row for chunk in source.chunks() for row in zip(*chunk, strict=True)][1:]
    layout, preamble = OLDER, []
    if header.re is _NEWER_HEADER:
        # Text precedes the levels. The header's counts expose a lost level.
        preamble = [line for _, line in takewhile(lambda row: not _LEVEL.match(row[1]), rows)]
        layout, rows = NEWER, [row for row in rows if _LEVEL.match(row[1])]
    # The ion code is `F5.2`, with or without its leading blank.
    rows = [(n, b" " * (2 - line.lstrip().find(b".")) + line.lstrip()) for n, line in rows]
    second = next((i for i, row in enumerate(rows) if _PRECISE_ENERGY.match(row[1])), len(rows))
    listed = _parse(_records(source, rows[:second]), layout)
    codes, parity = np.unique(listed.pop("code")), listed["parity"]
    found = [int(np.sum(parity == p)) for p in (0, 1)]
    if found != [int(header["even"]), int(header["odd"])] or len(codes) != 1:
        raise DataError(
            f"{source.path}: the header declares {header['even']} even and {header['odd']} odd "
            f"levels of one ion, but there are {found[0]} and {found[1]} of {len(codes)}; is it "
            "cut off?"
        )
    if rows[second:]:
        listed["energy"] = _precise_energies(_records(source, rows[second:]), listed["energy"])
    order = np.argsort(listed["energy"], kind="stable")
    index = np.argsort(order)
    source.records.kept += len(order)
    odd_first = title.rstrip().endswith("odd")
    return Gam(
        source,
        Species.from_code(codes[0]),
        declared_lines=int(header["lines"]),
        measured_lines=int(header["measured"]),
        ionization_energy=float(header["limit"]),
        levels=take(listed, order),
        positions=(index[parity == 0], index[parity == 1]),
        odd_first=odd_first,
        configurations=_configurations(preamble, odd_first),
    )


def _records(source: Source, rows: list[tuple[int, bytes]]) -> Records:
    return Records(source, [number for number, _ in rows], [line for _, line in rows], 80)


def _configurations(preamble: list[bytes], odd_first: bool) -> dict[tuple[int, str], str]:
    """The table below the header, whose two halves serve the two parities."""
    table = list(takewhile(lambda line: not re.match(rb"\s*(level|ELEM)", line), preamble))
    if len(table) % 2:
        return {}
    return {
        (int(odd_first != (2 * row >= len(table))), chr(line[at])): name
        for row, line in enumerate(table)
        for at in range(0, len(line), _CELL)
        if (name := "".join(line[at + 1 : at + _CELL].decode().split()))
    }


def _precise_energies(records: Records, printed: NDArray[Any]) -> NDArray[Any]:
    """The energies of the second table, from which Kurucz takes his wavenumbers."""
    source = records.source
    if len(records.sound) != len(printed):
        raise DataError(
            f"{source.path}: the second table has {len(records.sound)} of the {len(printed)} "
            "levels; is it cut off?"
        )
    energy = np.abs(records.number("energy", 40, 64))
    agrees = np.abs(energy - printed) <= PRINTED_ENERGY
    records.require(agrees, "energy", 40, 64, "is not that of this level in the first table")
    records.settle(may_skip=False)
    source.records.merged["energy in full precision"] += len(energy)
    return energy


def _parse(records: Records, layout: _Layout) -> Columns:
    code = ion_code(records, 0, 5)
    parity = records.text(5, 8)
    records.require(np.isin(parity, EVEN + ODD), "parity", 5, 8, "is not EVE or ODD")
    g = statistical_weight(records, *layout.j)
    energy = records.number("energy", *layout.energy)
    decay = records.number("sum of A", 47, 56)
    records.require(decay >= 0, "sum of A", 47, 56, "is negative")
    c4, c6 = records.number("C4", 56, 65), records.number("C6", 65, 74)
    records.settle(may_skip=False)
    return {
        "code": code,
        "energy": np.abs(energy),
        "g": g,
        "parity": np.isin(parity, ODD).astype(np.int8),
        "predicted": energy < 0,
        "label": np.char.strip(records.text(29, 40)).astype(str),
        "radiative_damping": decay,
        "stark_damping": STARK_FACTOR * np.abs(c4) ** (2 / 3),
        "van_der_waals_damping": VAN_DER_WAALS_FACTOR * np.abs(c6) ** (2 / 5),
    }


def ion_code(records: Records, start: int, stop: int) -> NDArray[np.int64]:
    """A field such as 26.05, as 2605."""
    code = np.rint(100 * np.clip(records.number("ion code", start, stop), -1, 1e3)).astype(np.int64)
    element, charge = np.divmod(code, 100)
    known = (element >= 1) & (element <= len(SYMBOLS)) & (charge < element)
    records.require(known, "ion code", start, stop, "names no ion")
    return code


def statistical_weight(records: Records, start: int, stop: int) -> NDArray[np.float64]:
    """2J + 1 from a field that holds J."""
    g = 2 * records.number("J", start, stop) + 1
    records.require((g >= 1) & (g == np.rint(g)), "J", start, stop, "is not a multiple of 1/2")
    return g
