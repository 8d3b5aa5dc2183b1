"""Superline cross-sections from every member line, sampled on the lattice in ln ν.

    σ(ν; T, n_e) = (π e²/m c) Σ gf exp(-(E - Ē)/kT) φ(ν; T, n_e) / weight(T)

(Werner et al. 2003). The sum runs over the members, E is the energy of a
member's lower level, and φ is its Voigt profile. The first pass over the lines sums each ion's LTE
opacity, which tells where samples are needed; the second puts each superline on those samples.
"""

from __future__ import annotations

import math
import threading
from collections.abc import Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from functools import partial
from typing import Any, cast

import numba
import numpy as np
from numpy.typing import NDArray
from scipy import constants

from atomprep._blanketing import lattice
from atomprep._blanketing import member_lines as members
from atomprep._blanketing.continuum import typical_continuum
from atomprep._blanketing.lanes import Singles, aligned_zeros
from atomprep._blanketing.profiles import Pyramid
from atomprep._blanketing.rows import merge_negligible, needed_points, share_among_samples, to_sigma
from atomprep._blanketing.settings import Sampling
from atomprep._blanketing.sorting import SortedMembers
from atomprep._blanketing.table import Superlines
from atomprep._core.errors import DataError
from atomprep.schema import Atom, CrossSections, Profile
from atomprep.schema.tables import Floats

LARGEST_MICROTURBULENCE = 1000.0  # km/s
DOPPLER_STEPS = (0.1, 24.0)
"""The range of Doppler widths, in steps of the lattice, that can be sampled."""

SAMPLE_TOLERANCE = 0.4
"""A sample is left out if interpolation gives its ion's opacity, with the continuum, to this."""
ROW_TOLERANCE = 0.05
ROW_SHARE = 0.005
"""A merged row holds at most these parts of the opacity at its place, and of its superline."""
LONGEST_RUN = 1.02
"""Rows merge only within this ratio of frequencies."""
WING_TOLERANCE = 0.003
WING_WIDTHS = 32
"""A superline's wings reach until each line's is below this part of the continuum, and so many
Lorentz half widths from its centre."""

_SCALE = 2.0**64
"""On all strengths, so that the far wings of faint lines stay within single precision."""
_RAREST = 1e-25
"""A level with a smaller share of its ion adds nothing to the ion's opacity."""
_CONTINUUM_STRIDE = 256
_MOST_THREADS = 4
"""Each has a pyramid of its own, of 100 to 250 MB."""


def tabulate(atom: Atom, microturbulence: float, settings: Sampling | None = None) -> Superlines:
    """Sample all superlines of `atom`, for a microturbulence in km/s. ∫σ dν of each is exact.

    The result does not depend on the number of threads, which is `NUMBA_NUM_THREADS`.
    """
    if not 0 <= microturbulence <= LARGEST_MICROTURBULENCE:
        raise DataError(
            f"microturbulence {microturbulence} is outside 0 to {LARGEST_MICROTURBULENCE:g} km/s"
        )
    if not np.any(atom.lines.profile == Profile.TABULATED):
        return Superlines()
    settings = settings or Sampling()
    sums = _LineSums(members.solver_members(atom), microturbulence, settings)
    threads = min(numba.config.NUMBA_NUM_THREADS, _MOST_THREADS)  # type: ignore[attr-defined]
    with ThreadPoolExecutor(threads) as pool:
        samples = np.unique(np.concatenate(list(pool.map(sums.needed_samples, sums.charges))))
        rows = (part for charge in sums.charges for part in sums.rows(charge, samples, pool))
        table = _joined(rows, len(sums.columns))
    report = {
        "microturbulence": float(microturbulence),
        "abundance": settings.abundance,
        "lattice_step": round(sums.step * constants.c / 1e3, 6),
        "superlines": len(sums.members.superlines),
        "member_lines": len(sums.members),
        "sample_tolerance": SAMPLE_TOLERANCE,
        "row_tolerance": ROW_TOLERANCE,
        "row_share": ROW_SHARE,
        "rows_before_merging": int(sums.unmerged.sum()),
        "rows_after_merging": len(table),
    }
    frequency = np.exp(samples * sums.step)
    return Superlines(
        "", table, frequency, sums.temperatures, sums.densities, report
    ).without_idle_samples()


