"""The lines of terms, shared among their J levels."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace
from itertools import product

import numpy as np

from atomprep._curation.ion import Components
from atomprep._formulae.constants import SPEED_OF_LIGHT
from atomprep._formulae.multiplets import component_share
from atomprep.schema import MemberLines
from atomprep.schema.tables import Floats


def split_lines(lines: MemberLines, parts: Components) -> MemberLines:
    """Lines between rows of `parts`. A multiplet keeps its gf, unless a term of it has no parts."""
    rows = defaultdict(list)
    for row, level in enumerate(parts.level.tolist()):
        rows[level].append(row)
    found = []
    for line, (low, up) in enumerate(zip(lines.lower.tolist(), lines.upper.tolist(), strict=True)):
        if pairs := list(product(rows[low], rows[up])):
            shares = _shares(parts, pairs)
            found += [(line, *pair, s) for pair, s in zip(pairs, shares, strict=True) if s > 0]
    *indices, share = np.array(found).reshape(-1, 4).T
    source, lower, upper = np.array(indices, np.int32)
    split = lines.take(source)
    frequency = SPEED_OF_LIGHT * (parts.energy[upper] - parts.energy[lower])
    return replace(split, lower=lower, upper=upper, frequency=frequency, gf=share * split.gf)


def _shares(parts: Components, pairs: list[tuple[int, int]]) -> Floats:
    """By LS coupling; failing that, by weight among the pairs that a dipole may join, or all."""
    g = parts.g[np.array(pairs)]
    shares = weights = g.prod(axis=1)
    ends = list(pairs[0])
    spins, (first, second) = parts.multiplicity[ends], parts.orbital[ends].tolist()
    if len(pairs) > 1 and spins.all():
        shares = np.array(
            [component_share(int(spins[0]), (first, second), (round(a), round(b))) for a, b in g]
        )
        if spins[0] != spins[1] or not shares.any():
            shares = weights * (np.ptp(g, axis=1) <= 2) * (weights > 1)
        if not shares.any():
            shares = weights
    return np.asarray(shares / shares.sum())
