"""The overview of a folder of results: a table of all its models, and the report."""

from __future__ import annotations

import csv
import io
import os
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from pro2solve._core.errors import InputError
from pro2solve._core.warnings import calls_for_action
from pro2solve._files import names
from pro2solve._files.storage.atomic import replacing
from pro2solve._files.storage.formats import FORMAT_VERSION, read_json, write_json
from pro2solve._files.summary import read_summary
from pro2solve._workflow.planning.folders import INDEX, OUTPUTS, REPORT, REQUESTS, is_current
from pro2solve._workflow.running.outcome import last_words
from pro2solve._workflow.steps.seals import changed_file, seal

_PARAMETERS = ("teff", "logg", "microturbulence", "blanketing")
_OCCASIONAL = ("metallicity", "radius", "mass", "hydrogen_layer", "fixed_structure")
_FRACTIONS = ("number_fractions", "mass_fractions")
_SIGNED = re.compile(r"[+-][\d.,: ]+([eE][+-]?\d+)?")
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
    rows = [_row(folder) | _interruption(folder) for folder in folders]
    _write_table(rows, [_catalogue(folder) for folder in folders], out / INDEX)
    summaries = list(out.glob(f"[!.]*/{names.SUMMARY}"))
    is_stale = _is_older(out / REPORT, [out / INDEX, *summaries]) or changed_file(out / REPORT)
    if summaries and is_stale:
        from pro2solve._presentation.report.page import write_report

        write_report(out, out / REPORT)
        seal(out / REPORT)


def keep_catalogue(folder: Path, cells: Mapping[str, str]) -> None:
    """Store the `cells` of the model's row that are no keys, for this and every later index."""
    if not cells:
        (folder / names.CATALOGUE).unlink(missing_ok=True)
    elif folder.is_dir() and cells != _catalogue(folder):
        write_json(folder / names.CATALOGUE, "catalogue", {"columns": dict(cells)})


def _catalogue(folder: Path) -> dict[str, str]:
    with suppress(InputError, KeyError, TypeError, ValueError):
        return dict(read_json(folder / names.CATALOGUE, "catalogue")["columns"])
    return {}


def _is_older(path: Path, sources: Sequence[Path]) -> bool:
    return not path.exists() or any(path.stat().st_mtime < s.stat().st_mtime for s in sources)


def _write_table(
    rows: Sequence[Mapping[str, Any]], catalogue: Sequence[Mapping[str, str]], path: Path
) -> None:
    given = dict.fromkeys(k for row in rows for k in row if k.startswith(_OCCASIONAL + _FRACTIONS))
    columns = ["name", "status", *_PARAMETERS, *given, *_FIGURES, "warnings", "error", "to_act_on"]
    columns.append("format_version")
    content = index_text(columns, rows, catalogue, _OCCASIONAL).encode(errors="replace")
    if not path.exists() or path.read_bytes() != content:
        with replacing(path) as partial:
            partial.write_bytes(content)


def index_text(
    columns: Sequence[str],
    rows: Sequence[Mapping[str, Any]],
    catalogue: Sequence[Mapping[str, str]],
    reserved: Sequence[str] = (),
) -> str:
    """As CSV. A column of the `catalogue` gets a prefix if its name is ours or `reserved`."""
    own = {*columns, *reserved}
    carried = {k: f"catalogue.{k}" if k in own else k for cells in catalogue for k in cells}
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(inert, [*columns, *carried.values()]))
    for row, cells in zip(rows, catalogue, strict=True):
        writer.writerow(map(inert, [*map(row.get, columns), *map(cells.get, carried)]))
    return text.getvalue()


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
    is_finished = all(is_current(folder, step) for step in OUTPUTS)
    return (
        {"error": path.read_text("utf-8", "replace")} if path.exists() and not is_finished else {}
    )


def inert(value: Any) -> Any:
    """A spreadsheet would run text that begins like a formula. A declination is none."""
    is_formula = isinstance(value, str) and value.startswith(tuple("=+-@"))
    return f"'{value}" if is_formula and not _SIGNED.fullmatch(value) else value
