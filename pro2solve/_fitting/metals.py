"""The abundance of one metal from its lines, with the star and the instrument held fixed."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import interpolate

from pro2solve._core.atmosphere import Floats
from pro2solve._fitting.inference.likelihood import Likelihood, Values
from pro2solve._fitting.inference.uncertainties import noise_of
from pro2solve._synthesis.spectrum import Spectrum

DETECTION = 9.0
"""The rescaled Δχ² of a detection, and of an upper limit: 3σ."""
LOWEST, HIGHEST = -10.0, -2.0
"""The logarithmic abundances that are searched, relative to the most abundant element."""
_FIRST_TRIALS = (LOWEST, -8.0, -6.5, -5.0, -3.5, HIGHEST)
_FURTHER_TRIALS, _CLOSE_ENOUGH = 4, 0.03
_COARSE, _FINE = 0.1, 0.002  # steps of the search, in dex
_IN_LINE = 0.01  # the depth from which a point counts as part of a line


class Abundance(NamedTuple):
    """A decimal logarithm with its error, or an upper limit, or neither if no line shows."""

    value: float | None
    error: float | None
    upper_limit: float | None
    significance: float
    """Of the lines, in σ."""
    lines: tuple[Floats, Floats]
    """The data, and the model at the value or the limit, both over the model without the metal."""


def measure(
    likelihood: Likelihood, values: Values, synthesis: Callable[[float | None], Spectrum]
) -> Abundance:
    """`synthesis` gives the star's spectrum for an abundance, and for None without the metal.

    The curve of growth of each pixel is interpolated between trials, which close in on the result.
    """

    def recorded(abundance: float | None) -> Floats:
        spectrum = synthesis(abundance)
        cells = [
            arm.rotated(arm.in_cells(spectrum.wavelength, spectrum.flux), values["vsini"])
            for arm in likelihood.arms
        ]
        return likelihood.recorded(values, cells)

    bare, before = recorded(None), likelihood.used
    trials = {x: recorded(x) / bare for x in _FIRST_TRIALS}
    # To a model without them, sharp lines looked like spikes.
    in_lines = (trials[HIGHEST] < 1 - _IN_LINE) & (likelihood.flux < likelihood(values).model)
    likelihood.use(before | (in_lines & likelihood.chosen & likelihood.covered(values)))
    found = _estimate(likelihood, bare, trials)
    for _ in range(_FURTHER_TRIALS):
        aim = found.upper_limit if found.value is None else found.value
        if aim is None or min(abs(aim - x) for x in trials) < _CLOSE_ENOUGH:
            break
        trials[aim] = recorded(aim) / bare
        found = _estimate(likelihood, bare, trials)
    likelihood.use(before)
    return found


def _estimate(likelihood: Likelihood, bare: Floats, trials: dict[float, Floats]) -> Abundance:
    tried = sorted(trials)
    lines = interpolate.PchipInterpolator(tried, [trials[x] for x in tried])
    coarse = np.linspace(LOWEST, HIGHEST, round((HIGHEST - LOWEST) / _COARSE) + 1)
    profile = [likelihood.compare(bare * lines(x)).chi2 for x in coarse]
    fine = np.linspace(LOWEST, HIGHEST, round((HIGHEST - LOWEST) / _FINE) + 1)
    chi2 = interpolate.CubicSpline(coarse, profile)(fine)
    index = int(chi2.argmin())
    best = likelihood.compare(bare * lines(fine[index]))
    factor = noise_of(likelihood, best.residuals).variance_factor
    excess = (chi2 - chi2[index]) / factor
    gain = max((likelihood.compare(bare).chi2 - best.chi2) / factor, 0.0)
    without = best.factor * bare
    seen = np.where(likelihood.used, likelihood.flux / without, np.nan)
    if gain > DETECTION:
        allowed = fine[excess <= 1]
        error = float(np.ptp(allowed) + _FINE) / 2
        return Abundance(float(fine[index]), error, None, gain**0.5, (seen, lines(fine[index])))
    if excess[-1] <= DETECTION:
        return Abundance(None, None, None, gain**0.5, (seen, np.ones(bare.size)))
    limit = float(fine[excess <= DETECTION][-1])
    return Abundance(None, None, limit, gain**0.5, (seen, lines(limit)))
