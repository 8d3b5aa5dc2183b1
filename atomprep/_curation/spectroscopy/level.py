"""A level as spectroscopists name it: configuration, term and J."""

from __future__ import annotations

import re
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from atomprep._core.periodic import ORBITALS


class Term(NamedTuple):
    """2S + 1 and L."""

    multiplicity: int
    orbital: int


@dataclass(frozen=True)
class Level:
    """One J level, with its energy in cm⁻¹ above the ion's ground level."""

    energy: float
    g: int
    parity: int
    configuration: str
    """In NIST's form, such as `2s2.2p2.(3P).3d`, or as a line list has it."""
    designation: str
    """`4F` in LS coupling, `2[9/2]` in pair coupling."""
    predicted: bool = False

    @property
    def term(self) -> Term | None:
        """None unless the level is named in LS coupling."""
        return parse_term(self.designation)

    @property
    def label(self) -> str:
        """Such as `2s.5g 3G 4`."""
        return f"{self.configuration} {self.designation} {Fraction(self.g - 1, 2)}".strip()


def parse_term(text: str) -> Term | None:
    """The term of a name like `4F`."""
    match = re.fullmatch(rf"([1-9])([{ORBITALS}])", text)
    return Term(int(match[1]), ORBITALS.index(match[2])) if match else None
