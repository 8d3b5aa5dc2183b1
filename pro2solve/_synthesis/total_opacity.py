"""The opacity of all the lines that reach a window."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np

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
        for everything in line_lists(with_lte_elements(atmosphere, traces)):
            lines = self._wanted(everything, predicted_lines)
            stark = has_stark_profile(lines)
            self._include_stark(lines.take(stark), floor, hydrogen)
            self._include_voigt(self._within(lines.take(~stark), LONGEST_VOIGT_REACH), floor)
            for high in higher_members(atmosphere, everything.element):
                self._include_stark(self._wanted(high, predicted_lines), floor, hydrogen, high=True)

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
        lowest, highest = self._window
        centre = lines.frequency
        return lines.take((centre * (1 + reach) >= lowest) & (centre * (1 - reach) <= highest))

    def _include_stark(
        self, lines: LineList, floor: OpacityFloor, hydrogen: StarkSource, *, high: bool = False
    ) -> None:
        lines = lines.take(wing_extents(lines, floor)[0] > 0).compact()
        if len(lines):
            group = StarkLines(lines, hydrogen, floor, high=high)
            without_table = self._within(lines.take(group.approximate), 0.0)
            self.approximate[lines.element.atom.symbol] += len(without_table)
            self._include(group, lines, group.reach * lines.frequency)

    def _include_voigt(self, lines: LineList, floor: OpacityFloor) -> None:
        reach, width = wing_extents(lines, floor)
        lines, reach, width = lines.take(reach > 0).compact(), reach[reach > 0], width[reach > 0]
        if len(lines):
            self._include(VoigtLines(lines, reach, width, floor), lines, reach)

    def _include(self, group: StarkLines | VoigtLines, lines: LineList, reach: Floats) -> None:
        self.groups.append(group)
        self.centres = np.append(self.centres, lines.frequency)
        self.widths = np.append(self.widths, lines.frequency * lines.element.doppler.min())
        self.reaches = np.append(self.reaches, reach)
