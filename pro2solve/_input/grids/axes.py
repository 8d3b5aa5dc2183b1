"""The models that lists and ranges of values span, and their names."""

from __future__ import annotations

import hashlib
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import product
from typing import NamedTuple

import yaml

from pro2solve._core.errors import InputError
from pro2solve._input import values
from pro2solve._input.document import Document, squeezed
from pro2solve._input.grids.ranges import range_values
from pro2solve._input.mixture.notation import parse_notation
from pro2solve._input.mixture.statements import FRACTION_KEYS, GROUP

MAX_MODELS = 10_000

_LONGEST_NAME = 120
_MIXTURES = [squeezed(key) for key in (*FRACTION_KEYS, GROUP)]
# The keys that may have a list of values, with the units that a value may have.
_AXES = {
    "teff": values.KELVIN,
    "logteff": None,
    "logg": values.LOG_CGS,
    "microturbulence": values.KM_PER_S,
    "blanketing": None,
    "metallicity": values.LOG_CGS,
    "lte": None,
    "radius": None,
    "mass": None,
    "hydrogenlayer": None,
}


class _Axis(NamedTuple):
    word: str
    node: yaml.Node


def combinations(
    document: Document, stem: str, name_by_all: bool = False, room: int = MAX_MODELS
) -> Iterator[tuple[str, yaml.Node]]:
    """The name and the nodes of each combination of the listed values; the first varies slowest.

    A name has the values that are listed, or with `name_by_all` all that could be.
    """
    axes = list(_axes(document.root))
    lists = {axis.node: items for axis in axes if (items := _items(document, axis))}
    document.raise_faults()
    if (count := math.prod(map(len, lists.values()))) > room:
        raise InputError(
            f"{document.source} describes {'at least ' * (room < MAX_MODELS)}"
            f"{count + MAX_MODELS - room:,} models; the limit is {MAX_MODELS:,}"
        )
    named = [axis for axis in axes if name_by_all or axis.node in lists]
    for combination in product(*lists.values()):
        chosen = dict(zip(lists, combination, strict=True))
        name = _name(stem, [_Axis(word, chosen.get(node, node)) for word, node in named])
        yield name, _with(document.root, chosen) if chosen else document.root


def _items(document: Document, axis: _Axis) -> list[yaml.Node]:
    """The values of a list, whose items may be ranges, or of a range. Empty for a single value."""
    word, node = axis
    is_list = isinstance(node, yaml.SequenceNode)
    items: list[yaml.Node] = []
    for item in node.value if is_list else [node]:
        try:
            texts = range_values(item, MAX_MODELS)
        except ValueError as error:
            document.fault(item, f"{word}: {error}")
            return []
        if texts is None and not (is_list and isinstance(item, yaml.ScalarNode)):
            return []
        marks = item.start_mark, item.end_mark
        items += [yaml.ScalarNode("", text, *marks) for text in texts] if texts else [item]
        if len(items) > MAX_MODELS:
            break
    labels = [_label(_Axis(word, item)) for item in items]
    if not labels:
        document.fault(node, f"{word}: the list is empty")
    elif is_list and any(map(_split_at_comma, node.value, node.value[1:])):
        document.fault(node, f"{word}: write a point in a number, and a space after each comma")
    elif len(set(labels)) < len(labels):
        document.fault(node, f"{word}: the list has a value twice")
    return items


def _split_at_comma(first: yaml.Node, second: yaml.Node) -> bool:
    """Whether two items may be one number: `[6,5]`. No part of `[60000,70000]` is that short."""
    touching = second.start_mark.index - first.end_mark.index == 1
    return touching and bool(re.fullmatch(r"[+-]?\d{1,3},\d[^.]*", f"{first.value},{second.value}"))


def _axes(node: yaml.Node, section: str = "") -> Iterator[_Axis]:
    """The values that may span a grid, in the order of the file."""
    for key, value in node.value:
        text = key.value if isinstance(key.value, str) else ""
        word, is_mapping = squeezed(text), isinstance(value, yaml.MappingNode)
        if not section and word in (*_MIXTURES, "solver"):
            yield from _axes(value, word) if is_mapping else ()
        elif not section and word == "spectrum" and is_mapping:
            yield from (axis for axis in _axes(value, word) if axis.word == "microturbulence")
        elif section == "solver" or word in _AXES:
            yield _Axis(word, value)
        elif section != "spectrum" and (notation := parse_notation(text)):
            yield _Axis(notation.word, value)


def _with(node: yaml.Node, chosen: Mapping[yaml.Node, yaml.Node], depth: int = 0) -> yaml.Node:
    """A copy of `node` in which each list is replaced by its `chosen` item."""
    if node in chosen or not isinstance(node, yaml.MappingNode) or depth > 1:
        return chosen.get(node, node)
    pairs = [(key, _with(value, chosen, depth + 1)) for key, value in node.value]
    return yaml.MappingNode(node.tag, pairs, node.start_mark, node.end_mark)


def _label(axis: _Axis) -> str:
    """`teff70000`, however the number is spelled. Empty for what is no single value."""
    if not isinstance(axis.node, yaml.ScalarNode):
        return ""
    text = axis.node.value.strip().lower()
    with suppress(ValueError):
        text = f"{values.number(text, _AXES.get(axis.word)) + 0.0:.12g}"
    return axis.word + re.sub(r"[^\w.+-]", "", text)


def _name(stem: str, axes: Sequence[_Axis]) -> str:
    """It depends on the model's own values alone, so a grid can grow without renaming any."""
    name = "_".join([stem, *filter(None, map(_label, axes))])
    if axes and len(name) > _LONGEST_NAME:
        return f"{name[: _LONGEST_NAME - 11]}~{hashlib.sha256(name.encode()).hexdigest()[:10]}"
    return name
