"""Kurucz's `.lin` files: all lines of an ion, by the positions of their levels in its `.gam`."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from statistics import mode
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from atomprep._core.errors import DataError
from atomprep._readers.fixed_width import Records
from atomprep._readers.kurucz.gam import Gam, match_header
from atomprep._readers.lists import ANGSTROMS_PER_CM, Columns, line_ends, take
from atomprep._readers.source import Source

_RECORD = re.compile(r"\s*\d*\.(\d{4}|\d{8})[ \d-]{3}\.\d{3}([ \d]{9,14}\d)\s*$")
"""A whole record. The groups are the decimals of the wavelength, and all that follows log gf."""
_HEADER = re.compile(r"\s*(\d{3,4})(?:\s+[A-Za-z]{1,3}){0,2}\s*$")
"""`I22,1X,A1,1X,A3`: the ion code, the kind of transition, and the parity that is named first."""


class _Layout(NamedTuple):
    """The widths of the wavelength and of a level's position, and whether the ion is named."""

    wavelength: int
    position: int
    has_code: bool


LARGEST_LOG_GF = 6.0
AIR_TOLERANCE = 4e-4  # The refractivity of air is at most 3.3e-4, at 200 nm.
WAVELENGTH_ROUNDING = 1e-3  # Å
ENERGY_ROUNDING = 0.1  # cm⁻¹: the two files were written from single-precision energies.


def is_record(line: str) -> bool:
    """Whether a line is a record of a `.lin` file, in any of its layouts."""
    return bool(_RECORD.match(line))


def named_code(head: list[str]) -> int | None:
    """The ion code in the header or the first records of a `.lin` file, if they have one."""
    if header := _HEADER.match(head[0]):
        return int(header[1])
    if code := re.match(r"\s*(\d\d?)\.(\d\d)\s*\d+ lines", head[0]):
        return int(code[1] + code[2])
    coded = [line for line in head if is_record(line) and _layout(line).has_code]
    return mode(int(line.rstrip()[-4:].split()[-1]) for line in coded) if coded else None


def is_header(line: str) -> bool:
    """Whether the first line of a `.lin` file is no record."""
    return bool(_HEADER.match(line) or match_header(line))


def read_lin(source: Source, gam: Gam) -> Iterator[Columns]:
    """`lower`, `upper`, `wavelength` and `gf` of the lines, a chunk at a time.

    Each wavelength is checked against its two levels.
    """
    head = source.head()
    layout = mode([_layout(line) for line in head if is_record(line)] or [_Layout(18, 5, False)])
    skipped = int(is_header(head[0]))
    for numbers, text in source.record_chunks():
        records, skipped = Records(source, numbers[skipped:], text[skipped:], 40), 0
        records.restore_leading_blanks(layout.wavelength + 3)
        lines = _parse(records, gam, layout)
        lines = take(lines, records.settle())
        source.records.kept += len(lines["gf"])
        yield lines
    if source.records.read != gam.declared_lines:
        raise DataError(
            f"{source.path} holds {source.records.read:,} lines, but {gam.source.path} declares "
            f"{gam.declared_lines:,}; the file is cut off or belongs to another level list"
        )


def log_gf(records: Records, start: int = 11) -> NDArray[np.float64]:
    """The field that follows the wavelength in all of Kurucz's line lists."""
    values = records.number("log gf", start, start + 7)
    records.require(values < LARGEST_LOG_GF, "log gf", start, start + 7, "is too large")
    return np.minimum(values, LARGEST_LOG_GF)


def _layout(record: str) -> _Layout:
    """Positions are `I4` in the oldest files, which always name the ion, and `I5` since."""
    fields = _RECORD.match(record)
    assert fields
    wavelength, rest = 11 if len(fields[1]) == 4 else 18, len(fields[2])
    return _Layout(wavelength, 4 if rest == 13 else 5, has_code=rest in (13, 15))


def _parse(records: Records, gam: Gam, layout: _Layout) -> Columns:
    end, width = layout.wavelength, layout.position
    listed = 10 * records.number("wavelength", 0, end)
    gf = np.exp(math.log(10) * log_gf(records, end))
    even_at, odd_at = (end + 7 + width * (second != gam.odd_first) for second in (False, True))
    even = _level(records, "even level", even_at, width, gam.positions[0])
    odd = _level(records, "odd level", odd_at, width, gam.positions[1])
    if layout.has_code:
        at = end + 8 + 2 * width
        named = records.number("ion code", at, at + 4) == gam.species.code
        records.require(named, "ion code", at, at + 4, f"is not that of {gam.species}")
    lines = line_ends(gam.levels["energy"], even, odd)
    wavenumber = ANGSTROMS_PER_CM / lines["wavelength"]
    mismatch = np.abs(np.clip(listed, -1e15, 1e15) / lines["wavelength"] - 1) * wavenumber
    allowed = (AIR_TOLERANCE + WAVELENGTH_ROUNDING / lines["wavelength"]) * wavenumber
    agrees = (wavenumber > 0) & (mismatch <= allowed + ENERGY_ROUNDING)
    records.require(agrees, "wavelength", 0, end, f"disagrees with its levels in {gam.source.path}")
    return lines | {"gf": gf}


def _level(
    records: Records, name: str, start: int, width: int, levels: NDArray[Any]
) -> NDArray[Any]:
    position = records.number(name, start, start + width)
    known = (position >= 1) & (position <= len(levels)) & (position == np.rint(position))
    records.require(known, name, start, start + width, f"is not among the {len(levels)} known")
    index: NDArray[Any] = np.append(0, levels)[np.where(known, position, 0).astype(np.intp)]
    return index
