"""Whether a fit is good, doubtful or bad, and why."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pro2solve._core.atmosphere import Floats
from pro2solve._core.warnings import act_on
from pro2solve._fitting.grid.nodes import OUTSIDE
from pro2solve._fitting.inference.likelihood import Likelihood, Values
from pro2solve._fitting.inference.search import Minimum
from pro2solve._fitting.inference.uncertainties import Noise
from pro2solve._fitting.recording.arm import white_noise

RIVAL = 25.0
"""The rescaled Δχ² up to which another minimum is reported: 5σ."""
_DETECTED = 50.0  # the rescaled Δχ² by which the lines must improve on a bare continuum
_BAD_MISFIT, _DOUBTFUL_MISFIT = 0.10, 0.03  # of the power in the lines
_BAD_SPIKES = 0.05  # of the points
_DOUBTFUL_CHI2 = 3.0
_UNCONSTRAINED = 0.25  # an error of this share of the axis
_CHECK = (
    "look at the residuals; check the unit of wavelength, --air, the width (--free fwhm), the "
    "continuum, and that the grid has the star's elements and range"
)


class Verdict(NamedTuple):
    """The judgement of a fit. Each of the `reasons` is a warning to act on."""

    quality: str
    reasons: list[str]
    edges: list[str]
    """The parameters that lie at a limit."""
    misfit: float | None
    """The residuals' power beyond noise over the power of the model's lines, if these show."""


def rivals(
    likelihood: Likelihood, minima: Sequence[Minimum], errors: Values, noise: Noise
) -> list[Minimum]:
    """The minima after the first that are nearly as good, and lie apart from all better ones."""
    axes = [x for x in likelihood.free if x.name in likelihood.grid.axes]
    kept = [minima[0]]
    for minimum in minima[1:]:
        apart = all(
            any(
                abs(minimum.values[x.name] - other.values[x.name])
                > max(errors[x.name], x.scale / 10)
                for x in axes
            )
            for other in kept
        )
        if apart and minimum.chi2 - minima[0].chi2 < RIVAL * noise.variance_factor:
            kept.append(minimum)
    return kept[1:]


def judge(
    likelihood: Likelihood, best: Minimum, errors: Values, noise: Noise, others: Sequence[Minimum]
) -> Verdict:
    """`others` are the `rivals` of the `best` minimum."""
    misfit = _misfit(likelihood, best, noise)
    covered = likelihood.chosen & likelihood.covered(best.values)
    spiky = 1 - likelihood.used.sum() / max(covered.sum(), 1)
    bad: list[str] = []
    doubts: list[str] = []
    if misfit is None:
        bad.append(act_on("The data do not show the lines of the model.", _CHECK))
    elif misfit > _DOUBTFUL_MISFIT:
        warning = (
            "The model does not describe the data: beyond noise, the residuals have "
            f"{100 * misfit:.0f} % of the power of its lines."
        )
        (bad if misfit > _BAD_MISFIT else doubts).append(act_on(warning, _CHECK))
    elif noise.reduced_chi2 > _DOUBTFUL_CHI2:
        warning = f"The reduced χ² is {noise.reduced_chi2:.3g}, and the errors are widened for it."
        doubts.append(act_on(warning, "look at the residuals, and at the errors of the flux"))
    if spiky > _BAD_SPIKES:
        bad.append(act_on(f"{100 * spiky:.0f} % of the points were rejected as spikes.", _CHECK))
    if not best.converged:
        doubts.append(act_on("The search did not settle.", "free fewer parameters"))
    edges, at_edges = _edges(likelihood, best.values)
    doubts += at_edges
    for x in likelihood.free:
        if x.name in likelihood.grid.axes and errors[x.name] > _UNCONSTRAINED * (x.high - x.low):
            warning = f"The data hardly determine {x.name} within the grid."
            doubts.append(act_on(warning, f"add lines that depend on it, or --fix {x.name}=VALUE"))
    for other in others:
        place = ", ".join(f"{axis} = {other.values[axis]:.5g}" for axis in likelihood.grid.axes)
        excess = (other.chi2 - best.chi2) / noise.variance_factor
        warning = f"There is a second minimum at {place}, worse by Δχ² = {excess:.1f}."
        doubts.append(act_on(warning, "decide between them by photometry or by further lines"))
    return Verdict("bad" if bad else "doubtful" if doubts else "good", bad + doubts, edges, misfit)


def _misfit(likelihood: Likelihood, best: Minimum, noise: Noise) -> float | None:
    bare = likelihood.compare(likelihood.continuum(best.values)).chi2
    if bare - best.chi2 < _DETECTED * max(noise.reduced_chi2, 1.0) and bare < 2 * best.chi2:
        return None
    residuals = likelihood(best.values).residuals[likelihood.used]
    return _beyond_noise(residuals) / max(bare - best.chi2, 1e-30)


def _beyond_noise(residuals: Floats) -> float:
    """The part of χ² that neither the stated errors nor the scatter explain, beyond chance."""
    count = residuals.size
    allowed = max(white_noise(residuals), 1.0) ** 2 * (count + 3 * math.sqrt(2 * count))
    return max(float(np.sum(residuals**2)) - allowed, 0.0)


def _edges(likelihood: Likelihood, values: Values) -> tuple[list[str], list[str]]:
    """The parameters at a limit, and a warning for each but a rotation or reddening of zero."""
    grid, names, warnings = likelihood.grid, [], []
    for x in likelihood.free:
        if (limit := x.at_limit(values[x.name])) is None:
            continue
        names.append(x.name)
        side = "below" if limit == x.low else "above"
        if x.name in grid.axes:
            warning = (
                f"The solution lies at the edge of the grid: {x.name} = {limit:.5g} is only a "
                "limit, and the other values depend on it."
            )
            warnings.append(act_on(warning, f"extend the grid {side} that value"))
        elif limit:
            warning = f"{x.name} lies at the edge of its range, {limit:.4g} {x.unit}."
            warnings.append(act_on(warning, "check the wavelengths and the stated width"))
    if grid.beyond(values) > -OUTSIDE:
        names += [x.name for x in likelihood.free if x.name in grid.axes and x.name not in names]
        warning = "The solution lies at the edge of the grid, where a corner of it has no models."
        warnings.append(act_on(warning, "add models around the solution, if they converge"))
    return names, warnings
