"""The frequency grid: the continuum's nodes, the atoms' samples, and what each line needs."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pro2solve._core.atmosphere import Floats
from pro2solve._core.kernels import kernel
from pro2solve._physics.bound_bound.lines import LineShapes
from pro2solve._physics.bound_bound.profiles import SQRT_PI

_FAINTEST_WING = 0.01  # of the continuous opacity, at every depth
_LONGEST_WING = 0.3  # of the line's frequency
_THIN = 0.1  # optical depth of a core that does not disturb the radiation field
# The step in the core, in line widths, and its growth with distance in the wings.
_THICK_STEP, _THICK_GROWTH = 0.9, 0.6
_THIN_STEP, _THIN_GROWTH = 2.5, 2.0
# A saturated Doppler core cools the thin gas through its steep flanks. With the usual step, T there
# would depend by 0.5 % on where the points happen to fall.
_SATURATED, _SATURATED_STEP = 100.0, 0.55


class LineNeeds(NamedTuple):
    """How each analytic line must be sampled. All but `growth` are in Hz."""

    centre: Floats
    reach: Floats
    width: Floats
    step: Floats
    growth: Floats


def line_needs(
    shapes: LineShapes,
    absorbing: Floats,
    continuum: Floats,
    column_mass: Floats,
    refinement: float,
) -> LineNeeds:
    """Judge each line by its opacity in a model without lines.

    `absorbing` is its number of absorbers per gram, net of stimulated emission, and `continuum`
    the opacity per gram at its centre; both are (line, depth).
    """
    hydrogenic = shapes.hydrogenic[:, None]
    broadening = shapes.broadening + shapes.natural[:, None]
    pressure = np.where(hydrogenic, (2.4 * broadening) ** (2 / 3), broadening)
    width = np.hypot(shapes.doppler, pressure)
    strength = shapes.area * absorbing
    contrast = strength / (continuum * _FAINTEST_WING / refinement)
    wing = contrast * broadening
    wing = np.where(hydrogenic, wing**0.4, np.sqrt(wing / np.pi))
    core = shapes.doppler * np.sqrt(np.log1p(contrast / (SQRT_PI * width)))
    reach = np.where(contrast > width, np.maximum(wing, core), 0).max(axis=1)

    mass = np.diff(column_mass, prepend=0)
    tau = np.cumsum(strength / (SQRT_PI * width) * mass, axis=1)
    hidden = np.cumsum(continuum * mass, axis=1) > 3
    hidden[:, -1] = True
    lines, depth = np.arange(len(width)), np.argmax((tau > _THIN) | hidden, axis=1)
    is_thick, seen_width = tau[lines, depth] > _THIN, width[lines, depth]
    is_saturated = (tau[lines, hidden.argmax(axis=1)] > _SATURATED) & ~shapes.hydrogenic
    reach = np.minimum(np.maximum(reach, 3 * seen_width), _LONGEST_WING * shapes.centre)
    step = np.where(is_saturated, _SATURATED_STEP, np.where(is_thick, _THICK_STEP, _THIN_STEP))
    step = step / refinement * seen_width
    growth = np.where(is_thick, _THICK_GROWTH, _THIN_GROWTH) / refinement
    return LineNeeds(shapes.centre, reach, seen_width, np.minimum(step, reach / 1.2), growth)


def merged(points: Floats) -> Floats:
    """Sorted, with those that differ only by rounding taken once."""
    points = np.sort(points)
    return points[np.diff(points, prepend=0) > 1e-13 * points]


def with_line_points(fixed: Floats, needs: LineNeeds) -> Floats:
    """Add to the `fixed` points only where they are too far apart for a line."""
    order = np.argsort(needs.centre - needs.reach)
    return _march(fixed, LineNeeds._make(column[order] for column in needs))


@kernel
def _march(fixed: Floats, needs: LineNeeds) -> Floats:
    points = [fixed[0]]
    active = np.empty(needs.centre.size, np.int64)
    count, waiting, following = 0, 0, 1
    while following < fixed.size:
        x = points[-1]
        while (
            waiting < active.size
            and needs.centre[waiting] - needs.reach[waiting] < fixed[following]
        ):
            active[count] = waiting
            count, waiting = count + 1, waiting + 1
        step, longest, kept = np.inf, np.inf, 0
        for i in active[:count]:
            offset, growth = x - needs.centre[i], needs.growth[i]
            if offset >= needs.reach[i]:
                continue
            active[kept] = i
            kept += 1
            wing = min(abs(offset), needs.reach[i]) - 2 * needs.width[i]
            wanted = max(needs.step[i], wing * (growth if offset > 0 else growth / (1 + growth)))
            # From outside, land just where the line begins; the point there is clear of it.
            outside = -offset - needs.reach[i]
            step = min(step, outside if outside > 0.3 * wanted else wanted)
            longest = min(longest, max(outside, wanted) + 0.2 * wanted)
        count = kept
        if fixed[following] - x <= longest:
            points.append(fixed[following])
            following += 1
        else:
            points.append(x + step)
    return np.array(points)


def trapezoid_weights(frequency: Floats) -> Floats:
    """The weights of the trapezoidal rule."""
    steps = np.diff(frequency)
    return np.asarray((np.append(steps, 0) + np.append(0, steps)) / 2)
