"""The numerical error of a stored model, from solving it again on finer grids."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path

import numpy as np

from pro2solve._core.atmosphere import Atmosphere, Floats, Solution
from pro2solve._core.errors import InputError
from pro2solve._core.settings import Settings
from pro2solve._files import names
from pro2solve._files.model import SPEED_OF_LIGHT, read_atmosphere
from pro2solve._files.storage.ecsv import read_ecsv
from pro2solve._files.storage.formats import write_json
from pro2solve._files.summary import read_summary
from pro2solve._solver.solve import SolveOptions, solve

_LAYERS = {"deep": (0.1, 100.0), "outer": (1e-5, 0.1)}  # τ_Ross
_BAND_LIMITS = np.array([10, 50, 100, 228, 504, 912, 1150, 2000, 3647, 8206, 25_000.0])  # Å
_FAINTEST_BAND = 1e-3  # of the total flux; fainter bands count only beyond the flux maximum
_TOLERANCE = 1e-3


def verify_model(result: str | os.PathLike[str]) -> dict[str, dict[str, float]]:
    """Solve the model in the folder `result` with twice the depths, angles and frequencies in turn.

    Returns, and writes to `verification.json`, the largest relative change of T, n_e and band
    fluxes for each grid, and under `estimated_error` their sum times 4/3: the error of a method of
    second order. The finer frequencies include more of the atoms' samples of superlines.
    """
    folder = Path(result)
    model, parameters = read_atmosphere(folder), read_summary(folder)["parameters"]
    if parameters.get("fixed_structure"):
        raise InputError(f"{folder} has a fixed structure; verify the model that gave it")
    flux, _ = read_ecsv(folder / names.FLUX, "flux")
    bands = _band_fluxes(flux["wavelength"], flux["flux"])
    usual = Settings(depths=model.column_mass.size, angles=parameters["solver"]["angles"])
    usual = replace(usual, tolerance=_TOLERANCE)
    options = SolveOptions(lte=parameters.get("lte", False), start=model)
    finer = {
        "depths": (replace(usual, depths=2 * usual.depths), options),
        "angles": (replace(usual, angles=2 * usual.angles), options),
        "frequencies": (usual, replace(options, refinement=2.0)),
    }
    changes = {}
    for grid, (settings, way) in finer.items():
        print(f"{folder.name}: solving with twice the {grid}", flush=True)
        changes[grid] = _changes(
            model, bands, solve(model.star, model.atoms, settings, options=way)
        )
    changes["estimated_error"] = {
        name: 4 / 3 * sum(changes[grid][name] for grid in finer) for name in changes["depths"]
    }
    write_json(folder / names.VERIFICATION, "verification", changes)
    return changes


def verification_table(changes: dict[str, dict[str, float]]) -> str:
    """What `verify_model` returned, in per cent."""
    lines = [f"{'largest change in %':24}" + "".join(f"{grid:>17}" for grid in changes)]
    for name in changes["depths"]:
        lines.append(f"{name:24}" + "".join(f"{100 * c[name]:17.3f}" for c in changes.values()))
    return "\n".join(lines)


def _changes(model: Atmosphere, bands: Floats, finer: Solution) -> dict[str, float]:
    changes = {}
    for quantity in ("temperature", "electron_density"):
        values = np.log(getattr(finer.atmosphere, quantity))
        values = np.interp(np.log(model.column_mass), np.log(finer.atmosphere.column_mass), values)
        change = np.abs(np.exp(values) / getattr(model, quantity) - 1)
        for name, (top, bottom) in _LAYERS.items():
            layers = (model.tau_ross >= top) & (model.tau_ross <= bottom)
            changes[f"{quantity}_{name}"] = float(change[layers].max())
    wavelength = SPEED_OF_LIGHT / finer.frequency[::-1]
    finer_bands = _band_fluxes(wavelength, finer.flux[::-1] * SPEED_OF_LIGHT / wavelength**2)
    judged = (bands > _FAINTEST_BAND * bands.sum()) | (np.arange(bands.size) > bands.argmax())
    return changes | {"band_flux": float(np.abs(finer_bands[judged] / bands[judged] - 1).max())}


def _band_fluxes(wavelength: Floats, flux: Floats) -> Floats:
    grid = np.union1d(wavelength, _BAND_LIMITS)
    logarithm = np.interp(np.log(grid), np.log(wavelength), np.log(np.maximum(flux, 1e-99)), -200)
    # Exact for a power law between the points, which a coarse continuum nearly is.
    steps, values = np.diff(np.log(grid)), logarithm + np.log(grid)
    rise = np.diff(values) + 1e-12
    total = np.append(0, np.cumsum(steps * np.exp(values[:-1]) * np.expm1(rise) / rise))
    return np.asarray(np.diff(np.interp(_BAND_LIMITS, grid, total)))
