"""Superline cross-sections from every member line, sampled on the lattice in ln ν.

    σ(ν; T, n_e) = (π e²/m c) Σ gf exp(-(E - Ē)/kT) φ(ν; T, n_e) / weight(T)

(Werner et al. 2003). The sum runs over the members, E is the energy of a
member's lower level, and φ is its Voigt profile. The first pass over the lines sums each ion's LTE
opacity, which tells where samples are needed; the second puts each superline on those samples.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import constants

from atomprep._blanketing import lattice
from atomprep._blanketing import member_lines as members
from atomprep._blanketing.continuum import typical_continuum
from atomprep._blanketing.profiles import Profiles, Pyramid
from atomprep._blanketing.rows import merge_negligible, share_among_samples
from atomprep._blanketing.settings import Sampling
from atomprep._blanketing.sorting import SortedMembers
from atomprep._blanketing.table import Superlines, fingerprint
from atomprep._core.errors import DataError
from atomprep.schema import Atom, CrossSections, Profile
from atomprep.schema.tables import Floats

LARGEST_MICROTURBULENCE = 1000.0  # km/s
DOPPLER_STEPS = (0.1, 24.0)
"""The range of Doppler widths, in steps of the lattice, that can be sampled."""

SAMPLE_TOLERANCE = 0.4
"""A sample is left out if interpolation gives its ion's opacity, with the continuum, to this."""
ROW_TOLERANCE = 0.01
ROW_SHARE = 0.005
"""A merged row holds at most these parts of the opacity at its place, and of its superline."""
LONGEST_RUN = 1.02
"""Rows merge only within this ratio of frequencies."""
WING_TOLERANCE = 0.003
WING_WIDTHS = 32
"""A superline's wings reach until each line's is below this part of the continuum, and so many
Lorentz half widths from its centre."""


