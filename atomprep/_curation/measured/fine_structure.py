"""The real levels that make up the terms of an atom.

A term of the atom is matched to a measured term with the same 2S + 1, L and parity by energy alone,
as configurations are named in many ways and sometimes wrongly.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from atomprep._core.periodic import ORBITALS, Ion
from atomprep._curation.converted import Lists
from atomprep._curation.ion import ABSENT, Components, IonLevels
from atomprep._curation.spectroscopy.level import Level, Term, parse_term
from atomprep._curation.spectroscopy.merging import measured_error, merged_levels, shell_spacing
from atomprep._curation.spectroscopy.nist import nist_levels
from atomprep._curation.spectroscopy.rydberg import rydberg_levels
from atomprep._formulae.multiplets import level_weights
from atomprep.schema.tables import Floats, Indices

_TERM_LABEL = re.compile(rf"(?:^|\s)([1-9][{ORBITALS}])(?:[eo]\b|$)")

# In units of the ionisation energy: the widest gap within a term, and how far two measurements of
# a term may differ. A calculated term may be off by a part of its binding energy as well.
_WIDEST_SPLITTING = 0.015
_MEASURED_ERROR = 0.002
_CALCULATED_ERROR = 0.04
_STRAY_ERROR = 0.13  # Of the binding energy, for the few that TLUSTY's atoms only estimate.


@dataclass(frozen=True, eq=False)
class RealLevels:
    """All that is known of an ion's J levels, and their places in its atom."""

    levels: list[Level]
    listed: Indices
    """The row in `levels` of each level of the line list."""
    owner: Indices
    """The atom's term to which each belongs; `ABSENT` for the others."""
    terms: dict[int, Term]
    """Of each owner."""

    def components(self) -> Components:
        """The J levels of the atom's terms."""
        rows = sorted(
            (
                row,
                level.energy,
                level.g,
                *self.terms[row],
                f"{level.configuration} {level.designation}",
            )
            for row, level in zip(self.owner.tolist(), self.levels, strict=True)
            if row != ABSENT
        )
        return Components(*map(np.array, zip(*rows, strict=True)))

    def renumbered(self, row: Indices) -> RealLevels:
        """After each term of the atom has moved to its `row`."""
        terms = {int(row[old]): term for old, term in self.terms.items()}
        return replace(self, owner=np.append(row, ABSENT)[self.owner], terms=terms)

    def at_their_energies(self, terms: IonLevels) -> IonLevels:
        """`terms`, each at the mean of its levels. The ground term stays at 0."""
        parts = self.components()
        weight = np.bincount(parts.level, parts.g, len(terms))
        mean = np.bincount(parts.level, parts.g * parts.energy, len(terms)) / np.maximum(weight, 1)
        measured = self.owner[[not level.predicted for level in self.levels]]
        return replace(
            terms,
            energy=np.append(0.0, np.where(weight > 0, mean, terms.energy)[1:]),
            predicted=terms.predicted & ~np.isin(np.arange(len(terms)), measured),
        )


class _OwnTerm(NamedTuple):
    term: Term
    parity: int
    energy: float
    rows: dict[int, int]
    """By 2J + 1. They differ if the source has split the term."""


def real_levels(ion: Ion, terms: IonLevels, measured: Lists | None) -> RealLevels:
    """NIST's levels, those of high l and those of a list, matched to the `terms` of an atom.

    A J that a matched term lacks is added as a predicted level, at the mean of the others.
    """
    levels = [*nist_levels(ion), *rydberg_levels(ion, nist_levels(ion))]
    listed, trusted = np.empty(0, np.int32), len(levels)
    if measured is not None:
        levels, listed = merged_levels(ion, levels, measured.levels, measured.lines)
    own = _own_terms(terms)
    found = _matched_terms(ion, own, levels, trusted, bool(terms.predicted.any()))
    _complete(ion, own, found, levels)
    owner = dict.fromkeys(range(len(levels)), ABSENT)
    for term, members in zip(own, found, strict=True):
        for g, row in term.rows.items() if members else ():
            if g not in members:
                model = levels[next(iter(members.values()))]
                levels.append(replace(model, energy=_mean(levels, members), g=g, predicted=True))
            owner[members.get(g, len(levels) - 1)] = row
    names = {row: term.term for term in own for row in term.rows.values()}
    return RealLevels(levels, listed, np.array(list(owner.values()), np.int32), names)


def nearest_pairs(distance: Floats, tolerance: Floats, alike: Floats) -> tuple[Indices, Indices]:
    """Rows and columns, each at most once, that are `alike` and within `tolerance`.

    The sum of the squared distances is least, which keeps the order of levels that are all
    displaced alike. A row without a partner counts as being at the tolerance.
    """
    if not distance.size:
        return np.empty(0, np.int32), np.empty(0, np.int32)
    cost = np.where(alike, np.minimum((distance / tolerance) ** 2, 1.0), 1.0)
    rows, columns = linear_sum_assignment(cost)
    close = cost[rows, columns] < 1
    return rows[close], columns[close]


