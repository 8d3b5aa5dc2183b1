"""The model atom: all that the solver and the synthesis know of one element."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from atomprep.schema.tables import (
    Collisions,
    Continua,
    CrossSections,
    Floats,
    Ions,
    Levels,
    Lines,
    MemberLevels,
    MemberLines,
    Photoionization,
    StarkProfiles,
    StarkWidths,
)


def _no_values() -> Floats:
    return np.empty(0)


@dataclass(frozen=True, eq=False)
class Atom:
    """One element over consecutive ionisation stages. It holds no abundance."""

    atomic_number: int
    symbol: str
    mass: float
    """In atomic mass units."""
    temperatures: Floats
    """Nodes of `levels.weight` and `collisions.upsilon`, which are linear in the logarithms
    between them and constant beyond."""
    ions: Ions
    levels: Levels
    lines: Lines
    continua: Continua
    photoionization: Photoionization
    collisions: Collisions
    member_levels: MemberLevels = field(default_factory=MemberLevels)
    member_lines: MemberLines = field(default_factory=MemberLines)
    term_levels: MemberLevels = field(default_factory=MemberLevels)
    """For an ion of terms, whose members are its real levels, the solver's own picture: the
    terms' J levels and the unresolved groups of terms. The spectrum does not use them."""
    term_lines: MemberLines = field(default_factory=MemberLines)
    """Between `term_levels`. Such an ion's `lines` and superlines are the sums of these."""
    cross_sections: CrossSections = field(default_factory=CrossSections)
    stark_profiles: StarkProfiles = field(default_factory=StarkProfiles)
    sample_frequencies: Floats = field(default_factory=_no_values)
    sample_temperatures: Floats = field(default_factory=_no_values)
    sample_electron_densities: Floats = field(default_factory=_no_values)
    approximations: tuple[str, ...] = ()
    """One sentence each; a model repeats them among its warnings."""
    provenance: dict[str, Any] = field(default_factory=dict)
    """JSON: the sources with their checksums, the settings and the record accounting."""
    stark_widths: StarkWidths = field(default_factory=StarkWidths)