def tabulate(atom: Atom, microturbulence: float, settings: Sampling | None = None) -> Superlines:
    """Sample all superlines of `atom`, for a microturbulence in km/s. ∫σ dν of each is exact."""
    if not 0 <= microturbulence <= LARGEST_MICROTURBULENCE:
        raise DataError(
            f"microturbulence {microturbulence} is outside 0 to {LARGEST_MICROTURBULENCE:g} km/s"
        )
    if not np.any(atom.lines.profile == Profile.TABULATED):
        return Superlines(fingerprint(atom))
    settings = settings or Sampling()
    parts, unmerged = [], 0
    sums = _LineSums(members.solver_members(atom), microturbulence, settings)
    samples = sums.choose_samples()
    for charge in sums.charges:
        for part, rows in sums.rows(charge, samples):
            parts.append(part)
            unmerged += rows
    parts.sort(key=lambda part: part.line[:1].tolist())
    table = CrossSections(
        **{n: np.concatenate([getattr(p, n) for p in parts]) for n in ("line", "sample", "sigma")}
    )
    report = {
        "microturbulence": float(microturbulence),
        "abundance": settings.abundance,
        "lattice_step": round(sums.step * constants.c / 1e3, 6),
        "superlines": len(sums.members.superlines),
        "member_lines": len(sums.members),
        "sample_tolerance": SAMPLE_TOLERANCE,
        "row_tolerance": ROW_TOLERANCE,
        "row_share": ROW_SHARE,
        "rows_before_merging": unmerged,
        "rows_after_merging": len(table),
    }
    frequency = np.exp(samples * sums.step)
    return Superlines(
        fingerprint(atom), table, frequency, sums.temperatures, sums.densities, report
    ).without_idle_samples()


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
        self.members = SortedMembers(atom)
        self.pyramid = Pyramid(doppler, len(self.densities), self.step)
        self.shares = members.LINE_STRENGTH * members.member_shares(atom, self.temperatures)
        hottest = members.ion_temperatures(atom, members.HOTTEST_FRACTION)
        self.populations = np.column_stack(
            [members.lte_fractions(atom, np.minimum(t, hottest)) for t in self.temperatures]
        )
        self.lower = atom.lines.lower[self.members.superlines]
        self.line_charge = atom.levels.charge[self.lower]
        self.charges = np.unique(self.line_charge).tolist()
        self._reach = np.zeros(len(self.lower))
        self._totals: dict[int, tuple[int, NDArray[np.float32]]] = {}

    def choose_samples(self) -> NDArray[np.int64]:
        """First pass: the lattice points that any ion needs."""
        chosen = []
        for charge in self.charges:
            superlines = np.flatnonzero(self.line_charge == charge)
            self.pyramid.clear(*self._span(superlines))
            for line in superlines:
                shares = self.shares * self.populations[self.lower[line]]
                for records in self.members.spill.pieces(int(line)):
                    profiles = self._profiles(records, shares)
                    self.pyramid.add(profiles)
                    reach = self._visible(profiles, records["frequency"])
                    self._reach[line] = max(self._reach[line], reach)
            start, strength = self.pyramid.start, self.pyramid.collapse()
            frequency = np.exp((start + np.arange(len(strength))) * self.step)
            strength += (typical_continuum(frequency, self.abundance) * frequency * self.step)[
                :, None
            ]
            self._totals[charge] = start, strength.astype(np.float32)
            needed = lattice.needed_points(strength, SAMPLE_TOLERANCE * strength, start, self.step)
            chosen += [start + np.flatnonzero(needed), start + np.array([-1, len(strength)])]
        return np.unique(np.concatenate(chosen))

    def rows(self, charge: int, samples: NDArray[np.int64]) -> Iterator[tuple[CrossSections, int]]:
        """Second pass: the rows of each superline of an ion, and their number before merging."""
        frequency = np.exp(samples * self.step)
        weights = lattice.trapezoid_weights(frequency)
        start, total = self._totals.pop(charge)
        origin, tolerated = share_among_samples(ROW_TOLERANCE * total.astype(float), start, samples)
        for line in np.flatnonzero(self.line_charge == charge):
            self.pyramid.clear(*self._span(line), self._reach[line])
            for records in self.members.spill.pieces(int(line)):
                self.pyramid.add(self._profiles(records, self.shares))
            first, shared = share_among_samples(
                self.pyramid.collapse(), self.pyramid.start, samples
            )
            kept, strength = merge_negligible(
                shared,
                np.repeat(self.populations[self.lower[line]], len(self.densities)),
                tolerated[first - origin :],
                frequency[first:],
                ROW_SHARE,
                LONGEST_RUN,
            )
            kept += first
            sigma = (strength / weights[kept, None]).astype(np.float32)
            row = np.full(len(kept), self.members.superlines[line])
            part = CrossSections(row, kept.astype(np.int32), sigma)
            yield part, int(np.count_nonzero(shared[:, -1]))

    def _span(self, superlines: Any) -> tuple[float, float]:
        lowest, highest = self.members.lowest[superlines], self.members.highest[superlines]
        return math.log(lowest.min()) / self.step, math.log(highest.max()) / self.step

    def _profiles(self, lines: NDArray[Any], shares: Floats) -> Profiles:
        """`shares` is the strength for gf = 1 of a line from each member level."""
        gamma = lines["radiative_damping"] + lines["stark_damping"] * self.densities[:, None]
        return Profiles(
            centre=np.log(lines["frequency"]) / self.step,
            strength=lines["gf"][:, None] * shares.take(lines["lower"], axis=0),
            damping=(gamma / (4 * math.pi * self.step * lines["frequency"])).T.copy(),
        )

    def _visible(self, lines: Profiles, frequency: Floats) -> float:
        """How far the widest of these wings matters, given strengths per particle of the ion."""
        faintest = WING_TOLERANCE * typical_continuum(frequency, self.abundance) * frequency
        damping = lines.damping[:, -1]
        visible = (lines.strength.T * (damping / (math.pi * self.step * faintest))).max()
        return max(math.sqrt(visible), WING_WIDTHS * float(damping.max()))
