"""Records sorted into groups, in a temporary file once they outgrow a little memory."""

from __future__ import annotations

import threading
import weakref
from collections import defaultdict
from collections.abc import Iterator
from tempfile import SpooledTemporaryFile
from typing import Any

import numpy as np
from numpy.typing import NDArray

BYTES_IN_MEMORY = 1 << 24
PIECE_ROWS = 30_000


class Spill:
    """Each batch is sorted alone, so a group is one run of records in each batch that has it."""

    def __init__(self, dtype: np.dtype[Any]) -> None:
        self.dtype = dtype
        self._file = SpooledTemporaryFile(BYTES_IN_MEMORY)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._runs: dict[int, list[tuple[int, int]]] = defaultdict(list)
        self._rows = 0
        self._reading = threading.Lock()

    def add(self, groups: NDArray[Any], columns: dict[str, NDArray[Any]]) -> None:
        """Append a batch. `groups` are small numbers from 0, one for each row of `columns`."""
        records = np.empty(len(groups), self.dtype)
        for name in self.dtype.names or ():
            records[name] = columns[name]
        sizes = np.bincount(groups)
        # Keys of 16 bits are sorted in linear time.
        order = np.argsort(groups.astype(np.min_scalar_type(len(sizes))), kind="stable")
        self._file.seek(self._rows * self.dtype.itemsize)
        self._file.write(records.take(order).tobytes())
        for group in np.flatnonzero(sizes).tolist():
            self._runs[group].append((self._rows, int(sizes[group])))
            self._rows += int(sizes[group])

    def count(self, group: int) -> int:
        """The number of records in a group."""
        return sum(size for _, size in self._runs[group])

    def pieces(self, group: int) -> Iterator[NDArray[Any]]:
        """The records of a group in the order of their arrival, some at a time, on any thread."""
        piece = bytearray()
        for start, size in self._runs[group]:
            with self._reading:
                self._file.seek(start * self.dtype.itemsize)
                piece += self._file.read(size * self.dtype.itemsize)
            if len(piece) >= PIECE_ROWS * self.dtype.itemsize:
                yield np.frombuffer(piece, self.dtype)
                piece = bytearray()
        if piece:
            yield np.frombuffer(piece, self.dtype)
