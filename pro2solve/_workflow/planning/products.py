"""The folders that `atomprep` builds for a run, each named for all that goes into it.

A changed line list, recipe or program thus gives a folder of a new name. The old one stays, and
with it every stored model that refers to it.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from pro2solve._workflow.planning.checksums import digest, file_checksum, program_state
from pro2solve._workflow.planning.folders import ATOMS_FOLDER
from pro2solve._workflow.planning.sources import IonSource

FIRST_METAL = 3


@dataclass(frozen=True)
class Product:
    """The result of one step of `atomprep`."""

    stage: str
    label: str
    """For the reader: `Fe_VI`, `C_III-IV_10kms_os`."""
    parents: tuple[Product, ...] = ()
    files: tuple[Path, ...] = ()
    options: tuple[str, ...] = ()
    recipe: Path | None = None

    @cached_property
    def name(self) -> str:
        """The label and a digest. The places and the times of the files do not enter."""
        inputs = [
            [parent.name for parent in self.parents],
            [(path.name, file_checksum(path)) for path in self.files],
            self.recipe and [self.recipe.name, file_checksum(self.recipe)],
        ]
        state = [self.stage, self.label, self.options, inputs, program_state("atomprep")]
        return f"{self.label}.{digest(state)}"

    @property
    def path(self) -> Path:
        """Relative to the folder of results."""
        return Path(ATOMS_FOLDER, self.stage, self.name)

    def lineage(self) -> Iterator[Product]:
        """All that is built on the way to this product, in order, and the product itself."""
        for parent in self.parents:
            yield from parent.lineage()
        yield self


def plan_atom(ions: Sequence[IonSource], microturbulence: float, blanketing: str) -> Product:
    """The finished atom with levels for these consecutive `ions`."""
    first, last = _label(ions[0]), _label(ions[-1]).partition("_")[2]
    label = f"{first}-{last}" if len(ions) > 1 else first
    grouped = Product("grouped", label, tuple(map(_curated, ions)))
    # H and He have no superlevels, and so no superlines, unless a recipe bands them.
    if ions[0].ion.atomic_number < FIRST_METAL and not ions[0].recipe:
        return grouped
    label = f"{label}_{microturbulence:g}kms"
    broadening = (f"--microturbulence={microturbulence!r}",)
    superlines = Product("superlines", label, (grouped,), options=broadening)
    method = (f"--method={blanketing}",)
    return Product("sampled", f"{label}_{blanketing}", (grouped, superlines), options=method)


def _curated(source: IonSource) -> Product:
    label = _label(source)
    tables = (Product("converted", label, files=source.files),) if source.files else ()
    return Product("curated", label, tables, source.extras, recipe=source.recipe)


def _label(source: IonSource) -> str:
    return str(source.ion).replace(" ", "_")
