"""An observation beside one stored spectrum, with nothing fitted but its continuum."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pro2solve._core.atmosphere import Floats
from pro2solve._core.errors import InputError
from pro2solve._fitting.recording.normalization import Polynomials, usual_degree
from pro2solve._synthesis.instrument import air_wavelength, vacuum_wavelength
from pro2solve._synthesis.spectrum import Observation, Spectrum

_PASSES, _CLIP = 3, 5.0  # Points this many median deviations off do not pull on the continuum.
_POINTS_PER_TERM = 3


class Overlay(NamedTuple):
    """The observed points inside a spectrum. Those that are flagged are NaN."""

    wavelength: Floats
    """In the spectrum's medium."""
    normalized: Floats
    residuals: Floats
    """Observed less computed."""
    in_sigma: bool
    """Whether the residuals are in units of the errors, or else of the continuum."""
    label: str


def on_model(spectrum: Spectrum, observed: Observation, degree: int | None = None) -> Overlay:
    """Divide by a polynomial of this `degree`. By default a normalised flux is left as it is."""
    wavelength = observed.wavelength
    if observed.air is not None and observed.air != spectrum.air:
        wavelength = (air_wavelength if spectrum.air else vacuum_wavelength)(wavelength)
    start, end = spectrum.wavelength[[0, -1]]
    inside = (wavelength >= start) & (wavelength <= end)
    sound = inside if observed.flagged is None else inside & ~observed.flagged
    if np.unique(wavelength[sound]).size < 2:
        raise InputError(
            f"the observation ({wavelength[0]:g} to {wavelength[-1]:g} Å) has no points in the "
            f"spectrum ({start:g} to {end:g} Å); give its --unit or --columns if it was misread, "
            "or compute its window with 'pro2solve spectrum'"
        )
    wavelength, flux, sound = wavelength[inside], observed.flux[inside], sound[inside]
    model = np.interp(wavelength, spectrum.wavelength, spectrum.normalized_flux)
    continuum, label = np.ones(flux.size), "Observed × continuum"
    if not observed.normalized:
        continuum = np.interp(wavelength, spectrum.wavelength, spectrum.continuum)
    if not observed.normalized or degree is not None:
        scale = float(np.median((flux / (model * continuum))[sound]))
        if not scale > 0:
            raise InputError("most of the observed flux is not positive; check its --columns")
        if degree is None:
            degree = min(usual_degree(*wavelength[[0, -1]]), int(sound.sum()) // _POINTS_PER_TERM)
        factor = _factor(wavelength, model, flux / (scale * continuum), sound, degree)
        continuum = continuum * scale * factor
        label = f"Observed / {scale:.3g}" + (" / polynomial" if degree else "")
    normalized = np.where(sound, flux / continuum, np.nan)
    error = np.zeros(flux.size) if observed.error is None else observed.error[inside] / continuum
    if not (error[sound] > 0).any():
        return Overlay(wavelength, normalized, normalized - model, False, label)
    residuals = (normalized - model) / np.where(error > 0, error, np.nan)
    return Overlay(wavelength, normalized, residuals, True, label)


def _factor(
    wavelength: Floats, model: Floats, flux: Floats, sound: NDArray[np.bool_], degree: int
) -> Floats:
    polynomial = Polynomials(wavelength, [(np.arange(flux.size), degree)])
    weight: Floats = sound.astype(float)
    for _ in range(_PASSES):
        factor = polynomial.factor(model, flux, weight)
        deviation = np.abs(flux - factor * model)
        weight = (sound & (deviation <= _CLIP * np.median(deviation[sound]))).astype(float)
    return factor
