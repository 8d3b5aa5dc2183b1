"""He I profiles in the format of Beauchamp, Wesemael & Bergeron (1997), as SYNSPEC reads it.

The file gives the number of lines, the number of temperatures, and the temperatures. Each line has
a heading that ends in `LAMBDA`, five or six rows on the isolated line, and in fixed columns its
densities, its offsets in Å, and for each density and temperature the profile in Å⁻¹ or its
logarithm. The profiles hold the thermal Doppler broadening and the fine structure.
"""

from __future__ import annotations

import re
import zlib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np

from atomprep._core.errors import DataError
from atomprep._readers.source import GZIP_MAGIC, Source
from atomprep._readers.tlusty.model_atom import fortran_float
from atomprep._readers.tlusty.stark_tables import ProfileRow, profile_table, vacuum_wavelength
from atomprep.schema import StarkProfiles, StarkSource
from atomprep.schema.tables import Floats

_OPENING = re.compile(rb"\W*\d+\s+\d+\s+(\d+\.\d*\s+)+\d[^\n]*LAMBDA")
_OPENING_BYTES = 4096
_MOST_LINES = 500
_ISOLATED_ROWS = 5
_NARROW, _WIDE = 8, 12  # columns of a density or an offset, and of a value
_THINNEST = 1e6  # cm⁻³, and far more than any offset in Å
_FIRST_AIR_WAVELENGTH = 2000.0
_LARGEST_OFFSET = 0.5  # of the wavelength
_LEAST_VALUE = 1e-30


@dataclass
class _Rows:
    """What is left of a file, and the number of the row that was taken last."""

    rest: Iterator[tuple[int, str]]
    taken: int = 0

    def next(self) -> str:
        self.taken, row = next(self.rest)
        return row.rstrip()

    def numbers(self, count: int, width: int, first: str = "") -> Floats:
        """From as many rows as it takes, of which `first` may have been read."""
        values: list[float] = []
        while len(values) < count:
            row, first = first or self.next(), ""
            values += [fortran_float(row[k : k + width].strip()) for k in range(0, len(row), width)]
        if len(values) > count:
            raise ValueError(f"{len(values)} numbers where {count} are announced")
        return np.array(values)


def is_beauchamp_table(path: Path) -> bool:
    """Told from the first bytes alone, so that a file that is cut off is still known."""
    with suppress(OSError, zlib.error), path.open("rb") as file:
        start = file.read(_OPENING_BYTES)
        for _ in range(2):
            if start.startswith(GZIP_MAGIC):
                start = zlib.decompressobj(wbits=31).decompress(start, _OPENING_BYTES)
        return bool(_OPENING.match(start.replace(b"\0", b"")))
    return False


def read_beauchamp(path: Path) -> StarkProfiles:
    """The lines whose profiles hold at all of their densities, at their vacuum wavelengths."""
    source = Source(path)
    rows = _Rows(source.lines())
    try:
        count, _ = int(rows.next()), rows.next()
        if count > _MOST_LINES:
            raise ValueError(f"a table may have at most {_MOST_LINES} lines")
        temperatures = [fortran_float(word) for word in rows.next().split()]
        return profile_table([p for _ in range(count) for p in _line(rows, temperatures)])
    except StopIteration:
        raise DataError(f"{path}: the table of He I profiles is cut off; get it again") from None
    except (ValueError, IndexError) as error:
        raise source.error(rows.taken, f"not a table of He I profiles: {error}") from None


def _line(rows: _Rows, temperatures: list[float]) -> list[ProfileRow]:
    while "LAMBDA" not in (heading := rows.next()):
        pass
    points, count, valid_from = int(heading[:4]), int(heading[4:7]), float(heading[7:15])
    wavelength = fortran_float(rows.next().split()[3])
    if not points:
        return []
    for _ in range(_ISOLATED_ROWS - 1):
        rows.next()
    while fortran_float((row := rows.next()).split()[0]) < _THINNEST:
        pass
    densities, offset = rows.numbers(count, _NARROW, row), rows.numbers(points, _NARROW)
    if (np.diff(offset) <= 0).any() or (np.diff(densities) <= 0).any() or offset[0] >= 0:
        raise ValueError("the densities and the offsets must rise, the offsets from below zero")
    if wavelength > _FIRST_AIR_WAVELENGTH:
        wavelength = vacuum_wavelength(wavelength)
    near = np.abs(offset) < _LARGEST_OFFSET * wavelength
    profiles = []
    for density, temperature in product(densities, temperatures):
        values = rows.numbers(points, _WIDE)
        if values[0] >= 0:
            values = np.log10(np.maximum(values, _LEAST_VALUE))
        line = (StarkSource.BEAUCHAMP, 0, 0, 0, wavelength, temperature, density)
        profiles.append(ProfileRow(*line, offset[near], values[near]))
    return profiles if valid_from <= 2 * densities[0] else []
