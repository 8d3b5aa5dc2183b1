"""From the star's own spectrum to the one that is recorded. Every step conserves ∫F dλ."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from pro2solve._core.atmosphere import Floats
from pro2solve._core.errors import InputError
from pro2solve._physics.constants import SPEED_OF_LIGHT
from pro2solve._synthesis.disc import RING_AREAS, ring_fluxes, ring_profiles
from pro2solve._synthesis.spectrum import LineTable, Spectrum

_LIGHT_SPEED = SPEED_OF_LIGHT / 1e5  # km/s
_SHORTEST_IN_AIR = 2000.0  # Å; air is opaque below, and wavelengths stay in vacuum by convention
_LARGEST_REFRACTION = 4e-4  # n - 1
SIGMAS_PER_FWHM = math.sqrt(8 * math.log(2))
_GAUSSIAN_REACH = 5.0  # in σ
_PIXELS_PER_VSINI, _PIXELS_PER_FWHM = 32, 16
_FINEST_PIXEL = 0.5 / _LIGHT_SPEED  # in ln λ
_RESOLVING_POWERS = (20.0, 1e7)

Width = float | tuple[tuple[float, float], ...]
"""One number, or pairs of a rising wavelength in Å and the number there."""


def air_wavelength(vacuum: Floats) -> Floats:
    """In standard air above 2,000 Å, by the IAU's formula (Morton 2000, ApJS 130, 403)."""
    square = (1e4 / np.maximum(vacuum, _SHORTEST_IN_AIR)) ** 2
    index = 1 + 8.34254e-5 + 2.406147e-2 / (130 - square) + 1.5998e-4 / (38.9 - square)
    return np.where(vacuum > _SHORTEST_IN_AIR, vacuum / index, vacuum)


def vacuum_wavelength(air: Floats) -> Floats:
    """The inverse of `air_wavelength`, to 1e-10."""
    vacuum = air
    for _ in range(3):
        vacuum = air * vacuum / air_wavelength(vacuum)
    return vacuum


def bin_means(wavelength: Floats, values: Floats, edges: Floats) -> Floats:
    """The exact mean between consecutive `edges` of a function that is linear between points."""
    inside = wavelength[(wavelength > edges[0]) & (wavelength < edges[-1])]
    points = np.union1d(inside, edges)
    height = np.interp(points, wavelength, values)
    # Differences of a running sum would lose the faint end of a Wien tail.
    areas = np.diff(points) * (height[1:] + height[:-1]) / 2
    return np.asarray(np.add.reduceat(areas, np.searchsorted(points, edges[:-1])) / np.diff(edges))


@dataclass(frozen=True)
class Resolution:
    """The width of an instrument's Gaussian. A table is linear, and level beyond its ends."""

    width: Width
    is_power: bool
    """Whether `width` is a resolving power, λ over the FWHM, or else the FWHM in Å."""

    @classmethod
    def given(cls, fwhm: Width | None, resolving_power: Width | None) -> Resolution | None:
        """From whichever of the two is given."""
        if fwhm is not None and resolving_power is not None:
            raise InputError("give the instrument's fwhm or its resolving_power, not both")
        width = resolving_power if fwhm is None else fwhm
        return None if width is None else cls(width, fwhm is None)

    def fwhm(self, wavelength: Floats) -> Floats:
        """In Å."""
        table = np.array(self.width if isinstance(self.width, tuple) else [(0.0, self.width)])
        value = np.interp(wavelength, table[:, 0], table[:, 1])
        return np.asarray(wavelength / value if self.is_power else value)

    def relative_range(self, start: float, end: float) -> tuple[float, float]:
        """The least and the greatest FWHM/λ from `start` to `end`."""
        rows = [x for x, _ in self.width] if isinstance(self.width, tuple) else []
        wavelength = np.clip([start, end, *rows], start, end)
        with np.errstate(divide="ignore"):
            relative = self.fwhm(wavelength) / wavelength
        return float(relative.min()), float(relative.max())

    def check(self, start: float, end: float) -> None:
        """Refuse a width that no spectrograph has between these wavelengths."""
        rows = [x for x, _ in self.width] if isinstance(self.width, tuple) else []
        if rows[1:] and (rows[-1] < start or rows[0] > end):
            raise InputError(
                f"the table of widths runs from {rows[0]:g} to {rows[-1]:g} Å, and the spectrum "
                f"from {start:g} to {end:g} Å; give its wavelengths in Å"
            )
        lowest, highest = _RESOLVING_POWERS
        finest, widest = self.relative_range(start, end)
        if not (finest * highest >= 1 - 1e-9 and widest * lowest <= 1 + 1e-9):
            found = "has a row out of range" if rows else f"is {self.width:g}"
            if self.is_power:
                raise InputError(f"resolving_power {found}; expected {lowest:g} to {highest:g}")
            raise InputError(
                f"fwhm {found}; expected {end / highest:.2g} to {start / lowest:.3g} Å"
            )


