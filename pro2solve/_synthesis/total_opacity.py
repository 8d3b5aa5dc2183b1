"""The opacity of all the lines that reach a window."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from atomprep.schema import Atom, StarkSource
from pro2solve._core.atmosphere import Atmosphere, Floats
from pro2solve._physics.constants import RADIATION
from pro2solve._physics.planck import boltzmann_factor
from pro2solve._synthesis.line_list import LineList, line_lists, with_lte_elements
from pro2solve._synthesis.reach import LONGEST_VOIGT_REACH, OpacityFloor, wing_extents
from pro2solve._synthesis.series import higher_members
from pro2solve._synthesis.stark.stark_lines import STARK_REACH, StarkLines, has_stark_profile
from pro2solve._synthesis.voigt_lines import VoigtLines


def net_opacity(
    frequency: Floats, temperature: Floats, absorbing: Floats, emitting: Floats
) -> tuple[Floats, Floats]:
    """Turn two sums of strength × profile, in place, into net absorption and emissivity."""
    emitting *= boltzmann_factor(frequency, temperature)
    absorbing -= emitting
    emitting *= RADIATION * frequency[:, None] ** 3
    return absorbing, emitting


class LineOpacity:
    """The lines that matter between two frequencies, wherever their centres lie.

    `centres`, `widths` (the narrowest Doppler width) and `reaches` describe them for the
    wavelength grid, in Hz. `predicted` and `approximate` count, by element, the lines between
    the two frequencies that were left out, and those that have no table of Stark profiles.
    """

    def __init__(
        self,
        atmosphere: Atmosphere,
        lowest: float,
        highest: float,
        predicted_lines: bool,
        hydrogen: StarkSource,
        traces: Sequence[tuple[Atom, float]] = (),
    ) -> None:
        self._temperature, self._window = atmosphere.temperature, (lowest, highest)
        self.groups: list[StarkLines | VoigtLines] = []
        self.centres = self.widths = self.reaches = np.empty(0)
        self.predicted: Counter[str] = Counter()
        self.approximate: Counter[str] = Counter()
        floor = OpacityFloor(atmosphere, lowest / (1 + STARK_REACH), highest / (1 - STARK_REACH))
        lists = line_lists(with_lte_elements(atmosphere, traces))
        for _, parts in groupby(lists, lambda part: part.element.atom.atomic_number):
            voigt = []
            for part in parts:
                lines = self._wanted(part, predicted_lines)
                stark = has_stark_profile(lines)
                self._include_stark(lines.take(stark), floor, hydrogen)
                voigt.append(self._reaching(lines.take(~stark), floor))
                for series in higher_members(atmosphere, part.element):
                    high = self._wanted(series, predicted_lines)
                    self._include_stark(high, floor, hydrogen, high=True)
            self._include_voigt(voigt, floor)

    def __call__(self, frequency: Floats) -> tuple[Floats, Floats]:
        """Net absorption and emissivity per unit volume, (frequency, depth); frequency rises."""
        absorbing, emitting = np.zeros((2, frequency.size, self._temperature.size))
        for group in self.groups:
            group.add(frequency, absorbing, emitting)
        return net_opacity(frequency, self._temperature, absorbing, emitting)

    def _wanted(self, lines: LineList, predicted_lines: bool) -> LineList:
        """The lines that may reach the window. Predicted ones that are left out are counted."""
        lines = self._within(lines, STARK_REACH)
        if predicted_lines:
            return lines
        left_out = self._within(lines.take(lines.predicted), 0.0)
        self.predicted[lines.element.atom.symbol] += len(left_out)
        return lines.take(~lines.predicted)

    def _within(self, lines: LineList, reach: float | Floats) -> LineList:
        """The lines that come to the window within `reach` times their frequency."""
        return lines.take(self._touches(lines.frequency, reach))

    def _touches(self, centre: Floats, reach: float | Floats) -> NDArray[np.bool_]:
        lowest, highest = self._window
        return (centre * (1 + reach) >= lowest) & (centre * (1 - reach) <= highest)

    def _include_stark(
        self, lines: LineList, floor: OpacityFloor, hydrogen: StarkSource, *, high: bool = False
    ) -> None:
        lines = lines.take(wing_extents(lines, floor)[0] > 0).compact()
        if len(lines):
            group = StarkLines(lines, hydrogen, floor, high=high)
            without_table = self._within(lines.take(group.approximate), 0.0)
            self.approximate[lines.element.atom.symbol] += len(without_table)
            self._include(group, lines, group.reach * lines.frequency)

    def _reaching(self, lines: LineList, floor: OpacityFloor) -> tuple[LineList, Floats]:
        """Those whose Voigt profiles matter near the window, and their `wing_extents`."""
        lines = self._within(lines, LONGEST_VOIGT_REACH)
        extents, centre = wing_extents(lines, floor), lines.frequency
        near = self._touches(centre, extents[0] / centre) & (extents[0] > 0)
        return lines.take(near).compact(), extents[:, near]

    def _include_voigt(self, parts: list[tuple[LineList, Floats]], floor: OpacityFloor) -> None:
        lines = LineList.joined([lines for lines, _ in parts])
        reach, width = np.hstack([extents for _, extents in parts])
        if len(lines):
            self._include(VoigtLines(lines, reach, width, floor), lines, reach)

    def _include(self, group: StarkLines | VoigtLines, lines: LineList, reach: Floats) -> None:
        self.groups.append(group)
        self.centres = np.append(self.centres, lines.frequency)
        self.widths = np.append(self.widths, lines.frequency * lines.element.doppler.min())
        self.reaches = np.append(self.reaches, reach)
