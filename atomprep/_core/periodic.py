"""Elements and ions: names, masses, and the ionisation energies and ground terms of NIST.

The numbers come from the database file of the package `mendeleev`. It is opened directly, because
importing the package loads pandas and SQLAlchemy, which would slow the planning of every run.
"""

from __future__ import annotations

import re
import sqlite3
from contextlib import closing
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from atomprep._core.errors import DataError
from atomprep._formulae.constants import ELECTRON_VOLT

HEAVIEST_ELEMENT = 30
"""Zinc. Beyond it ground levels are not all LS terms, and Kurucz's lists thin out."""

_UNITS = ("", "I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX")
_NUMERALS = tuple("X" * (n // 10) + _UNITS[n % 10] for n in range(1, HEAVIEST_ELEMENT + 2))
ORBITALS = "SPDFGHIKLM"


@dataclass(frozen=True)
class Element:
    """A chemical element, with its mean mass in atomic mass units."""

    atomic_number: int
    symbol: str
    mass: float


@dataclass(frozen=True)
class Ion:
    """A stage of an element. The bare nucleus has no ionisation energy (0) and weight 1."""

    element: Element
    charge: int
    ionization_energy: float
    """In cm⁻¹."""
    ground_term_weight: int
    ground_level_weight: int
    ground_parity: int

    @property
    def name(self) -> str:
        """Such as `Fe VI`."""
        return f"{self.element.symbol} {_NUMERALS[self.charge]}"

    @property
    def electrons(self) -> int:
        """The number of bound electrons."""
        return self.element.atomic_number - self.charge


def find_element(name: str | int) -> Element:
    """The element of a symbol, in any case, or of an atomic number."""
    for element in _elements():
        if str(name).strip().lower() in (element.symbol.lower(), str(element.atomic_number)):
            return element
    raise DataError(f"{name!r} is not the symbol of an element from H to Zn")


def find_ion(name: str) -> Ion:
    """The ion of a name such as `Fe VI`, `FeVI`, `fe_vi` or `Fe 6`."""
    readings = [
        ion
        for element in _elements()
        for ion in stages_of(element)[:-1]
        if re.fullmatch(
            rf"{element.symbol}[\s_]*({_NUMERALS[ion.charge]}|{ion.charge + 1})",
            name.strip(),
            re.IGNORECASE,
        )
    ]
    if len(readings) > 1:  # SiII is silicon and SIII is sulphur.
        readings = [
            ion for ion in readings if ion.name.replace(" ", "") == name.strip()
        ] or readings
    if len(readings) > 1:
        raise DataError(f"{name!r} may be {' or '.join(ion.name for ion in readings)}; write which")
    if not readings:
        raise DataError(
            f"{name!r} is not an ion with electrons of an element from H to Zn; "
            "expected a name like 'Fe VI'"
        )
    return readings[0]


@cache
def stages_of(element: Element) -> tuple[Ion, ...]:
    """All stages by charge, from the neutral atom to the bare nucleus."""
    rows = _query(
        "SELECT ion_charge, ionization_energy, ground_level FROM ionizationenergies "
        "WHERE atomic_number = ? ORDER BY ion_charge",
        element.atomic_number,
    )
    ions = [
        Ion(element, charge, energy * ELECTRON_VOLT, *_ground_state(level))
        for charge, energy, level in rows
    ]
    return (*ions, Ion(element, element.atomic_number, 0.0, 1, 1, 0))


def _ground_state(level: str) -> tuple[int, int, int]:
    """Weight of the term, weight of the level, and parity, from NIST's form `2P*<1/2>`."""
    match = re.match(r"(\d)([A-Z])(\*?)<?([\d/.]+)>?", level)
    if match is None:
        raise DataError(f"the database of mendeleev names a ground level {level!r}: no LS term")
    term = int(match[1]) * (2 * ORBITALS.index(match[2]) + 1)
    return term, int(2 * Fraction(match[4]) + 1), len(match[3])


@cache
def _elements() -> tuple[Element, ...]:
    rows = _query(
        "SELECT atomic_number, symbol, atomic_weight FROM elements "
        "WHERE atomic_number <= ? ORDER BY atomic_number",
        HEAVIEST_ELEMENT,
    )
    return tuple(Element(*row) for row in rows)


@cache
def _database() -> Path:
    return Path(str(metadata.distribution("mendeleev").locate_file("mendeleev/elements.db")))


def _query(statement: str, *parameters: int) -> list[Any]:
    try:
        address = f"{_database().resolve().as_uri()}?mode=ro&immutable=1"
        with closing(sqlite3.connect(address, uri=True)) as connection:
            return connection.execute(statement, parameters).fetchall()
    except (metadata.PackageNotFoundError, sqlite3.Error) as error:
        raise DataError(
            f"the database of the package mendeleev cannot be read ({error}); "
            "run: pip install mendeleev==1.3.0"
        ) from None
