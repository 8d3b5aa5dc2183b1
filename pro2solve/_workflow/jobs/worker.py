"""A process that runs commands of `atomprep` and `pro2solve` one after another.

Starting Python, importing and loading the kernels take longer than a small model, and are paid
once here. A command that is killed, as for lack of memory, takes only this process with it, and the
next command gets a new one.
"""

from __future__ import annotations

import gc
import json
import os
import queue
import runpy
import signal
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Self

from pro2solve._core import clock

_END = "\0"  # Follows the output of a command, with its status.
_SIGNALLED = 128  # A shell adds the number of the signal to this.
# By default glibc hands the memory of large arrays back at once, and has it cleared for the next.
# That takes 6 % of the time of a small model.
_KEEP_FREED_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(2**25), "MALLOC_TRIM_THRESHOLD_": str(2**27)}


class Worker:
    """It starts with its first command, and gives its `threads` to numba and Arrow.

    BLAS gets one, since its idle threads would spin on the cores that the kernels need.
    """

    def __init__(self, threads: int) -> None:
        self.threads = threads
        self._process: subprocess.Popen[str] | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def run(self, command: Sequence[str], log: Path, tell: Callable[[str], None]) -> int:
        """Return the command's status as a shell would. All its output is added to the `log`.

        Each line of its standard output is also passed to `tell`. The log of a failure ends with
        the status, the only trace of a signal.
        """
        process = self._running()
        assert process.stdin and process.stdout
        with suppress(BrokenPipeError):
            print(json.dumps([str(log.absolute()), *command]), file=process.stdin, flush=True)
        for line in process.stdout:
            text, is_last, ending = line.rstrip("\n").partition(_END)
            if text:
                _append(log, text)
                tell(text)
            if is_last:
                status = int(ending)
                break
        else:
            status = code if (code := process.wait()) > 0 else _SIGNALLED - code
        if status:
            _append(log, f"The job ended with the status {status}.")
        return status

    def close(self) -> None:
        """End the process, whatever it is doing."""
        if process := self._process:
            self._process = None
            with suppress(BrokenPipeError), process:
                process.kill()

    def _running(self) -> subprocess.Popen[str]:
        if self._process and self._process.poll() is None:
            return self._process
        self.close()
        settings = {
            **dict.fromkeys(("NUMBA_NUM_THREADS", "OMP_NUM_THREADS"), str(self.threads)),
            **dict.fromkeys(("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"),
            "PYTHONIOENCODING": "utf-8:replace",
        }
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            encoding="utf-8",
            errors="replace",
            env=_KEEP_FREED_MEMORY | os.environ | settings,
        )
        return self._process


def _append(log: Path, line: str) -> None:
    """A full disk is reported by the command that meets it."""
    with suppress(OSError), log.open("a", encoding="utf-8") as file:
        print(line, file=file)


def _serve() -> None:
    """Run the commands on the standard input. Its end, with the parent's, ends even one at work."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    lines: queue.SimpleQueue[str] = queue.SimpleQueue()

    def listen() -> None:
        for line in sys.stdin:
            lines.put(line)
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    is_first = True
    while True:
        log, *command = json.loads(lines.get())
        if not is_first:
            clock.restart()
        is_first = False
        with Path(log).open("ab") as file:
            os.dup2(file.fileno(), sys.stderr.fileno())
        print(f"{_END}{_status_of(command)}", flush=True)
        # What is left are modules and kernels, which the collector need not search again.
        gc.collect()
        gc.freeze()


def _status_of(command: list[str]) -> int:
    """As `python -m` runs it."""
    sys.argv = command
    try:
        runpy.run_module(command[0], run_name="__main__")
    except SystemExit as end:
        return end.code if isinstance(end.code, int) else int(end.code is not None)
    except Exception:
        with suppress(OSError):
            traceback.print_exc()
        return 1
    return 0


if __name__ == "__main__":
    _serve()
