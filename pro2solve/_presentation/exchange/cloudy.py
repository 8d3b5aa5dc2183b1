"""A grid of models in the ASCII format of Cloudy's stellar atmospheres.

The layout is what `lgReadAtmosphereHead` and `lgReadAtmosphereTail` in Cloudy's `stars.cpp` read:
the version; the numbers of dimensions and of parameters; the parameters' names, of at most six
letters; the numbers of models and of wavelengths; the kinds of both axes, each with a factor; the
parameters of all models; the wavelengths; and each model's fluxes.
"""

from __future__ import annotations

import math
import os
from collections.abc import Mapping
from itertools import pairwise
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from pro2solve._core.atmosphere import Floats
from pro2solve._core.errors import InputError
from pro2solve._files.collections import Results, model_folders
from pro2solve._files.held import foreign_structure
from pro2solve._files.storage.atomic import replacing
from pro2solve._presentation.exchange.binning import converged_summary, read_distribution

FORMAT_VERSION = 20060612
MOST_AXES = 4
WAVELENGTH_RANGE = (1.0, 3e6)  # Å
RESOLVING_POWERS = (10, 100_000)  # Cloudy keeps wavelengths in single precision.
_SMALLEST_FLUX = 1e-30  # Likewise fluxes.
_A_LINE = 5


def export_cloudy(
    results: Results, out: str | os.PathLike[str], *, resolving_power: float = 2000.0
) -> list[str]:
    """Write the models in `results`, folders of models or of runs, as one grid for Cloudy.

    Its axes are T_eff, and those of log g, the metallicity and the abundances that vary. The flux
    is averaged in bins of λ/`resolving_power`. Returns a sentence on each model that is left out
    because it did not converge or has another star's structure, and one on the axes.
    """
    low, high = RESOLVING_POWERS
    if not low <= resolving_power <= high:
        raise InputError(f"the resolving power is {resolving_power:g}; give {low} to {high:,}")
    models, notes = {}, []
    for folder in model_folders(results):
        try:
            parameters = converged_summary(folder)["parameters"]
            if origin := parameters.get("fixed_structure"):
                if warnings := foreign_structure(folder, parameters["teff"], origin):
                    raise InputError(f"{folder}: {warnings[0]}")
                notes.append(f"{folder} has the fixed structure of {origin}.")
            models[folder] = _coordinates(parameters)
        except InputError as error:
            if not folder.is_dir():
                raise
            notes.append(f"Left out: {error}")
    if not models:
        raise InputError("\n".join(["there is no converged model to export", *notes]))
    axes = _axes(models)
    rows = sorted(([models[folder][axis] for axis in axes], folder) for folder in models)
    for (point, folder), (next_point, other) in pairwise(rows):
        if point == next_point:
            raise InputError(
                f"{folder} and {other} have the same {', '.join(axes)}, so that Cloudy could not "
                "tell them apart; export only one of them"
            )
    bins = round(resolving_power * math.log(WAVELENGTH_RANGE[1] / WAVELENGTH_RANGE[0]))
    edges = np.geomspace(*WAVELENGTH_RANGE, bins + 1)
    head = [FORMAT_VERSION, len(axes), len(axes), *axes, len(rows), bins]
    with replacing(Path(out)) as partial, partial.open("w", encoding="ascii") as file:
        file.writelines(f"  {item}\n" for item in [*head, "lambda", 1.0, "F_lambda", 1.0])
        file.writelines("".join(f"  {x:.8g}" for x in point) + "\n" for point, _ in rows)
        _write_block(file, (edges[:-1] + edges[1:]) / 2)
        for _, folder in rows:
            flux = read_distribution(folder).mean(edges)
            _write_block(file, np.where(flux < _SMALLEST_FLUX, 0, flux))
    return [*notes, f"Models: {len(rows)}. Axes: {', '.join(axes)}."]


def _coordinates(parameters: Mapping[str, Any]) -> dict[str, float]:
    """All that can be an axis, by its name in Cloudy. Abundances are relative to H, or to He."""
    point = {"Teff": parameters["teff"], "log(g)": parameters["logg"]}
    if "metallicity" in parameters:
        point["log(Z)"] = parameters["metallicity"]
    by_mass = "mass_fractions" in parameters
    fractions = parameters["mass_fractions" if by_mass else "number_fractions"]
    (lightest, unit), *others = fractions.items()
    for element, fraction in others:
        # The ratio, unlike the fraction, stays on its grid line when another element varies.
        name = f"{element}{':' if by_mass else '/'}{lightest}"
        point[name] = round(math.log10(fraction / unit), 6)
    return point


def _axes(models: Mapping[Path, Mapping[str, float]]) -> list[str]:
    """T_eff, and in turn each coordinate that tells more models apart."""
    points = list(models.values())

    def distinct(names: list[str]) -> int:
        return len({tuple(point.get(name) for name in names) for point in points})

    axes = ["Teff"]
    if distinct(["log(g)"]) > 1:
        axes.append("log(g)")
    for name in dict.fromkeys(name for point in points for name in point):
        if distinct([*axes, name]) > distinct(axes):
            axes.append(name)
    for folder, point in models.items():
        if lacking := [name for name in axes if name not in point]:
            raise InputError(
                f"the models differ in {lacking[0]}, for which {folder} has no value; "
                "export models of the same elements"
            )
    if len(axes) > MOST_AXES:
        raise InputError(f"the models differ in {', '.join(axes)}; Cloudy takes {MOST_AXES} axes")
    return axes


def _write_block(file: TextIO, values: Floats) -> None:
    words = [f"  {value:.7e}" for value in values.tolist()]
    file.writelines("".join(words[i : i + _A_LINE]) + "\n" for i in range(0, len(words), _A_LINE))
