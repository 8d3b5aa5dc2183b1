"""The results of `convert` and `inspect`, for reading."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any


def as_text(description: dict[str, Any]) -> str:
    """A table of the ions, and then each section that is not empty."""
    ions = description["ions"]
    hidden = ("atomic_number", "charge", "warnings")
    counts = [name for name in (ions[0] if ions else ()) if name not in hidden]
    warnings = [text for ion in ions for text in ion.get("warnings", ())]
    rows = [counts] + [[_cell(ion[name]) for name in counts] for ion in ions]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    text = ["  ".join(map(str.rjust, row, widths)) for row in rows if row]
    sections = {
        "Warnings": warnings,
        "Sources": map(_source, description.get("sources", ())),
        "Notes": [note for note in description.get("notes", ()) if note not in warnings],
        "Provenance": _outline(description.get("provenance", {})),
        "Approximations": description.get("approximations", ()),
        "Checks": [
            f"{'ok    ' if check['passed'] else 'FAILED'} {check['name']}: {check['detail']}"
            for check in description.get("checks", ())
        ],
    }
    for title, lines in sections.items():
        if indented := [f"  {line}" for line in lines]:
            text += ["", title, *indented]
    return "\n".join(text).strip("\n")


def _cell(value: Any) -> str:
    if value is None:
        return "-"
    return f"{value:,.7g}" if isinstance(value, float) else str(value)


def _source(source: dict[str, Any]) -> str:
    facts = [source.get("format"), f"SHA-256 {source['sha256'][:12]}"]
    account = f": {_account(source['records'])}" if "records" in source else ""
    return f"{source['name']} ({', '.join(filter(None, facts))}){account}"


def _account(records: dict[str, Any]) -> str:
    fates = [
        f"{count:,} {fate}: {reason}"
        for fate in ("merged", "dropped")
        for reason, count in records.get(fate, {}).items()
        if count
    ]
    return "; ".join([f"{records['read']:,} read", f"{records['kept']:,} kept", *fates])


def _outline(mapping: dict[str, Any]) -> Iterator[str]:
    """Nested JSON, with one line for each file, account and flat mapping."""
    for key, value in mapping.items():
        if value in ([], {}):
            continue
        if (line := _one_line(value)) is not None:
            yield f"{key}: {line}"
        elif isinstance(value, dict):
            yield f"{key}:"
            yield from (f"  {line}" for line in _outline(value))
        else:
            for item in value:
                if (line := _one_line(item)) is not None:
                    yield f"{key}: {line}"
                else:
                    parts = dict(item) if isinstance(item, dict) else {key: item}
                    yield from _outline({parts.pop("ion", key): parts})


def _one_line(value: Any) -> str | None:
    if isinstance(value, dict):
        if {"name", "sha256"} <= value.keys():
            return _source(value)
        if {"read", "kept"} <= value.keys():
            return _account(value)
        flat = len(value) < 6 and not any(isinstance(v, dict | list) for v in value.values())
        return ", ".join(f"{key} {_cell(item)}" for key, item in value.items()) if flat else None
    if isinstance(value, list):
        numbers = all(isinstance(item, int | float) for item in value)
        return " ".join(map(_cell, value)) if numbers else None
    return _cell(value)
