"""The step from a stored result to a picture of it."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path

from matplotlib.figure import Figure

from pro2solve._core.errors import InputError
from pro2solve._files import names
from pro2solve._files.model import read_atmosphere
from pro2solve._files.spectrum_files import read_lines, read_spectrum
from pro2solve._files.storage.formats import read_json
from pro2solve._fitting.overlay import on_model
from pro2solve._input.observed.fit_options import HIGHEST_DEGREE
from pro2solve._input.observed.observation import read_observation
from pro2solve._presentation.plots import structure
from pro2solve._presentation.plots.saving import save_figure
from pro2solve._presentation.plots.spectrum_plot import cropped, spectrum_figure
from pro2solve._synthesis.spectrum import Observation

_OF_STRUCTURE = {
    "temperature": structure.temperature_figure,
    "ionization": structure.ionization_figure,
    "departures": structure.departure_figure,
}


def plot_result(
    result: str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    kind: str = "spectrum",
    start: float | None = None,
    end: float | None = None,
    labels: bool = True,
    observed: str | os.PathLike[str] | None = None,
    columns: Sequence[str] | None = None,
    unit: str | None = None,
    normalized: bool | None = None,
    degree: int | None = None,
) -> Figure:
    """Draw the `spectrum`, `temperature`, `ionization` or `departures` in the folder `result`.

    The figure is returned, and written as PNG, PDF or SVG by the suffix of `out`; by default to
    `KIND.png` in that folder. A spectrum is drawn from `start` to `end`, with line `labels`, and
    over the file `observed`. If given, `columns` (two names or numbers), the wavelength's `unit`
    and `normalized` override what is found in that file. A polynomial of this `degree` is fitted
    between the model and the observation.
    """
    folder = Path(result)
    if not observed and (columns or unit or normalized is not None):
        raise InputError("columns, unit and normalized describe an observed file; name one")
    seen = read_observation(Path(observed), columns, unit, normalized) if observed else None
    figure = result_figure(
        folder, kind, start=start, end=end, labels=labels, seen=seen, degree=degree
    )
    save_figure(figure, Path(out or folder / f"{kind}.png"))
    return figure


def result_figure(
    folder: Path,
    kind: str,
    *,
    start: float | None = None,
    end: float | None = None,
    labels: bool = True,
    seen: Observation | None = None,
    degree: int | None = None,
) -> Figure:
    """The figure of `plot_result`."""
    if degree is not None and (seen is None or degree not in range(HIGHEST_DEGREE + 1)):
        raise InputError(
            f"degree is that of an observation's continuum, from 0 to {HIGHEST_DEGREE}"
        )
    if kind in _OF_STRUCTURE:
        if seen or not labels or (start, end) != (None, None):
            raise InputError(f"a window, labels and an observation belong to no {kind} plot")
        return _OF_STRUCTURE[kind](read_atmosphere(folder), _title(folder))
    if kind != "spectrum":
        raise InputError(f"unknown plot '{kind}'; expected spectrum, {', '.join(_OF_STRUCTURE)}")
    if not (folder / names.SPECTRUM).exists():
        raise InputError(f"{folder} has no {names.SPECTRUM}; 'pro2solve spectrum' writes it")
    spectrum = cropped(read_spectrum(folder / names.SPECTRUM), start, end)
    overlay = on_model(spectrum, seen, degree) if seen else None
    if overlay:
        spectrum = cropped(spectrum, start or overlay.wavelength[0], end or overlay.wavelength[-1])
    lines = read_lines(folder / names.LINES) if labels else None
    return spectrum_figure(spectrum, _title(folder), lines, overlay)


def _title(folder: Path) -> str:
    name = folder.resolve().name
    if not (folder / names.MODEL).exists():  # A spectrum may have a folder of its own.
        return name
    star = read_json(folder / names.MODEL, "model")["star"]
    return f"{name}: {star['teff']:,.0f} K, log g = {star['logg']:g}"
