"""Observations, widths and intervals from the objects that a notebook has, or from files."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from pro2solve._core.atmosphere import Floats
from pro2solve._core.errors import InputError
from pro2solve._input.observed.fit_options import Interval, parse_interval
from pro2solve._input.observed.observation import observation_from, read_observation
from pro2solve._input.observed.observed_columns import ObservedColumn
from pro2solve._input.observed.widths import parse_width, width_table
from pro2solve._synthesis.instrument import Width
from pro2solve._synthesis.spectrum import Observation


def as_observation(
    given: Any,
    name: str = "the spectrum",
    columns: Sequence[str] | None = None,
    unit: str | None = None,
    normalized: bool | None = None,
) -> Observation:
    """From a file, a `specutils.Spectrum` or an astropy table."""
    if isinstance(given, str | os.PathLike):
        return read_observation(Path(given), columns, unit, normalized)
    if hasattr(given, "spectral_axis"):
        if columns or unit:
            raise InputError("a Spectrum has its own columns and units")
        return observation_from(_of_spectrum(given, name), name, normalized=normalized)
    if hasattr(given, "colnames"):
        found = [_column(x, given[x]) for x in given.colnames if given[x].dtype.kind in "fiub"]
        return observation_from(found, name, columns, unit, normalized)
    raise InputError(
        f"{name}: expected a file, a specutils.Spectrum or a table, found {type(given).__name__}"
    )


def as_width(given: Any, name: str) -> Width | None:
    """From a number or a quantity, a file, a mapping, or a table of two columns."""
    try:
        if given is None:
            return None
        if isinstance(given, str | os.PathLike):
            return parse_width(os.fspath(given))
        if hasattr(given, "colnames"):
            given = zip(*(_quantity(given[x]) for x in given.colnames[:2]), strict=True)
        elif hasattr(given, "items"):
            given = given.items()
        elif not np.ndim(given):
            return angstroms(given)
        return width_table((angstroms(x), angstroms(y)) for x, y in given)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name}: {error}") from None


def as_intervals(given: Iterable[Any], name: str) -> tuple[Interval, ...]:
    """From pairs of wavelengths, from text such as `4000:5000`, or from a `SpectralRegion`."""
    try:
        rows = [given] if isinstance(given, str) else getattr(given, "subregions", given)
        pairs = [parse_interval(row) if isinstance(row, str) else row for row in rows]
        return tuple((angstroms(start), angstroms(end)) for start, end in pairs)
    except TypeError:
        raise InputError(f"{name}: expected a list of pairs, such as [(4000, 5000)]") from None
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None


def angstroms(value: Any) -> float:
    """A plain number stays as it is."""
    return number(value, "Angstrom")


def named_number(name: str, value: Any, unit: str) -> float:
    """`number`, with an `InputError` that names the argument."""
    try:
        return number(value, unit)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name}: {error}") from None


def number(value: Any, unit: str) -> float:
    """A number, or a quantity in `unit`. A gravity becomes its logarithm. Raises ValueError."""
    if isinstance(value, Real) or not hasattr(value, "unit") or value.unit in ("", "dex"):
        return float(getattr(value, "value", value))
    physical = getattr(value, "physical", value)
    if unit == "dex" and physical.unit.is_equivalent("cm/s2"):
        return float(np.log10(physical.to_value("cm/s2")))
    if not physical.unit.is_equivalent(unit):
        raise ValueError(f"the unit of {value} does not suit it")
    return float(physical.to_value(unit))


def _quantity(column: Any) -> Any:
    return (
        column.quantity if getattr(column, "unit", None) and hasattr(column, "quantity") else column
    )


def _column(name: str, column: Any) -> ObservedColumn:
    values: Floats = np.array(getattr(column, "value", column), float)
    values[np.broadcast_to(getattr(column, "mask", False), values.shape)] = np.nan
    return ObservedColumn(name, str(getattr(column, "unit", None) or ""), values.ravel())


def _of_spectrum(spectrum: Any, name: str) -> list[ObservedColumn]:
    from astropy import units
    from astropy.nddata import StdDevUncertainty

    if spectrum.flux.ndim != 1:
        raise InputError(f"{name} holds several spectra; give one, or a list of a star's arms")
    try:
        wavelength = units.Quantity(spectrum.spectral_axis).to("Angstrom", units.spectral())
    except units.UnitsError:
        raise InputError(f"{name} has no wavelengths, but {spectrum.spectral_axis.unit}") from None
    medium = {True: " air", False: " vac"}.get(spectrum.meta.get("air"), "")
    columns = [_column(f"wavelength{medium}", wavelength), _column("flux", spectrum.flux)]
    if spectrum.uncertainty is not None:
        with np.errstate(divide="ignore"):
            error = spectrum.uncertainty.represent_as(StdDevUncertainty).quantity
        columns.append(_column("error", error.to(spectrum.flux.unit)))
    if spectrum.mask is not None:
        columns.append(_column("mask", np.broadcast_to(spectrum.mask, wavelength.shape)))
    return columns
