"""All that a model file says about its elements, gathered from wherever it stands."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

import yaml

from pro2solve._input import values
from pro2solve._input.document import Document
from pro2solve._input.mixture.notation import Amount, Kind, Notation, parse_amount, parse_notation
from pro2solve._input.species import parse_element, symbol

FRACTION_KEYS = ("number_fractions", "mass_fractions", "log_number_fractions", "log_mass_fractions")
GROUP = "abundances"
"""Holds the same notations as the top level. The columns of a table are gathered under it."""

Table = tuple[tuple[float, float], ...]
"""Rows of a rising column mass and a value."""
Pair = tuple[yaml.Node, yaml.Node]

_ALWAYS_LOG = (Kind.EPSILON, Kind.BRACKET, Kind.METALLICITY)


@dataclass(frozen=True, eq=False)
class Statement:
    """One key and its value, which is None after a fault."""

    name: str
    """For messages."""
    notation: Notation
    node: yaml.Node
    amount: Amount | None
    section: str = ""
    """One of `FRACTION_KEYS`, or empty for a key that stands alone."""
    profile: Table = ()
    """For an element with a table, its values over the largest, which is its amount."""

    @property
    def by_mass(self) -> bool | None:
        """None if it does not say."""
        if self.notation.by_mass or self.section:
            return self.notation.by_mass or "mass" in self.section
        return self.amount.by_mass if self.amount else None


@dataclass
class Statements:
    """`sections` are those of `FRACTION_KEYS` that the file has."""

    items: list[Statement] = field(default_factory=list)
    sections: list[str] = field(default_factory=list)
    solar: yaml.Node | None = None
    """Where the file asks for the Sun's mixture by that word."""
    is_sound: bool = True

    def of(self, *kinds: Kind) -> list[Statement]:
        """In the order of the file."""
        return [item for item in self.items if item.notation.kind in kinds]


def gather(document: Document, nodes: Mapping[str, yaml.Node], loose: Sequence[Pair]) -> Statements:
    """From the sections among `nodes`, and the `loose` keys of the top level."""
    found, faults = Statements(), document.fault_count
    for key, node in nodes.items():
        if key == "metallicity":
            found.items.append(_statement(document, key, Notation(Kind.METALLICITY), node))
        elif key == "solar":
            if document.scalar(node, key, values.truth):
                found.solar = node
        elif key in (*FRACTION_KEYS, GROUP):
            section = "" if key == GROUP else key
            found.sections += [section] if section else []
            if isinstance(node, yaml.ScalarNode) and node.value.strip().lower() == "solar":
                found.solar = node
            elif isinstance(node, yaml.MappingNode):
                found.items += _read_pairs(document, node.value, section)
            else:
                document.fault(node, f"{key}: expected pairs of the form 'key: value', or 'solar'")
    found.items += _read_pairs(document, loose, "")
    if len(found.sections) > 1:
        first, second, *_ = found.sections
        document.fault(nodes[second], f"give '{first}' or '{second}', not both")
    found.is_sound = document.fault_count == faults
    return found


def _read_pairs(document: Document, pairs: Sequence[Pair], section: str) -> list[Statement]:
    def parse_key(text: str) -> Notation:
        notation = parse_notation(text) or Notation(Kind.AMOUNT, parse_element(text))
        if "mass" in section and notation.kind is Kind.RATIO:
            raise ValueError(f"'{text}' is a ratio by number; write it outside '{section}'")
        may_be_log = notation.kind in (Kind.AMOUNT, Kind.RATIO)
        return notation._replace(is_log=True) if "log" in section and may_be_log else notation

    items = []
    for key, node in pairs:
        if notation := document.scalar(key, section or GROUP, parse_key):
            is_symbol = key.value.strip().capitalize() == symbol(notation.element or 1)
            name = symbol(notation.element) if is_symbol else key.value.strip()
            name = f"{section}: {name}" if section else name
            items.append(_statement(document, name, notation, node, section))
    return items


def _statement(
    document: Document, name: str, notation: Notation, node: yaml.Node, section: str = ""
) -> Statement:
    parse = partial(_amount, notation=notation, section=section)
    if notation.kind is not Kind.AMOUNT or not isinstance(node, yaml.MappingNode):
        return Statement(name, notation, node, document.scalar(node, name, parse), section)

    def column_mass(text: str) -> float:
        if (mass := values.number(text)) <= 0:
            raise ValueError(f"'{text}' is no column mass; give it in g/cm², not its logarithm")
        return mass

    def positive(text: str) -> Amount:
        if not (amount := parse(text)).linear or amount.is_solar:
            raise ValueError("a table is interpolated in the logarithms, so it cannot hold 0")
        return amount

    if not node.value:
        document.fault(node, f"{name}: expected rows of the form 'column mass: fraction'")
    cells = sorted(document.mapping(node, name, column_mass).items())
    rows = [(mass, x) for mass, cell in cells if (x := document.scalar(cell, name, positive))]
    largest = max((x for _, x in rows), key=lambda x: x.linear, default=None)
    profile = tuple((mass, x.linear / largest.linear) for mass, x in rows) if largest else ()
    return Statement(name, notation, node, largest, section, profile)


def _amount(text: str, notation: Notation, section: str) -> Amount:
    kind, is_log = notation.kind, notation.is_log or notation.kind in _ALWAYS_LOG
    if kind in (Kind.METALLICITY, Kind.BRACKET):  # `0.2 solar` is a factor, also here.
        is_log = is_log and not any(word in text.lower() for word in ("solar", "sun", "☉", "⊙"))
    amount = parse_amount(text, is_log, _advice(notation, section))
    if amount.by_mass is not None and kind is not Kind.METAL_MASS:
        by_mass = "mass" in section or notation.by_mass
        if (section or by_mass or kind is not Kind.AMOUNT) and amount.by_mass != by_mass:
            raise ValueError(f"this is by {'mass' if by_mass else 'number'}, but '{text}' is not")
    if not math.isfinite(amount.linear * 1e30):
        raise ValueError(f"'{text}' is too large for an abundance")
    return amount


def _advice(notation: Notation, section: str) -> str:
    if notation.kind is Kind.AMOUNT and section:
        return f"logarithms go under 'log_{section}'"
    if not notation.element:
        return "for a logarithm relative to the Sun, write [M/H]"
    if notation.by_mass:
        return f"for its logarithm, write 'log X({symbol(notation.element)})'"
    ratio = f"{symbol(notation.element)}/{symbol(notation.reference or 1)}"
    return f"write log({ratio}) for a logarithm, or [{ratio}] for one relative to the Sun"
