"""Collision strengths between the bound superlevels of one ion, and for their ionisation.

With the members of each superlevel in Boltzmann ratios, the rates of all pairs of members add up to

    Υ(I, J) = Σ Υ(i, j) exp(-(max(E_i, E_j) - Ē_J)/kT),

where J is the superlevel of higher mean energy. A pair takes the curated ion's own Υ if there is
one. Otherwise it takes van Regemorter's if it has a line, but no less than a forbidden pair. In a
generic ion only levels of one element form pairs, and they count with that element's share.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

import numpy as np

from atomprep._curation.ion import CuratedIon
from atomprep._formulae import collisions
from atomprep._formulae.collisions import TEMPERATURES
from atomprep._formulae.constants import SPEED_OF_LIGHT
from atomprep._superlevels.bands import Superlevels
from atomprep._superlevels.levels import boltzmann_factor
from atomprep.schema import Collisions, MemberLines
from atomprep.schema.streams import chunks
from atomprep.schema.tables import Floats, Indices

_LOG_ENERGIES = np.linspace(np.log(1e-3), np.log(1e9), 4000)  # Of ΔE in cm⁻¹.


def superlevel_collisions(
    ion: CuratedIon, groups: Superlevels, weight: Floats, edge: Floats
) -> Collisions:
    """Every pair of bound superlevels, then the ionisation of each.

    `weight` has the shape (superlevel, temperature); `edge` is the photoionisation cross-section
    of each bound superlevel at its edge.
    """
    count = len(edge)
    given = ion.collisions.take(ion.collisions.upper < len(ion.levels))
    floor = ion.forbidden_upsilon * ion.levels.share
    excitation = _sum_pairs(
        groups,
        count,
        (groups.parent[given.lower], groups.parent[given.upper]),
        ion.levels.energy[given.upper],
        lambda node: given.upsilon[:, node] - floor[given.lower],
    )
    for element in np.unique(ion.levels.element):
        excitation += _forbidden(
            ion, groups, count, np.where(ion.levels.element == element, floor, 0)
        )
    for part in chunks(ion.lines):
        excitation += _allowed(ion, groups, count, _without(part, given, len(ion.levels)), floor)
    lower, upper = np.nonzero(np.triu(excitation.any(axis=2), 1))
    return Collisions(
        lower=np.append(lower, np.arange(count)),
        upper=np.append(upper, np.full(count, len(groups))),
        upsilon=np.concatenate([excitation[lower, upper], _ionization(ion, groups, weight, edge)]),
    )


def _sum_pairs(
    groups: Superlevels,
    count: int,
    parents: tuple[Indices, Indices],
    upper_energy: Floats,
    upsilon: Callable[[int], Floats],
) -> Floats:
    """The sum above, shape (I, J, temperature), over terms whose Υ is given node by node."""
    total = np.zeros((len(groups) ** 2, len(TEMPERATURES)))
    if len(upper_energy):
        low, high = np.minimum(*parents), np.maximum(*parents)
        key, offset = low * len(groups) + high, upper_energy - groups.energy[high]
        for node, temperature in enumerate(TEMPERATURES):
            terms = upsilon(node) * boltzmann_factor(offset, temperature)
            total[:, node] = np.bincount(key, terms, len(total))
    return total.reshape(len(groups), len(groups), -1)[:count, :count]


def _forbidden(ion: CuratedIon, groups: Superlevels, count: int, floor: Floats) -> Floats:
    """All pairs of levels with a `floor` of Υ as if forbidden.

    Each level counts the members of each superlevel below it.
    """
    rows = np.flatnonzero((groups.parent < count) & (floor > 0))
    membership = groups.parent[rows, None] == np.arange(count)
    below = np.cumsum(membership, axis=0) - membership
    row, other = np.nonzero(below)
    level = rows[row]
    upsilon = floor[level] * below[row, other]
    parents = (other.astype(np.int32), groups.parent[level])
    return _sum_pairs(groups, count, parents, ion.levels.energy[level], lambda _: upsilon)


def _without(lines: MemberLines, given: Collisions, levels: int) -> MemberLines:
    if not len(given):
        return lines
    size = np.int64(levels)
    return lines.take(~np.isin(lines.lower * size + lines.upper, given.lower * size + given.upper))


@cache
def _unit_strengths(gaunt_floor: float | None) -> Floats:
    """Υ ΔE/gf at `TEMPERATURES` × `_LOG_ENERGIES`; the formula itself is slow for long lists."""
    energy = np.exp(_LOG_ENERGIES)
    return collisions.van_regemorter(energy, energy, TEMPERATURES[:, None], gaunt_floor)


def _allowed(
    ion: CuratedIon, groups: Superlevels, count: int, lines: MemberLines, floor: Floats
) -> Floats:
    """What lines add to the forbidden coupling."""
    lines = lines.take((groups.parent[lines.upper] < count) & (lines.frequency > 0))
    table = _unit_strengths(ion.gaunt_floor if ion.charge else None)
    log_energy = np.clip(np.log(lines.frequency / SPEED_OF_LIGHT), *_LOG_ENERGIES[[0, -2]])
    position = (log_energy - _LOG_ENERGIES[0]) / (_LOG_ENERGIES[1] - _LOG_ENERGIES[0])
    # Υ rises with the temperature, and most lines never reach the floor.
    strength = lines.gf * SPEED_OF_LIGHT / lines.frequency
    strong = strength * table[-1, position.astype(np.intp)] > floor[lines.lower]
    lines, strength, position = lines.take(strong), strength[strong], position[strong]
    left, least = position.astype(np.intp), floor[lines.lower]
    share = position - left

    def excess(node: int) -> Floats:
        unit = table[node][left] + share * np.diff(table[node])[left]
        return np.asarray(np.maximum(strength * unit - least, 0.0))

    parents = (groups.parent[lines.lower], groups.parent[lines.upper])
    return _sum_pairs(groups, count, parents, ion.levels.energy[lines.upper], excess)


def _ionization(ion: CuratedIon, groups: Superlevels, weight: Floats, edge: Floats) -> Floats:
    """The sum over the members if all have a given Υ, and otherwise Seaton's formula."""
    count = len(edge)
    upsilon = collisions.seaton_ionization(
        weight[:count],
        ion.ionization_energy - groups.energy[:count, None],
        TEMPERATURES,
        collisions.seaton_gaunt_factor(ion.charge) * edge[:, None],
    )
    given = ion.collisions.take(ion.collisions.upper == len(ion.levels))
    for index in range(count):
        rows = groups.parent[given.lower] == index
        if rows.sum() == groups.size[index]:
            upsilon[index] = given.upsilon[rows].sum(axis=0)
    return upsilon
