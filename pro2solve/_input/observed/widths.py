"""The width of an instrument as people give it: a number, pairs, or a file with a table."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
import yaml

from pro2solve._core.errors import InputError
from pro2solve._input import values
from pro2solve._input.document import Document
from pro2solve._input.observed.observed_columns import read_columns
from pro2solve._synthesis.instrument import Width

WidthLike = float | str | os.PathLike[str] | Iterable[Sequence[float]]

MOST_ROWS = 200
"""A longer table is resampled to this many, since it travels in commands and headers."""
_PAIRS = re.compile(r"[^:,/]+:[^:,/]+(,[^:,/]+:[^:,/]+)*")


def parse_width(text: str, folder: Path = Path()) -> Width:
    """`2.5`, `4000:2.1,7000:3`, or the name of a file in `folder`. Raises ValueError."""
    path = folder / Path(text).expanduser()
    if os.path.isfile(path):  # noqa: PTH113, as a long list of pairs is too long a name for Path
        return _read(path)
    if _PAIRS.fullmatch(text):
        rows = (map(str.strip, pair.split(":")) for pair in text.split(","))
        return width_table((_angstroms(x), _angstroms(y)) for x, y in rows)
    try:
        return _angstroms(text)
    except ValueError as error:
        raise ValueError(f"{error}; nor is there a table of widths of that name") from None


def plain_width(given: WidthLike | None, name: str) -> Width | None:
    """From a number, from pairs, or from what `parse_width` reads."""
    try:
        if isinstance(given, str | os.PathLike):
            return parse_width(os.fspath(given))
        if isinstance(given, Iterable) and getattr(given, "ndim", None) != 0:
            return width_table((x, y) for x, y in given)
        return None if given is None else float(given)  # type: ignore[arg-type]
    except (TypeError, ValueError) as error:
        raise InputError(f"{name}: {error}") from None


def read_width(document: Document, node: yaml.Node, name: str) -> Width | None:
    """The width at `node`, which may also be a mapping of wavelengths. None after a fault."""
    if not isinstance(node, yaml.MappingNode):
        return document.scalar(node, name, lambda x: parse_width(x, Path(document.source).parent))
    rows = document.mapping(node, name, _angstroms)
    widths = [document.scalar(width, name, _angstroms) for width in rows.values()]
    try:
        return width_table((x, y) for x, y in zip(rows, widths, strict=True) if y is not None)
    except ValueError as error:
        document.fault(node, f"{name}: {error}")
        return None


def width_text(width: Width) -> str:
    """What `parse_width` reads."""
    return ",".join(f"{x!r}:{y!r}" for x, y in width) if isinstance(width, tuple) else repr(width)


def width_table(rows: Iterable[tuple[float, float]]) -> Width:
    """Checked and sorted pairs of a wavelength in Å and a width. Raises ValueError."""
    table = sorted((float(x), float(y)) for x, y in rows)
    if not table or not all(0 < number < math.inf for row in table for number in row):
        raise ValueError("a table of widths needs rows of two positive numbers")
    if len(table) > MOST_ROWS:
        wavelength = np.linspace(table[0][0], table[-1][0], MOST_ROWS)
        widths = np.interp(wavelength, *np.transpose(table))
        return tuple(zip(wavelength.tolist(), widths.tolist(), strict=True))
    return tuple(table)


def _angstroms(text: str) -> float:
    return values.number(text, values.ANGSTROM)


def _read(path: Path) -> Width:
    try:
        columns = read_columns(path)[:2]
        x, y = (c.values * values.ANGSTROM.get(c.unit.lower(), 1.0) for c in columns)
        return width_table(zip(x, y, strict=True))
    except InputError as error:
        raise ValueError(str(error)) from None
    except ValueError:
        raise ValueError(f"{path} needs rows of a wavelength and a positive width") from None
