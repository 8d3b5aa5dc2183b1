"""The choice among three sources of f-values: a line list, the atom, the Coulomb approximation.

They rank in that order. But old lists and TLUSTY's atoms both have multiplets that are wrong by a
factor of ten, so a source is passed over where better evidence contradicts it.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from atomprep._curation.ion import CuratedIon, joined_tables
from atomprep._curation.spectroscopy.level import Level
from atomprep._curation.spectroscopy.orbits import Orbit, is_complex, is_outside, orbits
from atomprep.schema import MemberLines
from atomprep.schema.tables import Floats, Indices

_DISCORD = 2.0
"""Two values of a multiplet that differ by more than this factor cannot both be right."""
_STRONG_GF = 1.0


def pair_keys(lines: MemberLines) -> NDArray[np.int64]:
    """One number for each pair of levels."""
    return lines.lower.astype(np.int64) << 32 | lines.upper


def best_lines(
    ion: CuratedIon,
    levels: Sequence[Level],
    owner: Indices,
    sources: tuple[MemberLines, MemberLines, MemberLines],
) -> tuple[MemberLines, dict[str, int]]:
    """Each line once, and the number taken from each source.

    `owner` is the atom's term of each level. The first levels are `levels`; the others are unsplit.
    """
    listed, own, coulomb = sources
    multiplet = np.unique(owner[[own.lower, own.upper]], axis=1, return_inverse=True)[1].ravel()

    def total(gf: Floats) -> Floats:
        return np.bincount(multiplet, gf)[multiplet].astype(float)

    def discordant(first: Floats, second: Floats) -> NDArray[np.bool_]:
        return np.asarray(np.maximum(first, second) > _DISCORD * np.minimum(first, second))

    unsplit = [0] * (len(owner) - len(levels))
    known = [orbits(ion.ion, level) for level in levels] + [[] for _ in unsplit]
    ends = [(known[a], known[b]) for a, b in zip(own.lower, own.upper, strict=True)]
    in_list, estimate = _gf_at(own, listed), total(_gf_at(own, coulomb))
    atom = total(own.gf)
    # Where one outer electron jumps, the Coulomb approximation is good to a few tenths. It gives
    # nothing for a jump that changes the core's term, which is never strong.
    outer = np.array([_is_outer_jump(ion, *pair) for pair in ends], bool)
    refuted = outer & discordant(atom, estimate) & ((estimate > 0) | (atom > _STRONG_GF))
    refuted &= ion.source == "packaged"
    # A list gives way if the two others agree, and among several excited valence electrons,
    # whose configurations mix more than the old lists allowed for.
    spin = np.array([level.term.multiplicity if level.term else 0 for level in levels] + unsplit)
    complex_rows = [row for row, level in enumerate(levels) if is_complex(level)]
    mixed = np.isin([own.lower, own.upper], complex_rows).any(axis=0)
    sure = (spin[own.lower] == spin[own.upper]) & (mixed | ~discordant(atom, estimate))
    outvoted = sure & discordant(total(in_list), total(own.gf * (in_list > 0)))

    lines = listed.take(~np.isin(pair_keys(listed), pair_keys(own)[outvoted]))
    counts = Counter(list=len(lines))
    for source, more in (("atom", own.take(~refuted)), ("coulomb", coulomb)):
        lines = _filled(lines, more)
        counts[source] = len(lines) - counts.total()
    return lines, dict(counts)


def _is_outer_jump(ion: CuratedIon, first: list[Orbit], second: list[Orbit]) -> bool:
    if len(first) != 1 or len(second) != 1:
        return False
    same_core = first[0].core.configuration == second[0].core.configuration
    return same_core and is_outside(ion.ion, first[0]) and is_outside(ion.ion, second[0])


def _gf_at(lines: MemberLines, other: MemberLines) -> Floats:
    """What `other` gives for each of `lines`, or 0."""
    _, rows, same = np.intersect1d(pair_keys(lines), pair_keys(other), return_indices=True)
    return np.bincount(rows, other.gf[same], len(lines)).astype(float)


def _filled(lines: MemberLines, more: MemberLines) -> MemberLines:
    """`lines` and those that they lack. One without a Stark width takes that of `more`."""
    _, rows, same = np.intersect1d(pair_keys(lines), pair_keys(more), return_indices=True)
    stark = lines.stark_damping.copy()
    stark[rows] = np.where(stark[rows] > 0, stark[rows], more.stark_damping[same])
    new = more.take(~np.isin(pair_keys(more), pair_keys(lines)))
    return joined_tables(replace(lines, stark_damping=stark), new)
