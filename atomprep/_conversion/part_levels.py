"""Which levels of two parts of one of Kurucz's lists are the same.

A part repeats whole configurations of another, so that its own can interact with them. But each
part has its own fit: a predicted level has another energy there, may change places with its
neighbours, and may be named after another component of its eigenvector. Parity and J are certain.
"""

from __future__ import annotations

import re
from collections import Counter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from atomprep._conversion.record_levels import SAME_ENERGY
from atomprep._readers.kurucz.gam import Gam
from atomprep._readers.lists import Columns, take

LARGEST_SHIFT = 0.03
"""Between two predictions of one level, as a share of the ionisation energy."""
LARGEST_REVISION = 1e-4
"""Likewise between two measurements."""
MISNAMED = 0.2
"""The share of a configuration's levels that may be named after another in one of two parts."""

_CODED_LABEL = re.compile(r"(\S)(.{5}[A-Z])([ \d]{2}\d)")
"""A predicted level's label: a character for the configuration, the term, and a serial number."""


def with_names(gam: Gam) -> Columns:
    """The levels, with a `configuration`, `term` and `name` that mean the same in every part.

    A label that is not coded stands for all three. `coded` marks the labels that tell a
    configuration.
    """
    rows = []
    for parity, label in zip(gam.levels["parity"].tolist(), gam.levels["label"], strict=True):
        if coded := _CODED_LABEL.fullmatch(label):
            name = gam.configurations.get((parity, coded[1]), coded[1])
            rows.append((f"{parity}{name}", name + coded[2], name + coded[2] + coded[3], True))
        else:
            rows.append((f"{parity}{label}", label, label, False))
    names = ("configuration", "term", "name", "coded")
    return gam.levels | dict(zip(names, map(np.array, zip(*rows, strict=True)), strict=True))


def tabled_configurations(gam: Gam) -> set[str]:
    """Those that the file's header lists, as `with_names` calls them."""
    return {f"{parity}{name}" for (parity, _), name in gam.configurations.items()}


def same_levels(
    known: Columns, part: Columns, tabled_in_both: set[str], limit: float
) -> tuple[NDArray[Any], NDArray[np.bool_]]:
    """For each level of `part` its row in `known` or -1, and whether that is beyond doubt.

    Levels of one parity and J are paired one to one: first those of equal energy; then those whose
    name is the same and unique; then, in the configurations that both have, so that names and
    lifetimes agree best and energies are shifted least.
    `limit` is the ionisation energy.
    """
    repeated = [*tabled_in_both, *_repeated_configurations(known, part, LARGEST_SHIFT * limit)]
    known, part = (
        levels | {"repeated": np.isin(levels["configuration"], repeated)}
        for levels in (known, part)
    )
    partner, certain = np.full(len(part["g"]), -1), np.zeros(len(part["g"]), bool)
    for parity, g in sorted(set(zip(part["parity"].tolist(), part["g"].tolist(), strict=True))):
        theirs, ours = (
            np.flatnonzero((x["parity"] == parity) & (x["g"] == g)) for x in (known, part)
        )
        found, certain[ours] = _pair(take(known, theirs), take(part, ours), limit)
        partner[ours] = np.append(theirs, -1)[found]
    return partner, certain


def _repeated_configurations(known: Columns, part: Columns, shift: float) -> list[str]:
    """Those that both have. One may have only the lower of their levels."""
    found = []
    for name in np.intersect1d(known["configuration"], part["configuration"]):
        both = [take(x, x["configuration"] == name) for x in (known, part)]
        ours, theirs = (Counter(x["g"].tolist()) for x in both)
        lowest = [x["energy"].min() for x in both]
        overlap = max(lowest) <= min(x["energy"].max() for x in both)
        needed = (1 - MISNAMED) * (min if overlap else max)(ours.total(), theirs.total())
        if (ours & theirs).total() >= needed and np.ptp(lowest) <= shift:
            found.append(str(name))
    return found


def _pair(known: Columns, part: Columns, limit: float) -> tuple[NDArray[Any], NDArray[np.bool_]]:
    """`same_levels` for one parity and J. The matrices have a row for each level of `part`."""

    def differs(column: str) -> NDArray[np.bool_]:
        _, number = np.unique(np.append(part[column], known[column]), return_inverse=True)
        return np.not_equal.outer(number[: len(part[column])], number[len(part[column]) :])

    gap = np.abs(np.subtract.outer(part["energy"], known["energy"]))
    measured = np.outer(~part["predicted"], ~known["predicted"])
    near = gap <= limit * np.where(measured, LARGEST_REVISION, LARGEST_SHIFT)
    same = ~differs("name")
    unique = same & np.outer(same.sum(axis=1) == 1, same.sum(axis=0) == 1)
    # A measured level's label does not tell its configuration, so it may be of any.
    unnamed = [~levels["coded"] & ~levels["predicted"] for levels in (part, known)]
    eligible = np.outer(part["repeated"] | unnamed[0], known["repeated"] | unnamed[1])
    eligible &= same | ~measured
    # Squares keep the order of levels that are all shifted alike.
    cost = (gap / (LARGEST_SHIFT * limit)) ** 2 + differs("configuration") + 0.1 * differs("term")
    decay = (np.log1p(x["radiative_damping"]) for x in (part, known))
    cost += 0.05 * np.minimum(np.subtract.outer(*decay) ** 2, 1)
    partner = np.full(len(gap), -1)
    _assign(partner, gap <= SAME_ENERGY, cost + 0.1 * ~same)
    _assign(partner, near & unique, cost)
    certain = partner >= 0
    _assign(partner, near & eligible, cost)
    return partner, certain


def _assign(partner: NDArray[Any], allowed: NDArray[np.bool_], cost: NDArray[Any]) -> None:
    """Pair as many of the rows and columns that are still free as is allowed, at the least cost."""
    from scipy.optimize import linear_sum_assignment  # Slow to load, and needed only for parts.

    free = allowed & np.outer(partner < 0, ~np.isin(np.arange(allowed.shape[1]), partner))
    rows, columns = np.flatnonzero(free.any(axis=1)), np.flatnonzero(free.any(axis=0))
    block = np.ix_(rows, columns)
    i, k = linear_sum_assignment(np.where(free[block], cost[block], 1e6))
    paired = free[block][i, k]
    partner[rows[i[paired]]] = columns[k[paired]]
