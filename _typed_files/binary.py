"""Tables in Excel's workbooks, through pandas, and in FITS files, through astropy."""

from __future__ import annotations

import io
import math
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from _typed_files.faults import FileFault
from _typed_files.sheet import ROWS_ABOVE_HEADINGS, IsHeadings, Sheet, below, too_long
from _typed_files.text import TYPOGRAPHY

_LARGEST_UNPACKED = 20_000_000


def read_workbook(content: bytes, is_headings: IsHeadings, most_rows: int) -> Sheet | None:
    """The first worksheet with such headings. A formula counts by the value that was saved."""
    import pandas as pd

    with _reading("an .xlsx workbook"):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(part.file_size for part in archive.infolist()) > _LARGEST_UNPACKED:
                raise FileFault(f"a workbook may unpack to {_LARGEST_UNPACKED:,} bytes at most")
        frames = pd.read_excel(
            io.BytesIO(content), None, header=None, dtype=object, na_filter=False, engine="openpyxl"
        )
    sheets = {}
    for title, frame in frames.items():
        # pandas gives NaN for a cell that shows an error.
        cells = [[_text(x, nan="(error)") for x in row] for row in frame.to_numpy().tolist()]
        rows = list(enumerate(cells, 1))
        for line, row in rows[:ROWS_ABOVE_HEADINGS]:
            if is_headings(row):
                sheets[title] = below((line, row), rows[line:], most_rows)
                break
    return _first(sheets)


def read_fits(content: bytes, is_headings: IsHeadings, most_rows: int) -> Sheet | None:
    """The first table with such columns. Its rows count from 1."""
    from astropy.io import fits

    sheets = {}
    with _reading("a FITS file"), fits.open(io.BytesIO(content)) as file:
        for number, part in enumerate(file):
            if isinstance(part, fits.BinTableHDU | fits.TableHDU):
                names = list(part.columns.names)
                if not is_headings(names):
                    continue
                if part.header["NAXIS2"] > most_rows:
                    raise too_long(most_rows)
                columns = [
                    [_text(x, null=column.null) for x in part.data[column.name]]
                    for column in part.columns
                ]
                rows = enumerate(map(list, zip(*columns, strict=True)), 1)
                sheets[f"extension {number}"] = sheet = below((0, names), rows, most_rows)
                sheet.units = {column.name: column.unit or "" for column in part.columns}
    return _first(sheets)


@contextmanager
def _reading(kind: str) -> Iterator[None]:
    """The libraries fail on a damaged file with errors of any class, and warn of mere habits."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except (FileFault, ImportError):
        raise
    except Exception as error:
        cause = str(error).partition("\n")[0] or type(error).__name__
        raise FileFault(f"it is not {kind}, or it is damaged ({cause}); save it again") from None


def _first(sheets: dict[str, Sheet]) -> Sheet | None:
    if not sheets:
        return None
    first, *others = sheets
    sheets[first].unread = others
    return sheets[first]


def _text(value: Any, nan: str = "", null: object = None) -> str:
    if getattr(value, "ndim", 0):
        return "[" + ", ".join(map(_text, value)) + "]"
    if isinstance(value, bytes):
        value = value.decode(errors="replace")
    if isinstance(value, str):
        return value.translate(TYPOGRAPHY).strip()
    if hasattr(value, "__float__") and math.isnan(value):
        return nan
    return "" if value == null else str(value)
