"""Sum many Voigt profiles on the lattice, at a cost per line that does not depend on its reach.

Tier k of a pyramid holds every 2^k-th lattice point. A smooth step parts each profile in two. Its
core is copied from a table onto the coarsest tier that resolves it. Its wings, γ/(π x²), have one
shape for all lines, so a line only leaves γ × strength at its centre. These sources are summed,
and convolved with the wing shell by shell, each shell on a tier twice as coarse as the last
(multilevel summation). Interpolating down the pyramid then gives the sum of all lines.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import Any

import numpy as np
from numba import njit
from numpy.typing import NDArray
from scipy.special import wofz

from atomprep._blanketing.lanes import (
    HALF,
    LANES,
    Singles,
    aligned_zeros,
    exceeds,
    load,
    load_half,
    padded,
    store,
)
from atomprep.schema.tables import Floats

FARTHEST_WING = 0.25  # In ln ν.
DOPPLER_REACH = 3.0  # Doppler widths within which the core is the whole profile.

POSITIONS = 32
"""Cores are tabulated for so many centres within a cell, and interpolated between them."""
WIDTHS_PER_OCTAVE = 8
NARROWEST_OCTAVE = -14
"""Cores are tabulated from a Lorentz half width of 2^this steps; a line takes the nearest."""
RESOLVED_WIDTH = 1.4
"""A core lies on the coarsest tier on which its Lorentz half width spans so many cells."""

LINE = np.dtype(
    [("centre", "f8"), ("gf", "f4"), ("level", "i4"), ("radiative", "f4"), ("stark", "f4")]
)
"""A line in steps of the lattice. Its Lorentz half width is `radiative` + `stark` n_e."""


class Pyramid:
    """Sums profiles between the lattice points `start` and `stop`, in single precision.

    A point has `width` numbers: its nodes, with the temperature running fastest, and then zeros.
    """

    def __init__(self, doppler: Floats, densities: Floats, step: float) -> None:
        """`doppler` is the Doppler width at each temperature, in steps."""
        self._half = max(8, math.ceil(2 * DOPPLER_REACH * doppler.max()))
        self._deepest = max(2, int(math.log2(FARTHEST_WING / step / self._half)))
        self._cores, self._tiers = _core_table(tuple(doppler), self._half, self._deepest)
        self._shell = _shell(self._half)
        self._temperatures, self._densities = len(doppler), densities.astype(np.float32)
        self.width = padded(len(doppler) * len(densities))
        self.start = self.stop = 0
        self._offsets = np.zeros(1, np.int64)
        self._values = aligned_zeros(0)
        self._sources = aligned_zeros(0)  # Indexed from tier 1; `collapse` leaves it zero.

    def clear(self, lowest: float, highest: float, reach: float = math.inf) -> None:
        """Start a sum of lines between two centres, whose wings reach as far as `reach`."""
        top = math.ceil(min(math.log2(max(reach / self._half, 2)), self._deepest))
        self.start = (math.floor(lowest / 2**top) - self._half - 3) * 2**top
        self.stop = (math.ceil(highest / 2**top) + self._half + 3) * 2**top
        sizes = [((self.stop - self.start) >> k) + 1 for k in range(top + 1)]
        self._offsets = self.width * np.cumsum([0, *sizes])
        size = self._offsets[-1] + LANES
        if len(self._values) < size:
            self._values = aligned_zeros(size)
            self._sources = aligned_zeros(size // 2 + 16 * self.width)
        else:
            self._values[:size] = 0

    def strengths(self, by_temperature: Floats) -> Singles:
        """The table for `add`, from the area for gf = 1 at each level and temperature."""
        spare = padded(self._temperatures, HALF) - self._temperatures
        return np.pad(by_temperature.astype(np.float32), ((0, 0), (0, spare)))

    def add(self, lines: NDArray[Any], strengths: Singles) -> None:
        """Add records of `LINE`. Each is normalised, so that its values sum to its strength."""
        top = len(self._offsets) - 2
        widest = int(np.searchsorted(self._tiers, top)) - 1
        # The area of the wings, per unit of damping, of a core on each tier.
        wing_area = self._shell.sum() * (2.0 ** -np.arange(top) - 2.0**-top)
        _deposit(
            self._values,
            self._sources,
            self._offsets,
            lines,
            strengths.ravel(),
            self._densities,
            self._cores,
            self._tiers,
            wing_area,
            float(_width(np.array(widest))),
            (self.start, self.width, self._temperatures, self._half),
        )

    def collapse(self) -> Singles:
        """The sum, points × `width`. It is valid until the next `clear`."""
        _spread_wings(self._values, self._sources, self._offsets, self._shell, self.width)
        _interpolate_down(self._values, self._offsets, self.width)
        return self._values[: self._offsets[1]].reshape(-1, self.width)


def _wing_share(distance: Floats, half: int) -> Floats:
    """Rises smoothly from 0 at `half`/2 cells to 1 at `half`."""
    t = np.clip(2 * np.abs(distance) / half - 1, 0, 1)
    return np.asarray(t * t * (3 - 2 * t))


def _shell(half: int) -> Floats:
    """The part of 1/(π x²) that one tier carries, at its cells from -`half` to `half`."""
    x = np.arange(-half, half + 1.0)
    share = _wing_share(2 * x, half) - _wing_share(x, half)
    return np.asarray(share / (math.pi * np.maximum(x * x, 1)))


def _width(row: NDArray[np.int64]) -> Floats:
    return np.asarray(2.0 ** (NARROWEST_OCTAVE + row / WIDTHS_PER_OCTAVE))


@lru_cache(maxsize=2)
def _core_table(
    doppler: tuple[float, ...], half: int, deepest: int
) -> tuple[Singles, NDArray[np.int64]]:
    """Cores of unit area, flat from widths × positions × 2 `half` cells × T, and their tiers."""
    width = _width(np.arange((deepest + 2 - NARROWEST_OCTAVE) * WIDTHS_PER_OCTAVE))
    tier = np.maximum(np.floor(np.log2(width / RESOLVED_WIDTH)), 0).astype(np.int64)
    cell = 2.0 ** tier[:, None, None]
    x = np.arange(half * POSITIONS + 1)[:, None] / POSITIONS
    profile = wofz((x * cell + 1j * width[:, None, None]) / np.array(doppler)).real
    profile *= 1 - _wing_share(x, half)
    cores = profile[:, abs(np.arange(1 - half, half + 1) * POSITIONS - np.c_[: POSITIONS + 1])]
    cores /= cores.sum(axis=2, keepdims=True) * cell[..., None]
    return np.pad(cores.astype(np.float32).ravel(), (0, HALF)), tier


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
def _deposit(
    values: Singles,
    sources: Singles,
    offsets: NDArray[np.int64],
    lines: NDArray[Any],
    strengths: Singles,
    densities: Singles,
    cores: Singles,
    tiers: NDArray[np.int64],
    wing_area: Floats,
    widest: float,
    layout: tuple[int, int, int, int],
) -> None:
    """Add cores to `values` and leave wings in `sources`.

    A vector reaches past the temperatures of one density, but there its strength is zero.
    """
    start, width, temperatures, half = layout
    per_level, per_core = -(-temperatures // HALF) * HALF, 2 * half * temperatures
    for i in range(len(lines)):
        line = lines[i]
        for d in range(len(densities)):
            gamma = min(line.radiative + line.stark * densities[d], widest)
            octaves = np.log2(np.float32(max(gamma, 2.0**NARROWEST_OCTAVE))) - NARROWEST_OCTAVE
            row = int(WIDTHS_PER_OCTAVE * octaves + 0.5)
            tier = tiers[row]
            place = (line.centre - start) / (1 << tier)
            position = (place - int(place)) * POSITIONS
            area = 1 - gamma * wing_area[tier]
            weight, nearness = area * (position - int(position)), place / 2 - int(place / 2)
            for t in range(0, temperatures, HALF):
                strength = load_half(strengths, line.level * per_level + t) * line.gf
                left, right = strength * (area - weight), strength * weight
                core = (row * (POSITIONS + 1) + int(position)) * per_core + t
                at = offsets[tier] + (int(place) + 1 - half) * width + d * temperatures + t
                for _ in range(2 * half):
                    added = left * load_half(cores, core) + right * load_half(
                        cores, core + per_core
                    )
                    store(values, at, load_half(values, at) + added)
                    core, at = core + temperatures, at + width
                at = offsets[tier + 1] - offsets[1] + int(place / 2) * width + d * temperatures + t
                store(sources, at, load_half(sources, at) + strength * (gamma * (1 - nearness)))
                at += width
                store(sources, at, load_half(sources, at) + strength * (gamma * nearness))


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
def _spread_wings(
    values: Singles, sources: Singles, offsets: NDArray[np.int64], shell: Floats, width: int
) -> None:
    """Convolve each tier's sources with the shell, and hand them on to the next tier."""
    top, half = len(offsets) - 2, len(shell) // 2
    for tier in range(1, top + 1):
        here, above = offsets[tier], offsets[tier + 1]
        for lane in range(0, width, LANES):
            for i in range((above - here) // width):
                at = here + i * width + lane
                source = load(sources, at - offsets[1])
                if not exceeds(source, 0.0):
                    continue
                store(sources, at - offsets[1], source * 0.0)
                scaled = source * (1 / (1 << 2 * tier))
                for j in range(half // 4 + 1, half):  # The shell is hollow.
                    wing = scaled * shell[half + j]
                    store(values, at - j * width, load(values, at - j * width) + wing)
                    store(values, at + j * width, load(values, at + j * width) + wing)
                for j in range(i, i + 2 * (tier < top)):
                    at = above - offsets[1] + j // 2 * width + lane
                    store(sources, at, load(sources, at) + source * 0.5)


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
def _interpolate_down(values: Singles, offsets: NDArray[np.int64], width: int) -> None:
    for tier in range(len(offsets) - 3, -1, -1):
        for lane in range(0, width, LANES):
            fine, coarse = offsets[tier] + lane, offsets[tier + 1] + lane
            for _ in range((offsets[tier + 2] - offsets[tier + 1]) // width - 1):
                left, right = load(values, coarse), load(values, coarse + width)
                store(values, fine, load(values, fine) + left)
                store(values, fine + width, load(values, fine + width) + (left + right) * 0.5)
                fine, coarse = fine + 2 * width, coarse + width
