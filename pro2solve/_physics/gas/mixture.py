"""The levels of all elements of a model in one list."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from atomprep.schema import Atom
from pro2solve._core.atmosphere import Floats
from pro2solve._physics.constants import ATOMIC_MASS_UNIT, SPEED_OF_LIGHT

Indices = NDArray[np.int64]

CLOSED_SHELLS = (0, 2, 10, 18)
"""Ions with so many electrons have no excited level within reach, and one level serves them."""
_ROMAN = (("X", 10), ("IX", 9), ("V", 5), ("IV", 4), ("I", 1))


class Mixture:
    """Joins model atoms. Level indices run through the atoms in turn."""

    def __init__(self, atoms: Sequence[Atom], number_fractions: Mapping[int, float]) -> None:
        self.atoms = tuple(atoms)
        sizes = [len(atom.levels) for atom in atoms]
        self.starts: Indices = np.concatenate([[0], np.cumsum(sizes)])
        """First level of each element, and the number of levels."""
        self.element: Indices = np.repeat(np.arange(len(atoms)), sizes)
        self.is_metal: NDArray[np.bool_] = np.array([atom.atomic_number > 2 for atom in atoms])
        self.mass: Floats = np.array([atom.mass for atom in atoms]) * ATOMIC_MASS_UNIT
        fractions = np.array([number_fractions[atom.atomic_number] for atom in atoms])
        self.nuclei: Floats = fractions / (fractions @ self.mass)
        """Nuclei of each element in one gram."""

        self.charge: Indices = self.join("levels", "charge").astype(np.int64)
        self.core_charge: Floats = self.charge.astype(np.float64) + 1
        self.principal: Floats = self.join("levels", "principal")
        self.lte: NDArray[np.bool_] = self.join("levels", "lte")
        self.energy: Floats = np.concatenate([_energies(atom) for atom in atoms])
        """E/h in Hz, above the ground state of the element's lowest ion."""

        is_first = np.diff(self.charge, prepend=-1) != 0
        is_first[self.starts[:-1]] = True
        self.ion: Indices = np.cumsum(is_first) - 1
        self.ion_starts: Indices = np.flatnonzero(is_first)
        following = np.append(self.ion_starts[1:], len(self))[self.ion]
        self.parent: Indices = np.minimum(following, self.starts[self.element + 1] - 1)
        """First level of the next ion; the level that closes an element is its own parent."""

        self.log_temperatures: Floats = np.log(
            np.unique(np.concatenate([atom.temperatures for atom in atoms]))
        )
        self.log_weight: Floats = self.join_logarithms("levels", "weight")

    def __len__(self) -> int:
        return int(self.starts[-1])

    def join(self, table: str, column: str) -> NDArray[Any]:
        """One column of all atoms."""
        return np.concatenate([getattr(getattr(atom, table), column) for atom in self.atoms])

    def join_levels(self, table: str, column: str) -> Indices:
        """One column of level indices of all atoms, as indices of the mixture."""
        columns = (getattr(getattr(atom, table), column) for atom in self.atoms)
        return np.concatenate([c + start for c, start in zip(columns, self.starts, strict=False)])

    def join_logarithms(self, table: str, column: str) -> Floats:
        """The logarithm of a function of temperature of all atoms, at `log_temperatures`."""
        parts = [np.empty((0, self.log_temperatures.size))]
        for atom in self.atoms:
            values = getattr(getattr(atom, table), column)
            if len(values):
                weights, _ = interpolation_matrix(np.log(atom.temperatures), self.log_temperatures)
                parts.append(np.log(values) @ weights)
        return np.concatenate(parts)

    def element_sums(self, values: Floats) -> Floats:
        """Sums over the levels of each element, shape (element, depth)."""
        return np.add.reduceat(values, self.starts[:-1], axis=0)

    def ion_name(self, level: int) -> str:
        """The ion of a level, such as 'Fe VI'."""
        numeral, rest = "", int(self.charge[level]) + 1
        for letters, value in _ROMAN:
            count, rest = divmod(rest, value)
            numeral += letters * count
        return f"{self.atoms[self.element[level]].symbol} {numeral}"

    def level_name(self, level: int) -> str:
        """A level as a user would look for it."""
        element = self.element[level]
        index = level - self.starts[element]
        return f"{self.ion_name(level)} level {index} ({self.atoms[element].levels.label[index]})"


def interpolation_matrix(nodes: Floats, points: Floats) -> tuple[Floats, Floats]:
    """Matrices (node, point) that give a piecewise linear function and its slope at `points`.

    The function is constant beyond the nodes.
    """
    values, slopes = np.zeros((2, nodes.size, points.size))
    if nodes.size == 1:
        return values + 1, slopes
    inside = np.clip(points, nodes[0], nodes[-1])
    left = np.minimum(np.searchsorted(nodes, inside, side="right") - 1, nodes.size - 2)
    width = nodes[left + 1] - nodes[left]
    columns = np.arange(points.size)
    values[left + 1, columns] = (inside - nodes[left]) / width
    values[left, columns] = 1 - values[left + 1, columns]
    slopes[left + 1, columns] = (inside == points) / width
    slopes[left, columns] = -slopes[left + 1, columns]
    return values, slopes


def _energies(atom: Atom) -> Floats:
    ground = np.concatenate([[0], np.cumsum(atom.ions.ionization_energy[:-1])])
    stage = atom.levels.charge - atom.ions.charge[0]
    return np.asarray((ground[stage] + atom.levels.energy) * SPEED_OF_LIGHT)
