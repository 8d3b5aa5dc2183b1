"""When the command began, so that reported times include starting Python and importing."""

from __future__ import annotations

import os
import sys
import time
from pathlib import Path

_START_TIME_FIELD = 19  # Of /proc/self/stat, counted from the field after the command's name.

_restarted: float | None = None


def restart() -> None:
    """A further command begins in this process."""
    global _restarted
    _restarted = time.monotonic()


def command_start() -> float:
    """The start of this process, or its last `restart`, on the clock of `time.monotonic`."""
    if _restarted is not None:
        return _restarted
    if sys.platform == "linux":
        # psutil would add the boot time, which Linux rounds to whole seconds.
        fields = Path("/proc/self/stat").read_bytes().rpartition(b")")[2].split()
        since_boot = int(fields[_START_TIME_FIELD]) / os.sysconf("SC_CLK_TCK")
        age = time.clock_gettime(time.CLOCK_BOOTTIME) - since_boot
    else:
        import psutil

        age = time.time() - float(psutil.Process().create_time())
    return time.monotonic() - age
