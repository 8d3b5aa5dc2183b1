"""Jobs without Snakemake, for a program that computes one model after another.

The worker waits a while for the next call, which then finds its kernels loaded.
"""

from __future__ import annotations

import atexit
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from pro2solve._core.errors import Pro2solveError
from pro2solve._workflow.jobs.atom import log_of, run_atom
from pro2solve._workflow.jobs.batch import run_batch
from pro2solve._workflow.jobs.schedule import Schedule, Site
from pro2solve._workflow.jobs.worker import Worker
from pro2solve._workflow.planning.products import Product

IDLE_SECONDS = 120

_idle: dict[tuple[int, int], tuple[Worker, threading.Timer]] = {}
"""By the process that started it, since a fork must not share it, and by its threads."""


def run_directly(schedule: Schedule, tell: Callable[[str], None]) -> bool:
    """Do the jobs in turn, and return whether all succeeded. Their logs are as under Snakemake."""
    site = schedule.site
    with _warm_worker(site.cores or 1) as worker:
        for atom in schedule.lacking_atoms():
            if run_atom(site.atom_order(atom), worker, tell):
                return False
        failed = [run_batch(batch, worker, tell) for batch in schedule.batches.values()]
    return not any(failed)


def supply_atom(atom: Product, site: Site, tell: Callable[[str], None] = print) -> None:
    """Put one atom at its `path` in the folder of results: from the cache, or newly built."""
    order = site.atom_order(atom)
    with _warm_worker(site.cores or 1) as worker:
        if run_atom(order, worker, tell):
            raise Pro2solveError(f"the atom {atom.label} could not be built; see {log_of(order)}")


@contextmanager
def _warm_worker(threads: int) -> Iterator[Worker]:
    key = os.getpid(), threads
    worker, timer = _idle.pop(key, (Worker(threads), None))
    if timer:
        timer.cancel()
    try:
        yield worker
    except BaseException:
        worker.close()
        raise
    timer = threading.Timer(IDLE_SECONDS, _dismiss, [key])
    timer.daemon = True
    _dismiss(key)
    _idle[key] = worker, timer
    timer.start()


def _dismiss(key: tuple[int, int]) -> None:
    if waiting := _idle.pop(key, None):
        waiting[0].close()


@atexit.register
def _dismiss_all() -> None:
    for key in [key for key in _idle if key[0] == os.getpid()]:
        _dismiss(key)
