"""The job that takes one element from its line lists to its atom, as far as the cache lacks it."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from queue import LifoQueue

from pro2solve._workflow.jobs.cache import KEPT_STAGES, AtomCache
from pro2solve._workflow.jobs.orders import ACTIVITIES, BUILT, WAITING, AtomOrder, Stage
from pro2solve._workflow.jobs.worker import Worker
from pro2solve._workflow.planning.folders import ATOMS_FOLDER


class _CommandFailedError(Exception):
    """Its argument is the status. The log has the reason."""


def log_of(order: AtomOrder) -> Path:
    """It lies beside the atom, in the folder of results."""
    return Path(order["out"], ATOMS_FOLDER, order["atom"]["stage"], f"{order['atom']['name']}.log")


def run_atom(order: AtomOrder, worker: Worker, tell: Callable[[str], None]) -> int:
    """Put the atom into the folder of results, and return 0 or the status of a failed command."""
    cache, atom, log = AtomCache(Path(order["cache"])), order["atom"], log_of(order)
    log.parent.mkdir(parents=True, exist_ok=True)
    log.write_bytes(b"")
    with cache.in_use():
        try:
            _Builder(cache, log, tell).supply(atom, worker)
        except _CommandFailedError as failure:
            return int(failure.args[0])
        cache.hand_over(atom["stage"], atom["name"], Path(order["out"]))
    tell(f"{atom['name']}: {BUILT}")
    return 0


def _label(product: Stage) -> str:
    return product["name"].rpartition(".")[0]


class _Builder:
    def __init__(self, cache: AtomCache, log: Path, tell: Callable[[str], None]) -> None:
        self._cache, self._log, self._tell = cache, log, tell

    def supply(self, product: Stage, worker: Worker) -> Path:
        """The folder of a product in the cache, where it is first built if need be."""
        key = product["stage"], product["name"]

        def waiting(holder: str) -> None:
            self._tell(f"{_label(product)}: {WAITING}: {holder}")

        with self._cache.turn(*key, waiting) as scratch:
            if not self._cache.has(*key):
                self._cache.add(*key, self._build(product, scratch, worker))
        return self._cache.root.joinpath(*key)

    def _build(self, product: Stage, scratch: Path, worker: Worker) -> Path:
        if product["stage"] == "grouped":
            parents = self._side_by_side(product["parents"], worker)
        else:
            parents = [
                self.supply(parent, worker)
                if parent["stage"] in KEPT_STAGES
                else self._build(parent, scratch, worker)
                for parent in product["parents"]
            ]
        out = scratch / product["stage"]
        inputs = [f"{product['parent_option']}{parent}" for parent in parents]
        self._tell(f"{_label(product)}: {ACTIVITIES[product['stage']]}")
        command = [*product["command"], *inputs, f"--out={out}"]
        if status := worker.run(command, self._log, lambda line: None):
            raise _CommandFailedError(status)
        return out

    def _side_by_side(self, ions: list[Stage], worker: Worker) -> list[Path]:
        """The ions of an element do not depend on each other, so each thread takes its own."""
        helpers = [Worker(1) for _ in range(min(worker.threads, len(ions)) - 1)]
        idle: LifoQueue[Worker] = LifoQueue()
        for one in (*helpers, worker):
            idle.put(one)

        def supply(ion: Stage) -> Path:
            one = idle.get()
            try:
                return self.supply(ion, one)
            finally:
                idle.put(one)

        try:
            with ThreadPoolExecutor(1 + len(helpers)) as pool:
                return list(pool.map(supply, ions))
        finally:
            for helper in helpers:
                helper.close()
