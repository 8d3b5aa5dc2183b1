"""One run at a time in a folder of results."""

from __future__ import annotations

import fcntl
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pro2solve._core.errors import InputError
from pro2solve._core.output import say
from pro2solve._workflow.jobs.locks import take


@contextmanager
def exclusive(folder: Path) -> Iterator[int]:
    """Keep other runs out of `folder` while any process holds the yielded file descriptor."""
    path = folder / ".snakemake" / "pro2solve.lock"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        lock = path.open("a+b", buffering=0)
    except OSError as error:
        raise InputError(f"cannot write results into {folder}: {error.strerror}") from None

    def waiting(holder: str) -> None:
        say(f"Waiting for another run that writes into {folder}: {holder}")

    with lock:
        if not take(lock, fcntl.LOCK_EX, waiting):
            say(f"The file system of {folder} has no locks; start no second run that writes there.")
        yield lock.fileno()
