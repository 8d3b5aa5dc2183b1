"""The faults of a typed file as errors of pro2solve."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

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


def read_bounded(path: Path, limit: int, name: str, kind: str | None = None) -> bytes:
    """At most `limit` bytes. Errors call the file the `name`, and if too large a `kind`."""
    try:
        with path.open("rb") as file:
            content = file.read(limit + 1)
    except OSError as error:
        raise InputError(f"cannot read the {name} {path}: {error.strerror}") from None
    if len(content) > limit:
        raise InputError(f"{path} is too large for a {kind or name} (over {limit:,} bytes)")
    return content
