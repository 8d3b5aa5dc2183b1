"""From a structure and its populations to the flux, one block of wavelengths at a time."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from atomprep.schema import Atom, StarkSource
from pro2solve._core.atmosphere import Atmosphere, Floats
from pro2solve._core.errors import InputError
from pro2solve._core.kernels import over_ranges
from pro2solve._physics.constants import ANGSTROM, SPEED_OF_LIGHT
from pro2solve._physics.continua.background import continuous_opacity, continuum_nodes
from pro2solve._synthesis.identification import line_table
from pro2solve._synthesis.spectrum import LineTable, Spectrum
from pro2solve._synthesis.total_opacity import LineOpacity
from pro2solve._synthesis.wavelength_grid import continuum_grid, wavelength_grid
from pro2solve._transfer.emergent import emergent_radiation

_LIGHT_SPEED = SPEED_OF_LIGHT / ANGSTROM  # Å/s
_BLOCK = 4096  # wavelengths whose opacities are held at once
_MARGIN = 1.001  # covers the grid's points just outside the window
_NONE = np.empty(0)


class Synthesis:
    """The lines of a model from `start` to `end`, in vacuum Å, and the light that passes them.

    Lines with a level of calculated energy are left out unless `predicted_lines` is set. `traces`
    are further atoms with their abundances, whose lines are added in LTE.
    """

    def __init__(
        self,
        atmosphere: Atmosphere,
        start: float,
        end: float,
        *,
        predicted_lines: bool = False,
        hydrogen_profiles: StarkSource = StarkSource.TREMBLAY_BERGERON,
        traces: Sequence[tuple[Atom, float]] = (),
    ) -> None:
        self._atmosphere, self._window = atmosphere, (start, end)
        limits = _LIGHT_SPEED / (end * _MARGIN), _LIGHT_SPEED * _MARGIN / start
        self._lines = LineOpacity(atmosphere, *limits, predicted_lines, hydrogen_profiles, traces)

    @property
    def omits_lines(self) -> bool:
        """Whether the window has predicted lines that are left out."""
        return self._lines.predicted.total() > 0

    def line_table(self) -> LineTable:
        """The lines of the window that show."""
        start, end = self._window
        return line_table(self._atmosphere, self._lines, _LIGHT_SPEED / end, _LIGHT_SPEED / start)

    def spectrum(self) -> Spectrum:
        """The flux, with electron scattering solved.

        Where inverted populations make the net absorption negative, it is set to zero and the
        emissivity is kept. The spectrum's `warnings` count these places and the lines left out.
        """
        return self.with_intensities(_NONE)[0]

    def with_intensities(self, mu: Floats) -> tuple[Spectrum, Floats]:
        """The `spectrum`, and I_λ at its wavelengths and the direction cosines `mu`: (μ, λ)."""
        start, end = self._window
        lines, centres = self._lines, self._lines.centres
        nodes = _LIGHT_SPEED / continuum_nodes(self._atmosphere)
        shapes = _LIGHT_SPEED / centres, lines.widths / centres, lines.reaches / centres
        grid = wavelength_grid(start, end, *shapes, nodes)
        continuum = self._continuum(grid, nodes)
        light, inverted = _light(self._atmosphere, grid, lines, mu)
        # The two ends lie on the line between their neighbours of the grid, as in any wider window.
        wavelength = np.concatenate([[start], grid[1:-1], [end]])
        for row in (continuum, *light):
            row[:] = np.interp(wavelength, grid, row)
        warnings = _warnings(lines, grid[inverted], grid.size)
        return Spectrum(wavelength, light[0], continuum, warnings), light[1:]

    def _continuum(self, grid: Floats, nodes: Floats) -> Floats:
        coarse = continuum_grid(*self._window, nodes)
        (flux,), _ = _light(self._atmosphere, coarse, None, _NONE)
        if not flux.min() > 0:
            raise InputError(
                f"the model has no flux up to {coarse[~(flux > 0)][-1]:.1f} Å; "
                "start the spectrum at a longer wavelength"
            )
        # Nearly a power law: straight lines would leave a bias that rivals the weakest lines.
        return np.asarray(np.exp(np.interp(np.log(grid), np.log(coarse), np.log(flux))))


def _light(
    atmosphere: Atmosphere, wavelength: Floats, lines: LineOpacity | None, mu: Floats
) -> tuple[Floats, NDArray[np.bool_]]:
    """Rows of F_λ and each I_λ(μ), and whether the absorption of some layer was negative."""
    light, inverted = np.empty((1 + mu.size, wavelength.size)), np.empty(wavelength.size, np.bool_)
    for block in np.array_split(np.arange(wavelength.size)[::-1], -(-wavelength.size // _BLOCK)):
        frequency = _LIGHT_SPEED / wavelength[block]
        absorption, emissivity = _opacity(atmosphere, frequency, lines)
        inverted[block] = (absorption < 0).any(axis=1)
        out = emergent_radiation(atmosphere, frequency, np.maximum(absorption, 0.0), emissivity, mu)
        light[0, block], light[1:, block] = out.flux, out.intensity.T
    light *= _LIGHT_SPEED / wavelength**2
    return light, inverted


def _opacity(atmosphere: Atmosphere, frequency: Floats, lines: LineOpacity | None) -> Floats:
    """Absorption and emissivity, shape (2, frequency, depth)."""
    total = np.empty((2, frequency.size, atmosphere.temperature.size))

    def fill(start: int, stop: int) -> None:
        total[:, start:stop] = continuous_opacity(atmosphere, frequency[start:stop])
        if lines is not None:
            total[:, start:stop] += lines(frequency[start:stop])

    over_ranges(fill, frequency.size)
    return total


def _warnings(lines: LineOpacity, inverted: Floats, points: int) -> tuple[str, ...]:
    warnings = []
    if lines.predicted.total():
        warnings.append(
            "The spectrum leaves out the lines of predicted levels, whose wavelengths are inexact "
            f"({_listed(lines.predicted)}). Where they are dense, its flux is too high."
        )
    if lines.approximate.total():
        warnings.append(
            "In the spectrum, hydrogenic lines without a table of Stark profiles have a Doppler "
            f"core and Holtsmark wings ({_listed(lines.approximate)})."
        )
    if inverted.size:
        warnings.append(
            f"At {inverted.size:,} of the spectrum's {points:,} wavelengths, between "
            f"{inverted[0]:.1f} and {inverted[-1]:.1f} Å, inverted populations made the absorption "
            "negative in some layers. It was set to zero there."
        )
    return tuple(warnings)


def _listed(counts: Counter[str]) -> str:
    return ", ".join(f"{count:,} of {symbol}" for symbol, count in counts.items() if count)
