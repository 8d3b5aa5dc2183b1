"""The numbers behind the report's plots, in the form that `plot.js` draws.

An array travels as little-endian float32 in base64, a third of the size of its digits.
"""

from __future__ import annotations

import base64
from collections.abc import Mapping, Sequence
from itertools import groupby, pairwise
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pro2solve._core.atmosphere import Floats
from pro2solve._core.errors import InputError
from pro2solve._files import names
from pro2solve._files.populations import ion_fractions, read_population_columns
from pro2solve._files.spectrum_files import read_lines, read_spectrum
from pro2solve._files.storage.ecsv import read_ecsv
from pro2solve._fitting.overlay import on_model
from pro2solve._input.species import Ion, symbol
from pro2solve._synthesis.spectrum import Observation

Panel = dict[str, Any]

# For the spectra of all models together, and for one.
POINTS_A_PAGE, POINTS_A_MODEL = 600_000, 200_000
LABELS_A_PAGE, LABELS_A_MODEL = 40_000, 4_000

_OF_WHOLE, _FAINTEST_FLUX = 4_000, 1e-10  # an energy distribution: its points, and its range
_SMALLEST_ION_FRACTION = 1e-8
_HISTORY = {
    "change": "populations",
    "temperature_change": "temperature",
    "flux_error": "flux error",
}


def convergence(history: Sequence[Mapping[str, Any]]) -> list[Panel]:
    """The corrections and the flux error of each iteration, with a mark where a stage begins."""
    if not history:
        return []
    marks = [
        [next(steps)["iteration"] - 0.5, stage]
        for stage, steps in groupby(history, lambda step: step["stage"])
    ]
    panel = _panel(
        "Convergence",
        {"label": "Iteration", "values": _packed([s["iteration"] for s in history]), "whole": True},
        {"label": "Largest relative change or error", "log": True},
        {name: [step[key] for step in history] for key, name in _HISTORY.items()},
    )
    return [panel | {"marks": marks}]


def atmosphere(folder: Path) -> list[Panel]:
    """Temperature, any abundances and radiative accelerations, and the ionisation, over depth."""
    columns, meta = read_ecsv(folder / names.STRUCTURE, "structure")
    depth = {"label": "Rosseland optical depth", "log": True}
    depth["values"] = _packed(columns["tau_ross"])
    temperature = {"": columns["temperature"] / 1e3}
    panels = [_panel("Temperature", depth, {"label": "T (1000 K)", "log": True}, temperature)]
    panels[0]["level"] = [meta["teff"] / 1e3, "effective temperature"]
    if abundances := _starting(columns, "abundance_"):
        axis = {"label": "Number fraction", "log": True}
        panels.append(_panel("Abundances", depth, axis, abundances))
    if accelerations := _starting(columns, "g_rad_"):
        axis = {"label": "Acceleration (cm s⁻²)", "log": True}
        panel = _panel("Radiative acceleration", depth, axis, accelerations)
        panels.append(panel | {"level": [10 ** meta["logg"], "gravity"]})
    axis = {"label": "Fraction of the element", "log": True, "floor": _SMALLEST_ION_FRACTION}
    for z, stages in ion_fractions(read_population_columns(folder / names.POPULATIONS)).items():
        fractions = {str(Ion(z, charge)): values for charge, values in stages.items()}
        panels.append(_panel(f"Ionisation of {symbol(z)}", depth, axis, fractions))
    return panels


def distribution(folder: Path, share: float) -> dict[str, str]:
    """The flux on the solver's grid, but for its faint ends."""
    stored, _ = read_ecsv(folder / names.FLUX, "flux")
    wavelength, flux = stored["wavelength"], stored["flux"]
    floor = _FAINTEST_FLUX * flux.max()
    first, last = np.flatnonzero(flux > floor)[[0, -1]]
    kept = first + outline(flux[first : last + 1], min(int(share * POINTS_A_PAGE / 4), _OF_WHOLE))
    return {"wavelength": _packed(wavelength[kept]), "flux": _packed(flux[kept].clip(floor))}


def observation(folder: Path, seen: Observation, share: float) -> dict[str, Any]:
    """Under `observed`, the points brought to the model's continuum; or a `remark` on why not."""
    model = read_spectrum(folder / names.SPECTRUM)
    try:
        overlay = on_model(model, seen)
    except InputError as error:
        return {"remark": f"No observation is shown: {error}."}
    sound = np.isfinite(overlay.normalized)
    wavelength, normalized = overlay.wavelength[sound], overlay.normalized[sound]
    kept = outline(normalized, min(int(share * POINTS_A_PAGE / 2), POINTS_A_MODEL))
    continuum = np.interp(wavelength[kept], model.wavelength, model.continuum)
    return {
        "observed": {
            "name": f"{Path(seen.name).name}: {overlay.label}",
            "wavelength": _packed(wavelength[kept]),
            "normalized": _packed(normalized[kept]),
            "flux": _packed(normalized[kept] * continuum),
        }
    }


def spectrum(folder: Path, share: float) -> dict[str, Any]:
    """The spectrum and its strongest lines, within this `share` of the page's room."""
    stored, meta = read_ecsv(folder / names.SPECTRUM, "spectrum")
    kept = outline(stored["normalized_flux"], min(int(share * POINTS_A_PAGE), POINTS_A_MODEL))
    return {
        "wavelength": _packed(stored["wavelength"][kept]),
        "flux": _packed(stored["flux"][kept]),
        "normalized": _packed(stored["normalized_flux"][kept]),
        "points": len(stored["wavelength"]),
        "kept": len(kept),
        "medium": "in air above 2000 Å" if meta["air"] else "in vacuum",
        "options": meta["options"],
        "lines": _labels(folder, min(int(share * LABELS_A_PAGE), LABELS_A_MODEL)),
    }


def outline(values: Floats, most: int) -> NDArray[np.intp]:
    """At most `most` indices: both ends, and the extremes of each short run of `values`.

    Unlike every n-th point, these keep the depth of each line that stands alone in its run.
    """
    if len(values) <= most:
        return np.arange(len(values))
    runs = pairwise(np.linspace(0, len(values), most // 2, dtype=int).tolist())
    extremes = [(a + values[a:b].argmin(), a + values[a:b].argmax()) for a, b in runs]
    return np.union1d(np.ravel(extremes), [0, len(values) - 1])


def _labels(folder: Path, most: int) -> list[tuple[float, str]]:
    """Wavelength and ion of the strongest lines, by falling equivalent width."""
    lines = read_lines(folder / names.LINES)
    strongest = lines.take(np.argsort(-np.abs(lines.equivalent_width), kind="stable")[:most])
    return list(zip(strongest.wavelength.round(3).tolist(), strongest.ion.tolist(), strict=True))


def _starting(columns: Mapping[str, Floats], prefix: str) -> dict[str, Floats]:
    """The columns whose names begin with `prefix`, by the rest of their names."""
    return {
        name.removeprefix(prefix): values
        for name, values in columns.items()
        if name.startswith(prefix)
    }


def _panel(
    title: str, x: Mapping[str, Any], y: Mapping[str, Any], curves: Mapping[str, ArrayLike]
) -> Panel:
    series = [{"name": name, "values": _packed(values)} for name, values in curves.items()]
    return {"title": title, "x": x, "y": y, "series": series}


def _packed(values: ArrayLike) -> str:
    """None becomes NaN. The plot leaves a gap there, and at a value too large for float32."""
    with np.errstate(over="ignore"):
        return base64.b64encode(np.asarray(values, float).astype("<f4").tobytes()).decode()
