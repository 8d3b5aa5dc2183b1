"""The mixture of a model file: amounts, ratios, and the Sun's with a metallicity."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import yaml

from pro2solve._input.document import Document
from pro2solve._input.mixture import solar
from pro2solve._input.mixture.metallicity import read_metallicity, scales_all_metals
from pro2solve._input.mixture.notation import EPSILON_OF_HYDROGEN, HELIUM, HYDROGEN, IRON, Kind
from pro2solve._input.mixture.statements import (
    FRACTION_KEYS,
    GROUP,
    Pair,
    Statement,
    Statements,
    Table,
    gather,
)
from pro2solve._input.species import parse_element, symbol

ABUNDANCE_KEYS = (*FRACTION_KEYS, GROUP, "metallicity", "solar", "metals")
BULK = 0.5
"""Fractions that sum to less leave the main element unsaid."""
LEAST_EPSILON = 3.0
"""No ratio to hydrogen is 1000, so a larger logarithm is on the scale where H is 12."""

Amounts = dict[int, float | None]
"""By atomic number, on any common scale; None where the file is faulty."""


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
    statements: Statements = field(default_factory=Statements)
    implied_hydrogen: str = ""
    """How hydrogen was added, if the file names the other elements alone."""


def read_abundances(
    document: Document, nodes: Mapping[str, yaml.Node], loose: Sequence[Pair]
) -> Abundances:
    """The mixture under the `ABUNDANCE_KEYS` of `nodes`, and in the `loose` keys beside them.

    Faults are recorded in the `document`.
    """
    said = gather(document, nodes, loose)
    scales = scales_all_metals(said)
    items = [item for item in said.items if item not in scales]
    is_solar = bool(scales or said.solar)
    _check(document, nodes, said, items, is_solar)
    fixed = [x for x in items if x.notation.kind is Kind.AMOUNT and not _in_solar_units(x)]
    relative = [item for item in items if item not in fixed]
    by_mass = _by_mass(document, said, fixed)
    named: Amounts = {x.notation.element: x.amount and x.amount.linear for x in fixed}
    on_hydrogen = is_solar or any(HYDROGEN in _ends(item) for item in relative)
    implied = ""
    if not fixed and (is_solar or relative):
        named[HYDROGEN if on_hydrogen else _ends(relative[0])[1]] = 1.0
    elif said.is_sound and HYDROGEN not in named and not said.sections:
        is_linked = any(_ends(x) in [(z, 1), (1, z)] for x in relative for z in named)
        if not is_linked:
            implied = _imply_hydrogen(named, fixed, by_mass, on_hydrogen, document.is_table)
    # [C/Fe] waits for the metallicity, and Z for the ratio of He to H.
    waiting = _apply(document, named, relative, by_mass, None)
    metallicity = read_metallicity(document, scales, named, by_mass) if is_solar else None
    waiting = _apply(document, named, waiting, by_mass, metallicity)
    profiles = {item.notation.element: item.profile for item in fixed if item.profile}
    optional: frozenset[int] = frozenset()
    if is_solar:
        place = scales[0].node if scales else said.solar
        later = {item.notation.element for item in waiting}
        named, optional = _with_solar(document, nodes, place, named, later, by_mass, metallicity)
        waiting = _apply(document, named, waiting, by_mass, metallicity)
    for item in waiting if said.is_sound else ():
        reference = symbol(_ends(item)[1])
        document.fault(item.node, f"{item.name}: it is relative to {reference}; give that too")
    if said.is_sound and named and all(amount == 0 for amount in named.values()):
        place = nodes[said.sections[0]] if said.sections else items[0].node
        document.fault(place, "at least one element needs a fraction above 0")
    return Abundances(named, by_mass, metallicity, optional, profiles, said, implied)


def _in_solar_units(item: Statement) -> bool:
    return bool(item.amount and item.amount.is_solar)


def _ends(item: Statement) -> tuple[int, int]:
    return item.notation.element, item.notation.reference or HYDROGEN


def _check(
    document: Document,
    nodes: Mapping[str, yaml.Node],
    said: Statements,
    items: Sequence[Statement],
    is_solar: bool,
) -> None:
    first: dict[object, Statement] = {}
    for item in items:
        element, reference = _ends(item)
        is_ratio = item.notation.kind is not Kind.AMOUNT
        # `H/He` gives He if the file also gives H.
        earlier = first.setdefault(_ends(item) if is_ratio and element == 1 else element, item)
        if earlier is not item and len(said.sections) < 2:
            line = earlier.node.start_mark.line + 1
            key = item.name.rpartition(": ")[2]
            document.fault(item.node, f"'{key}' is given twice, first on line {line}")
        elif element == reference and (is_ratio or _in_solar_units(item)):
            document.fault(item.node, f"{item.name}: an element cannot be relative to itself")
    if not (said.items or is_solar) and said.is_sound:
        document.fault(
            None,
            "the composition is missing: give 'number_fractions', 'mass_fractions', "
            "'metallicity' or a ratio such as 'log(He/H)'",
        )
    elif "metals" in nodes and not is_solar:
        document.fault(nodes["metals"], "'metals' needs a 'metallicity'; 0 is the Sun's")


def _by_mass(document: Document, said: Statements, fixed: Sequence[Statement]) -> bool:
    """An amount that does not say is by number."""
    by_mass = [item for item in fixed if item.by_mass]
    by_number = [item for item in fixed if not item.by_mass]
    if by_mass and by_number and len(said.sections) < 2 and said.is_sound:
        document.fault(
            by_number[0].node,
            f"'{by_number[0].name}' is by number and '{by_mass[0].name}' by mass; give the "
            "amounts in one way, not both",
        )
    return bool(by_mass) or (not fixed and any("mass" in key for key in said.sections))


def _imply_hydrogen(
    named: Amounts, fixed: Sequence[Statement], by_mass: bool, is_needed: bool, is_table: bool
) -> str:
    """`He: 0.01` outside a section means He/H. Add H, and say how."""
    amounts = [item.amount for item in fixed if item.amount]
    total = math.fsum(amount.linear for amount in amounts)
    if by_mass or all(amount.is_percent for amount in amounts):
        if total >= BULK:
            return ""
        named[HYDROGEN] = 1 - total
        return "H is not named, and is taken to be the rest."
    if all(amount.is_log for amount in amounts):
        largest = max(amount.value for amount in amounts)
        if largest in (0, EPSILON_OF_HYDROGEN) and len(amounts) > 1 and not is_needed:
            return ""
        scale = EPSILON_OF_HYDROGEN if largest > LEAST_EPSILON else 0
        named[HYDROGEN] = 10.0**scale
        return f"H is not named, and its logarithm is taken to be {scale:g}."
    # In a table, plain columns of elements have always been the whole mixture.
    if is_needed or (total < BULK and not is_table):
        named[HYDROGEN] = 1.0
        return "H is not named, and the other elements are taken to be relative to it, by number."
    return ""


def _apply(
    document: Document,
    amounts: Amounts,
    relative: Sequence[Statement],
    by_mass: bool,
    metallicity: float | None,
) -> list[Statement]:
    """Add each element whose ratio to a known one is given. Return the ratios that are left."""
    waiting = list(relative)
    for item in waiting * len(waiting):  # A ratio may build on one that comes after it.
        if item not in waiting:
            continue
        element, reference = _ends(item)
        ratio = _ratio(item) if item.amount else math.nan
        if reference == IRON and IRON not in amounts and metallicity is not None:
            ratio, reference = ratio * solar.PER_HYDROGEN[IRON] * 10**metallicity, HYDROGEN
        if by_mass:
            ratio *= solar.ATOMIC_WEIGHTS[element] / solar.ATOMIC_WEIGHTS[reference]
        if element in amounts and reference in amounts:
            if element != reference and not document.fault_count:
                document.fault(item.node, f"{item.name}: both of its elements are given already")
        elif reference in amounts:
            if amounts[reference] == 0:
                document.fault(item.node, f"{item.name}: the star has no {symbol(reference)}")
            known = amounts[reference]
            amounts[element] = known * ratio if known and item.amount else None
        elif element in amounts and ratio:
            known = amounts[element]
            amounts[reference] = known / ratio if known and item.amount else None
        else:
            continue
        waiting.remove(item)
    return waiting


def _ratio(item: Statement) -> float:
    """By number."""
    assert item.amount
    element, reference = _ends(item)
    if item.notation.kind is Kind.BRACKET or item.amount.is_solar:
        return item.amount.linear * solar.PER_HYDROGEN[element] / solar.PER_HYDROGEN[reference]
    if item.notation.kind is Kind.EPSILON:
        return math.pow(10, item.amount.value - EPSILON_OF_HYDROGEN)
    return item.amount.linear


def solar_note(metallicity: float, elements: Iterable[int], lacking: Iterable[int]) -> str:
    """Which part of the solar mixture a model of these `elements` holds, and which not."""
    absent = solar.METALS - set(elements)
    share = solar.mass_of(absent) / solar.mass_of(solar.METALS)
    present = ", ".join(symbol(z) for z in sorted(solar.METALS - absent))
    without_data = ", ".join(symbol(z) for z in sorted(lacking))
    return (
        f"Abundances that are not given follow {solar.SOURCE} at a metallicity of {metallicity:g}. "
        f"The metals in the model are: {present or 'none'}. "
        f"Those left out hold {100 * share:.0f} % of the Sun's metals by mass"
        + (f"; for {without_data} no atomic data suit this star." if without_data else ".")
    )


def _with_solar(
    document: Document,
    nodes: Mapping[str, yaml.Node],
    place: yaml.Node | None,
    named: Amounts,
    later: set[int],
    by_mass: bool,
    metallicity: float | None,
) -> tuple[Amounts, frozenset[int]]:
    """Add helium and the metals that are not named, as in the Sun; and say which are optional."""
    chosen = "metals" in nodes
    metals = _read_metals(document, nodes["metals"]) if chosen else solar.MAIN_METALS
    sun = solar.MASS_FRACTIONS if by_mass else solar.PER_HYDROGEN
    added = {} if metallicity is None else {z: sun[z] * 10**metallicity for z in metals}
    added[HELIUM] = sun[HELIUM]
    added = {z: amount for z, amount in added.items() if z not in named and z not in later}
    if by_mass:  # The named elements share the mass that is left.
        scale = sum(amount or 0.0 for amount in named.values()) / (1 - math.fsum(added.values()))
    else:
        scale = named.get(HYDROGEN) or 0.0
        if named.get(HYDROGEN, 0) == 0:
            document.fault(
                place, "metallicity: by number it is relative to H; name H, or give mass fractions"
            )
    amounts = {z: amount * scale or None for z, amount in added.items()} | named
    return amounts, frozenset() if chosen else solar.METALS.intersection(added)


def _read_metals(document: Document, node: yaml.Node) -> frozenset[int]:
    def parse(text: str) -> set[int]:
        elements = {parse_element(name) for name in re.findall(r"[^\s,;]+", text)}
        if others := elements - solar.METALS:
            raise ValueError(f"{symbol(min(others))} is not a metal")
        return elements

    items = node.value if isinstance(node, yaml.SequenceNode) else [node]
    return frozenset(z for item in items for z in document.scalar(item, "metals", parse) or ())
