"""The columns of an observed spectrum, from a text table, a workbook or a FITS file.

Encodings and workbooks are left to `_typed_files`. Its tables are found by their headings, which a
spectrum often lacks, so here the rows of numbers are sought.
"""

from __future__ import annotations

import csv
import gzip
import io
import math
import re
import unicodedata
import warnings
import zlib
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from _typed_files.numbers import compact
from _typed_files.tables import is_binary, read_sheet
from pro2solve._core.atmosphere import Floats
from pro2solve._core.errors import InputError
from pro2solve._input.text import decode, reading

MAX_BYTES = 200_000_000

_COMMENT = "#%!*\\|;/"
_MISSING = {"", "--", "-", "na", "n/a", "#n/a", "null", "none", "indef"}
_WORKBOOK_ROWS = 1 << 20
_GROUPED_WITH_FRACTION = re.compile(
    r"[+-]?\d{1,3}(?:(,)\d{3})+\.\d*|[+-]?\d{1,3}(?:(\.)\d{3})+,\d*"
)
_NAME_AND_UNIT = re.compile(r"(?P<name>[^(\[]*?)\s*[(\[](?P<unit>.*)[)\]]")


class ObservedColumn(NamedTuple):
    """One column of numbers. Name and unit are as in the file, and may be empty."""

    name: str
    unit: str
    values: Floats


