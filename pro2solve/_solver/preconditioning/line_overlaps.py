"""Photons that the lines of two metals exchange on the spot.

Where two thick lines coincide, as O II and S III do at 718 Å, each takes up what the other emits.
An iteration that leaves this exchange out moves a photon by one such step, and creeps.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pro2solve._core.atmosphere import Floats
from pro2solve._core.kernels import clear, kernel, over_ranges
from pro2solve._physics.absorbers import Absorbers
from pro2solve._physics.gas.mixture import Indices, Mixture
from pro2solve._solver.equations.problem import Evaluation
from pro2solve._solver.preconditioning.operator_terms import operator_terms
from pro2solve._solver.preconditioning.response import Gas

_MOST_LINES = 64
_LEAST_EXCHANGE = 0.5  # about that of one depth with two thick lines of equal strength


class Overlaps(NamedTuple):
    """The part of the Jacobian that joins two metals."""

    levels: Indices
    columns: Floats
    """(level of `levels`, row, depth): ∂(net rate of another metal)/∂ ln n."""


def line_overlaps(mixture: Mixture, evaluation: Evaluation, gas: Gas) -> Overlaps | None:
    """Of the lines that exchange most. Superlines take no part."""
    is_metal = mixture.is_metal
    interaction, count = evaluation.interaction, gas.frequency.size
    absorbers = interaction.absorbers
    if is_metal.sum() < 2 or not evaluation.flows or not absorbers.line.size:
        return None
    single = absorbers.only((absorbers.row >= 0) & is_metal[absorbers.element][absorbers.line])
    inputs = single, interaction.slots, evaluation.radiation.operator, is_metal.size
    exchange = np.sum(over_ranges(lambda a, b: _exchange(*inputs, a, b), count), axis=0)
    lines = np.argsort(-exchange, kind="stable")[:_MOST_LINES]
    lines = lines[exchange[lines] > _LEAST_EXCHANGE]
    if not lines.size:
        return None

    chosen = single.only(np.isin(single.line, lines))
    at = np.repeat(np.arange(count), np.diff(chosen.start))
    pairs = np.union1d(*(end[chosen.line] * count + at for end in (gas.lower, gas.upper)))
    levels = np.unique(pairs // count)
    limits = np.append(np.searchsorted(pairs, levels * count), pairs.size)
    no_continua = interaction.nodes._replace(sigma=np.zeros_like(interaction.nodes.sigma))
    rates = operator_terms(chosen, no_continua, gas, evaluation.radiation, pairs, limits, levels)
    rates[mixture.element[levels, None] == mixture.element] = 0
    return Overlaps(levels, np.pad(rates, ((0, 0), (0, 2), (0, 0))))


@kernel
def _exchange(
    absorbers: Absorbers, slots: Floats, operator: Floats, elements: int, start: int, stop: int
) -> Floats:
    """For each line, Σ of its part in Λ* times that of other elements, over ν and depth."""
    depths = operator.shape[1]
    exchange, parts = np.zeros(absorbers.element.size), np.empty((elements + 1, depths))
    for f in range(start, stop):
        entries = range(absorbers.start[f], absorbers.start[f + 1])
        if len(entries) < 2:
            continue
        clear(parts)
        for entry in entries:
            t, row = absorbers.line[entry], absorbers.row[entry]
            for d in range(depths):
                part = operator[f, d] * absorbers.profile[row, d] * slots[t, 0, d]
                parts[absorbers.element[t], d] += part
                parts[elements, d] += part
        for entry in entries:
            t, row = absorbers.line[entry], absorbers.row[entry]
            for d in range(depths):
                part = operator[f, d] * absorbers.profile[row, d] * slots[t, 0, d]
                exchange[t] += part * (parts[elements, d] - parts[absorbers.element[t], d])
    return exchange
