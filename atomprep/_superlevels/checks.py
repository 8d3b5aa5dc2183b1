"""Faults that would reach the solver as a singular matrix or a NaN, found when an atom is built."""

from __future__ import annotations

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from atomprep._core.errors import DataError
from atomprep._core.periodic import find_element, stages_of
from atomprep.schema import Atom


def check_atom(atom: Atom) -> None:
    """Raise `DataError`, naming the level, unless all numbers are usable and all levels linked."""
    continuum_level = atom.continua.lower[atom.photoionization.continuum]
    for quantity, values, level in (
        ("weight", atom.levels.weight, np.arange(len(atom.levels))),
        ("gf-value", atom.lines.gf, atom.lines.lower),
        ("cross-section", atom.photoionization.cross_section, continuum_level),
        ("collision strength", atom.collisions.upsilon, atom.collisions.lower),
    ):
        wrong = np.argwhere(~(np.isfinite(values) & (values > 0)))
        if len(wrong):
            raise DataError(
                f"{_name(atom, level[wrong[0, 0]])} has a {quantity} of {values[*wrong[0]]}; "
                "expected a positive number"
            )
    _check_connected(atom)


def _check_connected(atom: Atom) -> None:
    tied = np.flatnonzero(atom.levels.lte)
    next_ground = np.searchsorted(atom.levels.charge, atom.levels.charge[tied] + 1)
    tables = (atom.lines, atom.continua, atom.collisions)
    lower = np.concatenate([tied, *(table.lower for table in tables)])
    upper = np.concatenate([next_ground, *(table.upper for table in tables)])
    graph = coo_array((np.ones(len(lower)), (lower, upper)), shape=(len(atom.levels),) * 2)
    count, component = connected_components(graph, directed=False)
    if count > 1:
        apart = np.flatnonzero(component != np.bincount(component).argmax())
        raise DataError(f"no transition links {_name(atom, apart[0])} to the rest of the atom")


def _name(atom: Atom, level: int) -> str:
    ion = stages_of(find_element(atom.atomic_number))[atom.levels.charge[level]]
    return f"level {atom.levels.label[level]!r} of {ion.name}"
