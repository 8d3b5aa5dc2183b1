"""χ² of the observed spectra as a function of the star's and the instrument's parameters."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pro2solve._core.atmosphere import Floats
from pro2solve._core.errors import InputError
from pro2solve._fitting.grid.nodes import ModelGrid
from pro2solve._fitting.inference.parameters import Parameter, parameters_of, width_names
from pro2solve._fitting.recording.arm import FEWEST_POINTS, Arm, Mask, within
from pro2solve._fitting.recording.named_lines import line_windows
from pro2solve._fitting.recording.normalization import Polynomials, extinction_curve, usual_degree
from pro2solve._input.observed.fit_options import FitOptions

Values = Mapping[str, float]
Piece = tuple[NDArray[np.intp], int]

_POINTS_PER_TERM = 3  # the fewest for which a window is worth its own polynomial


class Comparison(NamedTuple):
    """A model beside the data, at the points of all arms in turn."""

    model: Floats
    """In the unit of the data; NaN outside the windows."""
    factor: Floats
    """From the reddened surface flux to the `model`."""
    residuals: Floats
    """Data less model, in σ; 0 at the points that are not used."""

    @property
    def chi2(self) -> float:
        """The sum of the squared residuals."""
        return float(self.residuals @ self.residuals)


class Likelihood:
    """The continuum is no parameter: for each model the best one is solved for."""

    def __init__(self, arms: Sequence[Arm], grid: ModelGrid, options: FitOptions) -> None:
        self.arms, self.grid, self.options = arms, grid, options
        self.parameters = parameters_of(arms, grid, options)
        self.free: list[Parameter] = [x for x in self.parameters if x.free]
        ends = accumulate((arm.flux.size for arm in arms), initial=0)
        self.parts = [slice(*pair) for pair in pairwise(ends)]
        self.wavelength = np.concatenate([arm.wavelength for arm in arms])
        self.vacuum = np.concatenate([arm.vacuum for arm in arms])
        self.calibrated = options.continuum == "flux"
        units = [arm.seen.to_cgs or 1.0 if self.calibrated else 1.0 for arm in arms]
        self.flux = np.concatenate([x * arm.flux for x, arm in zip(units, arms, strict=True)])
        self.error = np.concatenate([x * arm.error for x, arm in zip(units, arms, strict=True)])
        sound = np.concatenate([arm.sound for arm in arms]) & ~within(
            self.wavelength, options.masks
        )
        pieces = self._pieces(sound)
        self.polynomials = Polynomials(self.wavelength, pieces)
        self.chosen: Mask = np.zeros(sound.size, np.bool_)
        """The sound points in the windows."""
        for points, _ in pieces:
            self.chosen[points] = sound[points]
        if options.windows:
            self.chosen &= within(self.wavelength, options.windows)
        self.use(self.chosen & self.covered(self.start))
        self._extinction = np.zeros(sound.size)
        if self.calibrated:
            self._extinction[self.chosen] = extinction_curve(self.vacuum[self.chosen])
            self._extinction = np.interp(
                self.vacuum, *_sorted(self.vacuum[self.chosen], self._extinction[self.chosen])
            )

    @property
    def start(self) -> dict[str, float]:
        """The first guess of each parameter, and the value of each that is fixed."""
        return {x.name: x.start for x in self.parameters}

    @property
    def window(self) -> tuple[float, float]:
        """The wavelengths at the star that the arms can draw on."""
        return min(x.window[0] for x in self.arms), max(x.window[1] for x in self.arms)

    @property
    def freedom(self) -> int:
        """The degrees of freedom."""
        return int(self.used.sum()) - len(self.free) - self.polynomials.terms

    def use(self, used: Mask) -> None:
        """Let only these points count."""
        self.used = used
        self.weight = np.divide(1, self.error, out=np.zeros(used.size), where=used)
        for arm, part in zip(self.arms, self.parts, strict=True):
            if used[part].sum() < FEWEST_POINTS or self.freedom < 1:
                raise InputError(
                    f"{arm.name} has too few usable points ({used[part].sum()}) in the windows, "
                    "outside the masks and away from the ends of the grid's spectra"
                )

    def covered(self, values: Values) -> Mask:
        """The points that the grid's spectra determine."""
        motion = values["radial_velocity"], values["vsini"]
        pairs = zip(self.arms, self.widenings(values), strict=True)
        return np.concatenate([arm.covered(*motion, widening) for arm, widening in pairs])

    def widenings(self, values: Values) -> list[float]:
        """Each arm's width over the stated one."""
        pairs = zip(width_names(self.arms), self.arms, strict=True)
        return [values[name] / arm.fwhm for name, arm in pairs]

    def emitted(self, values: Values) -> list[Floats]:
        """The flux of the rotating star, in the cells of each arm."""
        weights = self.grid.weights(values)
        return [x.rotated(x.emitted(weights), values["vsini"]) + x.correction for x in self.arms]

    def recorded(self, values: Values, emitted: Sequence[Floats] | None = None) -> Floats:
        """The model, or else the `emitted` flux, on the pixels."""
        rows = zip(self.arms, self.widenings(values), emitted or self.emitted(values), strict=True)
        pixels = [arm.matrix(values["radial_velocity"], x) @ flux for arm, x, flux in rows]
        return np.asarray(np.concatenate(pixels) * self._reddening(values))

    def continuum(self, values: Values) -> Floats:
        """The model without its lines, on the pixels."""
        weights = self.grid.weights(values)
        rows = [arm.continuum(weights, values["radial_velocity"]) for arm in self.arms]
        return np.asarray(np.concatenate(rows) * self._reddening(values))

    def compare(self, recorded: Floats) -> Comparison:
        """Fit the continuum to a `recorded` model."""
        factor = self.polynomials.factor(recorded, self.flux, self.weight)
        model = factor * recorded
        return Comparison(model, factor, np.where(self.used, (self.flux - model) * self.weight, 0))

    def __call__(self, values: Values) -> Comparison:
        """The model with these `values` beside the data."""
        return self.compare(self.recorded(values))

    def _reddening(self, values: Values) -> Floats | float:
        return 10 ** (-0.4 * values["ebv"] * self._extinction) if self.calibrated else 1.0

    def _pieces(self, sound: Mask) -> list[Piece]:
        """The stretches that each have a polynomial of their own."""
        options, indices = self.options, np.arange(sound.size)
        if self.calibrated:
            return [(indices, 0)]
        pieces = []
        for arm, part in zip(self.arms, self.parts, strict=True):
            free = np.ones(arm.flux.size, np.bool_)
            for inside in self._stretches(arm, sound[part]):
                good = arm.wavelength[inside & free & sound[part]]
                if good.size < FEWEST_POINTS:
                    continue
                usual = 1 if options.continuum == "windows" else usual_degree(good[0], good[-1])
                most = good.size // _POINTS_PER_TERM - 1
                degree = min(usual, most) if options.degree is None else options.degree
                if degree <= most:
                    points = inside & free & within(arm.wavelength, [(good[0], good[-1])])
                    pieces.append((indices[part][points], degree))
                    free &= ~inside
        return pieces

    def _stretches(self, arm: Arm, sound: Mask) -> list[Mask]:
        windows = self.options.windows
        if self.options.continuum != "windows":
            wanted = arm.wavelength[sound & (within(arm.wavelength, windows) if windows else True)]
            return [within(arm.wavelength, [(wanted[0], wanted[-1])])] if wanted.size else []
        if windows:
            return [within(arm.wavelength, [window]) for window in windows]
        return [within(arm.vacuum, [x]) for x in line_windows(self.grid.nodes[0].mixture)]


def _sorted(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    order = np.argsort(x)
    return x[order], y[order]
