"""Lines for the user, which a reader that has gone away does not turn into a failure."""

from __future__ import annotations

import os
import sys


def say(line: str) -> None:
    """Print at once. After a closed pipe, as in `pro2solve run … | head`, output is discarded."""
    try:
        print(line, flush=True)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
