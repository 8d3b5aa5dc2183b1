"""Spectra and their lines, and the windows for which one can be asked."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pro2solve._core.atmosphere import Floats
from pro2solve._core.errors import InputError

DEFAULT_WINDOW = (900.0, 7000.0)
WAVELENGTH_LIMITS = (10.0, 300_000.0)


class LineTable(NamedTuple):
    """The lines that show, each as it would be alone on the continuum."""

    wavelength: Floats
    """Where the line lies in its spectrum, in Å."""
    rest_wavelength: Floats
    """In vacuum Å."""
    ion: NDArray[np.str_]
    log_gf: Floats
    lower_energy: Floats
    """In cm⁻¹."""
    lower_label: NDArray[np.str_]
    upper_label: NDArray[np.str_]
    predicted: NDArray[np.bool_]
    equivalent_width: Floats
    """In mÅ; negative in emission."""
    central_depth: Floats
    tau_ross: Floats
    """Like the next two, of the layer where the optical depth at the line's centre is 2/3."""
    column_mass: Floats
    temperature: Floats

    def take(self, rows: NDArray[Any]) -> LineTable:
        """The table of the given rows: indices or a mask."""
        return LineTable._make(column[rows] for column in self)


class Observation(NamedTuple):
    """A measured spectrum."""

    wavelength: Floats
    """In Å, rising."""
    flux: Floats
    """F_λ on any scale, or normalised."""
    normalized: bool
    air: bool | None
    """Whether the wavelengths are in air; None if the file does not say."""
    error: Floats | None = None
    """One standard deviation of the flux."""
    flagged: NDArray[np.bool_] | None = None
    """The points that the file marks as bad."""
    to_cgs: float | None = None
    """The factor from the flux to erg s⁻¹ cm⁻² Å⁻¹, if its unit is known."""
    has_unit: bool = True
    """False if the wavelengths were only assumed to be in Å."""
    name: str = "the observation"


@dataclass(frozen=True, eq=False)
class Spectrum:
    """The surface flux of a model, linear between its points."""

    wavelength: Floats
    """In Å, rising."""
    flux: Floats
    """F_λ in erg s⁻¹ cm⁻² Å⁻¹, whose integral over all wavelengths is σT_eff⁴."""
    continuum: Floats
    """F_λ of the same structure and populations without lines, but with the pseudo-continua."""
    warnings: tuple[str, ...] = ()
    air: bool = False
    """Whether the wavelengths above 2,000 Å are in air."""

    @property
    def normalized_flux(self) -> Floats:
        """The flux over the continuum."""
        return self.flux / self.continuum


def check_window(start: float, end: float) -> None:
    """Raise `InputError` unless a spectrum can be computed from `start` to `end`, in Å."""
    shortest, longest = WAVELENGTH_LIMITS
    for name, value in (("start", start), ("end", end)):
        if not shortest <= value <= longest:
            raise InputError(
                f"the spectrum's {name} is {value:g} Å; give a wavelength in Å "
                f"between {shortest:g} and {longest:g}"
            )
    if start >= end:
        raise InputError(
            f"the spectrum starts at {start:g} Å and ends at {end:g} Å; "
            "its start must be the shorter wavelength"
        )