def _joined(parts: Iterator[CrossSections], nodes: int) -> CrossSections:
    """One table. It grows in place, as a list of its parts would double the memory."""
    sigma, lines, samples, rows = np.empty((0, nodes), np.float32), [], [], 0
    for part in parts:
        sigma.resize((rows + len(part), nodes), refcheck=False)
        sigma[rows:] = part.sigma
        lines.append(part.line)
        samples.append(part.sample)
        rows += len(part)
    table = CrossSections(np.concatenate(lines), np.concatenate(samples), sigma)
    in_order = np.all(table.line[1:] >= table.line[:-1])
    return table if in_order else table.take(np.argsort(table.line, kind="stable"))


class _LineSums:
    """Sums of an atom's member lines on the lattice."""

    def __init__(self, atom: Atom, microturbulence: float, settings: Sampling) -> None:
        self.abundance = settings.abundance
        self.temperatures = np.array(settings.temperatures)
        self.densities = np.array(settings.electron_densities)
        self.step = lattice.lattice_step(atom.mass, microturbulence, settings.step)
        doppler = lattice.doppler_width(atom.mass, self.temperatures, microturbulence) / self.step
        if doppler[0] < DOPPLER_STEPS[0] or doppler[-1] > DOPPLER_STEPS[1]:
            raise DataError(
                f"sampling: the Doppler widths of {atom.symbol} span {doppler[0]:.2g} to "
                f"{doppler[-1]:.2g} steps, outside {DOPPLER_STEPS[0]:g} to {DOPPLER_STEPS[1]:g}; "
                "choose another step or other temperatures"
            )
        self.members = SortedMembers(atom, self.step)
        self._new_pyramid = partial(Pyramid, doppler, self.densities, self.step)
        self._local = threading.local()
        self.columns = (
            np.arange(doppler.size * self.densities.size).reshape(-1, doppler.size).T.ravel()
        )
        """For each node of the table, its place in a point of the pyramid."""
        self.shares = members.LINE_STRENGTH * members.member_shares(atom, self.temperatures)
        hottest = members.ion_temperatures(atom, members.HOTTEST_FRACTION)
        self.populations = np.column_stack(
            [members.lte_fractions(atom, np.minimum(t, hottest)) for t in self.temperatures]
        )
        self.lower = atom.lines.lower[self.members.superlines]
        self.line_charge = atom.levels.charge[self.lower]
        self.charges = np.unique(self.line_charge).tolist()
        in_ion = self.shares * self.populations[atom.member_levels.parent]
        self._in_ion = self.pyramid.strengths(_SCALE * in_ion * (in_ion > _RAREST))
        self._in_level = self.pyramid.strengths(_SCALE * self.shares)
        self._strongest = in_ion.max(axis=1)
        self.unmerged = np.zeros(len(self.lower), np.int64)
        self._reach = np.zeros(len(self.lower))
        self._strength = np.zeros((len(self.lower), len(self.temperatures)))
        self._totals: dict[int, tuple[int, Singles]] = {}

    @property
    def pyramid(self) -> Pyramid:
        """That of the calling thread."""
        if not hasattr(self._local, "pyramid"):
            self._local.pyramid = self._new_pyramid()
        return cast(Pyramid, self._local.pyramid)

    def needed_samples(self, charge: int) -> NDArray[np.int64]:
        """First pass: the lattice points that an ion needs."""
        pyramid, superlines = self.pyramid, np.flatnonzero(self.line_charge == charge)
        pyramid.clear(*self._span(superlines))
        continuum = self._continuum(np.arange(pyramid.start, pyramid.stop + 1))
        faintest = math.pi * WING_TOLERANCE * continuum[::_CONTINUUM_STRIDE]
        for line in superlines:
            for lines in self.members.spill.pieces(int(line)):
                pyramid.add(lines, self._in_ion)
                self._survey(int(line), lines, faintest)
        start, strength = pyramid.start, pyramid.collapse()
        strength[:, : len(self.columns)] += (_SCALE * continuum).astype(np.float32)[:, None]
        self._totals[charge] = start, strength.copy()
        longest = int(math.log2(lattice.WIDEST_GAP / self.step))
        needed = np.flatnonzero(needed_points(strength, SAMPLE_TOLERANCE, start, longest))
        return start + np.append(needed, [-1, len(strength)])

    def rows(
        self, charge: int, samples: NDArray[np.int64], pool: Executor
    ) -> Iterator[CrossSections]:
        """Second pass: the rows of each superline of an ion."""
        frequency = np.exp(samples * self.step)
        weights, tolerated = lattice.trapezoid_weights(frequency), self._at_samples(samples)
        start, total = self._totals.pop(charge)
        share_among_samples(total, start, samples, tolerated)
        tolerated *= ROW_TOLERANCE

        def of_line(line: int) -> CrossSections:
            pyramid, strength = self.pyramid, self._strength[line]
            if not hasattr(self._local, "shared"):
                self._local.shared = self._at_samples(samples)
            shared = self._local.shared
            pyramid.clear(*self._span(line), self._reach[line])
            for lines in self.members.spill.pieces(line):
                pyramid.add(lines, self._in_level)
            own = slice(*share_among_samples(pyramid.collapse(), pyramid.start, samples, shared))
            self.unmerged[line] = own.stop - own.start
            kept = own.start + merge_negligible(
                shared[own],
                self._by_node(1 / np.maximum(_SCALE * strength, _RAREST)),
                self._by_node(self.populations[self.lower[line]]),
                tolerated[own],
                frequency[own],
                ROW_SHARE,
                LONGEST_RUN,
            )
            integrals = np.repeat(strength, len(self.densities))
            sigma = to_sigma(shared[own], self.columns, weights[kept], _SCALE, integrals)
            row = np.full(len(kept), self.members.superlines[line], np.int32)
            return CrossSections(row, kept.astype(np.int32), sigma)

        return pool.map(of_line, np.flatnonzero(self.line_charge == charge).tolist())

    def _at_samples(self, samples: NDArray[np.int64]) -> Singles:
        return aligned_zeros(len(samples) * self.pyramid.width).reshape(len(samples), -1)

    def _span(self, superlines: Any) -> tuple[float, float]:
        return self.members.lowest[superlines].min(), self.members.highest[superlines].max()

    def _by_node(self, by_temperature: Floats) -> Singles:
        """As a point of the pyramid."""
        point = np.zeros(self.pyramid.width, np.float32)
        point[self.columns] = np.repeat(by_temperature, len(self.densities))
        return point

    def _continuum(self, points: NDArray[np.int64]) -> Floats:
        """The strength of the typical continuum in the cells of some lattice points."""
        frequency = np.exp(points * self.step)
        return np.asarray(typical_continuum(frequency, self.abundance) * frequency * self.step)

    def _survey(self, line: int, lines: NDArray[Any], faintest: Floats) -> None:
        """Add some members to the strength of their superline, and to the reach of its wings."""
        level, gf = lines["level"].astype(np.intp), lines["gf"].astype(float)
        first = level.min()
        by_level = np.bincount(level - first, gf)
        self._strength[line] += by_level @ self.shares[first : first + len(by_level)]
        damping = lines["radiative"] + lines["stark"] * np.float32(self.densities[-1])
        place = ((lines["centre"] - self.pyramid.start) * (1 / _CONTINUUM_STRIDE)).astype(np.intp)
        visible = (gf * self._strongest[level] * damping / faintest[place]).max()
        self._reach[line] = max(self._reach[line], math.sqrt(visible), WING_WIDTHS * damping.max())
