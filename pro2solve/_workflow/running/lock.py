"""One run at a time in a folder of results."""

from __future__ import annotations

import fcntl
import os
import socket
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from pro2solve._core.errors import InputError
from pro2solve._core.output import say


@contextmanager
def exclusive(folder: Path) -> Iterator[int]:
    """Keep other runs out of `folder` while any process holds the yielded file descriptor."""
    path = folder / ".snakemake" / "pro2solve.lock"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        lock = path.open("a+b", buffering=0)
    except OSError as error:
        raise InputError(f"cannot write results into {folder}: {error.strerror}") from None
    with lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            lock.seek(0)
            holder = lock.read().decode(errors="replace") or f"whatever has {path} open"
            say(f"Waiting for another run that writes into {folder}: {holder}")
            fcntl.flock(lock, fcntl.LOCK_EX)
        since = time.strftime("%Y-%m-%d %H:%M")
        with suppress(OSError):
            lock.truncate(0)
            lock.write(f"process {os.getpid()} on {socket.gethostname()}, since {since}".encode())
        yield lock.fileno()
