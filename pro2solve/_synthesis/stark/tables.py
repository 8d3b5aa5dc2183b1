"""Tabulated Stark profiles at any temperature and density.

Offsets are fractions of the line's frequency, and profiles are per unit of that fraction. The
symmetric tables give wavelength offsets to first order, as the linear Stark effect is symmetric in
frequency. Those of He I give true wavelengths.
"""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from atomprep.schema import StarkProfiles
from pro2solve._core.atmosphere import Floats
from pro2solve._core.kernels import kernel
from pro2solve._physics.bound_bound.profiles import doppler_core
from pro2solve._physics.constants import BOLTZMANN, SPEED_OF_LIGHT
from pro2solve._physics.gas.mixture import interpolation_matrix

_HOLTSMARK_SLOPE = -2.5
# Offsets in units of a profile's own width, on which the rows of a table are blended.
_STEP, _HALF = 0.025, 560
_SCALED = np.sinh(_STEP * np.arange(-_HALF, _HALF + 1))
_TRAPEZOID = np.convolve(np.diff(_SCALED), [0.5, 0.5])
_GAUSSIAN_NODES = np.linspace(-3.5, 3.5, 29)
_GAUSSIAN_WEIGHTS = np.exp(-(_GAUSSIAN_NODES**2)) / np.exp(-(_GAUSSIAN_NODES**2)).sum()
_SMOOTH = 30.0  # in Doppler widths: a convolution changes so broad a feature by under 0.3 %


def tabulated_profile(
    rows: StarkProfiles, mass: float, offset: Floats, doppler: Floats, electron_density: Floats
) -> Floats:
    """φ(depth, offset) of one line, from its `rows` of a table, for an absorber of `mass` in g.

    `doppler` is Δν_D/ν0 at each depth. Its microturbulence enters as the temperature of equal
    Doppler width, on which the Stark broadening itself depends little.

    Inside the table, ln φ is linear in ln T and ln n_e. A symmetric profile is interpolated at
    equal offset over width, which is exact for a Doppler core, a Holtsmark profile and a power-law
    wing alike. A He I profile is interpolated at equal offset, where its forbidden components lie.

    Outside, each extension is continuous with the table:

    - past the last offset, the wing falls as Δν^(-5/2);
    - below the lowest density, the wings weaken as n_e and the rest is a Doppler profile;
    - above the highest density, the profile widens as the Holtsmark field, n_e^(2/3);
    - above the highest temperature, it is convolved with the missing Doppler broadening;
    - below the lowest temperature, it stays as it is there.
    """
    temperature = mass * (doppler * SPEED_OF_LIGHT) ** 2 / (2 * BOLTZMANN)
    weights = _weights(rows.temperature, temperature)
    weights *= _weights(rows.electron_density, electron_density)
    used = np.flatnonzero(weights.any(axis=1))
    coldest = math.sqrt(2 * BOLTZMANN * rows.temperature.min() / mass) / SPEED_OF_LIGHT
    log_width, log_shape = (weights[used].T @ x for x in _scaled(rows.take(used), coldest))

    denser = np.maximum(electron_density / rows.electron_density.max(), 1.0)
    missing = doppler * np.sqrt(np.maximum(1 - rows.temperature.max() / temperature, 0.0))
    share = np.minimum(electron_density / rows.electron_density.min(), 1.0)
    width = np.exp(log_width) * denser ** (2 / 3)
    is_symmetric = rows.offset[0, 0] >= 0
    distinct, which = np.unique(np.abs(offset) if is_symmetric else offset, return_inverse=True)
    return _evaluate(distinct, log_shape, width, missing, share, doppler).take(which, axis=1)


def _weights(column: Floats, values: Floats) -> Floats:
    """The weight (row, value) of each row's node, linear in the logarithm and constant outside."""
    nodes, node = np.unique(column, return_inverse=True)
    return interpolation_matrix(np.log(nodes), np.log(values))[0][node]


