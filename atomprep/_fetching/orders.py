"""Files that serve an ion together: finding their names, announcing them and getting them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from atomprep._core.errors import DataError
from atomprep._core.periodic import Ion
from atomprep._fetching import store
from atomprep._fetching.catalogue import KURUCZ, Published, term_files
from atomprep._fetching.kurucz_site import Folder, code_of, known_folder
from atomprep._fetching.needs import Data
from atomprep._fetching.progress import Meter, megabytes
from atomprep._fetching.transfer import AbsentError, Server, TransferError


@dataclass
class Order:
    """The files, and what became of each."""

    title: str
    files: tuple[Published, ...]
    paths: dict[Published, Path] = field(default_factory=dict)
    failures: dict[Published, TransferError] = field(default_factory=dict)

    @property
    def lacking(self) -> list[Published]:
        return [file for file in self.files if file not in self.paths]

    @property
    def is_interrupted(self) -> bool:
        """Whether a file is lacking that its server may well have."""
        return not all(isinstance(error, AbsentError) for error in self.failures.values())


class Courier:
    """Fills orders. In a dry run it asks no server, and goes by the table of Kurucz's site."""

    def __init__(
        self, folder: Path, servers: Mapping[str, Sequence[Server]], meter: Meter, dry_run: bool
    ) -> None:
        self.folder, self.meter, self.dry_run = folder, meter, dry_run
        self._servers = servers

    def order_for(self, ion: Ion, data: Data) -> Order:
        """It has no files if nothing of the kind is published."""
        if data is Data.TERMS:
            files = term_files(ion)
        else:
            site = self._site(code_of(ion))
            names = site.full_list() if data is Data.FULL else (site.measured_list(),)
            files = tuple(Published.in_folder(site, name) for name in names if name)
        return self.order(f"{ion.name}, {data}", files)

    def order_named(self, file: Published) -> Order:
        """A name of Kurucz's without a letter stands for all parts, where it comes in parts."""
        if file.publisher != KURUCZ or store.find(self.folder, file):
            return self.order(file.name, [file])
        site, (stem, _, kind) = self._site(file.folder), file.name.partition(".")
        used = filter(None, (*site.full_list(), site.measured_list()))
        parts = [name for name in used if name.startswith(stem) and name.endswith(f".{kind}")]
        names = parts if parts and not site.listed(file.name) else [file.name]
        return self.order(file.name, [Published.in_folder(site, name) for name in names])

    def order(self, title: str, files: Sequence[Published]) -> Order:
        """With the paths of the `files` that are at hand."""
        found = {file: store.find(self.folder, file) for file in files}
        return Order(title, tuple(files), {file: path for file, path in found.items() if path})

    def fill(self, orders: Sequence[Order]) -> None:
        """Say what is to come, and get it. A file that fails does not hold back the others."""
        due = [order for order in orders if order.lacking]
        sizes = [file.size for order in due for file in order.lacking]
        if not due:
            return
        count = f"{len(sizes)} file{'s' * (len(sizes) > 1)}"
        verb = "Would fetch" if self.dry_run else "Fetching"
        self.meter.say(f"{verb} {count} ({megabytes(sizes)}) into {self.folder}:")
        for order in due:
            names = " ".join(file.listed or file.name for file in order.lacking)
            size = megabytes([file.size for file in order.lacking])
            self.meter.say(f"  {order.title}: {names} ({size})")
        with self.meter.showing([] if self.dry_run else sizes):
            for order in due:
                for file in order.lacking:
                    self._get(order, file)

    def refuse_failures(self, orders: Sequence[Order]) -> None:
        """Raise a `DataError` that says what to get by hand, if any of the orders failed."""
        faults = [
            f"cannot fetch {file.name}: {error}. Try again, or get it by hand and save it, "
            f"compressed or not, as {self.folder / file.stored}"
            for order in orders
            for file, error in order.failures.items()
        ]
        if faults:
            raise DataError("\n".join(faults))

    def _get(self, order: Order, file: Published) -> None:
        if self.dry_run:
            order.paths[file] = self.folder / file.stored
            return
        with self.meter.file(file.name, file.size):
            try:
                servers = self._servers[file.publisher]
                order.paths[file] = store.get(self.folder, file, servers, self.meter)
            except TransferError as error:
                order.failures[file] = error

    def _site(self, code: str) -> Folder:
        """The ion's folder as it is now. A mirror without pages has the usual or plain names."""
        servers = () if self.dry_run else self._servers[KURUCZ]
        for server in servers:
            if (site := Folder.from_page(code, server.page(f"{code}/"))).sizes:
                return site
        known, pair = known_folder(code), [f"gf{code}.gam", f"gf{code}.lin"]
        if known.listed(pair[0]) or not any(s.page(f"{code}/{pair[0]}") for s in servers):
            return known
        return Folder(code, dict.fromkeys(filter(None, [*pair, known.measured_list()])))
