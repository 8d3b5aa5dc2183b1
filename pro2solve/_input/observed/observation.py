"""An observed spectrum: which of a file's columns are meant, and in which units."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from pro2solve._core.atmosphere import Floats
from pro2solve._core.errors import InputError
from pro2solve._input.observed.observed_columns import ObservedColumn, read_columns
from pro2solve._physics.constants import ANGSTROM, SPEED_OF_LIGHT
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
_ERROR = re.compile(r"(?!wav|lam).*(err|sig|unc|noise|std|var)|^[ed]_?f(lux)?$", re.IGNORECASE)
_FLAG = re.compile(r"((and|bad|pix)_?)?(mask|dq|qual(ity)?|flags?|bad)$", re.IGNORECASE)
_NORMALIZED = (0.5, 1.5)  # the median of a normalised flux
_PLAUSIBLE_ERROR = (1e-5, 0.5)  # of the flux, for a third column without a name
_LIGHT_SPEED = SPEED_OF_LIGHT / ANGSTROM  # Å/s


def read_observation(
    path: Path,
    columns: Sequence[str] | None = None,
    unit: str | None = None,
    normalized: bool | None = None,
) -> Observation:
    """Read a text, CSV, ECSV or FITS file. Points that are not finite are left out.

    The arguments override what is found in the file. `columns` are those of the wavelength, the
    flux, and optionally its error and the flags, by name or by number from 1. `unit` is the
    wavelength's.
    """
    return observation_from(read_columns(path), str(path), columns, unit, normalized)


def observation_from(
    found: Sequence[ObservedColumn],
    source: str,
    columns: Sequence[str] | None = None,
    unit: str | None = None,
    normalized: bool | None = None,
) -> Observation:
    """The spectrum in the columns `found` in `source`. See `read_observation`."""
    if len(found) < 2 or (columns and not 2 <= len(columns) <= 4):
        raise InputError(
            f"{source}: expected two columns, one of wavelength and one of flux, which those of "
            "the error and of flags may follow"
        )
    if columns:
        x, y, *others = (_chosen(source, found, str(name)) for name in columns)
        spread, flags = [*others, None, None][:2]
    else:
        x, y = _guessed(found)
        spread, flags = _error_column(found, y), next(_named(found, _FLAG), None)
    spelled = re.sub(r"\b(air|vac\w*)\b|[\s,]|s$", "", (unit or x.unit).lower())
    if spelled not in _ANGSTROMS:
        raise InputError(
            f"{source}: unknown unit of wavelength '{unit or x.unit}'; give --unit Angstrom, nm "
            "or um"
        )
    wavelength = _ANGSTROMS[spelled] * (10**x.values if "loglam" in x.name.lower() else x.values)
    good = np.flatnonzero(np.isfinite(y.values) & np.isfinite(wavelength) & (wavelength > 0))
    if np.unique(wavelength[good]).size < 2:
        raise InputError(f"{source} has fewer than two points with a wavelength and a flux")
    good = good[np.argsort(wavelength[good], kind="stable")]
    wavelength, flux = wavelength[good], y.values[good]
    if normalized is None:
        calibrated = re.search(r"erg|jy|w\b|count", y.unit, re.IGNORECASE)
        normalized = not calibrated and bool(_NORMALIZED[0] < np.median(flux) < _NORMALIZED[1])
    per_frequency = not normalized and bool(_PER_FREQUENCY.search(f"{y.name} {y.unit}"))
    divisor = wavelength**2 if per_frequency else 1.0
    medium = re.search(r"(?<![a-z])(air|vac)", f"{x.name} {x.unit}".lower())
    return Observation(
        wavelength,
        flux / divisor,
        normalized,
        air=medium[1] == "air" if medium else None,
        error=None if spread is None else _deviations(spread)[good] / divisor,
        flagged=None if flags is None else np.nan_to_num(flags.values[good]) != 0,
        to_cgs=_to_cgs(y.unit, per_frequency),
        has_unit=bool(spelled),
        name=source,
    )


def _named(columns: Sequence[ObservedColumn], pattern: re.Pattern[str]) -> Iterator[ObservedColumn]:
    return (x for x in columns if pattern.match(x.name.strip()))


def _error_column(columns: Sequence[ObservedColumn], flux: ObservedColumn) -> ObservedColumn | None:
    """The first that is named like one, or a third without a name that is small beside the flux."""
    if named := next((x for x in _named(columns, _ERROR) if x is not flux), None):
        return named
    if len(columns) < 3 or any(x.name for x in columns):
        return None
    both = np.isfinite(columns[2].values + flux.values)
    if not both.any():
        return None
    low, high = np.multiply(_PLAUSIBLE_ERROR, np.median(np.abs(flux.values[both])))
    return columns[2] if low < np.median(columns[2].values[both]) < high else None


def _deviations(column: ObservedColumn) -> Floats:
    """Standard deviations, from a column of these, of variances or of inverse variances."""
    name = column.name.lower()
    power = -0.5 if re.search("ivar|inv", name) else 0.5 if "var" in name else 1.0
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray(column.values**power)


def _to_cgs(unit: str, per_frequency: bool) -> float | None:
    """The factor to erg s⁻¹ cm⁻² Å⁻¹, from a flux per wavelength or from F_ν/λ²."""
    if not unit:
        return None
    from astropy import units

    spelled = re.sub(r"\b(A|Ang|Angstroms)\b|Å", "Angstrom", unit.replace("ergs", "erg"))
    wanted = "erg / (s cm2 Hz)" if per_frequency else "erg / (s cm2 Angstrom)"
    with warnings.catch_warnings(), suppress(ValueError, TypeError):
        warnings.simplefilter("ignore")  # Astropy's, on several slashes.
        return float(units.Unit(spelled).to(wanted)) * (_LIGHT_SPEED if per_frequency else 1.0)
    return None


def _guessed(columns: Sequence[ObservedColumn]) -> tuple[ObservedColumn, ObservedColumn]:
    """The first columns with fitting names, or else the first two."""
    wavelength = next((x for x in columns if _WAVELENGTH.match(x.name)), columns[0])
    others = [x for x in columns if x is not wavelength]
    return wavelength, next((x for x in others if _FLUX.match(x.name)), others[0])


def _chosen(source: str, columns: Sequence[ObservedColumn], name: str) -> ObservedColumn:
    for number, column in enumerate(columns, start=1):
        if name.lower() in (str(number), column.name.lower().removesuffix(" air")):
            return column
    known = ", ".join(x.name or str(number) for number, x in enumerate(columns[:20], start=1))
    raise InputError(f"{source} has no column '{name}'; it has {known}")
