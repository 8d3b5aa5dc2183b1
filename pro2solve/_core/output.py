"""Lines for the user, which a reader that has gone away does not turn into a failure."""

from __future__ import annotations

import errno
import os
import sys


def say(line: str) -> None:
    """Print at once. Output to a closed terminal or pipe, as in `… | head`, is discarded."""
    try:
        print(line, flush=True)
    except OSError as error:
        if error.errno not in (errno.EPIPE, errno.EIO):
            raise
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
