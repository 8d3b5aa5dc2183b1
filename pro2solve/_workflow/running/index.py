"""The overview of a folder of results: a table of all its models, and the report."""

from __future__ import annotations

import csv
import io
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from pro2solve._core.errors import InputError
from pro2solve._core.warnings import calls_for_action
from pro2solve._files import names
from pro2solve._files.storage.atomic import replacing
from pro2solve._files.storage.formats import FORMAT_VERSION
from pro2solve._files.summary import read_summary
from pro2solve._workflow.planning.folders import INDEX, REPORT, REQUESTS, is_current
from pro2solve._workflow.running.outcome import last_words
from pro2solve._workflow.steps.seals import changed_file, seal

_PARAMETERS = ("teff", "logg", "microturbulence", "blanketing")
_OCCASIONAL = ("metallicity", "radius", "mass", "hydrogen_layer", "fixed_structure")
_FRACTIONS = ("number_fractions", "mass_fractions")
_FIGURES = ("iterations", "max_flux_error", "solve_seconds")


def write_index(results: str | os.PathLike[str]) -> None:
    """Write `index.csv` and `report.html` on all models in `results`, if they are out of date."""
    out = Path(results)
    folders = [
        folder
        for folder in sorted(out.glob("[!.]*"))
        if (folder / names.SUMMARY).exists() or (folder / REQUESTS).exists()
    ]
    if not folders:
        raise InputError(f"{out} holds no folder of a model")
    _write_table([_row(folder) | _interruption(folder) for folder in folders], out / INDEX)
    summaries = list(out.glob(f"[!.]*/{names.SUMMARY}"))
    is_stale = _is_older(out / REPORT, [out / INDEX, *summaries]) or changed_file(out / REPORT)
    if summaries and is_stale:
        from pro2solve._presentation.report.page import write_report

        write_report(out, out / REPORT)
        seal(out / REPORT)


def _is_older(path: Path, sources: Sequence[Path]) -> bool:
    return not path.exists() or any(path.stat().st_mtime < s.stat().st_mtime for s in sources)


def _write_table(rows: Sequence[Mapping[str, Any]], path: Path) -> None:
    given = dict.fromkeys(k for row in rows for k in row if k.startswith(_OCCASIONAL + _FRACTIONS))
    columns = ["name", "status", *_PARAMETERS, *given, *_FIGURES, "warnings", "error", "to_act_on"]
    text = io.StringIO()
    writer = csv.DictWriter(text, [*columns, "format_version"], lineterminator="\n")
    writer.writeheader()
    for row in rows:
        writer.writerow({key: _inert(value) for key, value in row.items()})
    content = text.getvalue().encode(errors="replace")
    if not path.exists() or path.read_bytes() != content:
        with replacing(path) as partial:
            partial.write_bytes(content)


def _row(folder: Path) -> dict[str, Any]:
    row = {"name": folder.name, "status": "unfinished", "format_version": FORMAT_VERSION}
    if not (folder / names.SUMMARY).exists():
        return row
    try:
        summary = read_summary(folder)
    except InputError as error:
        return {**row, "status": "unreadable", "error": str(error).replace(f"{folder}/", "")}
    parameters = summary["parameters"]
    if not summary["converged"]:
        row |= {"status": "failed", "error": summary["error"]}
    elif is_current(folder, "solve") and is_current(folder, "spectrum"):
        row["status"] = "converged"
    elif is_current(folder, "solve"):
        log = folder / "logs" / "spectrum.log"
        failed = log.exists() and not (folder / names.SPECTRUM).exists()
        row |= {"status": "no spectrum", "error": last_words(log) if failed else ""}
    return {
        **row,
        **{key: parameters[key] for key in _PARAMETERS},
        **{key: parameters[key] for key in _OCCASIONAL if parameters.get(key) is not None},
        **{f"{kind}.{z}": x for kind in _FRACTIONS for z, x in parameters.get(kind, {}).items()},
        **{key: summary[key] for key in _FIGURES},
        "warnings": len(summary["warnings"]),
        "to_act_on": sum(map(calls_for_action, summary["warnings"])),
    }


def _interruption(folder: Path) -> dict[str, str]:
    path = folder / REQUESTS / names.INTERRUPTION
    is_finished = is_current(folder, "solve") and is_current(folder, "spectrum")
    return (
        {"error": path.read_text("utf-8", "replace")} if path.exists() and not is_finished else {}
    )


def _inert(value: Any) -> Any:
    """A spreadsheet would run text that begins like a formula."""
    return f"'{value}" if isinstance(value, str) and value.startswith(tuple("=+-@")) else value
