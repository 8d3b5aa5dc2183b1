"""What every reader returns: the levels, lines and cross-sections of one ion, as columns."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from atomprep.schema.tables import Floats

Columns = dict[str, NDArray[Any]]
"""Equally long arrays under the names of `atomprep._core.tidy_tables.SCHEMAS`."""

LineList = Literal["full", "partial", "measured", "model atom"]
"""All of a computed list; some of its parts; lines between measured levels; none of Kurucz's."""

UNKNOWN_PARITY = -1
IONIZATION = -1
"""The upper level of a collision that ionises."""
DAMPING = ("radiative_damping", "stark_damping", "van_der_waals_damping")
ANGSTROMS_PER_CM = 1e8

_ELEMENTS = (
    "H He Li Be B C N O F Ne Na Mg Al Si P S Cl Ar K Ca Sc Ti V Cr Mn Fe Co Ni Cu Zn Ga Ge As Se "
    "Br Kr Rb Sr Y Zr Nb Mo Tc Ru Rh Pd Ag Cd In Sn Sb Te I Xe Cs Ba La Ce Pr Nd Pm Sm Eu Gd Tb "
    "Dy Ho Er Tm Yb Lu Hf Ta W Re Os Ir Pt Au Hg Tl Pb Bi Po At Rn Fr Ra Ac Th Pa U Np Pu Am Cm "
    "Bk Cf Es"
)
SYMBOLS = _ELEMENTS.split()
_UNITS = ("", "I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX")
_TENS = ("", "X", "XX", "XXX", "XL", "L", "LX", "LXX", "LXXX", "XC")


class Species(NamedTuple):
    """An ion's element and charge."""

    atomic_number: int
    charge: int

    @classmethod
    def from_code(cls, code: int) -> Species:
        """From Kurucz's code without its point: 2605 is Fe VI."""
        return cls(*divmod(int(code), 100))

    @property
    def code(self) -> int:
        """Kurucz's code without its point."""
        return 100 * self.atomic_number + self.charge

    def __str__(self) -> str:
        tens, units = divmod(self.charge + 1, 10)
        return f"{SYMBOLS[self.atomic_number - 1]} {_TENS[tens]}{_UNITS[units]}"


@dataclass
class IonList:
    """One ion. Levels rise in energy; lines may be produced while they are being written."""

    species: Species
    levels: Columns
    lines: Iterable[Columns] = ()
    photoionization: Columns | None = None
    collisions: Columns | None = None
    ionization_energy: float | None = None
    notes: list[str] = field(default_factory=list)
    line_list: LineList = "model atom"
    warnings: list[str] = field(default_factory=list)
    """What the user should act on."""


def take(columns: Columns, rows: NDArray[Any]) -> Columns:
    """The given rows: indices or a mask."""
    if rows.dtype == bool and rows.all():
        return dict(columns)
    return {name: values[rows] for name, values in columns.items()}


def concatenate(parts: list[Columns]) -> Columns:
    """The rows of all parts, of which there is at least one."""
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def line_ends(energy: Floats, first: NDArray[Any], second: NDArray[Any]) -> Columns:
    """`lower`, `upper` and the vacuum `wavelength` of lines between levels of rising energy."""
    lower, upper = np.minimum(first, second), np.maximum(first, second)
    with np.errstate(divide="ignore"):
        wavelength = ANGSTROMS_PER_CM / (energy[upper] - energy[lower])
    return {"lower": lower, "upper": upper, "wavelength": wavelength}
