"""The minima of χ²: found among the nodes of the grid, and followed down by least squares."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage, optimize

from pro2solve._core.atmosphere import Floats
from pro2solve._core.errors import InputError
from pro2solve._fitting.grid.nodes import OUTSIDE
from pro2solve._fitting.inference.likelihood import Likelihood, Values
from pro2solve._fitting.recording.arm import FASTEST, Mask, white_noise
from pro2solve._fitting.recording.broadening import LIGHT_SPEED

SPIKE = 5.0
"""In σ: a point this far from its neighbours' residuals is a cosmic ray or a flaw."""
_SPIKE_NEIGHBOURS = 9
_MOST_STARTS = 4
_MOST_VELOCITIES = 300
_MOST_PASSES = 3
_STIFFNESSES = (3.0, 30.0, 300.0, 3000.0)  # per step of the grid, relative to √χ²


class Minimum(NamedTuple):
    """The values of all parameters at a minimum."""

    values: dict[str, float]
    chi2: float
    converged: bool = True


def find_minima(likelihood: Likelihood) -> list[Minimum]:
    """The best first. Spikes, and points that leave the grid's window, cease to be used."""
    start = _best_nodes(likelihood, likelihood.start)[0]
    likelihood.use(likelihood.used & ~spikes(likelihood, start))
    if any(x.name == "radial_velocity" for x in likelihood.free):
        start["radial_velocity"] = _best_velocity(likelihood, start)
    minima = [descend(likelihood, values) for values in _best_nodes(likelihood, start)]
    for _ in range(_MOST_PASSES):
        best = min(minima, key=lambda minimum: minimum.chi2).values
        used = likelihood.chosen & likelihood.covered(best) & ~spikes(likelihood, best)
        if (used == likelihood.used).all():
            break
        likelihood.use(used)
        minima = [descend(likelihood, minimum.values) for minimum in minima]
    return sorted(minima, key=lambda minimum: minimum.chi2)


def descend(likelihood: Likelihood, start: Values) -> Minimum:
    """The minimum below `start`, within the limits and among the models.

    From a corner without models, the solution is drawn back by a wall that grows ever stiffer.
    """
    found = _least_squares(likelihood, start, 0.0)
    for stiffness in _STIFFNESSES:
        if likelihood.grid.beyond(found.values) > OUTSIDE / 2:
            wall = stiffness * math.sqrt(max(found.chi2, likelihood.freedom))
            found = _least_squares(likelihood, found.values, wall)
    if likelihood.grid.beyond(found.values) > 10 * OUTSIDE:
        raise InputError("the grid has no models at the values that are fixed")
    limits = {x.name: x.at_limit(found.values[x.name]) for x in likelihood.free}
    values = found.values | {name: x for name, x in limits.items() if x is not None}
    return Minimum(values, likelihood(values).chi2, found.converged)


def _least_squares(likelihood: Likelihood, start: Values, wall: float) -> Minimum:
    free = likelihood.free
    if not free:
        return Minimum(dict(start), likelihood(start).chi2)
    low, high, scale, first = np.transpose([(x.low, x.high, x.scale, start[x.name]) for x in free])

    # Counted from 1, since SciPy's first step and its differences are relative to the value.
    def values_at(x: Floats) -> dict[str, float]:
        found = zip(free, (low + (x - 1) * scale).tolist(), strict=True)
        return {**start, **{parameter.name: value for parameter, value in found}}

    def residuals(x: Floats) -> Floats:
        values = values_at(x)
        return np.append(
            likelihood(values).residuals, wall * max(likelihood.grid.beyond(values), 0)
        )

    top = 1 + (high - low) / scale
    first = np.clip(1 + (first - low) / scale, 1.01, top - 0.01)
    found = optimize.least_squares(
        residuals, first, bounds=(1, top), ftol=1e-8, xtol=1e-7, diff_step=1e-6, max_nfev=60
    )
    return Minimum(values_at(found.x), 2 * float(found.cost), bool(found.success))


def jacobian(likelihood: Likelihood, values: Values) -> Floats:
    """Of the residuals by the free parameters, each in units of its scale: (point, parameter)."""
    here, columns = likelihood(values).residuals, []
    for parameter in likelihood.free:
        step = parameter.small_step(values[parameter.name])
        moved = {**values, parameter.name: values[parameter.name] + step}
        columns.append((likelihood(moved).residuals - here) * parameter.scale / step)
    return np.array(columns).reshape(-1, here.size).T


def spikes(likelihood: Likelihood, values: Values) -> Mask:
    """The chosen points that stand out alone. A whole line that is wrong does not."""
    found, model = np.zeros_like(likelihood.chosen), likelihood(values).model
    for part in likelihood.parts:
        points = part.start + np.flatnonzero(likelihood.chosen[part])
        residuals = (likelihood.flux - model)[points] / likelihood.error[points]
        excess = residuals - ndimage.median_filter(residuals, _SPIKE_NEIGHBOURS, mode="mirror")
        found[points] = np.abs(excess) > SPIKE * max(white_noise(residuals), 1.0)
    return found


def _best_nodes(likelihood: Likelihood, others: Values) -> list[dict[str, float]]:
    """The best node, and the best of those that lie apart from each better one."""
    grid, fixed = likelihood.grid, likelihood.options.fix
    starts = [{**others, **grid.node_values(i), **fixed} for i in range(len(grid.nodes))]
    chi2 = np.array([likelihood(values).chi2 for values in starts])
    places = grid.interpolation.places[:, [axis not in fixed for axis in grid.axes]]
    chosen: list[int] = []
    for index in np.argsort(chi2, kind="stable"):
        near = np.abs(places - places[index]).max(axis=1, initial=0) < 1.5
        if chi2[index] <= chi2[near].min() and not near[chosen].any():
            chosen.append(int(index))
        if len(chosen) == _MOST_STARTS:
            break
    return [starts[index] for index in chosen]


def _best_velocity(likelihood: Likelihood, values: Values) -> float:
    """From a scan that shifts the model by whole cells, and so needs only one matrix an arm."""
    emitted = likelihood.emitted(values)

    def chi2(velocity: float) -> float:
        shifted = [
            ndimage.shift(flux, round(velocity / LIGHT_SPEED / arm.cell), order=0, mode="nearest")
            for arm, flux in zip(likelihood.arms, emitted, strict=True)
        ]
        return likelihood.compare(likelihood.recorded(values, shifted)).chi2

    step = next(x.scale for x in likelihood.free if x.name == "radial_velocity") / 2
    count = min(math.ceil(FASTEST / step), _MOST_VELOCITIES // 2)
    coarse = float(min(np.linspace(-FASTEST, FASTEST, 2 * count + 1), key=chi2))
    fine = coarse + np.arange(-FASTEST / count, FASTEST / count, step)
    return float(np.clip(min([coarse, *fine], key=chi2), -FASTEST, FASTEST))
