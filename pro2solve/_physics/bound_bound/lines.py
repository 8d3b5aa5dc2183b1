"""Bound-bound transitions: their widths in a plasma, and their cross-sections on a grid."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from atomprep.schema import Profile
from pro2solve._core.atmosphere import Floats
from pro2solve._core.kernels import kernel, threaded
from pro2solve._physics.absorbers import Singles
from pro2solve._physics.bound_bound.profiles import (
    SQRT_PI,
    broad_component,
    doppler_core,
    holtsmark_wing,
    stark_width,
    voigt,
)
from pro2solve._physics.constants import BOLTZMANN, OSCILLATOR, SPEED_OF_LIGHT
from pro2solve._physics.gas.equilibrium import Plasma
from pro2solve._physics.gas.mixture import Indices, Mixture

# Beyond this many Doppler widths a Voigt profile is its asymptotic series to 1e-4.
_FAR_WING = 15.0
_STRONGEST_MEMBER = 3.0  # gf: the strongest lines of the iron group have about as much


class LineShapes(NamedTuple):
    """Lines with an analytic profile. Arrays are (line,) or (line, depth)."""

    centre: Floats
    hydrogenic: NDArray[np.bool_]
    area: Floats
    """∫σ dν."""
    doppler: Floats
    """Width in Hz."""
    broadening: Floats
    """The collisional half width in Hz, or the factor of the Holtsmark wing."""
    natural: Floats
    """(line,): the radiative half width in Hz. Its wings scatter, and are not in the profile."""


class Lines:
    """The lines of a mixture. `analytic` and `tabulated` list those of each kind."""

    def __init__(self, mixture: Mixture, microturbulence: float) -> None:
        self._mixture = mixture
        self._microturbulence = microturbulence
        self.lower: Indices = mixture.join_levels("lines", "lower")
        self.upper: Indices = mixture.join_levels("lines", "upper")
        self.frequency: Floats = mixture.join("lines", "frequency")
        profile = mixture.join("lines", "profile")
        self.analytic: Indices = np.flatnonzero(profile != Profile.TABULATED)
        self._hydrogenic = profile[self.analytic] == Profile.HYDROGENIC
        self._centre, self._gf, radiative, stark = (
            mixture.join("lines", column)[self.analytic]
            for column in ("frequency", "gf", "radiative_damping", "stark_damping")
        )
        self._natural = np.where(self._hydrogenic, 0, radiative / (4 * np.pi))
        self._width_per_electron = stark / (4 * np.pi)
        lower, upper = (end[self.analytic[self._hydrogenic]] for end in (self.lower, self.upper))
        self._width_per_electron[self._hydrogenic] = holtsmark_wing(
            mixture.principal[lower], mixture.principal[upper], mixture.core_charge[lower]
        )

    def __len__(self) -> int:
        return self.lower.size

    def _speeds(self, plasma: Plasma, levels: Indices) -> Floats:
        thermal = 2 * BOLTZMANN * plasma.temperature / self._mixture.mass[:, None]
        return np.asarray(
            np.sqrt(thermal + self._microturbulence**2)[self._mixture.element[levels]]
        )

    def core_cross_sections(self, plasma: Plasma) -> Floats:
        """σ (line, depth) at the centre of a Doppler core; of a superline, its strongest line's."""
        gf = self._mixture.join("lines", "gf")
        strongest = np.minimum(gf, _STRONGEST_MEMBER)
        strongest[self.analytic] = self._gf
        doppler = self.frequency[:, None] / SPEED_OF_LIGHT * self._speeds(plasma, self.lower)
        area = OSCILLATOR * strongest[:, None] * np.exp(-plasma.log_weight[0])[self.lower]
        return np.asarray(area / (SQRT_PI * doppler))

    def shapes(self, plasma: Plasma) -> LineShapes:
        """The strengths and widths of the analytic lines."""
        lower = self.lower[self.analytic]
        speed = self._speeds(plasma, lower)
        return LineShapes(
            self._centre,
            self._hydrogenic,
            OSCILLATOR * self._gf[:, None] * np.exp(-plasma.log_weight[0])[lower],
            self._centre[:, None] / SPEED_OF_LIGHT * speed,
            self._width_per_electron[:, None] * plasma.electron_density,
            self._natural,
        )


def line_cross_sections(
    shapes: LineShapes, frequency: Floats, weight: Floats, first: Indices, rows: Indices
) -> Singles:
    """σ (row, depth). Line i fills `rows[i]:rows[i + 1]`, from the frequency `first[i]` on.

    Each profile is normalised on the quadrature itself, at each depth.
    """
    sigma = np.empty((rows[-1], shapes.area.shape[1]), np.float32)
    parts = 4
    threaded(lambda k: _fill(shapes, frequency, weight, first, rows, k, parts, sigma), range(parts))
    return sigma


@kernel
def _fill(
    shapes: LineShapes,
    frequency: Floats,
    weight: Floats,
    first: Indices,
    rows: Indices,
    start: int,
    step: int,
    sigma: Singles,
) -> None:
    depths = sigma.shape[1]
    phi, total, narrow = np.empty(depths), np.empty(depths), np.empty(depths)
    broad, share = np.empty(depths), np.empty(depths)
    for i in range(start, first.size, step):
        widest = 0.0
        for d in range(depths):
            total[d], narrow[d] = 0.0, 1 / shapes.doppler[i, d]
            widest = max(widest, shapes.doppler[i, d])
            if shapes.hydrogenic[i]:
                width, share[d] = stark_width(shapes.doppler[i, d], shapes.broadening[i, d])
                broad[d] = 1 / width
        for row in range(rows[i], rows[i + 1]):
            f = first[i] + row - rows[i]
            offset = abs(frequency[f] - shapes.centre[i])
            if shapes.hydrogenic[i]:
                for d in range(depths):
                    phi[d] = share[d] * broad[d] * broad_component(offset * broad[d])
                if offset < _FAR_WING * widest:
                    for d in range(depths):
                        phi[d] += (1 - share[d]) * narrow[d] * doppler_core(offset * narrow[d])
            elif offset < _FAR_WING * widest:
                for d in range(depths):
                    a = shapes.broadening[i, d] * narrow[d]
                    phi[d] = voigt(a, offset * narrow[d]) * narrow[d] / SQRT_PI
            else:
                for d in range(depths):
                    gamma = shapes.broadening[i, d]
                    square = offset**2 + gamma**2 - 1.5 * shapes.doppler[i, d] ** 2
                    phi[d] = gamma / (np.pi * square)
            for d in range(depths):
                sigma[row, d] = phi[d]
                total[d] += weight[f] * phi[d]
        for d in range(depths):
            total[d] = shapes.area[i, d] / total[d]
        for row in range(rows[i], rows[i + 1]):
            for d in range(depths):
                sigma[row, d] *= total[d]