@dataclass(frozen=True, eq=False)
class Instrument:
    """How a star is seen. Velocities are in km/s, and wavelengths in Å as they are recorded."""

    start: float
    end: float
    vsini: float = 0.0
    radial_velocity: float = 0.0
    resolution: Resolution | None = None
    air: bool = False
    pixels: Floats | None = None
    """Rising centres of bins that meet half-way. Without them, the points resolve every line."""

    def rest_window(self) -> tuple[float, float]:
        """The vacuum wavelengths at the star from which light comes into the window."""
        start, end = (self.start, self.end) if self.pixels is None else _edges(self.pixels)[[0, -1]]
        margin = self.vsini / _LIGHT_SPEED + _GAUSSIAN_REACH * self._widths[1] / SIGMAS_PER_FWHM
        margin += (6 * self._pixel if margin else 0.0) + self.air * _LARGEST_REFRACTION
        return start / self._stretch * math.exp(-margin), end / self._stretch * math.exp(margin)

    def spectrum(self, spectrum: Spectrum, intensity: Floats) -> Spectrum:
        """Record a spectrum of the `rest_window`. Only rotation needs the `intensity` at `MU`."""
        wavelength, rows = spectrum.wavelength, [spectrum.flux, spectrum.continuum]
        if self.vsini:
            profiles = ring_profiles(self.vsini / _LIGHT_SPEED / self._pixel)
            light = [*ring_fluxes(spectrum.flux, intensity), spectrum.continuum]
            wavelength, energies = self._even(wavelength, light)
            # The continuum is smooth but for its edges, so a uniform disc will do for it.
            flux = sum(map(_convolved, energies[:-1], profiles), np.zeros(wavelength.size))
            rows = [flux, _convolved(energies[-1], RING_AREAS @ profiles)]
            wavelength, rows = self._recorded(wavelength, self._smoothed(wavelength, rows))
        else:
            wavelength, rows = self.without_rotation(wavelength, rows)
        return Spectrum(wavelength, rows[0], rows[1], spectrum.warnings, self.air)

    def without_rotation(
        self, wavelength: Floats, rows: Iterable[Floats]
    ) -> tuple[Floats, list[Floats]]:
        """Record quantities per unit wavelength, such as intensities, of the `rest_window`."""
        if self.resolution:
            wavelength, energies = replace(self, vsini=0.0)._even(wavelength, rows)
            rows = self._smoothed(wavelength, energies)
        return self._recorded(wavelength, rows)

    def lines(self, lines: LineTable) -> LineTable:
        """The lines that come to lie in the window, at their recorded wavelengths."""
        wavelength = self._shifted(lines.rest_wavelength)
        inside = (wavelength >= self.start) & (wavelength <= self.end)
        return lines._replace(wavelength=wavelength).take(inside)

    @property
    def _stretch(self) -> float:
        beta = self.radial_velocity / _LIGHT_SPEED
        return math.sqrt((1 + beta) / (1 - beta))

    @property
    def _widths(self) -> tuple[float, float]:
        """The least and the greatest FWHM in ln λ."""
        return self.resolution.relative_range(self.start, self.end) if self.resolution else (0, 0)

    @property
    def _is_uneven(self) -> bool:
        return self._widths[0] < (1 - 1e-12) * self._widths[1]

    @property
    def _pixel(self) -> float:
        rotation = self.vsini / _LIGHT_SPEED / _PIXELS_PER_VSINI
        # A width that changes costs two interpolations, which would widen a line in coarser pixels.
        finest = self._widths[0] / (2 if self._is_uneven else 1)
        return max(rotation, finest / _PIXELS_PER_FWHM, _FINEST_PIXEL)

    def _shifted(self, wavelength: Floats) -> Floats:
        wavelength = wavelength * self._stretch
        return air_wavelength(wavelength) if self.air else wavelength

    def _even(self, wavelength: Floats, rows: Iterable[Floats]) -> tuple[Floats, list[Floats]]:
        """λF_λ on even steps of ln λ, which do not depend on the window."""
        first, last = np.log(wavelength[[0, -1]]) / self._pixel
        edges = np.exp(self._pixel * np.arange(math.ceil(first), math.floor(last) + 1))
        centres = np.sqrt(edges[1:] * edges[:-1])
        return centres, [centres * bin_means(wavelength, row, edges) for row in rows]

    def _smoothed(self, wavelength: Floats, energies: list[Floats]) -> list[Floats]:
        """F_λ from rows of `_even`, at the instrument's resolution."""
        widest = self._widths[1]
        sigma = widest / SIGMAS_PER_FWHM / math.log(wavelength[1] / wavelength[0])
        if self.resolution and self._is_uneven:
            # Along this axis the Gaussian has one width, and no pixel is shorter than a step.
            seen = self._shifted(wavelength)
            place = np.cumsum(widest * seen / self.resolution.fwhm(seen))
            edges = np.arange(place[0] - 0.5, place[-1] + 1.5)
            even = (_gaussian(bin_means(place, row, edges), sigma) for row in energies)
            energies = [np.interp(place, edges[:-1] + 0.5, row) for row in even]
        elif self.resolution:
            energies = [_gaussian(row, sigma) for row in energies]
        return [row / wavelength for row in energies]

    def _recorded(self, rest: Floats, rows: Iterable[Floats]) -> tuple[Floats, list[Floats]]:
        shifted = self._shifted(rest)
        # The first 0.65 Å in air fall on wavelengths that are still given in vacuum.
        kept = shifted >= np.maximum.accumulate(shifted)
        shifted, rows = shifted[kept], [(row * (rest / shifted))[kept] for row in rows]
        if self.pixels is not None:
            return self.pixels, [bin_means(shifted, row, _edges(self.pixels)) for row in rows]
        inside = shifted[1:-1][(shifted[1:-1] > self.start) & (shifted[1:-1] < self.end)]
        wavelength = np.concatenate([[self.start], inside, [self.end]])
        return wavelength, [np.interp(wavelength, shifted, row) for row in rows]


def _edges(centres: Floats) -> Floats:
    padded = np.pad(centres, 1, "reflect", reflect_type="odd")
    return np.asarray((padded[1:] + padded[:-1]) / 2)


def _gaussian(row: Floats, sigma: float) -> Floats:
    half = math.ceil(_GAUSSIAN_REACH * sigma)
    profile = np.exp(-0.5 * (np.arange(-half, half + 1) / sigma) ** 2)
    return _convolved(row, profile / profile.sum())


def _convolved(row: Floats, profile: Floats) -> Floats:
    return np.asarray(np.convolve(row, profile, "same"), np.float64)
