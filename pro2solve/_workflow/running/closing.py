"""The last lines of a run: what each model has become, what to act on, and where to look."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from pro2solve._core.warnings import ranks
from pro2solve._files.coverage import INCOMPLETE, coverage_rows
from pro2solve._files.summary import read_summary

MOST_LINES = 6
"""Of each kind. The report has the rest."""
_MOST_NAMES = 3


def closing_lines(out: Path, finished: Sequence[str], fetch_advice: str) -> Iterator[str]:
    """On the `finished` models. What several have in common is said once."""
    summaries = {name: read_summary(out / name) for name in finished}
    results = [f"{name}: {_result(summary, out / name)}" for name, summary in summaries.items()]
    yield from first_few(results, "The report has {} more models.")
    rows = {name: coverage_rows(s.get("blanketed_by", {})) for name, s in summaries.items()}
    covered = {
        name: [" ".join(f"{title}: {ions}." for _, title, ions in rows[name])] for name in rows
    }
    yield from first_few(gathered(covered), "The report has {} more sets of ions.")
    actions = {
        name: [
            f"warning: {w['warning']}\n  To do: {w['action']}" for w in ranks(s["warnings"])["act"]
        ]
        for name, s in summaries.items()
    }
    yield from first_few(gathered(actions), "The report has {} more warnings to act on.")
    if fetch_advice and any(kind in INCOMPLETE for name in rows for kind, _, _ in rows[name]):
        yield fetch_advice


def in_short(names: Sequence[str], most: int = _MOST_NAMES) -> str:
    """The first few names, and how many more there are."""
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def _result(summary: Mapping[str, Any], folder: Path) -> str:
    fixed = summary["parameters"].get("fixed_structure")
    return (
        (f"on the fixed structure of {fixed}, the populations " if fixed else "")
        + f"converged in {summary['iterations']} iterations and {summary['solve_seconds']:.1f} s, "
        + f"flux error {summary['max_flux_error']:.1e}; results in {folder}"
    )


def gathered(texts: Mapping[str, Sequence[str]]) -> list[str]:
    """Each of the models' `texts` once, headed by the models that have it."""
    models: dict[str, list[str]] = {}
    for name, own in texts.items():
        for text in own:
            models.setdefault(text, []).append(name)
    return [f"{in_short(names)}: {text}" for text, names in models.items()]


def first_few(lines: Sequence[str], on_the_rest: str) -> Iterator[str]:
    """`on_the_rest` has `{}` for the number of lines that are left out."""
    yield from lines[:MOST_LINES]
    if len(lines) > MOST_LINES:
        yield on_the_rest.format(len(lines) - MOST_LINES)
