"""Photoionisation of the bound superlevels of one ion."""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from atomprep._curation.ion import ABSENT, CuratedIon
from atomprep._formulae.constants import SPEED_OF_LIGHT
from atomprep._formulae.curves import Curve, mean_curve
from atomprep._formulae.hydrogenic import KRAMERS, effective_quantum_number
from atomprep._superlevels.bands import Superlevels
from atomprep.schema import Continua, Levels, Photoionization
from atomprep.schema.tables import Floats

_EDGE_ERROR = 0.03  # A table that starts so close below an excited parent starts at it.


class Channel(NamedTuple):
    """The continuum from a superlevel into one level of the next ion, which counts from 0."""

    lower: int
    target: int
    curve: Curve


def channels(ion: CuratedIon, groups: Superlevels, following: Levels) -> list[Channel]:
    """For each bound superlevel, the mean of its members' tables, shifted to its own threshold.

    A member without a table has Kramers' cross-section at the superlevel's effective n. One with
    an excited core leaves the next ion, whose levels are `following`, in the level nearest to that
    core as soon as the photon suffices; the tables are totals and say no more.
    """
    targets = following.energy[~following.lte]
    rows = np.flatnonzero(~following.lte)
    nearest = np.abs(ion.levels.core[:, None] - targets).argmin(axis=1)
    found = []
    for index in range(np.count_nonzero(~groups.autoionizing)):
        members = groups.members(index)
        binding = ion.ionization_energy - groups.energy[index]
        kinds, which = np.unique(
            np.stack([ion.levels.edge[members], nearest[members]]), axis=1, return_inverse=True
        )
        shares = np.bincount(which.ravel(), ion.levels.g[members]) / ion.levels.g[members].sum()
        parts = defaultdict(list)
        for (edge, target), share in zip(kinds.T, shares, strict=True):
            if edge == ABSENT:
                curve = kramers_curve(binding, ion.charge + 1)
            else:
                curve = ion.edges.curve(edge, SPEED_OF_LIGHT * binding)
            opening = SPEED_OF_LIGHT * (binding + targets[target])
            if target and curve.frequency[0] < opening * (1 - _EDGE_ERROR):
                parts[0].append((curve.below(opening), share))
            parts[target].append((curve.above(opening) if target else curve, share))
        found += [Channel(index, rows[target], _sum(parts[target])) for target in sorted(parts)]
    return found


def edge_cross_sections(continua: list[Channel]) -> Floats:
    """For each bound superlevel, the cross-section at the edge of its lowest continuum."""
    _, first = np.unique([channel.lower for channel in continua], return_index=True)
    return np.array([continua[index].curve.cross_section[0] for index in first])


def continuum_tables(
    ion: CuratedIon, groups: Superlevels, continua: list[Channel]
) -> tuple[Continua, Photoionization]:
    """The levels of the next ion follow this ion's last level."""
    lower, target, curves = zip(*continua, strict=True)
    cutoff = [ion.levels.cutoff[groups.members(index)[0]] for index in lower]
    return (
        Continua(np.array(lower), len(groups) + np.array(target), np.array(cutoff)),
        Photoionization(
            continuum=np.repeat(np.arange(len(curves)), [len(c.frequency) for c in curves]),
            frequency=np.concatenate([curve.frequency for curve in curves]),
            cross_section=np.concatenate([curve.cross_section for curve in curves]),
        ),
    )


def _sum(parts: list[tuple[Curve, float]]) -> Curve:
    curves, shares = zip(*parts, strict=True)
    mean = mean_curve(curves, np.array(shares))
    return Curve(mean.frequency, mean.cross_section * sum(shares))


def kramers_curve(binding: float, core_charge: int) -> Curve:
    """Kramers' cross-section at the effective quantum number of a `binding` energy in cm⁻¹."""
    x = np.array([1.0, 10.0])
    n = effective_quantum_number(np.array(binding), core_charge)
    return Curve(SPEED_OF_LIGHT * binding * x, KRAMERS * n / core_charge**2 / x**3)
