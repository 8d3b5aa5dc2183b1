"""A data file as it is found on a disk, and the account of what became of its records."""

from __future__ import annotations

import gzip
import hashlib
import io
import zlib
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any, Generic, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from _typed_files.faults import FileFault
from _typed_files.text import unicode_encoding
from atomprep._core.errors import DataError

CHUNK_CHARACTERS = 1 << 21
HEAD_LINES = 40
LONGEST_LINE = 10_000
LONGEST_GAP = 1 << 22
LARGEST_TEXT = 1 << 26
GZIP_MAGIC = b"\x1f\x8b"
BLANKS = b" \t\x1a"  # Ctrl-Z ends a text file under DOS.
OTHER_ION = "of another ion"

Row = TypeVar("Row")
Numbers = list[int] | NDArray[np.int64]
Texts = list[bytes] | NDArray[np.bytes_]


@dataclass
class Accounting:
    """What became of a file's records: read = kept + merged + dropped."""

    read: int = 0
    kept: int = 0
    merged: Counter[str] = field(default_factory=Counter)
    dropped: Counter[str] = field(default_factory=Counter)

    def as_json(self) -> dict[str, Any]:
        """The counts, by reason. Fails if a reader has lost track of a record."""
        if self.read != self.kept + self.merged.total() + self.dropped.total():
            raise RuntimeError(f"records are unaccounted for: {self}")
        return {
            "read": int(self.read),
            "kept": int(self.kept),
            "merged": {why: int(n) for why, n in sorted(self.merged.items()) if n},
            "dropped": {why: int(n) for why, n in sorted(self.dropped.items()) if n},
        }


@dataclass(eq=False)
class Source:
    """One input file. It may be compressed under any name, in UTF-8, UTF-16 or a code page."""

    path: Path
    skip_damaged: bool = False
    records: Accounting = field(default_factory=Accounting)

    def chunks(self) -> Iterator[tuple[list[int], list[bytes]]]:
        """The lines that are not blank, with their numbers from 1, some megabytes at a time.

        A character outside ASCII becomes one `?`, so that columns stay in place.
        """
        first = 1
        for block in self.blocks():
            if (chunk := _split(block, first))[0]:
                yield chunk
            first += _newlines(block)

    def record_chunks(self) -> Iterator[tuple[Numbers, Texts]]:
        """`chunks`, but as arrays where all lines are equally long, which is far quicker."""
        first = 1
        for block in self.blocks():
            count, length = _newlines(block), block.index(b"\n") + 1
            point = block.find(b".", 0, length)  # If all lines have it, none is blank.
            if (
                point >= 0
                and len(block) == count * length
                and block[length - 1 :: length] == b"\n" * count
                and block[point::length] == b"." * count
            ):
                lines: Texts = np.ndarray(count, f"S{length - 1}", block, strides=length)
                yield np.arange(first, first + count), lines
            elif (chunk := _split(block, first))[0]:
                yield chunk
            first += count

    def blocks(self) -> Iterator[bytes]:
        """The text in ASCII, some megabytes of whole lines at a time."""
        count, blank, rest = 0, 0, b""
        for text in self._text():
            block, newline, rest = (rest + text).rpartition(b"\n")
            count += _newlines(block) + len(newline)
            if len(rest) > LONGEST_LINE:
                raise self.error(count + 1, "the line is too long for a line list")
            blank = blank + len(text) if text.isspace() else 0
            if blank > LONGEST_GAP:
                raise self.error(0, f"it has over {LONGEST_GAP >> 20} MB of blank lines in a row")
            if newline:
                yield block + newline

    def lines(self) -> Iterator[tuple[int, str]]:
        """Each line that is not blank, with its number."""
        for numbers, lines in self.chunks():
            yield from zip(numbers, map(bytes.decode, lines), strict=True)

    def head(self) -> list[str]:
        """The first lines that are not blank; several, because the very first may be damaged."""
        return [line for _, line in islice(self.lines(), HEAD_LINES)]

    def content(self) -> bytes:
        """All of a typed file, unpacked."""
        with self._stream() as stream:
            content = stream.read(LARGEST_TEXT + 1)
        if len(content) > LARGEST_TEXT:
            raise DataError(f"{self.path}: a table may have at most {LARGEST_TEXT >> 20} MB")
        return content

    def first_bytes(self) -> bytes:
        """Enough to tell text from a workbook."""
        with self._stream() as stream:
            return stream.read(16)

    @contextmanager
    def typed(self) -> Iterator[None]:
        """Raise what `_typed_files` finds in this file as a `DataError`."""
        try:
            yield
        except FileFault as fault:
            raise DataError(fault.within(self.path)) from None

    def error(self, line: int, cause: str) -> DataError:
        """An error that names the file, and the line unless that is 0."""
        return DataError(FileFault(cause, line).within(self.path))

    def reject(self, line: int, cause: str) -> None:
        """Stop at a damaged record, or count it if the user has asked to skip such records."""
        if not self.skip_damaged:
            raise self.error(line, f"{cause} (--skip-damaged leaves such records out)")
        self.records.dropped["damaged"] += 1

    def checksum(self) -> str:
        """The SHA-256 of the file as it is stored."""
        with self.path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()

    def _text(self) -> Iterator[bytes]:
        with self._stream() as stream:
            encoding = unicode_encoding(stream.peek(4)[:4096])
            with io.TextIOWrapper(stream, encoding, errors="replace") as text:
                while block := text.read(CHUNK_CHARACTERS):
                    yield block.replace("\xa0", " ").encode("ascii", "replace")
        yield b"\n"

    @contextmanager
    def _stream(self) -> Iterator[io.BufferedReader]:
        try:
            with ExitStack() as stack:
                stream = stack.enter_context(self.path.open("rb"))
                for _ in range(2):  # Web servers may compress a compressed file again.
                    if stream.peek(2).startswith(GZIP_MAGIC):
                        unpacked = stack.enter_context(gzip.GzipFile(fileobj=stream))
                        stream = cast(io.BufferedReader, unpacked)
                yield stream
        except UnicodeError as error:
            raise DataError(f"{self.path}: the text cannot be decoded: {error}") from error
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise DataError(
                f"{self.path}: the gzip stream is cut off or damaged; download the file again"
            ) from error
        except OSError as error:
            raise DataError(f"{self.path}: cannot be read: {error.strerror}") from error


@dataclass
class IonRows(Generic[Row]):
    """One ion's rows of a table that holds many ions, each with its line's number."""

    source: Source
    rows: list[tuple[int, Row]] = field(default_factory=list)
    records: int = 0

    def append(self, number: int, row: Row, records: int = 1) -> None:
        """Add a row that stands for so many of the file's records."""
        self.rows.append((number, row))
        self.records += records


def _newlines(block: bytes) -> int:
    return int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n")))


def _split(block: bytes, first: int) -> tuple[list[int], list[bytes]]:
    lines = block.split(b"\n")[:-1]
    if b"\x1a" not in block and all(map(bytes.strip, lines)):
        return list(range(first, first + len(lines))), lines
    numbers = [n for n, line in enumerate(lines, first) if line.strip(BLANKS)]
    return numbers, [lines[n - first] for n in numbers]
