"""The `solver:` section of a model file, whose keys are the fields of `Settings`."""

from __future__ import annotations

from dataclasses import fields
from functools import partial
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin

import yaml

from pro2solve._core.errors import InputError
from pro2solve._core.settings import Settings, setting_types
from pro2solve._input import values
from pro2solve._input.document import Document

_PARSERS = {bool: values.truth, int: values.integer, float: values.number, str: str.lower}


def read_settings(document: Document, node: yaml.Node | None) -> Settings:
    """The settings under `node`. Faults are recorded in the `document`."""
    if node is None:
        return Settings()
    types = setting_types()
    nodes = document.section(node, "solver", [field.name for field in fields(Settings)])
    given = {
        key: document.scalar(value, f"solver: {key}", partial(_parse, kind=types[key]))
        for key, value in nodes.items()
    }
    try:
        return Settings(**{key: value for key, value in given.items() if value is not None})
    except InputError as error:
        document.fault(node, str(error))
        return Settings()


def _parse(text: str, kind: Any) -> Any:
    if get_origin(kind) in (Union, UnionType):
        (kind,) = (member for member in get_args(kind) if member is not NoneType)
    if get_origin(kind) is Literal:
        return values.choice(text, get_args(kind))
    parser: Any = _PARSERS[kind]
    return parser(text)
