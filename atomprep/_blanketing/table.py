"""The cross-sections of an atom's superlines, as they pass from tabulation to sampling."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass, field, replace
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

    fingerprint: str
    """Of the atom to which the table belongs."""
    cross_sections: CrossSections = field(default_factory=CrossSections)
    frequencies: Floats = field(default_factory=_no_values)
    temperatures: Floats = field(default_factory=_no_values)
    electron_densities: Floats = field(default_factory=_no_values)
    report: dict[str, Any] = field(default_factory=dict)
    """The settings and what came of them, for the atom's provenance."""

    def without_idle_samples(self) -> Superlines:
        """The same functions of frequency, on the samples that have a row or border on one."""
        used = np.bincount(self.cross_sections.sample, minlength=len(self.frequencies)) > 0
        needed = np.convolve(used, np.ones(3), "same") > 0
        sample = (np.cumsum(needed) - 1)[self.cross_sections.sample]
        return replace(
            self,
            cross_sections=replace(self.cross_sections, sample=sample),
            frequencies=self.frequencies[needed],
        )


def fingerprint(atom: Atom) -> str:
    """A checksum of all that enters the atom's superlines."""
    atom = solver_members(atom)
    tables = (atom.ions, atom.lines, atom.member_levels, atom.member_lines)
    parts = [repr(float(atom.mass)), *map(table_digest, tables)]
    return hashlib.sha256(" ".join(parts).encode()).hexdigest()
