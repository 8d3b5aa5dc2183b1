"""A level as a core and one electron outside it."""

from __future__ import annotations

import re
from fractions import Fraction
from functools import cache
from typing import NamedTuple

from atomprep._core.periodic import ORBITALS, Ion, stages_of
from atomprep._curation.spectroscopy.level import Level, Term
from atomprep._curation.spectroscopy.nist import nist_levels

_LETTERS = ORBITALS.lower()
_CONFIGURATION = re.compile(
    rf"(?P<inner>(?:\d[spd]\d*\.)*)(?:\((?P<term>\d[A-Z])\*?(?:<(?P<j>[\d/]+)>)?\)\.)?"
    rf"(?P<n>\d+)(?P<l>[{_LETTERS}])(?P<count>\d?)"
)
_CLOSED_SHELLS = re.compile(r"^(?:\d(?:s2|p6)(?:\.|$))*")

# For equivalent electrons: their number times the squared coefficient of fractional parentage,
# by the term that one of them leaves behind (Racah 1943, Phys. Rev. 63, 367).
_PARENTAGE: dict[tuple[str, str], dict[str, float]] = {
    ("s2", "1S"): {"2S": 2},
    ("p2", "3P"): {"2P": 2},
    ("p2", "1D"): {"2P": 2},
    ("p2", "1S"): {"2P": 2},
    ("p3", "4S"): {"3P": 3},
    ("p3", "2D"): {"3P": 3 / 2, "1D": 3 / 2},
    ("p3", "2P"): {"3P": 3 / 2, "1D": 5 / 6, "1S": 2 / 3},
    ("p4", "3P"): {"4S": 4 / 3, "2D": 5 / 3, "2P": 1},
    ("p4", "1D"): {"2D": 3, "2P": 1},
    ("p4", "1S"): {"2P": 4},
    ("p5", "2P"): {"3P": 3, "1D": 5 / 3, "1S": 1 / 3},
    ("p6", "1S"): {"2P": 6},
}


class Core(NamedTuple):
    """A term of the next ion. Its configuration is without the closed inner shells."""

    configuration: str
    term: Term
    parity: int


class Orbit(NamedTuple):
    """The electron that a line moves, with the core that it leaves unchanged."""

    core: Core
    principal: int
    orbital: int
    binding: float
    """In cm⁻¹, to this core."""
    electrons: float
    """How many there are of it, counted by their parentage."""
    core_weight: int | None
    """2J + 1 of the core, in jK coupling."""


def orbits(ion: Ion, level: Level) -> list[Orbit]:
    """One for an outer electron; for equivalent ones, one a parent; none if the name is unclear."""
    name = _CONFIGURATION.fullmatch(level.configuration)
    if name is None:
        return []
    inner, count = _open_shells(name["inner"].rstrip(".")), int(name["count"] or 1)
    parents: dict[str, float] = {name["term"] or "": 1.0}
    if count > 1:
        parents = {} if inner else _PARENTAGE.get((f"{name['l']}{count}", level.designation), {})
        inner = f"{name['n']}{name['l']}{count - 1 if count > 2 else ''}"
    weight = int(2 * Fraction(name["j"]) + 1) if name["j"] else None
    numbers, found = (int(name["n"]), _LETTERS.index(name["l"])), []
    for parent, electrons in parents.items():
        core = _core(ion, inner, parent)
        levels = core_energies(ion, core) if core else {}
        if core and (levels := {g: e for g, e in levels.items() if weight in (None, g)}):
            limit = ion.ionization_energy + sum(g * e for g, e in levels.items()) / sum(levels)
            found.append(Orbit(core, *numbers, limit - level.energy, electrons, weight))
    return found


def is_outside(ion: Ion, orbit: Orbit) -> bool:
    """Whether the electron is not one of the s and p electrons of the ground state's shell."""
    valence = 1 + sum(ion.electrons > closed for closed in (2, 10))
    return orbit.principal > valence or orbit.orbital > 1


def is_complex(level: Level) -> bool:
    """Whether there are several p electrons outside an s shell that is not full, as in 2s 2p²."""
    return re.fullmatch(r"(?:1s2\.)?(?:(\d)s\.\1p[2-6]|2p[2-6])", level.configuration) is not None


def ground_core(ion: Ion) -> Core | None:
    """None if the table lacks the next ion."""
    levels = _next_levels(ion)
    return _core(ion, _open_shells(levels[0].configuration), "") if levels else None


@cache
def core_energies(ion: Ion, core: Core) -> dict[int, float]:
    """By 2J + 1, above the ground level of the next ion."""
    return {
        level.g: level.energy
        for level in _next_levels(ion)
        if (_open_shells(level.configuration), level.term) == core[:2]
    }


def _next_levels(ion: Ion) -> tuple[Level, ...]:
    return nist_levels(stages_of(ion.element)[ion.charge + 1])


def _open_shells(configuration: str) -> str:
    return _CLOSED_SHELLS.sub("", configuration)


@cache
def _core(ion: Ion, shells: str, term: str) -> Core | None:
    """If its term is not named, it is the lowest of its `shells`."""
    for level in _next_levels(ion):
        named = _open_shells(level.configuration) == shells and term in ("", level.designation)
        if named and level.term:
            return Core(shells, level.term, level.parity)
    return None
