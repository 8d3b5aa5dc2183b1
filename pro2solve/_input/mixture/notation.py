"""The ways to name an abundance, such as `log(He/H)`, `[Fe/H]` or `A(C)`, and to give its value."""

from __future__ import annotations

import math
import re
from enum import Enum
from functools import lru_cache
from typing import NamedTuple

from pro2solve._input import values
from pro2solve._input.species import SYMBOLS, parse_element, symbol

HYDROGEN, HELIUM, IRON = 1, 2, 26
EPSILON_OF_HYDROGEN = 12.0
"""On the scale of log ε."""


class Kind(Enum):
    """What a number says."""

    AMOUNT = "He: on the scale of the other amounts"
    RATIO = "He/H: by number"
    EPSILON = "A(C) = 12 + log(C/H)"
    BRACKET = "[C/H]: the logarithm of the ratio over the Sun's"
    METALLICITY = "[M/H]"
    METAL_MASS = "Z"
    SOLAR_UNITS = "Z/Zsun"


class Notation(NamedTuple):
    """The meaning of a key. `element` and `reference` are atomic numbers, or 0."""

    kind: Kind
    element: int = 0
    reference: int = 0
    is_log: bool = False
    by_mass: bool = False

    @property
    def word(self) -> str:
        """For the name of a model in a grid: the same for all spellings."""
        elements = "".join(symbol(z) for z in (self.element, self.reference) if z)
        core = {
            Kind.EPSILON: f"A{elements[:-1]}",
            Kind.BRACKET: f"d{elements}" if elements != "FeH" else elements,
            Kind.METALLICITY: "metallicity",
            Kind.METAL_MASS: "Z",
            Kind.SOLAR_UNITS: "ZZsun",
        }.get(self.kind, "X" * self.by_mass + elements)
        return "log" * self.is_log + core


_ELEMENT = "|".join(sorted(SYMBOLS, key=len, reverse=True))
_LOG = r"(?P<log>(?:log_?10|log|lg)_?)"


def _count(group: str) -> str:
    """`He`, `N(He)`, `n_He` or `nHe`, once the parentheses are gone."""
    return rf"(?:n_?)??(?P<{group}>{_ELEMENT})"


_PATTERNS = [
    (kind, re.compile(pattern, re.IGNORECASE))
    for kind, pattern in [
        (Kind.METALLICITY, r"\[me?/h\]|_*m_h_?|mh|m/h"),
        (Kind.BRACKET, rf"\[(?P<a>{_ELEMENT})/(?P<b>h|fe)\]"),
        (Kind.BRACKET, r"_*(?P<a>fe)_?(?P<b>h)_?"),
        (Kind.SOLAR_UNITS, rf"{_LOG}?z/z_?(?:sun|sol|solar|☉|⊙)"),
        (Kind.EPSILON, rf"(?:log_?(?:eps|epsilon|ε|ϵ)|a(?=[_(]))_?\(?(?P<a>{_ELEMENT})"),
        (Kind.EPSILON, rf"12\+log{_count('a')}/(?:n_?)?h"),
        (Kind.EPSILON, rf"log{_count('a')}/(?:n_?)?h\+12"),
        (Kind.RATIO, rf"{_LOG}?{_count('a')}/{_count('b')}"),
        (Kind.RATIO, rf"{_LOG}{_count('a')}_{_count('b')}_?"),
        (Kind.RATIO, rf"{_LOG}?(?P<a>he)_?(?P<b>h)"),
        (Kind.AMOUNT, rf"(?P<a>{_ELEMENT})"),
        (Kind.AMOUNT, rf"{_LOG}(?P<a>{_ELEMENT})"),
        (Kind.AMOUNT, rf"{_LOG}?(?P<mass>x[_(])(?P<a>{_ELEMENT})"),
    ]
]
# These differ by their case alone: y is He/H, and Y the mass fraction.
_LETTERS = {
    "X": Notation(Kind.AMOUNT, HYDROGEN, by_mass=True),
    "Y": Notation(Kind.AMOUNT, HELIUM, by_mass=True),
    "Z": Notation(Kind.METAL_MASS),
    "y": Notation(Kind.RATIO, HELIUM, HYDROGEN),
    "logy": Notation(Kind.RATIO, HELIUM, HYDROGEN, is_log=True),
    "log_y": Notation(Kind.RATIO, HELIUM, HYDROGEN, is_log=True),
}


@lru_cache(maxsize=1024)
def parse_notation(key: str) -> Notation | None:
    """None if `key` names no abundance."""
    text = re.sub(r"[\s{}$\\]", "", key[:60])
    if text.lower().startswith(("log", "lg")):  # Here brackets only group.
        text = re.sub(r"[\[\]]", "", text)
    text = re.sub(r"(?<![xX])(?<!^[aA])\(|\)", "", text)
    if text in _LETTERS:
        return _LETTERS[text]
    for kind, pattern in _PATTERNS:
        if match := pattern.fullmatch(text):
            found = match.groupdict()
            element, reference = (parse_element(found[k]) if k in found else 0 for k in "ab")
            reference = HYDROGEN if kind is Kind.EPSILON else reference
            return Notation(kind, element, reference, bool(found.get("log")), "mass" in found)
    return None


class Amount(NamedTuple):
    """A value, and what its unit says of it."""

    value: float
    """As it is written."""
    is_log: bool = False
    is_percent: bool = False
    by_mass: bool | None = None
    is_solar: bool = False
    """In units of the Sun's."""

    @property
    def linear(self) -> float:
        """Neither a logarithm nor a percentage."""
        return math.pow(10, self.value) if self.is_log else self.value / 100**self.is_percent


_WORDS = {
    **dict.fromkeys(["dex", "log", "log10", "lg"], "log"),
    **dict.fromkeys(["%", "percent", "pct"], "%"),
    **dict.fromkeys(["mass", "wt", "weight"], "mass"),
    **dict.fromkeys(["number", "num", "at", "atom"], "number"),
    **dict.fromkeys(["solar", "sun", "zsun", "z_sun", "z☉", "z⊙"], "solar"),
    **dict.fromkeys(["by", "fraction", "fractions", "frac", "x", "×", "times", "of"], ""),
}


def is_amount_unit(text: str) -> bool:
    """Whether `text` is such as `dex`, `mass %` or `by number`."""
    return all(word in _WORDS for word in _words(text))


def _words(unit: str) -> list[str]:
    return re.findall(r"%|[^\s%.()\[\]]+", re.sub("(?<=[a-z])-(?=[a-z%])", " ", unit.lower()))


def parse_amount(text: str, is_log: bool, advice: str) -> Amount:
    """`0.01`, `-2 dex`, `30 mass %`, `solar` or `0.1 solar`. `advice` is for a negative amount."""
    if text.lower() in ("solar", "sun"):
        return Amount(1.0, is_solar=True)
    value, unit = values.number_and_unit(text)
    if not is_amount_unit(unit):
        raise ValueError(f"expected a plain number, or one with dex, % or solar, found '{text}'")
    said = {_WORDS[word] for word in _words(unit)}
    is_log = is_log or "log" in said
    if is_log and "%" in said:
        raise ValueError(f"'{text}' cannot be both a logarithm and a percentage")
    if is_log and not -30 <= value <= 30:
        raise ValueError(f"'{text}' is outside the range from -30 to 30 dex")
    if not is_log and value < 0:
        raise ValueError(f"'{text}' is negative; {advice}")
    by_mass = True if "mass" in said else False if "number" in said else None
    return Amount(value, is_log, "%" in said, by_mass, "solar" in said)
