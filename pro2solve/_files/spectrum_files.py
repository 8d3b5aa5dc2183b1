"""The files of a final spectrum: its flux, its lines and its intensities."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from pro2solve._core.atmosphere import Floats
from pro2solve._core.errors import InputError
from pro2solve._files.storage.atomic import replacing
from pro2solve._files.storage.ecsv import FLUX_UNIT, Column, read_ecsv, write_ecsv
from pro2solve._files.storage.formats import stamp
from pro2solve._synthesis.disc import MU, limb_darkening
from pro2solve._synthesis.spectrum import LineTable, Spectrum

_CONVENTION = "Surface flux F_lambda = 4 pi H_lambda, whose integral is sigma Teff^4"
_INTENSITY_UNIT = "erg / (s sr cm2 Angstrom)"
_LINE_COLUMNS = {
    "wavelength": ("Angstrom", "As in the spectrum"),
    "rest_wavelength": ("Angstrom", "In vacuum"),
    "ion": ("", "In spectroscopic notation"),
    "log_gf": ("", "Decimal logarithm of gf"),
    "lower_energy": ("1 / cm", "Above the ion's ground state"),
    "lower_label": ("", "Lower level"),
    "upper_label": ("", "Upper level"),
    "predicted": ("", "A level's energy is calculated, so the wavelength is inexact"),
    "equivalent_width": ("mAngstrom", "Of the line alone; negative in emission"),
    "central_depth": ("", "Of the line alone, before rotation and instrument"),
    "tau_ross": ("", "Where the optical depth at the line's centre is 2/3"),
    "column_mass": ("g / cm2", "Of that layer"),
    "temperature": ("K", "Of that layer"),
}
_LIMB_COLUMNS = {
    "linear": "u in I(mu)/I(1) = 1 - u (1 - mu)",
    "quadratic_a": "a in I(mu)/I(1) = 1 - a (1 - mu) - b (1 - mu)^2",
    "quadratic_b": "b in the same law",
}


def write_spectrum(spectrum: Spectrum, path: Path, options: Mapping[str, Any]) -> None:
    """Write ECSV, with the `options` that gave the spectrum."""
    meta = {
        "flux_convention": _CONVENTION,
        "air": spectrum.air,
        "options": dict(options),
        "warnings": list(spectrum.warnings),
    }
    write_ecsv(path, _columns(spectrum), "spectrum", meta)


def write_fits(spectrum: Spectrum, path: Path, options: Mapping[str, Any]) -> None:
    """Write the content of `write_spectrum` as a FITS binary table."""
    from astropy.io import fits
    from astropy.units import Unit

    table = fits.BinTableHDU.from_columns(
        [
            fits.Column(name, "D", Unit(unit).to_string("fits") or None, array=values)
            for name, unit, _, values in _columns(spectrum)
        ],
        name="SPECTRUM",
    )
    table.header["TCTYP1"] = "AWAV" if spectrum.air else "WAVE"
    table.header["FORMAT"], table.header["FORMATV"] = stamp("spectrum").values()
    table.header["OPTIONS"] = json.dumps(options)
    for text in (_CONVENTION, *spectrum.warnings):
        table.header.add_comment(text.replace("Å", "Angstrom").encode("ascii", "replace").decode())
    with replacing(path) as partial:
        table.writeto(partial)


def read_spectrum(path: Path) -> Spectrum:
    """Read a file of `write_spectrum`."""
    (wavelength, flux, normalized), meta = _read(
        path, "spectrum", ("wavelength", "flux", "normalized_flux")
    )
    warnings = tuple(meta.get("warnings", ()))
    return Spectrum(wavelength, flux, flux / normalized, warnings, bool(meta.get("air")))


def write_lines(lines: LineTable, path: Path) -> None:
    """Write the table of lines as ECSV."""
    columns = [Column(name, *about, getattr(lines, name)) for name, about in _LINE_COLUMNS.items()]
    write_ecsv(path, columns, "lines")


def read_lines(path: Path) -> LineTable:
    """Read a file of `write_lines`."""
    return LineTable._make(_read(path, "lines", LineTable._fields)[0])


def write_intensities(wavelength: Floats, intensity: Floats, air: bool, path: Path) -> None:
    """Write I_λ, which has a row for each of `MU`, and its limb-darkening coefficients, as ECSV."""
    laws = zip(_LIMB_COLUMNS.items(), limb_darkening(intensity), strict=True)
    columns = [
        _wavelength_column(wavelength, air),
        *(Column(name, "", description, values) for (name, description), values in laws),
        *(
            Column(f"intensity_{k}", _INTENSITY_UNIT, f"I_lambda at mu = {MU[k]:.6f}", row)
            for k, row in enumerate(intensity)
        ),
    ]
    write_ecsv(path, columns, "intensities", {"mu": np.round(MU, 12).tolist()})


def _columns(spectrum: Spectrum) -> list[Column]:
    """The continuum has no column: `specutils` would take it for the flux's uncertainty."""
    return [
        _wavelength_column(spectrum.wavelength, spectrum.air),
        Column("flux", FLUX_UNIT, "Surface flux F_lambda", spectrum.flux),
        Column("normalized_flux", "", "Flux over that without lines", spectrum.normalized_flux),
    ]


def _wavelength_column(wavelength: Floats, air: bool) -> Column:
    medium = "In air above 2000 Angstrom, in vacuum below" if air else "In vacuum"
    return Column("wavelength", "Angstrom", medium, wavelength)


def _read(path: Path, kind: str, names: Sequence[str]) -> tuple[list[Any], dict[str, Any]]:
    columns, meta = read_ecsv(path, kind)
    try:
        return [columns[name] for name in names], meta
    except KeyError as error:
        raise InputError(f"{path} has no column {error}") from None
