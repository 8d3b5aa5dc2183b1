"""Progress on standard error: bars on a terminal, and a plain line now and then in a log."""

from __future__ import annotations

import math
import os
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from rich import progress as bars
from rich.console import Console

SECONDS_BETWEEN_LINES = 10.0


class Meter:
    """Shows the transfer of one file at a time, and of all files together."""

    def __init__(self, shown: bool) -> None:
        self._console = Console(stderr=True, quiet=not shown, markup=False, highlight=False)
        self._bars = bars.Progress(
            bars.TextColumn("{task.description}", markup=False),
            bars.BarColumn(),
            bars.DownloadColumn(),
            bars.TransferSpeedColumn(),
            bars.TimeRemainingColumn(),
            console=self._console,
            transient=True,
        )
        self._file, self._all = self._bars.add_task(""), self._bars.add_task("all files")
        self._name, self._before, self._last_line = "", 0, 0.0

    def say(self, text: str) -> None:
        """A line that stays."""
        if self._console.is_interactive:
            self._console.print(text, soft_wrap=True, emoji=False)
        elif not self._console.quiet:
            try:
                print(text, file=sys.stderr, flush=True)
            except BrokenPipeError:  # The download is not to depend on a reader.
                os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stderr.fileno())

    @contextmanager
    def showing(self, sizes: Sequence[int | None]) -> Iterator[None]:
        """For a series of files with these expected sizes."""
        self._before = 0
        self._bars.reset(self._all, total=sum(filter(None, sizes)), visible=any(sizes))
        if not self._console.is_interactive:
            yield
            return
        with self._bars:
            yield

    @contextmanager
    def file(self, name: str, expected: int | None) -> Iterator[None]:
        """For one of the series."""
        self._name, self._last_line = name, time.monotonic()
        self._bars.reset(self._file, description=name, total=expected or 0)
        yield
        self._before += expected or 0
        self._bars.update(self._all, completed=self._before)

    def advance(self, size: int, total: int | None) -> None:
        """The file has `size` bytes by now."""
        self._bars.update(self._file, completed=size, total=total or size)
        self._bars.update(self._all, completed=self._before + size)
        is_due = time.monotonic() > self._last_line + SECONDS_BETWEEN_LINES
        if size == total or (is_due and not self._console.is_interactive):
            self._last_line = time.monotonic()
            whole = f" of {total / 1e6:.1f}" if total else ""
            self.say(f"{self._name}: {size / 1e6:.1f}{whole} MB")


def megabytes(sizes: Sequence[int | None]) -> str:
    """Their sum in words. The Opacity Project lists no sizes, and its files are small."""
    total = sum(filter(None, sizes)) / 1e6
    known = f"{total:,.0f} MB" if total >= 10 else f"{math.ceil(10 * total) / 10} MB"
    if None not in sizes:
        return known
    return f"{known} and {sizes.count(None)} of unlisted size" if total else "size not listed"
