"""The models of one file: a model file, one with lists of values, or a table.

See docs/tasks/grids.md.
"""

from __future__ import annotations

import hashlib
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import product
from pathlib import Path
from typing import NamedTuple

import yaml

from pro2solve._core.errors import InputError
from pro2solve._input import values
from pro2solve._input.document import Document, nearest, squeezed
from pro2solve._input.grid_table import is_table, read_rows
from pro2solve._input.model_file import ModelFile, model_from
from pro2solve._input.species import SYMBOLS
from pro2solve._input.text import decode

MAX_MODELS = 10_000
MAX_BYTES = 100_000
MAX_TABLE_BYTES = 5_000_000

_LONGEST_NAME = 120
_TABLE_SUFFIXES = (".csv", ".tsv")
_YAML_SUFFIXES = (".yaml", ".yml")
# The keys that may have a list of values, with the units that a value may have.
_AXES = {
    "teff": values.KELVIN,
    "logg": values.LOG_CGS,
    "microturbulence": values.KM_PER_S,
    "blanketing": None,
    "metallicity": values.LOG_CGS,
    "lte": None,
    "radius": None,
    "mass": None,
    "hydrogenlayer": None,
}


class _Member(NamedTuple):
    name: str
    document: Document
    line: int | None = None


class _Axis(NamedTuple):
    word: str
    node: yaml.Node


def read_models(path: Path) -> list[ModelFile]:
    """All models of the file. One `InputError` lists the faults of all."""
    members, sha256 = _members(path)
    models, faults = [], []
    taken: dict[str, _Member] = {}
    for member in members:
        first = taken.setdefault(member.name.casefold(), member)
        if first is not member and member.line:
            faults.append(
                f"{path}, lines {first.line} and {member.line}: both models would have the folder "
                f"'{member.name}'; give each its own in a column 'name'"
            )
        try:
            models.append(model_from(member.document, path, sha256, member.name))
        except InputError as error:
            row = f"{path}, line {member.line}: " if member.line else f"{path}: "
            faults += [line.replace(f"{path}: ", row, 1) for line in str(error).splitlines()]
    if faults:
        raise InputError("\n".join(dict.fromkeys(faults)))
    return models


def read_model(path: Path, name: str | None = None) -> ModelFile:
    """The model of that `name` in the file, or its only one."""
    members, sha256 = _members(path)
    chosen = [member for member in members if name in (None, member.name)]
    if name is not None and not chosen:
        advice = nearest(name, [member.name for member in members])
        raise InputError(f"{path} has no model '{name}'; {advice}")
    if len(chosen) > 1:
        raise InputError(f"{path} holds {len(chosen)} models; name one, such as '{chosen[0].name}'")
    return model_from(chosen[0].document, path, sha256, chosen[0].name)


def _members(path: Path) -> tuple[list[_Member], str]:
    suffix = path.suffix.lower()
    content = _read_bytes(path, MAX_BYTES if suffix in _YAML_SUFFIXES else MAX_TABLE_BYTES)
    text = decode(content, str(path))
    if suffix in _TABLE_SUFFIXES or (suffix not in _YAML_SUFFIXES and is_table(text)):
        members = _rows(text, path)
    else:
        members = _combinations(Document(text, str(path)), path.stem)
    return members, hashlib.sha256(content).hexdigest()


def _read_bytes(path: Path, limit: int) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(limit + 1)
    except OSError as error:
        raise InputError(f"cannot read the model file {path}: {error.strerror}") from None
    if len(content) > limit:
        raise InputError(f"{path} is too large for a model file (over {limit:,} bytes)")
    return content


def _rows(text: str, path: Path) -> list[_Member]:
    rows = read_rows(text, str(path))
    _check_count(len(rows), str(path))
    return [
        _Member(
            row.name or _name(path.stem, list(_axes(row.root))),
            Document(row.root, str(path)),
            row.line,
        )
        for row in rows
    ]


def _combinations(document: Document, stem: str) -> list[_Member]:
    """One member for each combination of the listed values; the first list varies slowest."""
    lists = [axis for axis in _axes(document.root) if _is_list_of_values(axis.node)]
    for word, node in lists:
        labels = [_label(_Axis(word, item)) for item in node.value]
        if not labels:
            document.fault(node, f"{word}: the list is empty")
        elif len(set(labels)) < len(labels):
            document.fault(node, f"{word}: the list has a value twice")
        elif any(map(_split_at_comma, node.value, node.value[1:])):
            document.fault(node, f"{word}: write a point in a number, and a space after each comma")
    document.raise_faults()
    _check_count(math.prod(len(axis.node.value) for axis in lists), document.source)
    members = []
    for items in product(*(axis.node.value for axis in lists)):
        chosen = {axis.node: item for axis, item in zip(lists, items, strict=True)}
        name = _name(stem, [_Axis(axis.word, chosen[axis.node]) for axis in lists])
        members.append(_Member(name, Document(_with(document.root, chosen), document.source)))
    return members


def _is_list_of_values(node: yaml.Node) -> bool:
    return isinstance(node, yaml.SequenceNode) and all(
        isinstance(item, yaml.ScalarNode) for item in node.value
    )


def _split_at_comma(first: yaml.Node, second: yaml.Node) -> bool:
    """Whether two items may be one number: `[6,5]`. No part of `[60000,70000]` is that short."""
    touching = second.start_mark.index - first.end_mark.index == 1
    return touching and bool(re.fullmatch(r"[+-]?\d{1,3},\d[^.]*", f"{first.value},{second.value}"))


def _check_count(count: int, source: str) -> None:
    if count > MAX_MODELS:
        raise InputError(f"{source} describes {count:,} models; the limit is {MAX_MODELS:,}")


def _axes(node: yaml.Node, section: str = "", depth: int = 0) -> Iterator[_Axis]:
    """The values that may span a grid, in the order of the file."""
    for key, value in node.value:
        word = squeezed(key.value) if isinstance(key.value, str) else ""
        if isinstance(value, yaml.MappingNode):
            yield from _axes(value, section + word, depth + 1) if depth < 2 else ()
        elif word.capitalize() in SYMBOLS and section.endswith("fractions"):
            yield _Axis(word.capitalize(), value)
        elif word in _AXES or section == "solver":
            yield _Axis(word, value)


def _with(node: yaml.Node, chosen: Mapping[yaml.Node, yaml.Node], depth: int = 0) -> yaml.Node:
    """A copy of `node` in which each list is replaced by its `chosen` item."""
    if not isinstance(node, yaml.MappingNode) or depth > 2:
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
    name = "_".join([stem, *map(_label, axes)])
    if axes and len(name) > _LONGEST_NAME:
        return f"{name[: _LONGEST_NAME - 11]}~{hashlib.sha256(name.encode()).hexdigest()[:10]}"
    return name
