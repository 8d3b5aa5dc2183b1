"""A flux table in the form of those that T. Rauch computes with TMAP.

Comment lines begin with `*`. Each other line has a wavelength in Å and the astrophysical flux
F_λ/π in erg s⁻¹ cm⁻² cm⁻¹. The default bins are those of his tables `*.bin_0.1`, whose 19,951 rows
Cloudy's `RauchInitialize` expects.
"""

from __future__ import annotations

import math
import os
from pathlib import Path
from typing import Any

import numpy as np

from pro2solve._core.errors import InputError
from pro2solve._files.held import flux_temperature
from pro2solve._files.storage.atomic import replacing
from pro2solve._presentation.exchange.binning import converged_summary, read_distribution

MOST_ROWS = 5_000_000
SMALLEST_STEP = 1e-3
_ANGSTROM_PER_CM = 1e8
_SMALLEST_FLUX = 1e-99  # Fortran's formats have room for two digits in an exponent.


def export_tmap(
    result: str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    start: float = 5.0,
    end: float = 2000.0,
    step: float = 0.1,
) -> None:
    """Write the flux of the model in `result` as TMAP's flux tables have it.

    Each row is the mean over a bin of width `step`. Their centres run from `start` to `end`, all
    in vacuum Å.
    """
    if not (SMALLEST_STEP <= step <= start < end < start + MOST_ROWS * step < math.inf):
        raise InputError(
            f"cannot tabulate from {start:g} to {end:g} Å in steps of {step:g} Å: expected "
            f"{SMALLEST_STEP} ≤ step ≤ start < end, and at most {MOST_ROWS:,} rows"
        )
    summary = converged_summary(Path(result))
    rows = math.floor((end - start) / step + 1e-6) + 1
    edges = start + step * (np.arange(rows + 1) - 0.5)
    flux = read_distribution(Path(result)).mean(edges) * _ANGSTROM_PER_CM / math.pi
    header = [
        f"Flux table of pro2solve {summary['versions']['pro2solve']}, in the format of TMAP",
        *(f"{key}: {value:.6g}" for key, value in _described(summary["parameters"])),
        *_held(Path(result), summary["parameters"]),
        f"column 1: vacuum wavelength / A, the centre of a bin of {step:g} A",
        "column 2: astrophysical flux F_lambda / (erg/cm**2/s/cm)",
        "          times pi * 1e-8, it is the surface flux in erg/cm**2/s/A",
    ]
    table = np.column_stack([edges[:-1] + step / 2, np.where(flux < _SMALLEST_FLUX, 0, flux)])
    with replacing(Path(out)) as partial, partial.open("w", encoding="ascii") as file:
        np.savetxt(file, table, fmt="%12.4f %12.5E", header="\n".join(header), comments="* ")


def _held(result: Path, parameters: dict[str, Any]) -> list[str]:
    if not parameters.get("fixed_structure"):
        return []
    return [
        "FIXED STRUCTURE: not in radiative equilibrium for the teff above",
        f"the flux amounts to a teff of {flux_temperature(result):.0f}",
    ]


def _described(parameters: dict[str, Any]) -> list[tuple[str, float]]:
    """The star, with a line for each element, since readers in Fortran and C take short lines."""
    star = [(key, parameters[key]) for key in ("teff", "logg", "microturbulence")]
    for key, value in parameters.items():
        if key.endswith("_fractions"):
            star += [(f"{key} {element}", fraction) for element, fraction in value.items()]
    return star
