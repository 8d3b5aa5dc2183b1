"""The cross-sections of an atom's superlines, as they pass from tabulation to sampling."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from atomprep._blanketing.member_lines import solver_members
from atomprep.schema import Atom, CrossSections
from atomprep.schema.storage import table_digest
from atomprep.schema.tables import Floats


def _no_values() -> Floats:
    return np.empty(0)


@dataclass(frozen=True, eq=False)
class Superlines:
    """The fields of `Atom` that describe superlines. An atom without any has empty ones."""

    fingerprint: str = ""
    """Of the stored atom to which the table belongs."""
    cross_sections: CrossSections = field(default_factory=CrossSections)
    frequencies: Floats = field(default_factory=_no_values)
    temperatures: Floats = field(default_factory=_no_values)
    electron_densities: Floats = field(default_factory=_no_values)
    report: dict[str, Any] = field(default_factory=dict)
    """The settings and what came of them, for the atom's provenance."""

    def without_idle_samples(self) -> Superlines:
        """The same functions of frequency, on the samples that have a row or border on one."""
        used = np.zeros(len(self.frequencies), bool)
        used[self.cross_sections.sample] = True
        needed = np.convolve(used, np.ones(3), "same") > 0
        sample = (np.cumsum(needed, dtype=np.int32) - 1)[self.cross_sections.sample]
        return replace(
            self,
            cross_sections=replace(self.cross_sections, sample=sample),
            frequencies=self.frequencies[needed],
        )


def fingerprint(atom: Atom, folder: Path) -> str:
    """A checksum of all that enters the superlines of the atom that is stored in `folder`."""
    digest = hashlib.sha256(repr(float(atom.mass)).encode())
    for table in ("ions", "lines", "member_levels", "member_lines", "term_levels", "term_lines"):
        if len(getattr(atom, table)):
            with (folder / f"{table}.parquet").open("rb") as file:
                digest.update(table.encode() + hashlib.file_digest(file, "sha256").digest())
    return digest.hexdigest()


def fingerprint_of_values(atom: Atom) -> str:
    """What older tables carry instead. It takes a pass over all lines."""
    atom = solver_members(atom)
    tables = (atom.ions, atom.lines, atom.member_levels, atom.member_lines)
    parts = [repr(float(atom.mass)), *map(table_digest, tables)]
    return hashlib.sha256(" ".join(parts).encode()).hexdigest()
