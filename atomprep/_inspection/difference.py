"""`atomprep diff`: in what two model atoms differ."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from atomprep._inspection.describe import stored_atom
from atomprep._readers.lists import Species
from atomprep.schema import Atom
from atomprep.schema.storage import table_digest

EXAMPLES = 3
_SMALL = ("symbol", "mass", "temperatures", "sample_temperatures", "sample_electron_densities")
_MEMBERS = ("member_levels", "member_lines", "term_levels", "term_lines")
_BULKY = (*_MEMBERS, "cross_sections", "stark_profiles", "stark_widths")

Rows = dict[str, dict[str, Any]]
"""The quantities of each row of a table, under a name that does not depend on its position."""


def diff(first: str | os.PathLike[str], second: str | os.PathLike[str]) -> list[str]:
    """One sentence for each difference between two stored atoms; none if they are equal.

    Levels are matched by ion and label, and transitions by their levels.
    """
    a, b = stored_atom(first), stored_atom(second)
    found = list(_changed_values(_scalars(a), _scalars(b)))
    for (name, rows), other in zip(_tables(a).items(), _tables(b).values(), strict=True):
        found += _changed_rows(name, rows, other)
    for name in _BULKY:
        old, new = getattr(a, name), getattr(b, name)
        if len(old) != len(new):
            found.append(f"{name}: {len(old):,} → {len(new):,} rows")
        elif table_digest(old) != table_digest(new):
            found.append(f"{name}: other values in {len(old):,} rows")
    if not np.array_equal(a.sample_frequencies, b.sample_frequencies):
        sizes = f"{len(a.sample_frequencies):,} → {len(b.sample_frequencies):,}"
        found.append(f"sample_frequencies: other values ({sizes})")
    for side, own, others in (("first", a, b), ("second", b, a)):
        found += [
            f"approximation only in the {side}: {sentence}"
            for sentence in own.approximations
            if sentence not in others.approximations
        ]
    return found


def _scalars(atom: Atom) -> dict[str, Any]:
    values = {name: np.asarray(getattr(atom, name)).tolist() for name in _SMALL}
    return values | dict(_flattened("provenance", atom.provenance))


def _flattened(path: str, value: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _flattened(f"{path}/{key}", item)
    elif isinstance(value, list) and value and all(isinstance(item, dict) for item in value):
        names = _distinct([str(item.get("ion", item.get("name", ""))) for item in value])
        yield from _flattened(path, dict(zip(names, value, strict=True)))
    else:
        yield path, value


def _changed_values(old: dict[str, Any], new: dict[str, Any]) -> Iterator[str]:
    for key in old | new:
        if old.get(key) != new.get(key):
            yield f"{key}: {old.get(key, 'none')} → {new.get(key, 'none')}"


def _distinct(names: list[str]) -> list[str]:
    seen: Counter[str] = Counter()
    numbered = []
    for name in names:
        seen[name] += 1
        numbered.append(name if seen[name] == 1 else f"{name} #{seen[name]}")
    return numbered


def _tables(atom: Atom) -> dict[str, Rows]:
    def ion(charge: int) -> str:
        return str(Species(atom.atomic_number, int(charge)))

    def rows(table: Any, names: list[str], **more: list[Any]) -> Rows:
        columns = {k: v for k, v in vars(table).items() if k not in ("lower", "upper", "label")}
        return {
            name: {column: values[i] for column, values in (columns | more).items()}
            for i, name in enumerate(_distinct(names))
        }

    def pairs(table: Any) -> list[str]:
        return [f"{level[i]} – {level[j]}" for i, j in zip(table.lower, table.upper, strict=True)]

    labels = zip(atom.levels.charge, atom.levels.label, strict=True)
    level = _distinct([f"{ion(charge)} {label}" for charge, label in labels])
    points = atom.photoionization
    cuts = np.searchsorted(points.continuum, np.arange(1, len(atom.continua)))
    curves = {
        "frequency": np.split(points.frequency, cuts),
        "cross_section": np.split(points.cross_section, cuts),
    }
    return {
        "ions": rows(atom.ions, list(map(ion, atom.ions.charge))),
        "levels": rows(atom.levels, level),
        "lines": rows(atom.lines, pairs(atom.lines)),
        "continua": rows(atom.continua, pairs(atom.continua), **curves),
        "collisions": rows(atom.collisions, pairs(atom.collisions)),
    }


def _changed_rows(table: str, old: Rows, new: Rows) -> Iterator[str]:
    for side, own, others in (("first", old, new), ("second", new, old)):
        if alone := [name for name in own if name not in others]:
            examples = "; ".join(alone[:EXAMPLES] + ["…"] * (len(alone) > EXAMPLES))
            yield f"{table}: {len(alone):,} only in the {side} ({examples})"
    common = [name for name in old if name in new]
    for column in old[common[0]] if common else ():
        changes = {
            name: _change(old[name][column], new[name][column])
            for name in common
            if old[name][column].tobytes() != new[name][column].tobytes()
        }
        if changes:
            worst = max(changes, key=lambda name: changes[name][0])
            yield (
                f"{table}: {column} differs in {len(changes):,} of {len(common):,}; most in "
                f"{worst}: {changes[worst][1]}"
            )


def _change(old: Any, new: Any) -> tuple[float, str]:
    """The largest relative change within a value, and its description."""
    old, new = np.ravel(old).astype(float), np.ravel(new).astype(float)
    if len(old) != len(new):
        return np.inf, f"{len(old)} → {len(new)} points"
    size = np.maximum(np.abs(old), np.abs(new))
    relative = np.nan_to_num(np.abs(new - old) / np.maximum(size, 1e-300), nan=1.0)
    at = relative.argmax()
    return float(relative[at]), f"{old[at]:.8g} → {new[at]:.8g}"
