"""The faults of a typed file as errors of pro2solve."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from _typed_files.faults import FileFault
from _typed_files.text import plain_text
from pro2solve._core.errors import InputError


@contextmanager
def reading(source: str) -> Iterator[None]:
    """Raise what `_typed_files` finds in the file `source` as an `InputError`."""
    try:
        yield
    except FileFault as fault:
        raise InputError(fault.within(source)) from None


def decode(content: bytes, source: str) -> str:
    """UTF-8, -16, -32 or Windows-1252 as plain text with `\\n` between lines."""
    with reading(source):
        return plain_text(content)
