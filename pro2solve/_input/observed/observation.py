"""An observed spectrum: which of a file's columns are meant, and in which units."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from pro2solve._core.errors import InputError
from pro2solve._input.observed.observed_columns import ObservedColumn, read_columns
from pro2solve._synthesis.spectrum import Observation

_ANGSTROMS = {
    **dict.fromkeys(["", "å", "a", "aa", "ang", "angstrom", "ångström", "0.1nm"], 1.0),
    **dict.fromkeys(["nm", "nanometer", "nanometre"], 10.0),
    **dict.fromkeys(["um", "μm", "micron", "micrometer", "micrometre"], 1e4),
    "m": 1e10,
}
_WAVELENGTH = re.compile(r"(obs|vac|air)?\w?(wav|lam|λ|wl|loglam|spectral)", re.IGNORECASE)
_FLUX = re.compile(r"(?!.*(err|sig|unc|var))(norm.*|.*flux|f_?(lam|nu)|inten)", re.IGNORECASE)
_PER_FREQUENCY = re.compile(r"jy\b|hz|^f_?nu", re.IGNORECASE)
_NORMALIZED = (0.5, 1.5)  # the median of a normalised flux


def read_observation(
    path: Path,
    columns: Sequence[str] | None = None,
    unit: str | None = None,
    normalized: bool | None = None,
) -> Observation:
    """Read a text, CSV, ECSV or FITS file. Points that are not finite are left out.

    The arguments override what is found in the file. `columns` are the wavelength's and the
    flux's, by name or by number from 1, and `unit` is the wavelength's.
    """
    found = read_columns(path)
    if len(found) < 2 or (columns and len(columns) != 2):
        raise InputError(f"{path}: expected two columns, one of wavelength and one of flux")
    x, y = (_chosen(path, found, name) for name in columns) if columns else _guessed(found)
    spelled = re.sub(r"\b(air|vac\w*)\b|[\s,]|s$", "", (unit or x.unit).lower())
    if spelled not in _ANGSTROMS:
        raise InputError(
            f"{path}: unknown unit of wavelength '{unit or x.unit}'; give --unit Angstrom, nm or um"
        )
    wavelength = _ANGSTROMS[spelled] * (10**x.values if "loglam" in x.name.lower() else x.values)
    good = np.flatnonzero(np.isfinite(y.values) & np.isfinite(wavelength) & (wavelength > 0))
    if np.unique(wavelength[good]).size < 2:
        raise InputError(f"{path} has fewer than two points with a wavelength and a flux")
    good = good[np.argsort(wavelength[good], kind="stable")]
    wavelength, flux = wavelength[good], y.values[good]
    if normalized is None:
        calibrated = re.search(r"erg|jy|w\b|count", y.unit, re.IGNORECASE)
        normalized = not calibrated and bool(_NORMALIZED[0] < np.median(flux) < _NORMALIZED[1])
    if not normalized and _PER_FREQUENCY.search(f"{y.name} {y.unit}"):
        flux = flux / wavelength**2
    medium = re.search(r"(?<![a-z])(air|vac)", f"{x.name} {x.unit}".lower())
    return Observation(wavelength, flux, normalized, medium[1] == "air" if medium else None)


def _guessed(columns: Sequence[ObservedColumn]) -> tuple[ObservedColumn, ObservedColumn]:
    """The first columns with fitting names, or else the first two."""
    wavelength = next((x for x in columns if _WAVELENGTH.match(x.name)), columns[0])
    others = [x for x in columns if x is not wavelength]
    return wavelength, next((x for x in others if _FLUX.match(x.name)), others[0])


def _chosen(path: Path, columns: Sequence[ObservedColumn], name: str) -> ObservedColumn:
    for number, column in enumerate(columns, start=1):
        if name.lower() in (str(number), column.name.lower().removesuffix(" air")):
            return column
    known = ", ".join(x.name or str(number) for number, x in enumerate(columns[:20], start=1))
    raise InputError(f"{path} has no column '{name}'; it has {known}")
