"""The natural wings of lines, which scatter coherently.

An atom that absorbs in its natural wing emits at the same distance from the line's centre, unless a
collision intervenes (Omont, Smith & Cooper 1972). Complete redistribution would move such photons
to the core at the expense of the gas, and so cool the top of an O star to a fifth of T_eff.

The Lorentzian wing is therefore parted by its two widths. The collisional part stays in the line's
profile, and in its rates. The radiative part scatters like a free electron, and exchanges momentum
with the gas but no energy. Raman scattering into other lines of the upper level counts as coherent.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pro2solve._core.atmosphere import Floats
from pro2solve._core.kernels import kernel, leaf_kernel, over_ranges
from pro2solve._physics.bound_bound.lines import LineShapes
from pro2solve._physics.gas.mixture import Indices


class NaturalWings(NamedTuple):
    """Of the lines that have any. Arrays are (line,) or (line, depth)."""

    transition: Indices
    centre: Floats
    span: Indices
    """(line, 2): the range of frequencies that a wing reaches."""
    strength: Floats
    """σ Δν² in the far wing."""
    core: Floats
    """The fourth power of the width within which the wing gives way to the line's core."""

    @classmethod
    def none(cls) -> NaturalWings:
        """For a model without lines."""
        no_lines, no_values = np.empty(0, np.int64), np.empty((0, 0))
        return cls(no_lines, np.empty(0), np.empty((0, 2), np.int64), no_values, no_values)

    @classmethod
    def of(cls, shapes: LineShapes, transition: Indices, span: Indices) -> NaturalWings:
        """`transition` and `span` have a row for each line of `shapes`."""
        some = np.flatnonzero(shapes.natural > 0)
        natural = shapes.natural[some, None]
        square = shapes.doppler[some] ** 2 + (shapes.broadening[some] + natural) ** 2
        strength = shapes.area[some] * natural / np.pi
        return cls(transition[some], shapes.centre[some], span[some], strength, square**2)


@leaf_kernel
def wing_cross_section(wings: NaturalWings, line: int, frequency: float, out: Floats) -> None:
    """σ at every depth: a Lorentzian's wing, which fades within the width of the core."""
    square = (frequency - wings.centre[line]) ** 2
    for d in range(out.size):
        out[d] = wings.strength[line, d] * square / (square * square + wings.core[line, d])


def add_wing_scattering(
    wings: NaturalWings, frequency: Floats, absorbing: Floats, scattering: Floats
) -> None:
    """Add to `scattering` (frequency, depth) that of the `absorbing` (transition, depth) atoms."""
    over_ranges(lambda a, b: _add(wings, frequency, absorbing, a, b, scattering), frequency.size)


@kernel
def _add(
    wings: NaturalWings, frequency: Floats, absorbing: Floats, start: int, stop: int, out: Floats
) -> None:
    sigma = np.empty(out.shape[1])
    for line, t in enumerate(wings.transition):
        for f in range(max(wings.span[line, 0], start), min(wings.span[line, 1], stop)):
            wing_cross_section(wings, line, frequency[f], sigma)
            for d in range(sigma.size):
                out[f, d] += sigma[d] * absorbing[t, d]