def term_of(label: str) -> Term | None:
    """The term that the label of an atom's level names, as in `3Po 2`."""
    match = _TERM_LABEL.search(label)
    return parse_term(match[1]) if match else None


def _own_terms(levels: IonLevels) -> list[_OwnTerm]:
    named = defaultdict(list)
    for row, label in enumerate(levels.label):
        if term := term_of(label):
            named[term, levels.parity[row], label].append(row)
    terms = []
    for (term, parity, _), rows in named.items():
        weights = level_weights(*term)
        by_weight = {g: row for row in rows for g in weights if levels.g[row] in (g, sum(weights))}
        energy = np.average(levels.energy[rows], weights=levels.g[rows])
        terms.append(_OwnTerm(term, parity, energy, by_weight))
    return terms


def _mean(levels: Sequence[Level], members: dict[int, int]) -> float:
    return sum(g * levels[row].energy for g, row in members.items()) / sum(members)


def _same_parity(first: int, second: int) -> bool:
    return first == second or ABSENT in (first, second)


def _is_unnamed(level: Level) -> bool:
    """Without a term, J and energy alone are too little to know a level by."""
    return level.term is None and level.parity != ABSENT


def _measured_terms(levels: Sequence[Level], limit: float) -> list[dict[int, int]]:
    """The rows of the levels of one name, by 2J + 1."""
    named: defaultdict[tuple[str, str], list[dict[int, int]]] = defaultdict(list)
    for row, level in enumerate(levels):
        if level.term is None or level.g not in level_weights(*level.term):
            continue
        terms = named[level.configuration, level.designation]
        for members in terms:
            near = abs(_mean(levels, members) - level.energy) < _WIDEST_SPLITTING * limit
            if near and level.g not in members:
                members[level.g] = row
                break
        else:
            terms.append({level.g: row})
    return [members for terms in named.values() for members in terms]


def _matched_terms(
    ion: Ion, own: list[_OwnTerm], levels: Sequence[Level], trusted: int, calculated: bool
) -> list[dict[int, int]]:
    """The levels of each of the `own` terms. The closest pairs are settled first.

    Only the first, `trusted` levels may overrule an energy that the atom gives as measured.
    """
    limit = ion.ionization_energy
    candidates = _measured_terms(levels, limit)
    first = [levels[next(iter(members.values()))] for members in candidates]
    alike = np.array(
        [[a.term == b.term and _same_parity(a.parity, b.parity) for b in first] for a in own], bool
    ).reshape(len(own), len(first))
    energy = np.array([term.energy for term in own])
    distance = np.abs(energy[:, None] - [_mean(levels, members) for members in candidates])
    binding = np.maximum(limit - energy, 0.0)[:, None]
    found: list[dict[int, int]] = [{} for _ in own]
    for error in (_CALCULATED_ERROR,) if calculated else (0.0, _STRAY_ERROR):
        # A term near the limit is a mixture, so its error does not vanish with its binding energy.
        rows, columns = nearest_pairs(distance, _MEASURED_ERROR * limit + error * binding, alike)
        alike[rows], alike[:, columns] = False, False
        alike &= np.array([min(members.values()) < trusted for members in candidates], bool)
        for row, column in zip(rows, columns, strict=True):
            found[row] = candidates[column]
    return found


def _complete(
    ion: Ion, own: list[_OwnTerm], found: list[dict[int, int]], levels: Sequence[Level]
) -> None:
    """Give the J that terms lack to levels that are left over, by J, parity and energy.

    Such a level is not named in LS coupling, or it stands alone under a name that may be mistyped.
    """
    taken = {row for members in found for row in members.values()}
    alone = [
        row
        for members in _measured_terms(levels, ion.ionization_energy)
        for row in members.values()
        if len(members) == 1
    ]
    left = [
        (row, level) for row, level in enumerate(levels) if row not in taken and not level.predicted
    ]
    gaps = [(i, g) for i, term in enumerate(own) for g in term.rows if g not in found[i]]
    if not left or not gaps:
        return
    energy = np.array([_mean(levels, found[i]) if found[i] else own[i].energy for i, _ in gaps])
    alike = [
        [
            level.g == g
            and _same_parity(level.parity, own[i].parity)
            and (bool(found[i]) or not level.term)
            and (row in alone or level.term == own[i].term or _is_unnamed(level))
            for row, level in left
        ]
        for i, g in gaps
    ]
    widest = np.minimum(_WIDEST_SPLITTING * ion.ionization_energy, shell_spacing(ion, energy) / 8)
    has_term = [level.term is not None for _, level in left]
    tolerance = np.where(has_term, measured_error(ion, energy)[:, None], widest[:, None])
    distance = np.abs(energy[:, None] - [level.energy for _, level in left])
    for gap, other in zip(*nearest_pairs(distance, tolerance, np.array(alike)), strict=True):
        found[gaps[gap][0]][gaps[gap][1]] = left[other][0]
