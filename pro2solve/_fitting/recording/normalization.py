"""The smooth factor between a model and the observed flux, which is solved for exactly."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray

from pro2solve._core.atmosphere import Floats
from pro2solve._core.errors import InputError

TOTAL_TO_SELECTIVE = 3.1
"""R_V of the diffuse interstellar medium."""
_SPAN_PER_DEGREE = 0.06  # in ln λ: about the whole width of a white dwarf's Balmer line
_HIGHEST_CHOSEN_DEGREE = 20


def usual_degree(start: float, end: float) -> int:
    """Enough for the response of a spectrograph, but too low to imitate a line."""
    return min(max(round(math.log(end / start) / _SPAN_PER_DEGREE), 2), _HIGHEST_CHOSEN_DEGREE)


class Polynomials:
    """One polynomial in λ for each of `pieces`: the indices of its points, and its degree."""

    def __init__(self, wavelength: Floats, pieces: Sequence[tuple[NDArray[np.intp], int]]) -> None:
        self.pieces = []
        for points, degree in pieces:
            x = wavelength[points]
            x = 2 * (x - x.min()) / (np.ptp(x) or 1.0) - 1
            self.pieces.append((points, legendre.legvander(x, degree)))
        self.terms = sum(degree + 1 for _, degree in pieces)

    def factor(self, model: Floats, flux: Floats, weight: Floats) -> Floats:
        """That which brings `model` closest to `flux`, given 1/σ. NaN outside the pieces."""
        factor = np.full(model.size, np.nan)
        for points, basis in self.pieces:
            design = basis * (model * weight)[points, None]
            right = design.T @ (flux * weight)[points]
            factor[points] = basis @ np.linalg.lstsq(design.T @ design, right, rcond=1e-13)[0]
        return factor


def extinction_curve(wavelength: Floats) -> Floats:
    """A(λ)/E(B-V) of the Milky Way (Gordon et al. 2023, ApJ 950, 86), at vacuum Å."""
    from astropy import units
    from dust_extinction.parameter_averages import G23

    shortest, longest = 1e4 / G23.x_range[1], 1e4 / G23.x_range[0]
    if wavelength.min() < shortest or wavelength.max() > longest:
        raise InputError(
            f"the law of reddening holds from {shortest:.0f} to {longest:.0f} Å; "
            "choose windows within that range"
        )
    return np.asarray(TOTAL_TO_SELECTIVE * G23(Rv=TOTAL_TO_SELECTIVE)(wavelength * units.AA))
