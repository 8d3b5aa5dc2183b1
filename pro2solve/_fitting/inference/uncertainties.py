"""The covariance of the parameters, widened where the residuals are not the stated noise."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import fft

from pro2solve._core.atmosphere import Floats
from pro2solve._fitting.inference.likelihood import Likelihood, Values
from pro2solve._fitting.inference.search import jacobian

LEFT_OUT = (
    "The errors are statistical. They leave out the errors of the models (atomic data, line "
    "profiles, elements that the grid lacks), of the shape of the instrument's profile, and of "
    "the reduction where it imitates a change of the lines. For spectra of good quality these "
    "usually dominate."
)
_SIGNIFICANT = 3.0  # in σ of an autocorrelation of white noise


class Noise(NamedTuple):
    """What the residuals of the best model say about the noise."""

    reduced_chi2: float
    correlation: float
    """The number of neighbouring points that count as one."""

    @property
    def variance_factor(self) -> float:
        """By this the covariance is multiplied, and Δχ² divided. It never lowers an error."""
        return max(self.reduced_chi2 * self.correlation, 1.0)


def noise_of(likelihood: Likelihood, residuals: Floats) -> Noise:
    """From the `residuals` at all points."""
    used = residuals[likelihood.used]
    return Noise(float(used @ used) / likelihood.freedom, correlation_length(used))


def correlation_length(residuals: Floats) -> float:
    """1 + 2 Σ ρ, over the autocorrelations ρ up to the first that white noise could have."""
    # Not scipy.signal.correlate, whose import takes as long as the search for the minimum.
    padded = fft.next_fast_len(2 * residuals.size, real=True)
    sums = fft.irfft(np.abs(fft.rfft(residuals, padded)) ** 2, padded)[: residuals.size]
    if not sums[0] > 0:
        return 1.0
    rho = np.append(sums[1:] / sums[0], 0.0)
    return 1 + 2 * float(rho[: np.argmax(rho < _SIGNIFICANT / math.sqrt(residuals.size))].sum())


def covariance(likelihood: Likelihood, values: Values, noise: Noise) -> Floats:
    """Of the free parameters. It includes the freedom of the continuum.

    A parameter on which the spectrum does not depend gets its whole range as its error.
    """
    slopes = jacobian(likelihood, values)
    scales = np.array([x.scale for x in likelihood.free])
    ranges = np.array([x.high - x.low for x in likelihood.free]) / scales
    curvature = slopes.T @ slopes / noise.variance_factor + np.diag(ranges**-2.0)
    return np.asarray(np.linalg.inv(curvature) * np.outer(scales, scales))
