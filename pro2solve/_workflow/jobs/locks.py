"""Locks by which runs and jobs take turns. The system releases those of a killed process."""

from __future__ import annotations

import fcntl
import os
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

SILENT_SECONDS = 1.0
"""Jobs of one run often wait briefly for an ion that they share."""


@contextmanager
def locked(
    path: Path, how: int = fcntl.LOCK_EX, waiting: Callable[[str], None] | None = None
) -> Iterator[bool]:
    """`take` the lock that is this file."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("a+b", buffering=0) as file:
        yield take(file, how, waiting)


def take(file: BinaryIO, how: int, waiting: Callable[[str], None] | None) -> bool:
    """Return whether the lock is held: some network file systems have none.

    If another process holds it, `waiting` is told which. With `LOCK_NB` in `how`, that raises
    `BlockingIOError` instead.
    """
    try:
        fcntl.flock(file, how | fcntl.LOCK_NB)
    except BlockingIOError:
        if how & fcntl.LOCK_NB:
            raise
        notice = threading.Timer(SILENT_SECONDS, lambda: waiting and waiting(_holder(file)))
        notice.start()
        try:
            fcntl.flock(file, how)
        finally:
            notice.cancel()
            notice.join()
    except OSError:
        _sign(file)
        return False
    if how & fcntl.LOCK_EX:
        _sign(file)
    return True


def _sign(file: BinaryIO) -> None:
    since = time.strftime("%Y-%m-%d %H:%M")
    with suppress(OSError):  # A full disk is reported by the step that meets it.
        file.truncate(0)
        file.write(f"process {os.getpid()} on {socket.gethostname()}, since {since}".encode())


def _holder(file: BinaryIO) -> str:
    file.seek(0)
    return file.read().decode(errors="replace") or f"whatever has {file.name} open"
