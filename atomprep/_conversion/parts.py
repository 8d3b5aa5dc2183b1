"""One ion from the parts in which Kurucz publishes it, with each level and each line once."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from atomprep._conversion.part_levels import same_levels, tabled_configurations, with_names
from atomprep._readers.kurucz.gam import Gam, line_damping
from atomprep._readers.kurucz.lin import read_lin
from atomprep._readers.lists import Columns, concatenate, line_ends, take
from atomprep._readers.source import Source

UNSHARED = -1


@dataclass(frozen=True)
class Parts:
    """The levels of all parts, by rising energy. A whole list is one part."""

    gams: dict[str, Gam]
    """By their letter, in the order of precedence."""
    levels: Columns
    index: dict[str, NDArray[Any]]
    """For each part, the row in `levels` of each of its own levels."""
    identity: NDArray[Any]
    """For a level that several parts have, a number from 0 within its parity; else `UNSHARED`.

    Levels that cannot be told apart from part to part have the same number.
    """

    @property
    def base(self) -> Gam:
        """The part that takes precedence."""
        return next(iter(self.gams.values()))


def join_parts(gams: dict[str, Gam]) -> Parts:
    """Join the levels of `.gam` files, which are given by the letters of their parts.

    The part with most measured lines comes first, and among equals the order is z, y, w. A level
    keeps the values of the first part that has it, unless only a later one has measured it.
    """
    letters = sorted(gams, key=lambda letter: (gams[letter].measured_lines, letter or "~"))[::-1]
    base = gams[letters[0]]
    levels, tabled = with_names(base), tabled_configurations(base)
    index = {letters[0]: np.arange(len(levels["g"]))}
    doubtful: list[int] = []
    for letter in letters[1:]:
        gam, part = gams[letter], with_names(gams[letter])
        in_both = tabled & tabled_configurations(gam)
        partner, certain = same_levels(levels, part, in_both, base.ionization_energy)
        levels, index[letter] = _with_part(levels, part, partner)
        tabled |= tabled_configurations(gam)
        doubtful += partner[(partner >= 0) & ~certain].tolist()
        shared = int(np.sum(partner >= 0))
        gam.source.records.kept -= shared
        gam.source.records.merged["level of another part"] += shared
    order = np.argsort(levels["energy"], kind="stable")
    row = np.argsort(order)
    return Parts(
        gams={letter: gams[letter] for letter in letters},
        levels={name: levels[name][order] for name in base.levels},
        index={letter: row[rows] for letter, rows in index.items()},
        identity=_identities(levels, np.concatenate(list(index.values())), doubtful)[order],
    )


def joined_lines(parts: Parts, lins: dict[str, Source]) -> Iterator[Columns]:
    """The lines of `.lin` files, a chunk at a time, but for those that an earlier part has.

    Only a table of the pairs of shared levels is held in memory.
    """
    levels, odd = parts.levels, parts.levels["parity"] == 1
    shape = [parts.identity[rows].max(initial=UNSHARED) + 1 for rows in (~odd, odd)]
    first_part = np.zeros(shape, np.uint8)  # From 1, for each pair that has had a line.
    for number, letter in enumerate((letter for letter in parts.gams if letter in lins), 1):
        source, index = lins[letter], parts.index[letter]
        for own in read_lin(source, parts.gams[letter]):
            ends = index[np.array([own["lower"], own["upper"]])]
            pair = parts.identity[np.where(odd[ends[0]], ends[::-1], ends)]
            shared = np.all(pair != UNSHARED, axis=0)
            earlier = first_part[*pair[:, shared]]
            first_part[*pair[:, shared]] = np.where(earlier == 0, number, earlier)
            repeated = shared.copy()
            repeated[shared] = (earlier != 0) & (earlier != number)
            lines = line_ends(levels["energy"], *ends) | {"gf": own["gf"]}
            degenerate = np.isinf(lines["wavelength"]) & ~repeated
            source.records.kept -= repeated.sum() + degenerate.sum()
            source.records.merged["line of another part"] += repeated.sum()
            source.records.dropped["levels of equal energy"] += degenerate.sum()
            lines = take(lines, ~repeated & ~degenerate)
            yield lines | line_damping(levels, lines["lower"], lines["upper"])


def _with_part(
    levels: Columns, part: Columns, partner: NDArray[Any]
) -> tuple[Columns, NDArray[Any]]:
    """`levels` with the new ones of `part` appended, and the row of each level of `part`."""
    count, new = len(levels["g"]), partner < 0
    measured = np.flatnonzero(~new & ~part["predicted"] & levels["predicted"][partner])
    rows = np.append(np.arange(count), count + np.flatnonzero(new))
    rows[partner[measured]] = count + measured
    return take(concatenate([levels, part]), rows), np.where(new, count + new.cumsum() - 1, partner)


def _identities(levels: Columns, rows: NDArray[Any], doubtful: list[int]) -> NDArray[Any]:
    """`Parts.identity`, from the rows of all parts' levels.

    Where the pairing is in doubt, the levels of one configuration and J may have been exchanged.
    A line of any of them then stands for all, lest a strong one be counted twice.
    """
    keys: list[object] = list(range(len(levels["g"])))
    for row in doubtful:
        keys[row] = (levels["configuration"][row], levels["g"][row])
    identity = np.full(len(keys), UNSHARED)
    numbers: list[dict[object, int]] = [{}, {}]
    for row in np.flatnonzero(np.bincount(rows) > 1).tolist():
        known = numbers[levels["parity"][row]]
        identity[row] = known.setdefault(keys[row], len(known))
    return identity
