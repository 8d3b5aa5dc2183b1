"""Which files of Kurucz's site make up an ion's list. Nothing here touches the network.

`kurucz_site.txt` holds the answer for the folder pages of July 2025, so that advice and plans need
no connection. `tools/kurucz_site.py` writes it.
"""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from importlib import resources

from atomprep._core.periodic import Ion

TABLE = "kurucz_site.txt"
PARTS = "zyw"
"""The letters of a list that comes in parts. The base, `z`, is first."""

_ROW = re.compile(
    r"(?P<name>gf\d{4}[a-z]?\.(?:gam|lines|lin|all|pos))(?P<packing>[.-]gz)?(?![\w.-])"
    r"(?:</a>\s+\S+ \d\d:\d\d\s+(?P<size>\d+(?:\.\d+)?)(?P<unit>[KMG]?))?"
)
_UNITS = {"": 1, "K": 1 << 10, "M": 1 << 20, "G": 1 << 30}


@dataclass(frozen=True)
class Folder:
    """The line lists in the folder of one ion."""

    code: str
    sizes: Mapping[str, int | None] = field(default_factory=dict)
    """By the name on the site, the size in bytes as far as the page tells it."""

    @classmethod
    def from_page(cls, code: str, page: str) -> Folder:
        """From the web server's index of the folder."""
        sizes = {
            row["name"] + (row["packing"] or ""): (
                round(float(row["size"]) * _UNITS[row["unit"]]) if row["size"] else None
            )
            for row in _ROW.finditer(page)
            if row["name"].startswith(f"gf{code}")
        }
        return cls(code, sizes)

    def listed(self, name: str) -> str | None:
        """The name under which the file is here, compressed if possible."""
        return next((n for n in (f"{name}-gz", f"{name}.gz", name) if n in self.sizes), None)

    def full_list(self) -> tuple[str, ...]:
        """The files with all levels and lines, without the suffix of their compression.

        The base comes first. It is the part `z`, or else the files without a letter; beside a `z`
        these are an older edition.
        """
        base = self._pair(PARTS[0]) or self._pair("")
        if pairs := [*base, *(name for letter in PARTS[1:] for name in self._pair(letter))]:
            return tuple(pairs)
        levels = (f"gf{self.code}{letter}.gam" for letter in ("", *PARTS))
        lines = f"gf{self.code}.lines"
        return (*filter(self.listed, levels), lines) if self.listed(lines) else ()

    def measured_list(self) -> str | None:
        """The file of the lines between measured levels. `.all` has laboratory values too."""
        names = (f"gf{self.code}{x}.{kind}" for x in ("", *PARTS) for kind in ("all", "pos"))
        return next(filter(self.listed, names), None)

    def _pair(self, letter: str) -> tuple[str, ...]:
        pair = tuple(f"gf{self.code}{letter}.{kind}" for kind in ("gam", "lin"))
        return pair if all(map(self.listed, pair)) else ()


def code_of(ion: Ion) -> str:
    """Such as `2605` for Fe VI."""
    return f"{ion.element.atomic_number:02d}{ion.charge:02d}"


def known_folder(code: str) -> Folder:
    """The folder as the table has it; empty if the site has no list of that ion."""
    return _table().get(code, Folder(code))


@cache
def _table() -> dict[str, Folder]:
    text = resources.files(__package__).joinpath(TABLE).read_text("ascii")
    rows = (line.split() for line in text.splitlines() if not line.startswith("#"))
    return {
        code: Folder(code, dict(zip(cells[::2], map(int, cells[1::2]), strict=True)))
        for code, *cells in rows
    }
