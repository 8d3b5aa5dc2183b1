"""The opacity of the lines whose profiles are held as tables of offset and depth."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import voigt_profile

from atomprep.schema import StarkSource
from pro2solve._core.atmosphere import Floats
from pro2solve._core.kernels import kernel
from pro2solve._physics.bound_bound.profiles import holtsmark_wing, hydrogenic_profile
from pro2solve._physics.constants import ANGSTROM, ATOMIC_MASS_UNIT, SPEED_OF_LIGHT
from pro2solve._physics.gas.mixture import interpolation_matrix
from pro2solve._synthesis.line_list import LineList, Samples
from pro2solve._synthesis.reach import LONGEST_VOIGT_REACH, SMALLEST_WIDTH, TOLERANCE, OpacityFloor
from pro2solve._synthesis.series import effective_quantum_numbers
from pro2solve._synthesis.stark.quasi_static import is_near_hydrogenic, quasi_static_profiles
from pro2solve._synthesis.stark.tables import tabulated_profile

# No theory of the wings holds at offsets comparable to the line's own frequency. They fade out
# over the second half of this fraction of it.
STARK_REACH = 0.4
# A field that would shift a high member of a series past a few of its neighbours dissolves it.
_NEIGHBOURS, _DOPPLER_WIDTHS = 6, 8
_STEP = 0.04  # of the axis arsinh(offset / narrowest Doppler width) on which a profile is held
_SAMPLE_STRIDE = 6  # of that axis, for an equivalent width
_SAME_CONTINUUM = 3e-3  # within this offset, an equivalent width takes the centre's continuum
_BATCH = 64  # lines whose samples are held at once
_SAME_LINE = 0.6  # Å: takes in the fine structure of a He I multiplet
_HELIUM_I_SOURCES = StarkSource.BARNARD_SHAMEY, StarkSource.BEAUCHAMP


class _Shape(NamedTuple):
    """The profile that some lines share. Offsets are fractions of a line's frequency."""

    rows: NDArray[np.intp]
    profile: Floats
    """Shape (depth, offset), without natural wings."""
    reach: float


def has_stark_profile(lines: LineList) -> NDArray[np.bool_]:
    """Which lines are hydrogenic or nearly so, have a table, or have a recipe's width or shift."""
    special = (_helium_i_centres(lines) > 0) | (_given_rows(lines) >= 0)
    return np.asarray(_one_electron(lines) | is_near_hydrogenic(lines) | special)


