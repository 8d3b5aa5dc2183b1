"""A process and all its descendants, none of which outlives the process that started them."""

from __future__ import annotations

import os
import signal
import subprocess
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

# The guard leads the process group. Its input ends when we do, even by SIGKILL.
_GUARD = 'trap "" INT HUP; read _; [ $0 = 0 ] || { kill -s INT 0; sleep $0; }; kill -s KILL 0'


@contextmanager
def family(
    command: Sequence[str], grace: int = 0, **options: Any
) -> Iterator[subprocess.Popen[Any]]:
    """Start `command` with the `options` of `Popen`. All that it starts ends with it, or with us.

    If we end first, it is interrupted and has `grace` seconds to clean up.
    """
    pipe, nothing = subprocess.PIPE, subprocess.DEVNULL
    watch = ["/bin/sh", "-c", _GUARD, str(grace)]
    with (
        subprocess.Popen(
            watch, stdin=pipe, stdout=nothing, stderr=nothing, process_group=0
        ) as guard,
        _passing_signals(guard.pid),
        subprocess.Popen(command, stdin=nothing, process_group=guard.pid, **options) as process,
    ):

        def end_all() -> None:
            process.wait()
            _signal(guard.pid, signal.SIGKILL)

        # Orphans would otherwise keep the pipes open, and their reader waiting.
        reaper = threading.Thread(target=end_all, daemon=True)
        reaper.start()
        try:
            yield process
            reaper.join()
        finally:
            try:
                if grace and reaper.is_alive():
                    _signal(guard.pid, signal.SIGINT)
                    with suppress(subprocess.TimeoutExpired):
                        process.communicate(timeout=grace)
            finally:
                _signal(guard.pid, signal.SIGKILL)
                reaper.join()


def signal_name(number: int) -> str:
    """Such as `SIGKILL`."""
    with suppress(ValueError):
        return signal.Signals(number).name
    return f"signal {number}"


def _signal(group: int, number: int) -> None:
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(group, number)


@contextmanager
def _passing_signals(group: int) -> Iterator[None]:
    """Pass Ctrl-Z on to the `group`, and let those who join it be interrupted."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return

    def suspend(*_: object) -> None:
        _signal(group, signal.SIGSTOP)
        os.kill(os.getpid(), signal.SIGSTOP)
        _signal(group, signal.SIGCONT)

    handlers = {signal.SIGTSTP: suspend}
    # A shell starts a background job with SIGINT ignored. That is inherited, and a handler is not.
    if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
        handlers[signal.SIGINT] = lambda *_: None
    before = {number: signal.signal(number, handler) for number, handler in handlers.items()}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
