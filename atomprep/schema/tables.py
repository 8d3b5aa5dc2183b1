"""The tables of a model atom, as frozen dataclasses of equally long NumPy columns.

Energies are in cm⁻¹, frequencies in Hz, cross-sections in cm² and temperatures in K. A level's
index is its row. A two-dimensional column holds one row a record.
"""

from __future__ import annotations

from dataclasses import dataclass, field, fields
from enum import IntEnum
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.int32]

_SAME_LINE = 10 / 299_792.458  # 10 km/s


def _column(dtype: Any, ndim: int = 1) -> Any:
    empty = np.empty((0,) * ndim, dtype)
    return field(default_factory=empty.copy, metadata={"dtype": dtype, "ndim": ndim})


@dataclass(frozen=True, eq=False)
class Table:
    """Columns of one length, converted to their declared types. No arguments give no rows."""

    def __post_init__(self) -> None:
        for column in fields(self):
            values = np.asarray(getattr(self, column.name), dtype=column.metadata["dtype"])
            object.__setattr__(self, column.name, values)
        for column in fields(self):
            values = getattr(self, column.name)
            if values.ndim != column.metadata["ndim"] or len(values) != len(self):
                raise ValueError(
                    f"{type(self).__name__}.{column.name} has shape {values.shape}; expected "
                    f"{len(self)} rows in {column.metadata['ndim']} dimensions"
                )

    def __len__(self) -> int:
        return len(getattr(self, fields(self)[0].name))

    def take(self, rows: NDArray[Any] | slice) -> Self:
        """The table of the given rows: indices, a mask or a slice."""
        if isinstance(rows, np.ndarray) and rows.dtype == bool and rows.shape == (len(self),):
            rows = np.flatnonzero(rows)  # Quicker than a mask for each column.
        return type(self)(**{c.name: getattr(self, c.name)[rows] for c in fields(self)})


@dataclass(frozen=True, eq=False)
class Ions(Table):
    """Consecutive stages, lowest first. The last closes the element and has one level."""

    charge: Indices = _column(np.int32)
    ionization_energy: Floats = _column(np.float64)
    """From this ion's ground state to that of the next. Unused for the last stage."""


@dataclass(frozen=True, eq=False)
class Levels(Table):
    """The levels and superlevels that the solver populates, by charge and then by energy."""

    charge: Indices = _column(np.int32)
    energy: Floats = _column(np.float64)
    """Above the ion's ground state; for a superlevel, the mean Ē of its members."""
    weight: Floats = _column(np.float64, 2)
    """Σ g exp(-(E - Ē)/kT) over the members, at each of `Atom.temperatures`."""
    label: NDArray[np.object_] = _column(object)
    lte: NDArray[np.bool_] = _column(np.bool_)
    """In LTE with the first level of the next ion, which also takes over the level's rates."""
    principal: Floats = _column(np.float64)
    """Effective principal quantum number for level dissolution; NaN if the level is exempt."""


class Profile(IntEnum):
    """How the solver gets the cross-section of a line."""

    VOIGT = 0
    HYDROGENIC = 1
    """Linear Stark effect between the `principal` numbers of the two levels."""
    TABULATED = 2
    """A superline, in `Atom.cross_sections`."""


@dataclass(frozen=True, eq=False)
class Lines(Table):
    """Radiative transitions between two levels of one ion.

    A superline absorbs from `lower`, which for overlapping bands may be the level of higher mean
    energy, or `upper` itself.
    """

    lower: Indices = _column(np.int32)
    upper: Indices = _column(np.int32)
    profile: NDArray[np.int8] = _column(np.int8)
    frequency: Floats = _column(np.float64)
    """Line centre; for a superline, the mean weighted by gf."""
    gf: Floats = _column(np.float64)
    """For a superline, the sum over its lines."""
    radiative_damping: Floats = _column(np.float64)
    """Full width Γ in s⁻¹ (angular frequency). Used by `Profile.VOIGT`."""
    stark_damping: Floats = _column(np.float64)
    """Full width Γ/n_e in cm³ s⁻¹. Used by `Profile.VOIGT`."""


@dataclass(frozen=True, eq=False)
class CrossSections(Table):
    """Superline cross-sections per particle in the lower level, without stimulated emission.

    Each is linear in frequency between neighbours of `Atom.sample_frequencies`, and zero at every
    sample for which it has no row; the first and the last sample have none. So the trapezoidal
    rule gives ∫σ dν on any grid that includes the samples. Rows are ordered by line, then sample.
    """

    line: Indices = _column(np.int32)
    sample: Indices = _column(np.int32)
    sigma: NDArray[np.float32] = _column(np.float32, 2)
    """At `Atom.sample_temperatures` × `Atom.sample_electron_densities`, density running fastest.

    To be interpolated linearly in ln T and in n_e, and held constant beyond the nodes.
    """


