"""The models of one file: a model file, one with lists or ranges of values, or a table."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import yaml

from _typed_files.delimited import SEPARATORS
from _typed_files.sheet import Sheet
from _typed_files.tables import is_binary, read_sheet
from pro2solve._core.errors import InputError
from pro2solve._input.document import Document, nearest, squeezed
from pro2solve._input.grids.axes import MAX_MODELS, combinations
from pro2solve._input.grids.headings import are_headings
from pro2solve._input.grids.table import read_rows
from pro2solve._input.model_file import ModelFile, model_from
from pro2solve._input.text import decode, read_bounded, reading

MAX_BYTES = 100_000
MAX_TABLE_BYTES = 5_000_000
MOST_FAULTS = 20

_TABLE_SUFFIXES = (".csv", ".tsv", ".ecsv", ".xlsx", ".fits")
_YAML_SUFFIXES = (".yaml", ".yml")
_YAML_KEY = re.compile(r"""^[\s{"']*(t[\s_-]?eff|log[\s_-]?g)["']?\s*:""", re.I | re.MULTILINE)
# In `{end: 1,800}` YAML would see two keys. These values are too large to have three decimals.
_THOUSANDS = re.compile(
    r"\b(t[ _-]?eff|start|end|resolving[ _-]power)([ \t]*:[ \t]*[1-9]\d{0,2}),(\d{3})"
    r"(?=[ \t]*(?:K|Å|A|angstrom)?[ \t]*(?:[,}#]|$))",
    re.IGNORECASE | re.MULTILINE,
)


class _Member(NamedTuple):
    name: str
    root: yaml.Node
    line: int = 0
    """Of its row in a table."""
    carried: Mapping[str, str] = {}


class _Content(NamedTuple):
    members: list[_Member]
    by_name: dict[str, _Member]
    remarks: tuple[str, ...]
    sha256: str


def read_models(path: Path) -> list[ModelFile]:
    """All models of the file. One `InputError` lists the faults of all."""
    content = _content(path)
    models = []
    faults: dict[str, None] = {}
    taken: dict[str, _Member] = {}
    for member in content.members:
        first = taken.setdefault(member.name.casefold(), member)
        if first is not member and member.line:
            faults[
                f"{path}, lines {first.line} and {member.line}: both models would have the folder "
                f"'{member.name}'; give each its own in a column 'name'"
            ] = None
        try:
            models.append(_model(path, content, member))
        except InputError as error:
            row = f"{path}, line {member.line}: " if member.line else f"{path}: "
            faults |= {line.replace(f"{path}: ", row, 1): None for line in str(error).splitlines()}
        if len(faults) >= MOST_FAULTS and member is not content.members[-1]:
            faults[f"{path}: the models after these were not checked"] = None
            break
    if faults:
        raise InputError("\n".join(faults))
    return models


def read_model(path: Path, name: str | None = None) -> ModelFile:
    """The model of that `name` in the file, or its only one."""
    content = _content(path)
    first, count = content.members[0], len(content.members)
    if name is None and count > 1:
        raise InputError(f"{path} holds {count} models; name one, such as '{first.name}'")
    if name is not None and name not in content.by_name:
        raise InputError(f"{path} has no model '{name}'; {nearest(name, content.by_name)}")
    return _model(path, content, first if name is None else content.by_name[name])


def section_of(path: Path, key: str) -> yaml.Node | None:
    """The value of a key that concerns the whole of a YAML file, and not its models."""
    first = _content(path).members[0]
    pairs = [] if first.line else first.root.value
    return next((node for name, node in pairs if squeezed(str(name.value)) == key), None)


def _model(path: Path, content: _Content, member: _Member) -> ModelFile:
    document = Document(member.root, str(path), is_table=bool(member.line))
    model = model_from(document, path, content.sha256, member.name)
    if not (content.remarks or member.carried):
        return model
    return replace(model, remarks=(*content.remarks, *model.remarks), carried=member.carried)


def _content(path: Path) -> _Content:
    limit = MAX_BYTES if path.suffix.lower() in _YAML_SUFFIXES else MAX_TABLE_BYTES
    content = read_bounded(path, limit, "model file")
    return _parse(path, content)


@lru_cache(maxsize=4)  # A job that solves many models asks for each by name.
def _parse(path: Path, content: bytes) -> _Content:
    members: list[_Member] = []
    remarks: list[str] = []
    with reading(str(path)):
        if sheet := _sheet(path, content):
            rows, remarks = read_rows(sheet)
            for row in rows:
                document, room = Document(row.root, str(path)), MAX_MODELS - len(members)
                found = combinations(document, row.name or path.stem, not row.name, room)
                members += [_Member(name, root, row.line, row.carried) for name, root in found]
        else:
            document = Document(_THOUSANDS.sub(r"\1\2\3", decode(content, str(path))), str(path))
            members = [_Member(*pair) for pair in combinations(document, _stem(document, path))]
    by_name = {member.name: member for member in reversed(members)}
    return _Content(members, by_name, tuple(remarks), hashlib.sha256(content).hexdigest())


def _sheet(path: Path, content: bytes) -> Sheet | None:
    """None for YAML."""
    suffix = path.suffix.lower()
    if suffix in _YAML_SUFFIXES and not is_binary(content):
        return None
    must_be_table = suffix in _TABLE_SUFFIXES or is_binary(content)
    may_be_yaml = not must_be_table and _YAML_KEY.search(decode(content, str(path)))
    separators = SEPARATORS.replace(" ", "") if may_be_yaml else SEPARATORS
    sheet = read_sheet(content, are_headings, MAX_MODELS, separators)
    if sheet is None and must_be_table:
        raise InputError(f"{path}: found no row with the headings 'teff' and 'logg'")
    if sheet is None and len(content) > MAX_BYTES:
        raise InputError(f"{path} is no table of models, and too large for a model file")
    return sheet


def _stem(document: Document, path: Path) -> str:
    """The file's `name`, or else its own."""
    for key, value in document.root.value:
        if isinstance(key.value, str) and squeezed(key.value) == "name":
            return document.scalar(value, "name", str) or path.stem
    return path.stem
