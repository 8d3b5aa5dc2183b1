"""Reading a recipe. One error lists all its faults, each with its line."""

from __future__ import annotations

import os
import re
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import yaml
from pydantic import ValidationError
from pydantic_core import ErrorDetails

from _typed_files.markup import compose_mapping
from _typed_files.text import plain_text
from atomprep._core.errors import DataError
from atomprep._core.periodic import Element, find_element, find_ion
from atomprep._readers.source import Source
from atomprep._recipes import choices
from atomprep._recipes.choices import MOST_SHELLS, Choices, IonChoices, keyword

_MOST_VALUES = 100_000  # Aliases can make a short file stand for very many.
_SECTIONS: dict[str, type[choices.Section]] = {
    "levels": choices.LevelChoices,
    "collisions": choices.CollisionChoices,
    "overrides": choices.Override,
    "ions": IonChoices,
}
_PLAIN_WORDS = {
    "missing": "is missing",
    "dict_type": "expected pairs of the form 'key: value'",
    "model_type": "expected pairs of the form 'key: value'",
    "tuple_type": "expected two levels, as in [lower, upper]",
}

Place = tuple[str | int, ...]


@dataclass(frozen=True)
class Recipe:
    """The choices, and the file that they come from."""

    choices: Choices
    file: dict[str, str] = field(default_factory=dict)
    """Its name and checksum; empty for the defaults."""


def recipe_for(element: Element, path: str | os.PathLike[str] | None) -> Recipe:
    """The recipe in `path`, which must be one for `element`, or without a path the defaults."""
    if path is None:
        return Recipe(Choices(element=element.symbol))
    recipe = read_recipe(path)
    if recipe.choices.element != element.symbol:
        raise DataError(f"{path} is a recipe for {recipe.choices.element}, not {element.symbol}")
    return recipe


def recipes_by_element(paths: Iterable[Path], symbols: Collection[str]) -> dict[str, Path]:
    """At most one recipe for each of the elements `symbols`."""
    recipes: dict[str, Path] = {}
    faults = []
    for path in paths:
        try:
            symbol = read_recipe(path).choices.element
        except DataError as error:
            faults.append(str(error))
            continue
        if symbol not in symbols:
            faults.append(f"{path} is a recipe for {symbol}, not {' or '.join(symbols)}")
        elif recipes.setdefault(symbol, path) != path:
            faults.append(f"{recipes[symbol]} and {path} are both recipes for {symbol}")
    if faults:
        raise DataError("\n".join(faults))
    return recipes


def read_recipe(path: str | os.PathLike[str]) -> Recipe:
    """Check all that can be checked without the atomic data."""
    source = Source(Path(path))
    if not source.path.is_file():
        raise DataError(f"there is no recipe {path}")
    tree = _Tree(source)
    try:
        chosen = Choices.model_validate(tree.root, context=source.path.parent)
        tree.faults += [(tree.line(at), _named(at, cause)) for at, cause in _conflicts(chosen)]
    except ValidationError as error:
        tree.faults += [(tree.line(item["loc"]), _explained(item)) for item in error.errors()]
    if tree.faults:
        raise DataError("\n".join(str(source.error(*fault)) for fault in sorted(tree.faults)))
    return Recipe(chosen, {"name": source.path.name, "sha256": source.checksum()})


