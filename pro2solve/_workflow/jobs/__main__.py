"""`python -m pro2solve._workflow.jobs ORDER THREADS SHELL`, the command of the rules."""

import os
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

from pro2solve._core.errors import Pro2solveError
from pro2solve._core.output import say
from pro2solve._workflow.jobs.atom import run_atom
from pro2solve._workflow.jobs.batch import run_batch
from pro2solve._workflow.jobs.orders import read_order
from pro2solve._workflow.jobs.worker import Worker

_SECONDS_BETWEEN_LOOKS = 0.02


def _end_with(shell: int) -> None:
    """Without its shell the job counts as failed, and must not go on to look finished."""
    with suppress(ProcessLookupError):
        while True:
            os.kill(shell, 0)
            time.sleep(_SECONDS_BETWEEN_LOOKS)
    os._exit(1)


threading.Thread(target=_end_with, args=(int(sys.argv[3]),), daemon=True).start()
try:
    order, threads = read_order(Path(sys.argv[1])), int(sys.argv[2])
    with Worker(threads) as worker:
        if "atom" in order:
            sys.exit(run_atom(order, worker, say))
        failed = run_batch(order, worker, say)
    if failed and not order["tolerant"]:
        sys.exit(f"pro2solve: error: these models failed, as their logs say: {', '.join(failed)}")
except (Pro2solveError, OSError) as error:
    sys.exit(f"pro2solve: error: {error}")
