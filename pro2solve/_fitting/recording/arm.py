"""One observed spectrum, and how the models of a grid look on its pixels."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage, sparse

from pro2solve._core.atmosphere import Floats
from pro2solve._core.errors import InputError
from pro2solve._core.warnings import act_on
from pro2solve._fitting.grid.nodes import ModelGrid
from pro2solve._fitting.recording import broadening
from pro2solve._fitting.recording.broadening import LIGHT_SPEED, doppler_factor
from pro2solve._input.observed.fit_options import Interval
from pro2solve._input.observed.widths import width_table
from pro2solve._synthesis.instrument import (
    SIGMAS_PER_FWHM,
    Resolution,
    bin_means,
    vacuum_wavelength,
)
from pro2solve._synthesis.spectrum import Observation, Spectrum

Mask = NDArray[np.bool_]

FASTEST = 1500.0
"""In km/s: the limit of the radial velocity, and of v sin i."""
FEWEST_POINTS = 10
MOST_VALUES = 200_000_000
"""Of the models of a grid times their cells."""
_PIXELS_PER_FWHM = 2.5  # the first guess, if no width is given
_FINEST_CELL = 0.25 / LIGHT_SPEED
_OTHER_UNITS = {10.0: "nm", 1e4: "um", 1e10: "m"}
_LEAST_NOISE = 1e-4  # of the flux
_MAD_TO_SIGMA = 1.4826


def within(wavelength: Floats, intervals: Sequence[Interval]) -> Mask:
    """Whether each wavelength lies in any of the `intervals`."""
    inside = np.zeros(wavelength.size, np.bool_)
    for start, end in intervals:
        inside |= (wavelength >= start) & (wavelength <= end)
    return inside


def white_noise(values: Floats) -> float:
    """The scatter from point to point, which lines and slopes hardly change.

    This is the estimator of DER_SNR (Stoehr et al. 2008, ASP Conf. Ser. 394, 505).
    """
    curvature = np.abs(2 * values[2:-2] - values[:-4] - values[4:])
    return _MAD_TO_SIGMA / math.sqrt(6) * float(np.median(curvature))


def overlap(seen: Observation, window: Interval) -> Mask:
    """The points within the `window` of a grid's spectra. Too few are an error."""
    vacuum = vacuum_wavelength(seen.wavelength) if seen.air else seen.wavelength
    inside = within(vacuum, [window])
    own, theirs = ("{:.5g} to {:.5g} Å".format(*ends) for ends in (vacuum[[0, -1]], window))
    for factor, unit in _OTHER_UNITS.items():
        better = within(factor * vacuum, [window]).sum() > 2 * inside.sum()
        if better and not (seen.has_unit and inside.any()):
            raise InputError(
                f"{seen.name} runs from {own} and the grid from {theirs}, so its wavelengths seem "
                f"to be in {unit}; give --unit {unit}. If they are in Å, give --unit Angstrom and "
                "a grid that overlaps them"
            )
    if inside.sum() < FEWEST_POINTS:
        raise InputError(
            f"{seen.name} ({own}) has {inside.sum() or 'no'} points that overlap the spectra of "
            f"the grid ({theirs}); give its --unit or --columns if it was misread, or compute the "
            "grid with its window under 'spectrum'"
        )
    return inside


