"""The mixture of a model file: fractions, their logarithms, or the Sun's with a metallicity."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial

import yaml

from pro2solve._input import values
from pro2solve._input.document import Document
from pro2solve._input.sections import solar
from pro2solve._input.species import parse_element, symbol

FRACTION_KEYS = ("number_fractions", "mass_fractions", "log_number_fractions", "log_mass_fractions")
ABUNDANCE_KEYS = (*FRACTION_KEYS, "metallicity", "metals")

_DEX = {"dex": 1.0}
_logarithm = partial(values.bounded, units=_DEX, low=-30, high=30, unit="dex")
_metallicity = partial(values.bounded, units=_DEX, low=-10, high=1.5, unit="dex")

Amounts = dict[int, float | None]
"""By atomic number, on any common scale; None where the file is faulty."""
Table = tuple[tuple[float, float], ...]
"""Rows of a rising column mass and a value."""


@dataclass(frozen=True)
class Abundances:
    """What a file says about its elements."""

    amounts: Amounts
    by_mass: bool
    metallicity: float | None = None
    optional: frozenset[int] = frozenset()
    """Metals that the user did not name, and that a model goes without if it has no data."""
    profiles: dict[int, Table] = field(default_factory=dict)
    """For an element with a table, its values over the largest, which is its amount."""


def read_abundances(document: Document, nodes: Mapping[str, yaml.Node]) -> Abundances:
    """The mixture under the `ABUNDANCE_KEYS` of `nodes`. Faults are recorded in the `document`."""
    keys = [key for key in nodes if key in FRACTION_KEYS]
    if len(keys) > 1:
        document.fault(nodes[keys[1]], f"give '{keys[0]}' or '{keys[1]}', not both")
    named: Amounts = {}
    profiles: dict[int, Table] = {}
    for key in keys:
        named |= _read_fractions(document, nodes[key], key, profiles)
    by_mass = any("mass" in key for key in keys)
    if "metallicity" in nodes:
        with_sun = _with_solar(document, nodes, named if keys else {1: 1.0}, by_mass)
        return replace(with_sun, profiles=profiles)
    if not keys:
        document.fault(None, "'number_fractions', 'mass_fractions' or 'metallicity' is missing")
    elif "metals" in nodes:
        document.fault(nodes["metals"], "'metals' needs a 'metallicity'; 0 is the Sun's")
    return Abundances(named, by_mass, profiles=profiles)


def solar_note(metallicity: float, elements: Iterable[int], lacking: Iterable[int]) -> str:
    """Which part of the solar mixture a model of these `elements` holds, and which not."""
    absent = solar.METALS - set(elements)
    share = _solar_mass(absent) / _solar_mass(solar.METALS)
    present = ", ".join(symbol(z) for z in sorted(solar.METALS - absent))
    without_data = ", ".join(symbol(z) for z in sorted(lacking))
    return (
        f"Abundances that are not given follow {solar.SOURCE} at a metallicity of {metallicity:g}. "
        f"The metals in the model are: {present or 'none'}. "
        f"Those left out hold {100 * share:.0f} % of the Sun's metals by mass"
        + (f"; for {without_data} no atomic data suit this star." if without_data else ".")
    )


def _solar_mass(elements: Iterable[int]) -> float:
    return math.fsum(solar.MASS_FRACTIONS[z] for z in elements)


def _fraction(text: str, key: str) -> float:
    if key.startswith("log_"):
        return math.pow(10, _logarithm(text))
    amount = values.number(text)
    if amount < 0:
        raise ValueError(f"'{text}' is negative; logarithms go under 'log_{key}'")
    return amount


def _read_fractions(
    document: Document, node: yaml.Node, key: str, profiles: dict[int, Table]
) -> Amounts:
    """Adds the elements that have a table to `profiles`."""
    elements = document.mapping(node, key, parse_element)
    amounts: Amounts = dict.fromkeys(elements)
    for z, amount in sorted(elements.items()):
        name = f"{key}: {symbol(z)}"
        if not isinstance(amount, yaml.MappingNode):
            amounts[z] = document.scalar(amount, name, partial(_fraction, key=key))
        elif rows := _read_table(document, amount, name, key):
            amounts[z] = largest = max(value for _, value in rows)
            profiles[z] = tuple((mass, value / largest) for mass, value in rows)
    all_read = isinstance(node, yaml.MappingNode) and len(elements) == len(node.value)
    if all_read and all(amount == 0 for amount in amounts.values()):
        document.fault(node, f"{key}: at least one element needs a fraction above 0")
    return amounts


def _read_table(document: Document, node: yaml.Node, name: str, key: str) -> Table:
    def column_mass(text: str) -> float:
        if (mass := values.number(text)) <= 0:
            raise ValueError(f"'{text}' is no column mass; give it in g/cm², not its logarithm")
        return mass

    def positive(text: str) -> float:
        if not (amount := _fraction(text, key)):
            raise ValueError("a table is interpolated in the logarithms, so it cannot hold 0")
        return amount

    if not node.value:
        document.fault(node, f"{name}: expected rows of the form 'column mass: fraction'")
    rows = sorted(document.mapping(node, name, column_mass).items())
    amounts = [(mass, document.scalar(amount, name, positive)) for mass, amount in rows]
    return tuple((mass, amount) for mass, amount in amounts if amount)


def _with_solar(
    document: Document, nodes: Mapping[str, yaml.Node], named: Amounts, by_mass: bool
) -> Abundances:
    """Add helium and the metals that are not `named`, as in the Sun."""
    node = nodes["metallicity"]
    metallicity = document.scalar(node, "metallicity", _metallicity) or 0.0
    chosen = "metals" in nodes
    metals = _read_metals(document, nodes["metals"]) if chosen else solar.MAIN_METALS
    sun = solar.MASS_FRACTIONS if by_mass else solar.PER_HYDROGEN
    added = {z: sun[z] * 10**metallicity for z in metals} | {2: sun[2]}
    added = {z: amount for z, amount in added.items() if z not in named}
    if by_mass:  # The named elements share the mass that is left.
        scale = sum(amount or 0.0 for amount in named.values()) / (1 - math.fsum(added.values()))
    else:
        scale = named.get(1) or 0.0
        if named.get(1, 0) == 0:
            document.fault(
                node, "metallicity: by number it is relative to H; name H, or give mass fractions"
            )
    amounts = {z: amount * scale or None for z, amount in added.items()} | named
    optional = frozenset() if chosen else solar.METALS.intersection(added)
    return Abundances(amounts, by_mass, metallicity, optional)


def _read_metals(document: Document, node: yaml.Node) -> frozenset[int]:
    def parse(text: str) -> set[int]:
        elements = {parse_element(name) for name in re.findall(r"[^\s,;]+", text)}
        if others := elements - solar.METALS:
            raise ValueError(f"{symbol(min(others))} is not a metal")
        return elements

    items = node.value if isinstance(node, yaml.SequenceNode) else [node]
    return frozenset(z for item in items for z in document.scalar(item, "metals", parse) or ())
