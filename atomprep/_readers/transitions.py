"""Levels that a file names in its own way, and the lines and collisions between them."""

from __future__ import annotations

from typing import Any

import numpy as np

from atomprep._core.errors import DataError
from atomprep._readers.lists import DAMPING, IONIZATION, Columns, IonList, Species, line_ends
from atomprep._readers.source import Source

EINSTEIN = 0.66703
"""A = this × gf × wavenumber² / g_upper, in s⁻¹ for cm⁻¹."""

Pair = tuple[int, int]


class NamedLevels:
    """The levels of one ion by rising energy. A damaged one is never skipped."""

    def __init__(self, source: Source, rows: list[tuple[int, str, dict[str, Any]]]) -> None:
        """Each row is a line's number, the name by which transitions call it, and its columns."""
        if not rows:
            raise DataError(f"{source.path}: there is no level")
        rows = sorted(rows, key=lambda row: row[2]["energy"])
        self._index: dict[str, int] = {}
        for i, (number, name, level) in enumerate(rows):
            if self._index.setdefault(name, i) != i:
                raise source.error(number, f"two levels are called {name!r}")
            if level["energy"] < 0:
                raise source.error(number, "the energy is negative; count it from the ground state")
            if level["g"] < 1 or level["g"] % 1:
                raise source.error(number, f"the weight {level['g']:g} is not a whole number")
        self.columns: Columns = {
            name: np.array([level[name] for _, _, level in rows]) for name in rows[0][2]
        }
        self.path = source.path
        source.records.kept += len(rows)

    def pair(self, source: Source, number: int, first: str, second: str | None) -> Pair | None:
        """The lower and the upper level; no `second` ionises. None for a rejected record."""
        for name in (first, second):
            if name is not None and name not in self._index:
                source.reject(number, f"{name!r} is not a level in {self.path}")
                return None
        if second is None:
            return self._index[first], IONIZATION
        if first == second:
            source.reject(number, f"both levels are {first!r}")
            return None
        lower, upper = sorted((self._index[first], self._index[second]))
        return lower, upper

    def wavenumber(self, pair: Pair) -> float:
        """In cm⁻¹."""
        return float(self.columns["energy"][pair[1]] - self.columns["energy"][pair[0]])

    def ion(
        self,
        species: Species,
        lines: dict[Pair, dict[str, float]],
        strengths: dict[Pair, dict[float, float]],
    ) -> IonList:
        """The ion with lines (`gf` and any widths) and collision strengths (by temperature)."""
        pairs = sorted(lines)
        ends = np.array(pairs, np.int32).reshape(-1, 2).T
        columns = line_ends(self.columns["energy"], *ends) | {
            name: np.array([lines[pair].get(name, 0.0) for pair in pairs])
            for name in ("gf", *DAMPING)
        }
        ion = IonList(species, self.columns, [columns])
        points = [(*pair, *point) for pair, run in strengths.items() for point in run.items()]
        if points:
            names = ("lower", "upper", "temperature", "upsilon")
            values = map(np.array, zip(*sorted(points), strict=True))
            ion.collisions = dict(zip(names, values, strict=True))
        return ion


def gf_from_einstein(decay: float, levels: NamedLevels, pair: Pair) -> float:
    """The gf of a line with an Einstein A of `decay` s⁻¹."""
    return decay * float(levels.columns["g"][pair[1]]) / (EINSTEIN * levels.wavenumber(pair) ** 2)
