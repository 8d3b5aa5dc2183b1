"""The radiative transitions of a model, laid out on a frequency grid."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pro2solve._core.atmosphere import Floats
from pro2solve._physics.absorbers import Absorbers, to_slots
from pro2solve._physics.bound_bound.lines import Lines, line_cross_sections
from pro2solve._physics.bound_bound.natural_wings import NaturalWings
from pro2solve._physics.bound_bound.superline_samples import SuperlineNeeds
from pro2solve._physics.bound_bound.superlines import interpolation_basis, superline_entries
from pro2solve._physics.continua.continuum import Continuum, NodeCrossSections
from pro2solve._physics.frequency_grid import LineNeeds, merged, trapezoid_weights, with_line_points
from pro2solve._physics.gas.equilibrium import Plasma
from pro2solve._physics.gas.mixture import Indices, Mixture
from pro2solve._physics.planck import boltzmann_factor
from pro2solve._physics.transitions import Strengths, transition_strengths


@dataclass(frozen=True, eq=False)
class Interaction:
    """All that the gas contributes to opacities and radiative rates, per gram."""

    absorbers: Absorbers
    nodes: NodeCrossSections
    strengths: Strengths
    boltzmann: Floats
    """exp(-hν/kT), shape (frequency, depth)."""
    wings: NaturalWings

    @cached_property
    def slots(self) -> Floats:
        """The strengths a and b of each slot."""
        return to_slots(self.nodes, self.strengths.absorbing, self.strengths.emitting)


class RadiativeTransitions:
    """Lines, if any, followed by the continua, with the grid that resolves them."""

    def __init__(
        self,
        mixture: Mixture,
        continuum: Continuum,
        lines: tuple[Lines, LineNeeds, SuperlineNeeds] | None = None,
        visibility: Floats | None = None,
    ) -> None:
        self.mixture, self.continuum = mixture, continuum
        self.visibility = visibility
        """(line, depth): τ of a core per absorber in a gram, dimmed by the continuum above."""
        self.frequency: Floats = continuum.nodes
        self.lower, self.upper = continuum.lower, continuum.upper
        self._lines = None
        self.analytic: Indices = lines[0].analytic if lines else np.empty(0, np.int64)
        """The lines that are no superlines."""
        none = np.empty(0, np.int32)
        start = np.zeros(self.frequency.size + 1, np.int64)
        entries: tuple[np.ndarray, ...] = start, none, none, np.empty((0, 0), np.float32)
        if lines:
            self._lines = lines[0]
            entries = self._lay_out(*lines)
        self.line_count = self.lower.size - continuum.lower.size
        self.weight: Floats = trapezoid_weights(self.frequency)
        node, hat = continuum.interpolation(self.frequency)
        start, line, row, table = entries
        self._absorbers = Absorbers(
            node + self.line_count,
            hat,
            start,
            line,
            row,
            np.empty((0, 0), np.float32),
            table,
            np.empty((0, 0, 0), np.float32),
            mixture.element[self.lower[: self.line_count]],
        )

    def _lay_out(
        self, lines: Lines, needs: LineNeeds, superlines: SuperlineNeeds
    ) -> tuple[np.ndarray, ...]:
        self.lower = np.concatenate([lines.lower, self.lower])
        self.upper = np.concatenate([lines.upper, self.upper])
        ends = [np.min(needs.centre - needs.reach, initial=self.frequency[0]) * 0.999]
        fixed = merged(np.concatenate([ends, self.frequency, superlines.chosen]))
        self.frequency = with_line_points(fixed, needs)

        inside = needs.reach * (1 - 1e-6)
        self._first = np.searchsorted(self.frequency, needs.centre - inside)
        counts = np.searchsorted(self.frequency, needs.centre + inside) - self._first
        self._rows = np.concatenate([[0], np.cumsum(counts)])
        profile_rows = np.arange(self._rows[-1])
        tabulated = superline_entries(self.mixture, superlines, self.frequency)

        point = profile_rows + np.repeat(self._first - self._rows[:-1], counts)
        point = np.concatenate([point, tabulated.frequency])
        line = np.concatenate([np.repeat(lines.analytic, counts), tabulated.line])
        row = np.concatenate([profile_rows, -1 - np.arange(tabulated.line.size)])
        order = np.argsort(point, kind="stable")
        start = np.searchsorted(point[order], np.arange(self.frequency.size + 1))
        return start, line[order].astype(np.int32), row[order].astype(np.int32), tabulated.table

    def interaction(self, plasma: Plasma, populations: Floats) -> Interaction:
        """For `populations` per gram, shape (level, depth)."""
        absorbers, wings = self._absorbers, NaturalWings.none()
        if self._lines:
            shapes = self._lines.shapes(plasma)
            absorbers = absorbers._replace(
                profile=line_cross_sections(
                    shapes, self.frequency, self.weight, self._first, self._rows
                ),
                basis=interpolation_basis(self.mixture, plasma),
            )
            span = np.stack([self._first, self._first + np.diff(self._rows)], axis=1)
            wings = NaturalWings.of(shapes, self._lines.analytic, span)
        levels = self.lower, self.upper
        return Interaction(
            absorbers,
            self.continuum.cross_sections(plasma),
            transition_strengths(self.mixture, self.continuum, levels, plasma, populations),
            boltzmann_factor(self.frequency, plasma.temperature),
            wings,
        )
