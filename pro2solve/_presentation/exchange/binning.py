"""The whole energy distribution of a stored model, averaged in bins of wavelength."""

from __future__ import annotations

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pro2solve._core.atmosphere import Floats
from pro2solve._core.errors import InputError
from pro2solve._files import names
from pro2solve._files.storage.ecsv import read_ecsv
from pro2solve._files.summary import read_summary


class Distribution(NamedTuple):
    """The surface flux F_λ in erg s⁻¹ cm⁻² Å⁻¹ on the solver's grid, in rising vacuum Å."""

    wavelength: Floats
    flux: Floats

    def mean(self, edges: Floats) -> Floats:
        """The mean flux between rising `edges`, which conserves the energy.

        Between two points the flux is a power law, which is exact in the Rayleigh-Jeans tail,
        where the solver's points lie far apart. It is 0 below the first point, far out in the Wien
        tail, and falls as λ⁻⁴ beyond the last.
        """
        nodes = np.union1d(self.wavelength, edges)
        nodes = nodes[(nodes >= edges[0]) & (nodes <= edges[-1])]
        known = np.log(self.wavelength)
        log_flux = np.interp(np.log(nodes), known, np.log(np.maximum(self.flux, 1e-300)))
        log_flux -= 4 * np.maximum(np.log(nodes) - known[-1], 0)
        # ∫F dλ = ∫λF d ln λ, and the mean of an exponential is its larger end times (1 − e⁻ˣ)/x.
        height = log_flux + np.log(nodes)
        fall = np.maximum(np.abs(np.diff(height)), 1e-300)
        mean_height = np.exp(np.maximum(height[:-1], height[1:])) * -np.expm1(-fall) / fall
        energy = mean_height * np.diff(np.log(nodes)) * (nodes[:-1] >= self.wavelength[0])
        means: Floats = np.add.reduceat(energy, np.searchsorted(nodes, edges[:-1])) / np.diff(edges)
        return means


def converged_summary(folder: Path) -> dict[str, Any]:
    """The summary of the model in `folder`, which must have converged."""
    if not (folder / names.SUMMARY).exists():
        raise InputError(f"there is no result in {folder}")
    summary = read_summary(folder)
    if not summary["converged"]:
        raise InputError(f"{folder} holds no converged model: {summary['error']}")
    return summary


def read_distribution(folder: Path) -> Distribution:
    """The `flux.ecsv` of the model in `folder`."""
    columns, _ = read_ecsv(folder / names.FLUX, "flux")
    return Distribution(columns["wavelength"], columns["flux"])
