"""Locks by which jobs of any run take turns. The system releases those of a killed process."""

from __future__ import annotations

import fcntl
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def locked(path: Path, how: int = fcntl.LOCK_EX) -> Iterator[bool]:
    """Yield whether the lock is held: some network file systems have none.

    With `LOCK_NB` in `how`, a lock that another process holds raises `BlockingIOError`.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("a+b") as file:
        try:
            fcntl.flock(file, how)
        except BlockingIOError:
            raise
        except OSError:
            is_held = False
        else:
            is_held = True
        yield is_held
