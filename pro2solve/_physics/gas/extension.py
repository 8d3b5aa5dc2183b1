"""Where the layers of an atmosphere lie, and whether a sphere can hold them."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from pro2solve._core.atmosphere import Atmosphere, Floats, Star
from pro2solve._core.errors import NoStaticSolutionError
from pro2solve._physics.constants import GRAVITATION, SOLAR_MASS, SOLAR_RADIUS

PHOTOSPHERE = 2 / 3
"""τ_Ross at the radius R, where T_eff and g are defined."""
SMALLEST, LARGEST = 0.1, 10.0
"""The range of r/R."""
_FLAT = 0.01  # of the radius
_VISIBLE = 1e-4  # τ_Ross of the highest layers that shape the spectrum


def heights(column_mass: Floats, density: Floats, tau_ross: Floats) -> Floats:
    """r - R in cm, from dr = -dm/ρ; exact for layers of constant scale height."""
    scale = column_mass / density
    depth = np.cumsum(np.append(0, (scale[1:] + scale[:-1]) / 2 * np.diff(np.log(column_mass))))
    return np.asarray(np.interp(np.log(PHOTOSPHERE), np.log(tau_ross), depth) - depth)


def relative_radii(star: Star, height: Floats) -> Floats:
    """r/R, or `NoStaticSolutionError` if the layers do not fit between the centre and infinity."""
    assert star.radius
    radius = 1 + height / star.radius
    if radius[0] > LARGEST:
        cause = f"the outer layers are not bound: they swell beyond {LARGEST:g} radii, as a wind"
    elif radius[-1] < SMALLEST:
        cause = "the deepest layers would reach the centre"
    else:
        return radius
    raise NoStaticSolutionError(
        f"no static atmosphere exists at T_eff = {star.teff:g} K, log g = {star.logg:g} and "
        f"{star.radius / SOLAR_RADIUS:g} solar radii, because {cause}. "
        "Try a larger radius or log g."
    )


def too_extended(atmosphere: Atmosphere) -> Iterator[str]:
    """Warn if the visible layers of a plane model are not thin beside the radius of its star."""
    star, tau = atmosphere.star, atmosphere.tau_ross
    if star.mass and not star.radius:
        radius = np.sqrt(GRAVITATION * star.mass / 10**star.logg)
        height = heights(atmosphere.column_mass, atmosphere.density, tau)
        extent = np.interp(np.log(_VISIBLE), np.log(tau), height) / radius
        if extent > _FLAT:
            yield (
                f"At {star.mass / SOLAR_MASS:g} solar masses, the layers from τ_Ross = "
                f"{_VISIBLE:g} to 2/3 span {100 * extent:.2g} % of the radius: too much for a "
                f"plane model. Give `radius: {radius / SOLAR_RADIUS:.4g}` in place of `mass`."
            )


def weighing_mass(column_mass: Floats, radius: Floats) -> Floats:
    """∫(R/r)² dm. Gravity and flux both fall as 1/r², so this takes the place of m in dP/dm."""
    area = radius * np.append(radius[0], radius[:-1])
    return np.cumsum(np.diff(column_mass, prepend=0) / area)
