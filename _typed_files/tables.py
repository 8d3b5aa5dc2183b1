"""The one reader of users' tables. The content decides the format, not the file's name."""

from __future__ import annotations

from _typed_files import binary, delimited
from _typed_files.faults import FileFault
from _typed_files.sheet import IsHeadings, Sheet
from _typed_files.text import plain_text

_ZIP, _FITS, _OLD_EXCEL = b"PK\x03\x04", b"SIMPLE  =", b"\xd0\xcf\x11\xe0"


def is_binary(content: bytes) -> bool:
    """Whether a file that begins so is a workbook or FITS."""
    return content.startswith((_ZIP, _FITS, _OLD_EXCEL))


def read_sheet(
    content: bytes, is_headings: IsHeadings, most_rows: int, separators: str = delimited.SEPARATORS
) -> Sheet | None:
    """The table below the first row that `is_headings`, if there is such a row."""
    if content.startswith(_OLD_EXCEL) or (content.startswith(_ZIP) and b"oasis" in content[:100]):
        raise FileFault("this kind of workbook cannot be read; save it as .xlsx or CSV")
    if content.startswith(_ZIP):
        return binary.read_workbook(content, is_headings, most_rows)
    if content.startswith(_FITS):
        return binary.read_fits(content, is_headings, most_rows)
    return delimited.read_text(plain_text(content), is_headings, most_rows, separators)
