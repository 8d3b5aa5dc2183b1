"""Short characteristics (Olson & Kunasz 1987): μ dI/dτ = I - S, integrated from depth to depth.

Between two depths the source function is a quadratic Bézier curve (Auer 2003), which never
overshoots and, unlike a straight line, gives the diffusion limit. The rays supply the Eddington
factors of the same moment equation as in `feautrier`, which solves for the scattered light and
conserves the flux.
"""

from __future__ import annotations

import math

import numpy as np

from pro2solve._core.atmosphere import Floats
from pro2solve._core.kernels import kernel, leaf_kernel, over_ranges
from pro2solve._transfer import feautrier
from pro2solve._transfer.medium import Closure, Medium, Radiation, gauss_angles

_THIN = 0.01  # below this optical step the closed forms cancel, and their series take over


def formal_solution(medium: Medium, closure: Closure, angles: int, cycles: int = 1) -> Radiation:
    """Solve the transfer equation, and renew `closure` in place `cycles` times."""
    radiation = feautrier.formal_solution(medium, closure, angles, cycles=0)
    for _ in range(cycles):
        j, k, edges = ray_moments(medium, radiation.intensity, angles)
        closure.eddington_factor[:] = k / j
        closure.boundary_factors[:] = edges / j[:, [0, -1]]
        radiation = feautrier.formal_solution(medium, closure, angles, cycles=0)
    return radiation


def ray_moments(medium: Medium, scattered: Floats, angles: int) -> tuple[Floats, Floats, Floats]:
    """J and K, and ∫μu dμ at the top and the bottom, if the mean intensity `scattered` scatters.

    Werner et al. (2003), equation 8, which is printed with the sign for τ growing outwards.
    """
    opacity = medium.absorption + medium.scattering
    source = (medium.emissivity + medium.scattering * scattered) / opacity
    steps = np.diff(medium.column_mass, prepend=0) * opacity
    steps[:, 1:] = np.diff(medium.column_mass) * (opacity[:, 1:] + opacity[:, :-1]) / 2
    entering = np.stack([medium.bottom_intensity, 3 * medium.bottom_flux], axis=1)
    quadrature, out = np.array(gauss_angles(angles)), np.zeros((3, *source.shape))
    over_ranges(lambda a, b: _trace(steps, source, entering, quadrature, a, b, out), len(source))
    return out[0], out[2], out[1][:, [0, -1]]


@leaf_kernel
def _bezier_weights(t: float) -> tuple[float, float, float, float]:
    """Of the incoming intensity, and of S at the start, the control point and the end of a step."""
    if t < _THIN:
        start = t * (1 / 3 - t * (1 / 4 - t * (1 / 10 - t / 36)))
        control = t * (1 / 3 - t * (1 / 6 - t * (1 / 20 - t / 90)))
        end = t * (1 / 3 - t * (1 / 12 - t * (1 / 60 - t / 360)))
        return 1 - start - control - end, start, control, end
    left = math.exp(-t)
    start = (2 - left * (t * t + 2 * t + 2)) / (t * t)
    control = (2 * t - 4 + left * (2 * t + 4)) / (t * t)
    return left, start, control, 1 - left - start - control


@leaf_kernel
def _monotone_slopes(steps: Floats, source: Floats, out: Floats) -> None:
    """dS/dτ of the parabola through three depths, limited as by Steffen (1990, A&A 239, 443)."""
    last = source.size - 1
    out[0] = (source[1] - source[0]) / steps[1]
    out[last] = (source[last] - source[last - 1]) / steps[last]
    for d in range(1, last):
        above = (source[d] - source[d - 1]) / steps[d]
        below = (source[d + 1] - source[d]) / steps[d + 1]
        central = (above * steps[d + 1] + below * steps[d]) / (steps[d] + steps[d + 1])
        size = min(abs(central), 2 * abs(above), 2 * abs(below))
        out[d] = math.copysign(size, central) if (above > 0) == (below > 0) else 0.0


@kernel
def _trace(
    steps: Floats,
    source: Floats,
    entering: Floats,
    quadrature: Floats,
    start: int,
    stop: int,
    out: Floats,
) -> None:
    """Add ∫μⁿu dμ to `out[n]`. `steps[f, d]` is Δτ above depth d."""
    depths = source.shape[1]
    slope, weights, u = np.empty(depths), np.empty((depths, 4)), np.empty(depths)
    for f in range(start, stop):
        s, step = source[f], steps[f]
        _monotone_slopes(step, s, slope)
        for k in range(quadrature.shape[1]):
            mu = quadrature[0, k]
            light = u[0] = -s[0] * math.expm1(-step[0] / mu)
            for d in range(1, depths):
                left, a, b, c = _bezier_weights(step[d] / mu)
                weights[d, 0], weights[d, 1], weights[d, 2], weights[d, 3] = left, a, b, c
                control = s[d] - slope[d] * step[d] / 2
                light = u[d] = left * light + a * s[d - 1] + b * control + c * s[d]
            light = entering[f, 0] + mu * entering[f, 1]
            u[depths - 1] += light
            for d in range(depths - 1, 0, -1):
                control = s[d - 1] + slope[d - 1] * step[d] / 2
                light = weights[d, 0] * light + weights[d, 1] * s[d]
                light += weights[d, 2] * control + weights[d, 3] * s[d - 1]
                u[d - 1] += light
            for n in range(3):
                weight = quadrature[1, k] * mu**n / 2
                for d in range(depths):
                    out[n, f, d] += weight * u[d]
