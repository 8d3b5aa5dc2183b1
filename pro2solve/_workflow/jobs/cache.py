"""The user's cache of atoms, which all folders of results share.

An entry is named for all that went into it, appears whole or not at all, and is compared with its
checksums before use. A folder of results gets hard links to its files or, on another file system,
copies. It is thus whole by itself, whatever becomes of the cache.
"""

from __future__ import annotations

import fcntl
import os
import re
import shutil
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from pro2solve._core.errors import InputError
from pro2solve._core.kernel_cache import user_cache
from pro2solve._workflow.jobs.locks import locked
from pro2solve._workflow.planning.folders import ATOMS_FOLDER
from pro2solve._workflow.steps.seals import changed_file, seal, seal_of

if TYPE_CHECKING:
    from pro2solve._workflow.planning.products import Product

VARIABLE = "PRO2SOLVE_ATOMS"
KEPT_STAGES = ("curated", "grouped", "sampled")
"""These serve other ions, microturbulences and stars. The rest is large, and serves one step."""

_NAME = re.compile(r"[A-Z][a-z]?_.+\.[0-9a-f]{12}")
_SCRATCH = ".building-"
_SECONDS_A_DAY = 86_400


class Entry(NamedTuple):
    """An atom or a curated ion in the cache."""

    stage: str
    name: str
    bytes: int
    idle_days: float


@dataclass(frozen=True)
class AtomCache:
    """The entries under `root`, each at `STAGE/NAME`."""

    root: Path

    @classmethod
    def of_user(cls) -> AtomCache:
        """At `PRO2SOLVE_ATOMS`, or else among the user's other caches."""
        chosen = os.environ.get(VARIABLE)
        return cls(Path(chosen or user_cache() / "pro2solve-atoms").expanduser().absolute())

    def fault(self) -> str | None:
        """Why nothing can be stored here, if so."""
        try:
            self.root.mkdir(parents=True, exist_ok=True)
            (self.root / ".lock").open("ab").close()
            tempfile.TemporaryFile(dir=self.root).close()
        except OSError as error:
            return error.strerror
        return None

    def in_use(self) -> AbstractContextManager[bool]:
        """Keeps `prune` away."""
        return locked(self.root / ".lock", fcntl.LOCK_SH)

    def lists(self, stage: str, name: str) -> bool:
        """Whether there is such an entry, be it sound or not."""
        entry = self.root / stage / name
        return entry.is_dir() and seal_of(entry).exists()

    def lacking(self, product: Product) -> list[Product]:
        """All that would be built for the `product`, in order."""
        if self.lists(product.stage, product.name):
            return []
        parts = [part for parent in product.parents for part in self.lacking(parent)]
        return [*dict.fromkeys(parts), product]

    def has(self, stage: str, name: str) -> bool:
        """Whether there is such an entry, as it was built. That counts as a use of it."""
        entry = self.root / stage / name
        if not self.lists(stage, name) or changed_file(entry):
            return False
        with suppress(OSError):
            seal_of(entry).touch()
        return True

    @contextmanager
    def turn(self, stage: str, name: str, waiting: Callable[[str], None]) -> Iterator[Path]:
        """Wait for whoever else is building this entry, and yield a folder to build it in."""
        folder, prefix = self.root / stage, f"{_SCRATCH}{name}-"
        with locked(folder / f".{name}.lock", waiting=waiting) as is_alone:
            for left in folder.glob(f"{prefix}*") if is_alone else ():
                shutil.rmtree(left, ignore_errors=True)
            with tempfile.TemporaryDirectory(dir=folder, prefix=prefix) as scratch:
                yield Path(scratch)

    def add(self, stage: str, name: str, built: Path) -> None:
        """Move the folder `built` in."""
        entry = self.root / stage / name
        seal_of(entry).unlink(missing_ok=True)
        shutil.rmtree(entry, ignore_errors=True)
        built.rename(entry)
        seal(entry)

    def hand_over(self, stage: str, name: str, out: Path) -> Path:
        """Put an entry into the folder of results `out`, and return its place there."""
        entry, place = self.root / stage / name, out / ATOMS_FOLDER / stage / name
        if place.parent.resolve() == entry.parent.resolve():
            return place
        partial = place.with_name(f".{name}.{os.getpid()}.partial.atom")
        try:
            shutil.copytree(entry, partial, copy_function=_link_or_copy)
            shutil.copyfile(seal_of(entry), seal_of(place))
            shutil.rmtree(place, ignore_errors=True)
            partial.rename(place)
        except shutil.Error as errors:
            raise OSError(f"{place} cannot be written: {errors.args[0][0][2]}") from None
        finally:
            shutil.rmtree(partial, ignore_errors=True)
        return place

    def entries(self) -> list[Entry]:
        """By stage and name. A file that several share counts for the first of them."""
        found: list[Entry] = []
        seen: set[int] = set()
        for stage in reversed(KEPT_STAGES):
            for entry in sorted((self.root / stage).glob("*")):
                with suppress(OSError):  # It has no seal, or another process is replacing it.
                    if _NAME.fullmatch(entry.name):
                        idle = time.time() - seal_of(entry).stat().st_mtime
                        sizes = {s.st_ino: s.st_size for s in map(Path.stat, entry.iterdir())}
                        size = sum(sizes[inode] for inode in sizes.keys() - seen)
                        found.append(Entry(stage, entry.name, size, idle / _SECONDS_A_DAY))
                        seen.update(sizes)
        return found

    def prune(self, days: float) -> list[Entry]:
        """Remove the entries that no run has used for so many `days`, and what killed runs left."""
        if not days >= 0:
            raise InputError(f"cannot prune what is {days:g} days old; give 0 or more")
        if not self.root.is_dir():
            return []
        try:
            with locked(self.root / ".lock", fcntl.LOCK_EX | fcntl.LOCK_NB):
                idle = [entry for entry in self.entries() if entry.idle_days >= days or not days]
                for stage, name, *_ in idle:
                    shutil.rmtree(entry := self.root / stage / name)
                    seal_of(entry).unlink()
                    entry.with_name(f".{name}.lock").unlink(missing_ok=True)
                for stage in KEPT_STAGES:
                    for left in (self.root / stage).glob(f"{_SCRATCH}*"):
                        shutil.rmtree(left)
        except BlockingIOError:
            raise InputError(f"a run is building atoms in {self.root}; prune after it") from None
        return idle

    def listing(self) -> str:
        """A table of the entries."""
        entries = self.entries()
        width = max((len(entry.name) for entry in entries), default=0)
        rows = [f"{'stage':9}{'atom':{width}}{'MB':>9}  days unused"] if entries else []
        rows += [
            f"{stage:9}{name:{width}}{size / 1e6:9.1f}{max(days, 0):13.0f}"
            for stage, name, size, days in entries
        ]
        total = sum(entry.bytes for entry in entries) / 1e6
        return "\n".join([*rows, f"Entries in {self.root}: {len(entries)}, with {total:,.1f} MB."])


def _link_or_copy(source: str, target: str) -> None:
    try:
        os.link(source, target)
    except OSError:
        shutil.copyfile(source, target)
