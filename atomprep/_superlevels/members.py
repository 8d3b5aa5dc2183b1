"""The individual levels and lines that stay in the atom."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction

import numpy as np

from atomprep._curation.ion import Components, CuratedIon, joined_tables
from atomprep._curation.measured.splitting import split_lines
from atomprep._superlevels.bands import Superlevels
from atomprep._superlevels.lines import radiative_lines
from atomprep.schema import Atom, MemberLevels, MemberLines


def member_tables(
    ion: CuratedIon, groups: Superlevels, lines: MemberLines
) -> tuple[MemberLevels, MemberLines]:
    """The levels of `ion` and its radiative `lines`, with terms split. Multiplets keep their gf."""
    levels = ion.levels
    if not len(ion.components):
        members = MemberLevels(
            groups.parent, levels.energy, levels.g, levels.label, levels.predicted
        )
        return members, lines
    rows = np.setdiff1d(np.arange(len(levels)), ion.components.level)
    unknown = np.zeros(len(rows), np.int32)
    whole = Components(
        rows, levels.energy[rows], levels.g[rows], unknown, unknown, levels.label[rows]
    )
    labels = [
        f"{label} {Fraction(round(g) - 1, 2)}"
        for label, g in zip(ion.components.label, ion.components.g, strict=True)
    ]
    parts = joined_tables(replace(ion.components, label=np.array(labels)), whole)
    parts = parts.take(np.lexsort((parts.energy, parts.level)))
    members = MemberLevels(
        groups.parent[parts.level],
        parts.energy,
        parts.g,
        parts.label,
        levels.predicted[parts.level],
    )
    return members, radiative_lines(split_lines(lines, parts))


def with_real_members(part: Atom, ion: CuratedIon, groups: Superlevels) -> Atom:
    """One ion's `part` of an atom. If the ion has a spectrum of its own, that is its members."""
    levels = ion.spectrum_levels
    if not len(levels):
        return part
    return replace(
        part,
        member_levels=replace(levels, parent=groups.parent[levels.parent]),
        member_lines=radiative_lines(ion.spectrum_lines),
        term_levels=part.member_levels,
        term_lines=part.member_lines,
    )
