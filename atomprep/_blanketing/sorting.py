"""The member lines of an atom, sorted by superline."""

from __future__ import annotations

import math

import numpy as np

from atomprep._blanketing.profiles import LINE
from atomprep._core.errors import DataError
from atomprep._core.spill import Spill
from atomprep.schema import Atom, Profile
from atomprep.schema.streams import chunks


class SortedMembers:
    """The groups of `spill` and the extreme centres go by the position in `superlines`."""

    def __init__(self, atom: Atom, step: float) -> None:
        """`step` is that of the lattice, in ln ν."""
        self.superlines = np.flatnonzero(atom.lines.profile == Profile.TABULATED)
        count, parent = len(self.superlines), atom.member_levels.parent
        lower, upper = atom.lines.lower[self.superlines], atom.lines.upper[self.superlines]
        # One more group takes the lines that belong to no superline.
        lookup = np.full((len(atom.levels),) * 2, count, np.int32)
        lookup[lower, upper] = np.arange(count)
        self.lowest, self.highest = np.full(count + 1, np.inf), np.zeros(count + 1)
        self.spill = Spill(LINE)
        for lines in chunks(atom.member_lines):
            group = lookup[parent[lines.lower], parent[lines.upper]]
            centre = np.log(lines.frequency) / step
            in_steps = 1 / (4 * math.pi * step * lines.frequency)
            radiative, stark = lines.radiative_damping * in_steps, lines.stark_damping * in_steps
            columns = centre, lines.gf, lines.lower, radiative, stark
            self.spill.add(group, dict(zip(LINE.names or (), columns, strict=True)))
            np.minimum.at(self.lowest, group, centre)
            np.maximum.at(self.highest, group, centre)
        for empty in np.flatnonzero(self.highest[:count] == 0):
            raise DataError(
                f"the {atom.symbol} superline from level {lower[empty]} to {upper[empty]} has no "
                "member lines"
            )

    def __len__(self) -> int:
        return sum(map(self.spill.count, range(len(self.superlines))))