class StarkLines:
    """Lines for which `has_stark_profile` holds, or the `high` members of a series.

    `hydrogen` chooses the tables for H I.
    """

    def __init__(
        self, lines: LineList, hydrogen: StarkSource, floor: OpacityFloor, *, high: bool = False
    ) -> None:
        self._lines, element, state = lines, lines.element, lines.at_depths()
        self._scale = float(element.doppler.min())
        half = math.ceil(math.asinh(STARK_REACH / self._scale) / _STEP)
        self._offset = offset = self._scale * np.sinh(_STEP * np.arange(-half, half + 1))
        self._centre = lines.frequency
        self.approximate = np.zeros(len(lines), np.bool_)
        """Which lines have the approximate profile of the solver."""
        self.reach = np.empty(len(lines))
        """How far each line counts, as a fraction of its frequency."""

        natural = element.atom.member_lines.radiative_damping[lines.rows] / (4 * np.pi)
        self._shape, profiles = np.empty(len(lines), np.intp), list[NDArray[np.float32]]()
        for rows, profile, reach in self._shapes(hydrogen, high):
            wings = float(np.mean(natural[rows] / self._centre[rows]))
            self._shape[rows], self.reach[rows] = len(profiles), reach
            profiles.append(_completed(profile, offset, wings, reach).T.astype(np.float32))
        self._profiles = np.array(profiles)
        # The profiles are per unit of Δν/ν0.
        self._absorbing = state.absorbing / self._centre[:, None]
        self._emitting = state.emitting / self._centre[:, None]
        # The wings of a hydrogenic line may reach a continuum far weaker than that at its centre.
        contrast = np.maximum(self._absorbing, self._emitting) / floor.at(lines.frequency)
        self._width = TOLERANCE * contrast.max(axis=1)
        for i in np.flatnonzero(~_one_electron(lines)):
            shows = (self._profiles[self._shape[i]] * contrast[i] > 1).any(axis=1)
            self.reach[i] = np.abs(offset[shows]).max(initial=0.0)

    def _shapes(self, hydrogen: StarkSource, high: bool) -> Iterator[_Shape]:
        """For each line the first that applies: a recipe's, a table, a calculation, a formula."""
        lines, element, offset = self._lines, self._lines.element, self._offset
        given = _given_rows(lines)
        for i in np.flatnonzero(given >= 0):
            profile = _given_profile(lines.take(np.array([i])), given[i], offset)
            yield _Shape(np.array([i]), profile, LONGEST_VOIGT_REACH)
        left = given < 0

        tables, helium_i = element.atom.stark_profiles, _helium_i_centres(lines)
        gas = element.atom.mass * ATOMIC_MASS_UNIT, offset, element.doppler
        for centre in np.unique(helium_i[left & (helium_i > 0)]):
            rows = np.flatnonzero(left & (helium_i == centre))
            left[rows], self._centre[rows] = False, SPEED_OF_LIGHT / (ANGSTROM * centre)
            table = tables.take(tables.wavelength == centre)
            yield _Shape(
                rows, tabulated_profile(table, *gas, element.electron_density), STARK_REACH
            )

        rows = np.flatnonzero(left & is_near_hydrogenic(lines))
        left[rows] = False
        for some, profile in quasi_static_profiles(lines.take(rows), offset, LONGEST_VOIGT_REACH):
            yield _Shape(rows[some], profile, LONGEST_VOIGT_REACH)

        wanted = np.isin(tables.source, [hydrogen, StarkSource.SCHOENING_BUTLER])
        shells = np.rint(effective_quantum_numbers(element.atom)[lines.members])
        for i in np.flatnonzero(left):
            charge, (lower, upper), reach = lines.charge[i], shells[:, i], STARK_REACH
            same = (tables.charge == charge) & (tables.lower == lower) & (tables.upper == upper)
            if len(table := tables.take(same & wanted)):
                profile = tabulated_profile(table, *gas, element.electron_density)
            else:
                self.approximate[i] = True
                wing = holtsmark_wing(lower, upper, charge + 1) / self._centre[i] ** 1.5
                red = offset[: offset.size // 2 + 1]
                half = _approximate(red, element.doppler, wing * element.electron_density)
                profile = np.hstack([half, half[:, -2::-1]])
                if high:
                    spacing = 2 / upper**3 / (lower**-2 - upper**-2)
                    least = _DOPPLER_WIDTHS * element.doppler.max()
                    reach = min(max(_NEIGHBOURS * spacing, least), reach)
            yield _Shape(np.array([i]), profile, reach)

    def add(self, frequency: Floats, absorbing: Floats, emitting: Floats) -> None:
        """Add strength × profile of all lines to two (frequency, depth) sums; frequency rises."""
        limits = np.searchsorted(frequency, self._centre * (1 + np.outer([-1, 1], self.reach)))
        lines = self._centre, limits, self._shape, self._absorbing, self._emitting
        add_tabulated_profiles(frequency, self._scale, self._profiles, *lines, absorbing, emitting)

    def alone(self, lowest: float, highest: float) -> Iterator[Samples]:
        """Both wings of each line between two frequencies that may reach `SMALLEST_WIDTH`."""
        inside = (self._centre >= lowest) & (self._centre <= highest)
        rows = np.flatnonzero(inside & (self._width > SMALLEST_WIDTH))
        return (self._samples(rows[i : i + _BATCH]) for i in range(0, rows.size, _BATCH))

    def _samples(self, rows: NDArray[np.intp]) -> Samples:
        middle = self._profiles.shape[1] // 2
        side = np.arange(_SAMPLE_STRIDE, middle, _SAMPLE_STRIDE)
        nodes = np.concatenate([[0], side, -side])
        line, node = np.nonzero(np.abs(self._offset[middle + nodes]) <= self.reach[rows, None])
        row, node = rows[line], nodes[node]
        offset = self._offset[middle + node]
        profile = self._profiles[self._shape[row], middle + node]
        return Samples(
            self._lines.take(rows),
            line,
            self._centre[row] * (1 + offset * (np.abs(offset) > _SAME_CONTINUUM)),
            self._scale * np.cosh(_STEP * node) * _STEP * _SAMPLE_STRIDE / (1 + offset) ** 2,
            self._absorbing[row] * profile,
            self._emitting[row] * profile,
        )


@kernel
def add_tabulated_profiles(
    frequency: Floats,
    scale: float,
    profiles: NDArray[np.float32],
    centre: Floats,
    limits: NDArray[np.intp],
    shape: NDArray[np.intp],
    absorbing: Floats,
    emitting: Floats,
    absorbing_sum: Floats,
    emitting_sum: Floats,
) -> None:
    """Add each line between its two `limits`, which index `frequency`.

    `profiles` (shape, offset, depth) are linear in arsinh(Δν / ν0 / scale).
    """
    middle = profiles.shape[1] // 2
    for line in range(centre.size):
        for i in range(limits[0, line], limits[1, line]):
            position = middle + math.asinh((frequency[i] / centre[line] - 1) / scale) / _STEP
            node = min(int(position), 2 * middle - 1)
            share = position - node
            left, right = profiles[shape[line], node], profiles[shape[line], node + 1]
            for depth in range(left.size):
                profile = (1 - share) * left[depth] + share * right[depth]
                absorbing_sum[i, depth] += absorbing[line, depth] * profile
                emitting_sum[i, depth] += emitting[line, depth] * profile


def _one_electron(lines: LineList) -> NDArray[np.bool_]:
    return np.asarray(lines.charge == lines.element.atom.atomic_number - 1)


def _given_rows(lines: LineList) -> NDArray[np.intp]:
    """Each line's row of the atom's `stark_widths`, or -1. Of two rows the later holds."""
    given, rows = lines.element.atom.stark_widths, np.full(len(lines), -1)
    for row in range(len(given)):
        rows[given.names(row, lines.charge, lines.frequency)] = row
    return rows


def _given_profile(line: LineList, row: int, offset: Floats) -> Floats:
    """The Voigt profile of one line, with a recipe's Stark width and shift."""
    element, atom = line.element, line.element.atom
    weights = interpolation_matrix(np.log(atom.temperatures), np.log(element.temperature))[0]
    width, shift = (
        column[row] @ weights * element.electron_density
        for column in (atom.stark_widths.damping, atom.stark_widths.shift)
    )
    level = atom.member_levels.parent[line.members[0, 0]]
    own = atom.member_lines.stark_damping[line.rows] * element.stark_density[level]
    others = atom.member_lines.radiative_damping[line.rows] + own
    damping = np.maximum(4 * np.pi * line.at_depths().lorentz[0] - others, 0.0)
    damping += np.where(np.isnan(width), own, width)
    lorentz, centre = np.array([damping / 2, shift])[:, :, None] / (2 * np.pi * line.frequency)
    sigma = element.doppler[:, None] / math.sqrt(2)
    return np.asarray(voigt_profile(offset - centre, sigma, lorentz))


def _helium_i_centres(lines: LineList) -> Floats:
    """The wavelength of the He I table that belongs to each line, or 0."""
    tables = lines.element.atom.stark_profiles
    wavelength = SPEED_OF_LIGHT / (ANGSTROM * lines.frequency)
    centres = np.zeros(len(lines))
    for centre in np.unique(tables.wavelength[np.isin(tables.source, _HELIUM_I_SOURCES)]):
        centres[(lines.charge == 0) & (np.abs(wavelength - centre) < _SAME_LINE)] = centre
    return centres


@kernel
def _approximate(offset: Floats, doppler: Floats, wing: Floats) -> Floats:
    profile = np.empty((doppler.size, offset.size))
    for depth in range(doppler.size):
        for i in range(offset.size):
            profile[depth, i] = hydrogenic_profile(offset[i], doppler[depth], wing[depth])
    return profile


def _completed(profile: Floats, offset: Floats, natural: float, reach: float) -> Floats:
    """A (depth, offset) profile with radiative damping wings, faded out, and with unit area."""
    width = 0.5 / profile.max(axis=1, keepdims=True)
    total = natural / np.pi * offset**2 / np.square(offset**2 + width**2) + profile
    total *= np.sin(np.pi * np.clip(1 - np.abs(offset) / reach, 0, 0.5)) ** 2
    total *= 1 / (total @ np.gradient(offset))[:, None]
    return np.asarray(total)
