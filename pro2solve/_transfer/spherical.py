"""Transfer in a static sphere, with variable Eddington factors from rays.

With a = (r/R)², f = K/J and the sphericality factor p of Auer (1971, JQSRT 11, 573),

    d ln p / d ln r = 3 - 1/f,     d(pK)/dm = p χ H,     d(aH)/dm = a (κJ - η).

Integrated over cells, these are the plane equations of `feautrier.py` with other weights. So the
luminosity changes by exactly the net emission of each cell, and the diagonal of the inverse is the
approximate operator. Every flux is aH: it refers to the radius R. Inside, arrays are
(depth, frequency).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pro2solve._core.atmosphere import Floats
from pro2solve._core.kernels import kernel, over_ranges
from pro2solve._transfer.feautrier import sweep
from pro2solve._transfer.medium import Closure, Medium, Radiation, cell_masses
from pro2solve._transfer.rays import Rays

_BLOCK = 32
_FAINTEST = 1e-290
# Gauss's rule is bent by the limb of the core, and these rays cost little beside the tangent ones.
_CORE_RAYS_PER_ANGLE = 4


def spherical_solution(
    medium: Medium, radius: Floats, closure: Closure, angles: int, cycles: int = 1
) -> Radiation:
    """As `formal_solution`, for shells at `radius` r/R."""
    radiation = Radiation.empty(closure)._replace(eddington_factor=np.empty_like(medium.absorption))
    rays = Rays.through(radius, _CORE_RAYS_PER_ANGLE * angles)

    def solve(start: int, stop: int) -> None:
        part = slice(start, stop)
        shells = _Shells(medium, radius, rays, part)
        factor, boundary = closure.eddington_factor[part].T, closure.boundary_factors[part].T
        for _ in range(cycles):
            factor[:], boundary[:] = shells.factors(shells.moments(factor, boundary).intensity)
        for whole, values in zip(radiation, shells.radiation(factor, boundary), strict=True):
            whole[part] = values.T

    over_ranges(solve, len(medium.absorption))
    return radiation


def escaping_flux(medium: Medium, radius: Floats, radiation: Radiation) -> Floats:
    """(r/R)² H beyond the gas above the first layer, which matters in lines opaque there."""
    area, chi = radius[0] ** 2, medium.absorption[:, 0] + medium.scattering[:, 0]
    overlying = radiation.top[:, 0] - area * cell_masses(medium.column_mass)[0]
    emission = medium.emissivity[:, 0] + medium.scattering[:, 0] * radiation.intensity[:, 0]
    added = overlying * emission / 2
    return np.asarray((radiation.flux[:, 0] + added) * (1 - 2 * overlying * chi / area) + added)


class _Moments(NamedTuple):
    """The moment equation for u = pK, and its solution."""

    intensity: Floats
    per_unknown: Floats
    """J/u."""
    coupling: Floats
    loss: Floats
    """Of each cell by itself."""
    loss_above: Floats
    source_above: Floats
    """Both with the layers above, as `sweep` leaves them."""


class _Shells:
    """The medium at a range of frequencies."""

    def __init__(self, medium: Medium, radius: Floats, rays: Rays, part: slice) -> None:
        self._rays, self._radius, self._area = rays, radius[:, None], radius[:, None] ** 2
        self._steps = np.diff(medium.column_mass)
        self._mass = cell_masses(medium.column_mass)[:, None] * self._area
        self._kappa = np.ascontiguousarray(medium.absorption[part].T)
        self._eta = np.ascontiguousarray(medium.emissivity[part].T)
        self._sigma = np.ascontiguousarray(medium.scattering[part].T)
        self._chi = chi = self._kappa + self._sigma
        self._thickness = (chi[1:] + chi[:-1]) / 2 * self._steps[:, None]

        # The gas above the first layer thins out with its scale height, and its curvature keeps
        # even the path of a grazing ray finite.
        top = medium.column_mass[0]
        scale_height = top / self._steps[0] * (1 - radius[1] / radius[0])
        cosine = np.sqrt(rays.cosine[:, :1] ** 2 + 2 / np.pi * scale_height)
        self._opaque = -np.expm1(-chi[0] * top / cosine)
        self._overlying = self._area[0] * (rays.weights[1, :, 0] @ self._opaque) / chi[0]

        intensity, flux = medium.bottom_intensity[part], medium.bottom_flux[part]
        self._entering = self._area[-1] * intensity / 2 + flux
        self._from_core = intensity + 3 * rays.cosine[:, -1:] * flux / self._area[-1]

    def moments(self, factor: Floats, boundary: Floats) -> _Moments:
        """Solve the moment equation, scattering included, for given Eddington factors."""
        slope = 3 - 1 / factor
        rise = (slope[1:] + slope[:-1]) / 2 * np.diff(np.log(self._radius), axis=0)
        p = np.exp(np.cumsum(np.pad(rise, ((1, 0), (0, 0))), axis=0))
        face = self._radius[1:] * self._radius[:-1] / np.sqrt(p[1:] * p[:-1])
        coupling = np.ascontiguousarray(face / self._thickness)

        loss, source = self._mass * self._kappa, self._mass * self._eta
        loss[0] += self._area[0] * boundary[0] - self._overlying * self._sigma[0]
        source[0] += self._overlying * self._eta[0]
        loss[-1] += self._area[-1] * boundary[1]
        source[-1] += self._entering
        per_unknown = 1 / (p * factor)
        loss *= per_unknown
        swept, work = loss.copy(), np.empty((2, *loss.shape))
        sweep(coupling, 1.0, swept, source, work)
        return _Moments(work[0] * per_unknown, per_unknown, coupling, loss, swept, source)

    def factors(self, intensity: Floats) -> tuple[Floats, Floats]:
        """K/J and the boundary factors, from the rays."""
        emission = self._eta + self._sigma * intensity
        incident = self._opaque * emission[0] / self._chi[0]
        j, h, k = _ray_moments(
            self._rays, self._steps, self._chi, emission, self._thickness, incident, self._from_core
        )
        return k / j, h[[0, -1]] / j[[0, -1]]

    def radiation(self, factor: Floats, boundary: Floats) -> Radiation:
        """The solution with its approximate operator, transposed."""
        j, per_unknown, coupling, loss, loss_above, source_above = self.moments(factor, boundary)
        leak = np.maximum(self._area[0] * boundary[0] - self._overlying * self._chi[0], 0)
        passed = coupling / (coupling + loss_above[:-1])
        above = np.vstack([leak * per_unknown[0], passed * loss_above[:-1]])
        below = np.zeros_like(above)
        for d in range(len(below) - 1, 0, -1):
            below[d - 1] = 1 / (1 / coupling[d - 1] + 1 / (below[d] + loss[d]))
        inverse = 1 / (loss_above + below)

        unknown = j / per_unknown
        flux = above * unknown
        flux[1:] -= passed * source_above[:-1]
        incoming = self._overlying * (self._eta[0] + self._sigma[0] * j[0])
        flux[0] = self._area[0] * boundary[0] * j[0] - incoming
        radiating = np.vstack(
            [self._mass[0] + self._overlying, np.broadcast_to(self._mass[1:], passed.shape)]
        )
        return Radiation(
            intensity=j,
            flux=flux,
            operator=radiating * per_unknown * inverse,
            escape=(above + below) * inverse,
            eddington_factor=np.vstack([coupling * self._thickness / per_unknown[:-1], factor[-1]]),
            top=np.stack([radiating[0], leak]),
            bottom_flux=self._entering - self._area[-1] * boundary[1] * j[-1],
        )


@kernel
def _ray_moments(
    rays: Rays,
    steps: Floats,
    chi: Floats,
    emission: Floats,
    thickness: Floats,
    incident: Floats,
    from_core: Floats,
) -> Floats:
    """∫μⁿu dμ for n = 0, 1, 2, from Feautrier's equation along each ray; n = 1 at the two ends.

    `incident` and `from_core` (ray, frequency) are the intensities that enter.
    """
    depths, count = chi.shape
    out = np.empty((3, depths, count))
    local, sums = np.empty((3, depths, _BLOCK)), np.empty((3, depths, _BLOCK))
    coupling, work = np.empty((depths, _BLOCK)), np.empty((2, depths, _BLOCK))
    loss, source = np.empty((depths, _BLOCK)), np.empty((depths, _BLOCK))
    for first in range(0, count, _BLOCK):
        for d in range(depths):
            for b in range(_BLOCK):
                f = min(first + b, count - 1)
                local[0, d, b], local[1, d, b] = chi[d, f], emission[d, f]
                local[2, d, b] = 1 / thickness[min(d, depths - 2), f]
                for n in range(3):
                    sums[n, d, b] = _FAINTEST / (n + 1)
        for ray in range(rays.length.size):
            length, before = rays.length[ray], 0.0
            for d in range(length):
                slant = rays.slant[ray, d]
                after, cosine = (slant * steps[d] / 2, 1 / slant) if slant else (0.0, 0.0)
                for b in range(_BLOCK):
                    loss[d, b] = (before + after) * local[0, d, b]
                for b in range(_BLOCK):
                    source[d, b] = (before + after) * local[1, d, b]
                for b in range(_BLOCK):
                    coupling[d, b] = cosine * local[2, d, b]
                before = after
            for b in range(_BLOCK):
                f = min(first + b, count - 1)
                loss[0, b] += 1
                source[0, b] += incident[ray, f]
                if ray >= depths:
                    loss[depths - 1, b] += 1
                    source[depths - 1, b] += from_core[ray, f]
            sweep(coupling, 1.0, loss[:length], source[:length], work)
            for d in range(length):
                for n in range(0, 3, 1 if d == 0 or d == depths - 1 else 2):
                    weight = rays.weights[n, ray, d]
                    for b in range(_BLOCK):
                        sums[n, d, b] += weight * work[0, d, b]
        for n in range(3):
            for d in range(depths):
                for b in range(min(_BLOCK, count - first)):
                    out[n, d, first + b] = sums[n, d, b]
    return out
