"""What the heading of a column means: a key of the model file, a name, or a catalogue's own."""

from __future__ import annotations

import re
from collections.abc import Container, Sequence
from dataclasses import dataclass, fields
from enum import Enum, auto

from pro2solve._core.settings import Settings
from pro2solve._input.document import squeezed
from pro2solve._input.mixture.notation import Kind, Notation, is_amount_unit, parse_notation
from pro2solve._input.mixture.statements import GROUP
from pro2solve._input.model_file import HINTS, KEYS
from pro2solve._input.sections.spectrum_section import SpectrumOptions
from pro2solve._input.species import SYMBOLS

NAMES = ("name", "model", "modelname", "id", "star", "object", "target")
"""The first of these that a table has names its models."""

_REMARKS = ("comment", "comments", "note", "notes", "remark", "remarks")
_KEYS = {squeezed(key): key for key in KEYS}
_INNER = {
    squeezed(field.name): f"{section}.{field.name}"
    for section, options in (("solver", Settings), ("spectrum", SpectrumOptions))
    for field in fields(options)
}
_WITH_UNIT = re.compile(r"(.*?\S)\s*(?:\[(.*)\]|\((.*)\)|(%)|\s(?:in|/)\s(.+))", re.DOTALL)
_OF_ANOTHER = re.compile(
    r"(?:e|err|sig|sigma|u|d|delta|f|l|q|r|n)[_ ].+|d(?:teff|logg)|2mass.*"
    r"|.+[_ ](?:e|u|lo|hi|low|high|min|max|ref|flag)|.*(?:err|error|unc|sig|sigma)\d?",
    re.IGNORECASE,
)
"""A column about another one, such as its uncertainty."""


class Role(Enum):
    """What becomes of a column."""

    KEY = auto()
    NAME = auto()
    REMARK = auto()
    CARRIED = auto()
    UNNAMED = auto()


@dataclass(frozen=True)
class Column:
    """`keys` lead from the outermost section inwards."""

    heading: str
    role: Role
    keys: tuple[str, ...] = ()
    unit: str = ""
    notation: Notation | None = None

    @property
    def word(self) -> str:
        """The same for all spellings."""
        return self.notation.word if self.notation else squeezed(".".join(self.keys))


def parse_heading(heading: str) -> Column:
    """A heading is taken whole if it can be: the parentheses of `log(He/H)` hold no unit."""
    text = " ".join(heading.lstrip("#").split())[:200]
    if not text:
        return Column("", Role.UNNAMED)
    readings = [(text, "")]
    if match := _WITH_UNIT.fullmatch(text):
        readings.append((match[1], next(filter(None, match.groups()[1:]), "")))
    if match := re.fullmatch(r"(.*\S)\s*[\[(]([^\[\]()]*)[\])]", text):
        readings.append((match[1], match[2]))
    readings += [(m[1], m[2]) for m in [re.fullmatch(r"(\S+) (.+)", text)] if m]
    for number, (key, unit) in enumerate(readings):
        is_bare_unit = number and not _WITH_UNIT.fullmatch(text)
        if (column := _known(text, key, unit)) and not (is_bare_unit and not _is_unit(unit)):
            return column
    key, unit = readings[1] if _WITH_UNIT.fullmatch(text) else readings[0]
    return Column(text, Role.CARRIED, (key,), unit)


def _is_unit(text: str) -> bool:
    return is_amount_unit(text) or text in ("K", "kK", "km/s", "cgs")


def is_other_quantity(key: str, unit: str) -> bool:
    """Whether the unit shows a letter to be no element: a magnitude, a field, a period, a speed."""
    return unit == "mag" or (key in ("B", "K", "P", "V") and not is_amount_unit(unit))


def _known(heading: str, key: str, unit: str) -> Column | None:
    word = squeezed(key)
    if word in NAMES or word in _REMARKS:
        return Column(heading, Role.NAME if word in NAMES else Role.REMARK, (key,))
    if word in _KEYS:
        return Column(heading, Role.KEY, (key,), unit)
    if (notation := parse_notation(key)) and not (is_other_quantity(key, unit) or key == "y"):
        return Column(heading, Role.KEY, (GROUP, key), unit, notation)
    keys = tuple(re.split(r"\s*[.:]\s*", key))
    if len(keys) > 1 and squeezed(keys[0]) in _REMARKS:
        return Column(heading.split(keys[0], 1)[1].lstrip(" .:"), Role.CARRIED, keys)
    is_whole = parse_notation(keys[-1]) or not _WITH_UNIT.fullmatch(keys[-1])
    if len(keys) > 1 and squeezed(keys[0]) in _KEYS and is_whole:
        return Column(heading, Role.KEY, keys, unit)
    return None


def are_headings(cells: Sequence[str]) -> bool:
    """Whether this row heads a table of models."""
    likely = [cell for cell in cells if re.search(r"(?i)eff|log", cell[:200])]
    words = {parse_heading(cell).word for cell in likely}
    return sum(map(bool, cells)) > 1 and bool(words & {"teff", "logteff", "logg"})


def near_miss(column: Column, present: Container[str]) -> str | None:
    """The key that a carried column was probably meant to be. `present` are the table's words."""
    word, key = squeezed(column.keys[0]), column.keys[0]
    if word in _REMARKS or _OF_ANOTHER.fullmatch(key) or column.unit == "mag":
        return None
    if word in _INNER:
        return _INNER[word]
    if key == "z" or key == "y":
        return None
    section, _, rest = key.partition(".")
    meant = HINTS.get(word) if len(word) > 1 else None
    meant = meant or next(
        (name for known, name in _KEYS.items() if _is_close(squeezed(section), known)), None
    )
    if meant and (rest or squeezed(meant) not in present):
        return f"{meant}.{rest}" if rest else meant
    if ratio := re.search(
        r"(?i)(?<![a-z])([a-z]{1,2})\)?\s*[/_:\\-]\s*(?:n\()?(he?|fe)\b", column.heading
    ):
        element, reference = ratio[1].capitalize(), ratio[2].capitalize()
        if element in SYMBOLS:
            return f"log({element}/{reference})' or '[{element}/{reference}]"
    return None


def _is_close(word: str, key: str) -> bool:
    """Within one slip of the hand, or two in a long word. A short word must begin alike."""
    if abs(len(word) - len(key)) > 2 or (len(key) < 7 and word[:1] != key[0]):
        return False
    return _edits(word, key) <= (2 if len(key) > 7 else 1)


def _edits(a: str, b: str) -> int:
    """The fewest insertions, deletions, changes and swaps of neighbours that turn `a` into `b`."""
    cost = {(i, j): i + j for i in range(len(a) + 1) for j in range(len(b) + 1)}
    for i, x in enumerate(a, 1):
        for j, y in enumerate(b, 1):
            cost[i, j] = min(cost[i - 1, j] + 1, cost[i, j - 1] + 1, cost[i - 1, j - 1] + (x != y))
            if i > 1 and j > 1 and (x, a[i - 2]) == (b[j - 2], y):
                cost[i, j] = min(cost[i, j], cost[i - 2, j - 2] + 1)
    return cost[len(a), len(b)]


def is_relative(column: Column) -> bool:
    """Whether it gives a ratio or a metallicity in an astronomer's notation."""
    return bool(column.notation and column.notation.kind is not Kind.AMOUNT)