class _Tree:
    """A YAML file as lists, mappings and text. YAML's own guesses would make `3e-4` a string."""

    def __init__(self, source: Source) -> None:
        self.faults: list[tuple[int, str]] = []
        self._source = source
        self._lines: dict[Place, int] = {(): 1}
        self._values = 0
        with source.typed():
            node = compose_mapping(plain_text(source.content()))
        try:
            self.root = self._plain(node, ())
        except RecursionError:
            raise DataError(f"{source.path} is not a recipe in YAML") from None

    def line(self, place: Place) -> int:
        """Of the key or item at `place`, or of the nearest that holds it."""
        place = tuple(map(_meaning, place))
        while place not in self._lines:
            place = place[:-1]
        return self._lines[place]

    def _plain(self, node: yaml.Node, place: Place) -> Any:
        self._values += 1
        if self._values > _MOST_VALUES:
            raise DataError(f"{self._source.path} holds more than {_MOST_VALUES} values")
        if isinstance(node, yaml.ScalarNode):
            return node.value
        is_list = isinstance(node, yaml.SequenceNode)
        values = {}
        for index, item in enumerate(node.value):
            marked, value = (item, item) if is_list else item
            key = index if is_list else str(marked.value)
            inner, line = (*place, _meaning(key)), marked.start_mark.line + 1
            if inner in self._lines:
                self.faults.append(
                    (line, f"{key!r} is given twice, first on line {self._lines[inner]}")
                )
            else:
                self._lines[inner] = line
                values[key] = self._plain(value, inner)
        return list(values.values()) if is_list else values


def _meaning(key: str | int) -> str | int:
    """The same for all spellings of a key."""
    if isinstance(key, str) and re.fullmatch(r"[a-z]{1,2}[\s_]*([ivx]+|\d+)", key, re.IGNORECASE):
        with suppress(DataError):
            return find_ion(key).name
    return keyword(key)  # type: ignore[no-any-return]


def _named(place: Place, cause: str) -> str:
    keys = [key for key in place if isinstance(key, str) and key != "[key]"]
    return ": ".join([*keys, cause])


def _explained(error: ErrorDetails) -> str:
    place, kind = error["loc"], error["type"]
    if kind == "extra_forbidden":
        sections = [_SECTIONS[key] for key in place[:-1] if key in _SECTIONS]
        known = list((sections[-1] if sections else Choices).model_fields)
        expected = " or ".join(get_close_matches(str(place[-1]), known, 1) or known)
        return _named(place[:-1], f"unknown key {place[-1]!r}; expected {expected}")
    if place == ("version",):
        return f"version {error['input']!r} is unknown; this atomprep reads version 1"
    if kind == "value_error":
        return _named(place, str(error["ctx"]["error"]))
    expected = error["msg"].partition(", unable")[0].replace("Input should be", "expected")
    return _named(place, _PLAIN_WORDS.get(kind, f"{expected}, not {error['input']!r}"))


def _conflicts(chosen: Choices) -> Iterator[tuple[Place, str]]:
    """Faults that show only between the parts of a recipe."""
    if chosen.merge and chosen.element not in chosen.merge:
        yield ("merge",), f"the recipe's own element, {chosen.element}, is missing"
    for symbol in chosen.merge:
        if find_element(symbol).atomic_number <= find_element("He").atomic_number:
            yield ("merge", symbol), "only metals can be merged"
    for name, own in chosen.ions.items():
        ion, place, levels = find_ion(name), ("ions", name), own.levels.given()
        if ion.element.symbol not in (chosen.element, *chosen.merge):
            yield place, f"this is a recipe for {chosen.element}"
        elif ion.element.symbol != chosen.element and (
            levels or own.collisions.forbidden or own.collisions.gaunt
        ):
            yield place, f"levels, forbidden and gaunt are set under the ion of {chosen.element}"
        if chosen.merge and any(override.ionizes for override in own.overrides):
            yield (*place, "overrides"), "a generic atom ionises by Seaton's formula alone"
        if ion.electrons == 1:
            if own.source or own.files:
                yield place, "an ion with one electron is built from exact formulae"
            if levels.keys() - {"single", "lte"} or not 4 <= levels.get("single", 4) <= MOST_SHELLS:
                yield (*place, "levels"), f"its 4 to {MOST_SHELLS} shells are all single"
        if name == "He I" and levels and not own.files and own.source in (None, "packaged"):
            yield (*place, "levels"), "the packaged He I is grouped by shells"
