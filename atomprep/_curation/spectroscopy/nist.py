"""The levels of light ions from the NIST Atomic Spectra Database, in a table that ships here.

The table holds the lower levels of each ion, and for some ions ends well below the limit.
"""

from __future__ import annotations

from functools import cache
from pathlib import Path

from atomprep._core.periodic import Ion
from atomprep._curation.spectroscopy.level import Level

NIST_TABLE = Path(__file__).with_name("nist_levels.txt")


@cache
def nist_levels(ion: Ion) -> tuple[Level, ...]:
    """By rising energy; none if the table lacks the ion."""
    section = NIST_TABLE.read_text("utf-8").partition(f"[{ion.name}]\n")[2].partition("\n[")[0]
    levels = [
        Level(
            energy=float(energy.rstrip("?")),
            g=int(g),
            parity=int("*" in term),
            configuration=configuration,
            designation=term.replace("*", ""),
            predicted="?" in energy,
        )
        for configuration, term, *entries in map(str.split, section.splitlines())
        for g, energy in (entry.split(":") for entry in entries)
    ]
    return tuple(sorted(levels, key=lambda level: level.energy))
