"""Whether a structure that was held fixed belongs to the star that it was held for."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from pro2solve._core.warnings import act_on
from pro2solve._files import names
from pro2solve._files.storage.ecsv import read_ecsv
from pro2solve._physics.constants import STEFAN_BOLTZMANN

TEFF_TOLERANCE = 0.02
"""Added metals or lines change the flux of a star's own structure by less than this in T_eff."""


def flux_temperature(folder: Path) -> float:
    """The T_eff that the emergent flux of the model in `folder` amounts to."""
    columns, _ = read_ecsv(folder / names.FLUX, "flux")
    return float((np.trapezoid(columns["flux"], columns["wavelength"]) / STEFAN_BOLTZMANN) ** 0.25)


def foreign_structure(folder: Path, teff: float, origin: str) -> list[str]:
    """A warning, if the flux of the model on the structure of `origin` is not that of `teff`."""
    found = flux_temperature(folder)
    if abs(found / teff - 1) <= TEFF_TOLERANCE:
        return []
    warning = (
        f"This is not a star of {teff:,.0f} K: the fixed structure of {origin} emits the flux of "
        f"{round(found, -2):,.0f} K."
    )
    return [
        act_on(warning, "give that structure's own teff, or use start_from for fixed_structure")
    ]