def read_columns(path: Path) -> list[ObservedColumn]:
    """The columns of the file at `path`. Its content decides the format, not its name."""
    try:
        with path.open("rb") as file:
            packed = file.peek(2)[:2] == b"\x1f\x8b"
            content = (gzip.GzipFile(fileobj=file) if packed else file).read(MAX_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', '') or error}") from None
    if len(content) > MAX_BYTES:
        raise InputError(f"{path} is too large for one spectrum (over {MAX_BYTES:,} bytes)")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Astropy's, on headers that bend the standard.
            if content.startswith(b"SIMPLE  ="):
                return _fits_columns(content)
            as_text = _workbook_text if is_binary(content) else decode
            text = unicodedata.normalize("NFKC", as_text(content, str(path)))
            return _ecsv_columns(text) if text.startswith("# %ECSV") else _text_columns(text)
    except (OSError, ValueError, TypeError, csv.Error) as error:
        raise InputError(f"{path}: {str(error).splitlines()[0]}") from None


def _workbook_text(content: bytes, source: str) -> str:
    """The first worksheet with two columns. Each row keeps its number as a line."""
    with reading(source):
        sheet = read_sheet(content, lambda cells: sum(map(bool, cells)) > 1, _WORKBOOK_ROWS)
    rows = dict([(sheet.heading_line, sheet.headings), *sheet.rows]) if sheet else {}
    lines = (";".join(rows.get(line, ())) for line in range(1, max(rows, default=0) + 1))
    return "\n".join(line.replace("\n", " ") for line in lines)


def _text_columns(text: str) -> list[ObservedColumn]:
    """A table starts at the first row with two numbers; a row of as many names may precede it."""
    rows: list[list[float]] = []
    above: list[str] = []
    for number, line in enumerate(text.split("\n"), start=1):
        if not line.strip(" \t,;\"'"):
            continue
        row = [] if line.lstrip()[0] in _COMMENT else list(map(_number, _cells(line)))
        numbers = [x for x in row if x is not None]
        if not rows and (sum(map(math.isfinite, numbers)) < 2 or row[0] is None):
            above.append(line.strip().strip(_COMMENT))
        elif row:
            if len(row) < 2 or None in row[:2]:
                raise ValueError(
                    f"line {number} does not start with two numbers: '{line.strip()[:60]}'; "
                    "remove it, or put # before it"
                )
            rows.append([math.nan if x is None else x for x in row])
    if not rows:
        raise ValueError(
            "found no table; expected FITS, or a column of wavelengths and one of fluxes"
        )
    width = max(map(len, rows))
    values = np.array([row + [math.nan] * (width - len(row)) for row in rows]).T
    width = np.flatnonzero(np.isfinite(values).any(axis=1))[-1] + 1
    headings = [
        cells[:width] for cells in map(_cells, above[::-1]) if any(cells[width - 1 : width])
    ]
    # A row of units or of dashes may lie between the names and the numbers.
    named = [cells for cells in headings[:3] if re.match("(?i).*(wav|lam|flux)", " ".join(cells))]
    return [
        ObservedColumn(*_name_and_unit(name), column)
        for name, column in zip(named[0] if named else [""] * width, values, strict=False)
    ]


def _cells(line: str) -> list[str]:
    """Split at semicolons, tabs, commas or spaces. Where commas do not split, they are decimal."""
    line = line.partition(" #")[0].strip(" ")
    if ";" in line or "\t" in line.strip():
        cells = re.split("[;\t]" if ";" in line else r"\t+", line.lstrip())
    elif '"' in line and "," in re.sub('"[^"]*"', "", line):
        cells = next(csv.reader([line], skipinitialspace=True))
    elif "," in line and not re.fullmatch(r"(\s*[^\s,.]+(,\d[^\s,.]*)?(\s+|$)){2,}", line):
        cells = line.split(",")
    else:
        cells = re.split(r"\s+(?![\s(\[]|[^(\[]*[)\]])", line.strip())
    return [cell.strip().strip("\"'") for cell in cells]


def _number(cell: str) -> float | None:
    """None for a word, and NaN for a missing value."""
    if cell.lower() in _MISSING:
        return math.nan
    with suppress(ValueError):
        return float(cell)
    text = compact(cell)
    if grouped := _GROUPED_WITH_FRACTION.fullmatch(text):
        text = text.replace(grouped[1] or grouped[2], "")
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return None


def _name_and_unit(heading: str) -> tuple[str, str]:
    if match := _NAME_AND_UNIT.fullmatch(heading):
        return match["name"], match["unit"]
    name, _, unit = re.sub("[ /]", "_", heading).rpartition("_")
    return (name, unit) if unit.lower() in ("nm", "um", "micron", "jy") else (heading, "")


def _ecsv_columns(text: str) -> list[ObservedColumn]:
    from astropy.table import Table

    table = Table.read(text.splitlines(), format="ascii.ecsv")
    columns = [
        ObservedColumn(x.name, str(x.unit or ""), np.ma.filled(x.value.astype(float), np.nan))
        for x in table.itercols()
        if x.dtype.kind in "fiub"
    ]
    return _in_medium(columns, table.meta.get("air") is True)


def _fits_columns(content: bytes) -> list[ObservedColumn]:
    """Of the first table, or of the first image that has a wavelength axis."""
    from astropy.io import fits

    with fits.open(io.BytesIO(content)) as file:
        for part in file:
            if isinstance(part, fits.BinTableHDU | fits.TableHDU) and len(part.columns) > 1:
                # A cell may hold an array: a whole spectrum, or one echelle order.
                columns = [
                    ObservedColumn(x.name, x.unit or "", np.ravel(data).astype(float))
                    for x in part.columns
                    if (data := part.data[x.name]).dtype.kind in "fiub"
                ]
                longest = max((column.values.size for column in columns), default=0)
                columns = [column for column in columns if column.values.size == longest]
                return _in_medium(columns, part.header.get("TCTYP1") == "AWAV")
            if part.is_image and part.data is not None and "CRVAL1" in part.header:
                # Errors and flags may follow as images of their own.
                return _image_columns(part.header, part.data) + [
                    ObservedColumn(other.name, "", np.ravel(other.data).astype(float))
                    for other in file[file.index(part) + 1 :]
                    if other.is_image and np.size(other.data) == part.data.shape[-1]
                ]
    raise ValueError("found neither a table nor an image with a wavelength axis (CRVAL1)")


def _image_columns(header: Any, data: Any) -> list[ObservedColumn]:
    """Linear and logarithmic axes (Greisen et al. 2006, A&A 446, 747), and IRAF's decimal one."""
    kind, step = str(header.get("CTYPE1", "")).upper(), header.get("CD1_1", header.get("CDELT1"))
    if not step or kind.startswith("MULTISPE") or kind[4:] in ("-TAB", "-F2W", "-GRI", "-GRA"):
        raise ValueError(
            "its wavelength axis is neither linear nor logarithmic; save it as two columns"
        )
    rows = np.asarray(data, float).reshape(-1, data.shape[-1])
    pixel = np.arange(1, rows.shape[1] + 1) - header.get("CRPIX1", 1)
    first, offset = header["CRVAL1"], pixel * step * header.get("PC1_1", 1)
    wavelength = first * np.exp(offset / first) if kind.endswith("-LOG") else first + offset
    if header.get("DC-FLAG") == 1:
        wavelength = 10**wavelength
    unit = str(header.get("BUNIT", ""))
    columns = [ObservedColumn("wavelength", str(header.get("CUNIT1", "")), wavelength)]
    columns += [ObservedColumn("" if k else "flux", unit, row) for k, row in enumerate(rows)]
    return _in_medium(columns, kind.startswith("AWAV"))


def _in_medium(columns: Sequence[ObservedColumn], air: bool) -> list[ObservedColumn]:
    """Say in the name of the first column that it is in `air`.

    Only air is believed, since many pipelines write WAVE for any wavelength.
    """
    return [x._replace(name=f"{x.name} air") if air and not k else x for k, x in enumerate(columns)]