def _scaled(rows: StarkProfiles, fixed_width: float) -> tuple[Floats, Floats]:
    """ln(width) of each row, and ln(φ × width) at the `_SCALED` offsets, with unit area."""
    offset = rows.offset / rows.wavelength[:, None]
    log_profile = np.log(10.0) * rows.log_profile + np.log(rows.wavelength)[:, None]
    if offset[0, 0] >= 0:
        width = 0.5 * np.exp(-np.nanmax(log_profile, axis=1))
    else:
        width = np.full(len(rows), fixed_width)
        offset, log_profile = offset / (1 + offset), log_profile + 2 * np.log1p(offset)
    points = np.stack([offset / width[:, None], log_profile], axis=1, dtype=np.float64)
    return np.log(width), np.array([_scaled_row(row.tobytes()) for row in points])


@lru_cache(maxsize=4096)
def _scaled_row(points: bytes) -> Floats:
    """From its scaled offsets and ln φ. They do not depend on the star, so a grid shares them."""
    x, y = np.frombuffer(points).reshape(2, -1)
    x, y = x[np.isfinite(x)], y[np.isfinite(x)]
    if x[0] >= 0:
        half = _resampled(x, y, _SCALED[_HALF:])
        log_shape = np.concatenate([half[:0:-1], half])
    else:
        log_shape = _resampled(x, y, -_SCALED)
    return np.asarray(log_shape - math.log(np.exp(log_shape) @ _TRAPEZOID))


@kernel
def _resampled(offset: Floats, log_profile: Floats, wanted: Floats) -> Floats:
    """A monotone cubic in arsinh(offset) (Fritsch & Butland 1984), with Holtsmark wings beyond.

    Straight lines would cut the corners of a Doppler core. SciPy's is too slow for 2,000 rows.
    """
    x, y = np.arcsinh(offset), log_profile
    slope, result = np.zeros(x.size), np.empty(wanted.size)
    slope[0], slope[-1] = (y[1] - y[0]) / (x[1] - x[0]), (y[-1] - y[-2]) / (x[-1] - x[-2])
    for k in range(1, x.size - 1):
        before, after = x[k] - x[k - 1], x[k + 1] - x[k]
        left, right = (y[k] - y[k - 1]) / before, (y[k + 1] - y[k]) / after
        if left * right > 0:
            share = (before + 2 * after) / (3 * (before + after))
            slope[k] = 1 / (share / left + (1 - share) / right)
    for i in range(wanted.size):
        inside = min(max(wanted[i], offset[0]), offset[-1])
        k = min(np.searchsorted(offset, inside, "right") - 1, x.size - 2)
        step, rise = x[k + 1] - x[k], y[k + 1] - y[k]
        t = (math.asinh(inside) - x[k]) / step
        bend = (1 - t) * (slope[k] * step - rise) + t * (rise - slope[k + 1] * step)
        result[i] = y[k] + t * rise + t * (1 - t) * bend
        if abs(wanted[i]) > abs(inside):
            result[i] += _HOLTSMARK_SLOPE * math.log(wanted[i] / inside)
    return result


@kernel
def _evaluate(
    offset: Floats,
    log_shape: Floats,
    width: Floats,
    missing: Floats,
    share: Floats,
    doppler: Floats,
) -> Floats:
    """`share` of the table, convolved with a Gaussian of width `missing`; the rest is Doppler."""
    profile = np.empty((width.size, offset.size))
    for d in range(width.size):
        for i in range(offset.size):
            stark = 0.0
            if max(abs(offset[i]), width[d]) > _SMOOTH * missing[d]:
                stark = _shape(log_shape[d], offset[i] / width[d])
            else:
                for k in range(_GAUSSIAN_NODES.size):
                    shifted = offset[i] - missing[d] * _GAUSSIAN_NODES[k]
                    stark += _GAUSSIAN_WEIGHTS[k] * _shape(log_shape[d], shifted / width[d])
            core = doppler_core(offset[i] / doppler[d]) / doppler[d]
            profile[d, i] = share[d] * stark / width[d] + (1 - share[d]) * core
    return profile


@kernel
def _shape(log_shape: Floats, scaled: float) -> float:
    position = min(max(_HALF + math.asinh(scaled) / _STEP, 0.0), 2.0 * _HALF)
    k = min(int(position), 2 * _HALF - 1)
    return math.exp(log_shape[k] + (position - k) * (log_shape[k + 1] - log_shape[k]))
