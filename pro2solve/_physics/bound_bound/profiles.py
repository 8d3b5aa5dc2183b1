"""Line profiles."""

from __future__ import annotations

import math

import numpy as np

from pro2solve._core.atmosphere import Floats
from pro2solve._core.kernels import kernel
from pro2solve._physics.constants import ANGSTROM, RYDBERG_FREQUENCY, SPEED_OF_LIGHT

SQRT_PI = math.sqrt(math.pi)
# ∫(1 + x²)^(-5/4) dx
_WING_AREA = SQRT_PI * math.gamma(0.75) / math.gamma(1.25)
# The Gaussian is below 1e-15 of its peak beyond this many Doppler widths.
_CORE = 6.0


@kernel
def voigt(a: float, x: float) -> float:
    """H(a, x), whose integral over x is √π, to 1e-4 (Humlíček 1982, JQSRT 27, 437)."""
    t = complex(a, -x)
    s = abs(x) + a
    if s >= 15:
        return (t * 0.5641896 / (0.5 + t * t)).real
    u = t * t
    if s >= 5.5:
        return (t * (1.410474 + u * 0.5641896) / (0.75 + u * (3 + u))).real
    if a >= 0.195 * abs(x) - 0.176:
        above = 16.4955 + t * (20.20933 + t * (11.96482 + t * (3.778987 + t * 0.5642236)))
        below = 16.4955 + t * (38.82363 + t * (39.27121 + t * (21.69274 + t * (6.699398 + t))))
        return (above / below).real
    above = 219.0313 - u * (35.76683 - u * (1.320522 - u * 0.56419))
    above = 36183.31 - u * (3321.9905 - u * (1540.787 - u * above))
    below = 2186.181 - u * (364.2191 - u * (61.57037 - u * (1.841439 - u)))
    below = 32066.6 - u * (24322.84 - u * (9022.228 - u * below))
    return math.exp(u.real) * math.cos(u.imag) - (t * above / below).real


def holtsmark_wing(lower: Floats, upper: Floats, core_charge: Floats) -> Floats:
    """C/n_e in the far wing φ = C |Δν|^(-5/2) of lines between hydrogenic levels.

    The scale of the Stark pattern is Griem's asymptotic K = 5.5e-5 (n n')⁴/(n'² - n²) Å per unit
    field; half of a line with Δn = 1 is unshifted. For the first lines of the Lyman and Balmer
    series this gives the exact wings to 25 %. Electrons double the wing of hydrogen, and are left
    out for ions, as in Hubeny, Hummer & Lanz (1994, appendix B).
    """
    pattern = 5.5e-5 * ANGSTROM * (lower * upper) ** 4 / (upper**2 - lower**2)
    frequency = RYDBERG_FREQUENCY * (1 / lower**2 - 1 / upper**2)
    normal_field = 1.25e-9  # over n_e^(2/3)
    shift = pattern * normal_field * frequency**2 / SPEED_OF_LIGHT / core_charge
    shifted = np.where(upper - lower < 1.5, 0.5, 1.0)
    return np.asarray(1.5 * np.where(core_charge > 1, 1, 2) * shifted * shift**1.5)


@kernel
def stark_width(doppler: float, wing: float) -> tuple[float, float]:
    """The width of a hydrogenic line's broad component, and its share of the line."""
    total = _WING_AREA * wing + doppler * math.sqrt(doppler)
    return total ** (2 / 3), _WING_AREA * wing / total


@kernel
def broad_component(x: float) -> float:
    """A bell of unit area with the wings x^(-5/2) of the Holtsmark distribution."""
    square = 1 + x * x
    return 1 / (_WING_AREA * square * math.sqrt(math.sqrt(square)))


@kernel
def doppler_core(x: float) -> float:
    """A Gaussian of unit area."""
    return math.exp(-x * x) / SQRT_PI if abs(x) < _CORE else 0.0


@kernel
def hydrogenic_profile(offset: float, doppler: float, wing: float) -> float:
    """φ(Δν) in Hz⁻¹: a Doppler core that gives way to a broad component as the density rises.

    `doppler` is the Doppler width in Hz, and `wing` is n_e times `holtsmark_wing`. The area is 1
    and the far wing is Holtsmark's at every density.
    """
    width, share = stark_width(doppler, wing)
    core = (1 - share) * doppler_core(offset / doppler) / doppler
    return core + share * broad_component(offset / width) / width
