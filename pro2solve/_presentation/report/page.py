"""The page: its text from a template, its curves as data that its script draws."""

from __future__ import annotations

import base64
import hashlib
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from importlib import resources
from pathlib import Path
from typing import Any

import jinja2

from pro2solve._core.errors import InputError
from pro2solve._core.warnings import ranks
from pro2solve._files import names
from pro2solve._files.collections import Results, model_folders, model_name
from pro2solve._files.coverage import INCOMPLETE, coverage_rows
from pro2solve._files.storage.atomic import replacing
from pro2solve._files.summary import read_summary
from pro2solve._input.observed.observation import read_observation
from pro2solve._presentation.report import citations as sources
from pro2solve._presentation.report import curves
from pro2solve._synthesis.spectrum import Observation

MOST_DETAILED = 500
"""Further models have only their row in the table, which bounds the size of the page."""
_COMMON = ("teff", "logg")


@dataclass
class _Model:
    name: str
    status: str = "not computed"
    error: str = ""
    summary: dict[str, Any] = field(default_factory=dict)
    plots: dict[str, Any] | None = None

    @property
    def parameters(self) -> dict[str, str]:
        return _flattened(self.summary.get("parameters", {}))

    @property
    def ranked_warnings(self) -> dict[str, Any]:
        return ranks(self.summary.get("warnings", ()))


def write_report(
    results: Results, out: str | os.PathLike[str], *, observed: str | os.PathLike[str] | None = None
) -> None:
    """Write the HTML page `out` on `results`: folders of models, or of whole runs.

    A model that failed, or whose files cannot be read, is listed with the reason. The spectrum in
    the file `observed` is drawn beneath that of each model.
    """
    folders, path = model_folders(results), Path(out)
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{path}: the name of a report must end in .html")
    if not any((folder / names.SUMMARY).exists() for folder in folders):
        raise InputError(f"there is no result in {', '.join(map(str, folders))}")
    seen = None if observed is None else read_observation(Path(observed))
    share = 1 / min(len(folders), MOST_DETAILED)
    models = [
        _load(folder, share if index < MOST_DETAILED else None, seen)
        for index, folder in enumerate(folders)
    ]
    with replacing(path) as partial:
        partial.write_text(_render(models), encoding="utf-8", errors="replace")


def _load(folder: Path, share: float | None, seen: Observation | None) -> _Model:
    """`share` is the model's part of the page's room for spectra, or None for no plots at all."""
    model = _Model(model_name(folder))
    if not (folder / names.SUMMARY).exists():
        return model
    try:
        summary = read_summary(folder)
        has_spectrum = (folder / names.SPECTRUM).exists()
        if summary["converged"]:
            model.status = "converged" if has_spectrum else "no spectrum"
        else:
            model.status, model.error = "failed", summary["error"]
        model.summary = summary
        if share is not None:
            panels = curves.convergence(summary["history"])
            panels += curves.atmosphere(folder) if summary["converged"] else []
            spectrum = curves.spectrum(folder, share) if model.status == "converged" else None
            if spectrum:
                summary["spectrum_options"] = spectrum.pop("options")
                spectrum |= curves.observation(folder, seen, share) if seen else {}
            whole = curves.distribution(folder, share) if summary["converged"] else None
            model.plots = {"panels": panels, "spectrum": spectrum, "distribution": whole}
    except InputError as error:
        model.status, model.error = "unreadable", str(error)
    except KeyError as error:
        model.status, model.error = "unreadable", f"the result in {folder} lacks {error}"
    return model


def _render(models: Sequence[_Model]) -> str:
    def asset(name: str) -> str:
        return resources.files(__package__).joinpath(name).read_text(encoding="utf-8")

    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["shown"] = _shown
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    script = asset("plot.js") + asset("page.js")
    summaries = [model.summary for model in models if model.summary]
    return environment.from_string(asset("page.html")).render(
        models=models,
        columns=_columns(models),
        most_detailed=MOST_DETAILED,
        coverage_rows=coverage_rows,
        incomplete=INCOMPLETE,
        atomic_data=sources.atomic_data(summaries),
        references=sources.references(summaries),
        versions=sources.versions(summaries),
        style=asset("page.css"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _columns(models: Sequence[_Model]) -> list[str]:
    """T_eff, log g, and the fractions and other short parameters in which the models differ."""
    tables = [model.parameters for model in models if model.summary]
    keys = dict.fromkeys(key for table in tables for key in table)
    differing = [
        key
        for key in keys
        if key not in _COMMON
        and len({table.get(key) for table in tables}) > 1
        and all(len(table.get(key, "")) <= 12 and "," not in table.get(key, "") for table in tables)
    ]
    return [*_COMMON, *differing]


def _flattened(parameters: Mapping[str, Any], prefix: str = "") -> dict[str, str]:
    """Nested parameters as text, under keys such as `number_fractions.He`."""
    flat: dict[str, str] = {}
    for key, value in parameters.items():
        if isinstance(value, Mapping):
            flat |= _flattened(value, f"{prefix}{key}.")
        else:
            flat[prefix + key] = _shown(value)
    return flat


def _shown(value: object) -> str:
    match value:
        case None | []:
            return "–"
        case bool():
            return "yes" if value else "no"
        case float():
            return f"{value:.6g}" if value >= 100 else f"{value:.4g}"
        case list():
            return ", ".join(map(_shown, value))
        case dict():
            return ", ".join(f"{key}: {_shown(item)}" for key, item in value.items())
    return str(value)
