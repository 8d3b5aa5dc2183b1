"""Which lines matter, and how far from their centres. Nothing here depends on the window."""

from __future__ import annotations

import numpy as np

from pro2solve._core.atmosphere import Atmosphere, Floats
from pro2solve._core.kernels import threaded
from pro2solve._physics.constants import THOMSON_CROSS_SECTION
from pro2solve._physics.continua.background import continuous_opacity
from pro2solve._synthesis.line_list import LineList, LineState

TOLERANCE = 1e-5
SMALLEST_WIDTH = 1e-6  # equivalent width over wavelength, of a line in the table of lines
LONGEST_VOIGT_REACH = 0.1  # of the line's frequency
_NODE_STEP = 0.01  # in ln ν
_THIN = 0.01  # optical depth above which a line must show in τ, not merely against the continuum
_DOPPLER_WIDTHS = 5.0
# Holds 99.4 % of a Lorentzian however weak it is, so that weak lines stay linear in gf.
_LORENTZ_WIDTHS = 100.0


class OpacityFloor:
    """The line opacity, in cm⁻¹, that is too small to change the flux.

    It is `TOLERANCE` times the continuum's effective opacity √(κ(κ + σ)), times 1 + τ² + 0.01/τ
    for the layers that are hidden or transparent; τ is the effective optical depth.
    """

    def __init__(self, atmosphere: Atmosphere, lowest: float, highest: float) -> None:
        self._first = int(np.log(lowest) / _NODE_STEP)
        nodes = np.exp(_NODE_STEP * np.arange(self._first, int(np.log(highest) / _NODE_STEP) + 2))
        scattering = THOMSON_CROSS_SECTION * atmosphere.electron_density
        absorption = np.abs(continuous_opacity(atmosphere, nodes)[0])
        effective = np.sqrt(absorption * (absorption + scattering))
        layer = np.diff(atmosphere.column_mass, prepend=0.0) / atmosphere.density
        tau = np.cumsum(effective * layer, axis=1)
        floor = TOLERANCE * effective * (1 + tau**2 + _THIN / tau)
        self._cells: Floats = np.minimum(floor[:-1], floor[1:])

    def at(self, frequency: Floats) -> Floats:
        """The floor, shape (frequency, depth)."""
        return self._cells[(np.log(frequency) / _NODE_STEP).astype(np.intp) - self._first]


def voigt_reach(centre: Floats, state: LineState, floor: OpacityFloor) -> Floats:
    """Distance in Hz at which each wing sinks below the floor; 0 where the centre is below it."""
    width = _width(centre, state, floor)
    reach = np.sqrt(width * state.lorentz / np.pi)
    np.maximum(reach, _DOPPLER_WIDTHS * state.doppler + _LORENTZ_WIDTHS * state.lorentz, out=reach)
    np.minimum(reach, LONGEST_VOIGT_REACH * centre[:, None], out=reach)
    reach[width < np.sqrt(np.pi) * state.doppler + np.pi * state.lorentz] = 0.0
    return np.asarray(reach)


def wing_extents(lines: LineList, floor: OpacityFloor) -> Floats:
    """Two rows: each line's largest `voigt_reach` over depth, 0 if it matters nowhere, and an
    upper estimate of its equivalent width over its wavelength.
    """

    def of_batch(batch: LineList) -> Floats:
        state, centre = batch.at_depths(), batch.frequency
        width = _width(centre, state, floor).max(axis=1) * TOLERANCE / centre
        return np.stack([voigt_reach(centre, state, floor).max(axis=1), width])

    return np.hstack([np.empty((2, 0)), *threaded(of_batch, lines.batches())])


def _width(centre: Floats, state: LineState, floor: OpacityFloor) -> Floats:
    """In Hz, of a box with the area of the line and the height of the floor."""
    return np.asarray(np.maximum(state.absorbing, state.emitting) / floor.at(centre))