@dataclass(frozen=True, eq=False)
class Continua(Table):
    """Photoionisation from `lower` into `upper`, a level of the next ion."""

    lower: Indices = _column(np.int32)
    upper: Indices = _column(np.int32)
    cutoff: Floats = _column(np.float64)
    """Frequency around which the pseudo-continuum of a dissolving level fades out. With NaN, it
    does so between the first two lines of the series."""


@dataclass(frozen=True, eq=False)
class Photoionization(Table):
    """The points of each continuum, ordered by continuum and then by rising frequency.

    The cross-section is positive, linear in the logarithms between points, zero below the first
    point (the edge) and falls as ν⁻³ beyond the last.
    """

    continuum: Indices = _column(np.int32)
    frequency: Floats = _column(np.float64)
    cross_section: Floats = _column(np.float64)


@dataclass(frozen=True, eq=False)
class Collisions(Table):
    """Excitation and ionisation by electrons, at most one row for a pair of levels.

    The upward rate per particle is 8.629e-6 n_e Υ exp(-ΔE/kT) / (weight_lower √T) s⁻¹, where ΔE
    is the difference of the two levels' energies, with the ionisation energy between ions.
    """

    lower: Indices = _column(np.int32)
    upper: Indices = _column(np.int32)
    upsilon: Floats = _column(np.float64, 2)
    """Effective collision strength Υ > 0 at each of `Atom.temperatures`."""


@dataclass(frozen=True, eq=False)
class MemberLevels(Table):
    """The individual levels, each of which takes the departure coefficient of its `parent`."""

    parent: Indices = _column(np.int32)
    """Row of `Atom.levels`."""
    energy: Floats = _column(np.float64)
    g: Floats = _column(np.float64)
    label: NDArray[np.object_] = _column(object)
    predicted: NDArray[np.bool_] = _column(np.bool_)
    """The energy is calculated, so the wavelengths of the level's lines are inexact."""


@dataclass(frozen=True, eq=False)
class MemberLines(Table):
    """The individual lines between `Atom.member_levels`, for superlines and the final spectrum."""

    lower: Indices = _column(np.int32)
    upper: Indices = _column(np.int32)
    frequency: Floats = _column(np.float64)
    gf: Floats = _column(np.float64)
    radiative_damping: Floats = _column(np.float64)
    """Full width Γ in s⁻¹."""
    stark_damping: Floats = _column(np.float64)
    """Full width Γ/n_e in cm³ s⁻¹, at kT = χ/16, where the ion prevails."""
    van_der_waals_damping: Floats = _column(np.float64)
    """Full width Γ/n(H I) at 10,000 K in cm³ s⁻¹; 0 if unknown."""


class StarkSource(IntEnum):
    """The authors of a table of Stark profiles."""

    TREMBLAY_BERGERON = 0
    """H I, with non-ideal effects (2009, ApJ 696, 1755)."""
    LEMKE = 1
    """H I (1997, A&AS 122, 285)."""
    SCHOENING_BUTLER = 2
    """He II (1989, A&AS 78, 51)."""
    BARNARD_SHAMEY = 3
    """He I 4471 (Barnard, Cooper & Smith 1974, JQSRT 14, 1025); 4026, 4388, 4922 (Shamey 1969)."""
    BEAUCHAMP = 4
    """He I, from a user's file in the format of Beauchamp, Wesemael & Bergeron (1997)."""


@dataclass(frozen=True, eq=False)
class StarkProfiles(Table):
    """Stark profiles with thermal Doppler broadening, one row a line, temperature and density.

    The rows of a line are consecutive. Rows with fewer points than the table end in NaN.
    """

    source: NDArray[np.int8] = _column(np.int8)
    charge: Indices = _column(np.int32)
    lower: Indices = _column(np.int32)
    """Principal quantum number."""
    upper: Indices = _column(np.int32)
    """Principal quantum number."""
    wavelength: Floats = _column(np.float64)
    """Line centre in vacuum Å."""
    temperature: Floats = _column(np.float64)
    electron_density: Floats = _column(np.float64)
    offset: NDArray[np.float32] = _column(np.float32, 2)
    """Rising distance from the centre in Å. If none is negative, the profile is symmetric."""
    log_profile: NDArray[np.float32] = _column(np.float32, 2)
    """Decimal logarithm of the profile in Å⁻¹."""


@dataclass(frozen=True, eq=False)
class StarkWidths(Table):
    """A recipe's Stark widths and shifts for the final spectrum, at each of `Atom.temperatures`."""

    charge: Indices = _column(np.int32)
    frequency: Floats = _column(np.float64)
    damping: Floats = _column(np.float64, 2)
    """Full width Γ/n_e in cm³ s⁻¹; NaN leaves the line its own."""
    shift: Floats = _column(np.float64, 2)
    """Of the angular frequency, over n_e, in cm³ s⁻¹."""

    def names(self, row: int, charge: Indices, frequency: Floats) -> NDArray[np.bool_]:
        """Which of some lines a row is for: those of its ion within 10 km/s."""
        near = np.abs(frequency / self.frequency[row] - 1) < _SAME_LINE
        return np.asarray(near & (charge == self.charge[row]))