class Arm:
    """The points of `seen` that the spectra of the `grid` cover."""

    def __init__(
        self, seen: Observation, resolution: Resolution | None, grid: ModelGrid, free_width: bool
    ) -> None:
        self.seen, self.name, self._grid = seen, seen.name, grid
        self.warnings: list[str] = []
        self.free_width = free_width = free_width or resolution is None
        vacuum = vacuum_wavelength(seen.wavelength) if seen.air else seen.wavelength
        inside = overlap(seen, grid.window)
        if outside := np.sum(~inside):
            window = "{:.5g} to {:.5g} Å".format(*grid.window)
            self.warnings.append(
                f"{self.name}: {outside:,} points lie outside the grid's {window}."
            )
        self.wavelength, self.vacuum = seen.wavelength[inside], vacuum[inside]
        self.flux = seen.flux[inside]
        self._low, self._high = (np.log(edge[inside]) for edge in _pixel_edges(vacuum))
        self.error, self.sound = self._errors(inside)
        pixel = float(np.median(self._high - self._low))
        self.centre = float(np.median(self.wavelength))
        """Where a width that changes with the wavelength is quoted."""
        if resolution:
            resolution.check(*self.wavelength[[0, -1]])
        self.resolution = resolution or self._guessed_resolution(pixel)
        self._relative_fwhm = self.resolution.fwhm(self.wavelength) / self.wavelength
        self._in_grid = self._width_of_grid(free_width)
        finest = self._relative_fwhm.min() / (16 if free_width else 8)
        self._lay_out_cells(max(finest, pixel / 4, _FINEST_CELL))
        self._darkening = broadening.grey_limb_darkening(
            float(np.median(grid.columns["teff"])), self.centre
        )
        self.correction: Floats | float = 0.0
        """In the cells: a computed model less the interpolated one."""
        self.matrix = lru_cache(maxsize=4)(self._matrix)

    @property
    def fwhm(self) -> float:
        """The stated width at the `centre`, in Å."""
        return float(self.resolution.fwhm(np.array([self.centre]))[0])

    def in_cells(self, wavelength: Floats, values: Floats) -> Floats:
        """The means of a function in the cells."""
        return bin_means(wavelength, values, self._edges)

    def emitted(self, weights: Floats) -> Floats:
        """The interpolated flux in the cells."""
        return np.asarray(np.exp(weights @ self._log_flux))

    def rotated(self, flux: Floats, vsini: float) -> Floats:
        """The `flux` in the cells, of a star that rotates."""
        width = vsini / LIGHT_SPEED / self.cell
        return broadening.rotated(flux, width, self._darkening) if vsini else flux

    def correct(self, computed: Spectrum, weights: Floats, vsini: float) -> None:
        """Let the model at these `weights` and this rotation be the `computed` one."""
        interpolated = self.rotated(self.emitted(weights), vsini)
        self.correction = self.in_cells(computed.wavelength, computed.flux) - interpolated

    def continuum(self, weights: Floats, velocity: float) -> Floats:
        """The model's flux without lines, on the pixels."""
        rest = self.vacuum / doppler_factor(velocity)
        spectra = (node.spectrum for node in self._grid.nodes)
        logs = [np.log(np.interp(rest, x.wavelength, x.continuum)) for x in spectra]
        return np.asarray(np.exp(weights @ logs))

    def covered(self, velocity: float, vsini: float, widening: float) -> Mask:
        """The pixels whose light comes from within the grid's window."""
        margin = 3 * widening * self._relative_fwhm / SIGMAS_PER_FWHM + vsini / LIGHT_SPEED
        start, end = np.log(self._grid.window) + math.log(doppler_factor(velocity))
        return np.asarray((self._low - margin >= start) & (self._high + margin <= end))

    def _matrix(self, velocity: float, widening: float) -> sparse.csr_array:
        """From the cells to the pixels, for `widening` times the stated width."""
        origin = math.log(self._edges[0] * doppler_factor(velocity))
        square = np.maximum((widening * self._relative_fwhm) ** 2 - self._in_grid**2, 0.0)
        sigma = np.sqrt(square) / SIGMAS_PER_FWHM / self.cell
        low, high = ((edge - origin) / self.cell for edge in (self._low, self._high))
        return broadening.pixel_matrix(low, high, sigma, self._edges.size - 1)

    def _lay_out_cells(self, cell: float) -> None:
        margin = 2 * FASTEST / LIGHT_SPEED + 6 * self._relative_fwhm.max()
        start, end = np.log(self._grid.window)
        start, end = max(start, self._low[0] - margin), min(end, self._high[-1] + margin)
        cells = fft.next_fast_len(math.ceil((end - start) / cell), real=True)
        if cells * len(self._grid.nodes) > MOST_VALUES:
            raise InputError(
                f"{len(self._grid.nodes):,} models at the resolution of {self.name} would take "
                f"over {8 * MOST_VALUES / 1e9:g} GB; fit a part of the spectrum or of the grid"
            )
        self.window = math.exp(start), math.exp(end)
        self.cell = (end - start) / cells
        self._edges = np.exp(np.linspace(start, end, cells + 1))
        spectra = (node.spectrum for node in self._grid.nodes)
        self._log_flux = np.log([self.in_cells(x.wavelength, x.flux) for x in spectra])

    def _errors(self, inside: Mask) -> tuple[Floats, Mask]:
        """The standard deviations, and which points can be used."""
        seen = self.seen
        faults = {"are flagged": np.zeros_like(inside) if seen.flagged is None else seen.flagged}
        faults["have a flux of exactly 0"] = seen.flux == 0
        if seen.error is not None:
            faults["have no positive error"] = ~(np.isfinite(seen.error) & (seen.error > 0))
        sound = ~np.any([bad[inside] for bad in faults.values()], axis=0)
        counts = [f"{bad[inside].sum():,} {x}" for x, bad in faults.items() if bad[inside].any()]
        if sound.sum() < FEWEST_POINTS:
            raise InputError(
                f"{self.name} has no usable points: of the {sound.size:,} that the grid covers, "
                f"{' and '.join(counts)}; choose its --columns, without those that are wrong"
            )
        if not np.median(self.flux[sound]) > 0:
            raise InputError(f"{self.name}: most of the flux is not positive; check its --columns")
        if counts:
            self.warnings.append(f"{self.name}: points are left out: {' and '.join(counts)}.")
        if seen.error is not None:
            return seen.error[inside], sound
        flux = self.flux[sound]
        level = ndimage.median_filter(np.abs(flux), min(flux.size // 4, 400) | 1, mode="mirror")
        noise = max(white_noise(flux / level), _LEAST_NOISE)
        self.warnings.append(
            f"{self.name} has no errors. Its scatter gives S/N = {1 / noise:.0f}, for all points."
        )
        return noise * np.interp(self.wavelength, self.wavelength[sound], level), sound

    def _guessed_resolution(self, pixel: float) -> Resolution:
        """Constant in Å if the pixels are, and else in velocity."""
        relative = self._high - self._low
        absolute = relative * self.wavelength
        is_power = relative.std() / relative.mean() < absolute.std() / absolute.mean()
        warning = f"No width of the instrument is given for {self.name}, so it is fitted."
        self.warnings.append(act_on(warning, "give --fwhm or --resolving-power, if you know it"))
        width = _PIXELS_PER_FWHM * pixel
        return Resolution(1 / width if is_power else width * self.centre, bool(is_power))

    def _width_of_grid(self, free_width: bool) -> Floats:
        """The FWHM/λ to which the stored spectra are already smoothed."""
        stored = stored_resolution(self._grid.nodes[0].options)
        if stored is None:
            return np.zeros(self.wavelength.size)
        relative = stored.fwhm(self.wavelength) / self.wavelength
        if (relative > 1.001 * self._relative_fwhm).any():
            raise InputError(
                f"the spectra of the grid are smoothed to a lower resolution than that of "
                f"{self.name}; compute them without fwhm and resolving_power"
            )
        if free_width:
            self.warnings.append(
                "The grid's spectra are already smoothed, and no narrower width can be found."
            )
        return np.asarray(relative)


def stored_resolution(options: Mapping[str, Any]) -> Resolution | None:
    """That among the options in the header of a spectrum."""
    widths = (options.get(key) for key in ("fwhm", "resolving_power"))
    return Resolution.given(*(width_table(x) if isinstance(x, list) else x for x in widths))


def _pixel_edges(centres: Floats) -> tuple[Floats, Floats]:
    """Pixels meet half-way, but do not reach into a gap."""
    distinct, index = np.unique(centres, return_inverse=True)
    steps = np.pad(np.diff(distinct), 1, "edge")
    widest = 1.5 * ndimage.median_filter(np.minimum(steps[:-1], steps[1:]), 5, mode="nearest")
    below, above = np.minimum(steps[:-1], widest), np.minimum(steps[1:], widest)
    return np.maximum(distinct - below / 2, distinct / 2)[index], (distinct + above / 2)[index]
