"""The curated ion: individual levels and lines in one form, whatever their source.

Where it gives no cross-section or no collision strength, the grouping stage supplies a general one.
"""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from atomprep._core.periodic import Ion, find_element, stages_of
from atomprep._curation.sources import Origin
from atomprep._formulae.collisions import FORBIDDEN_UPSILON, GAUNT_FLOOR
from atomprep._formulae.constants import SPEED_OF_LIGHT
from atomprep._formulae.curves import Curve
from atomprep._formulae.damping import decay_rates, stark_width
from atomprep.schema import Collisions, MemberLevels, MemberLines, StarkProfiles, StarkWidths
from atomprep.schema.storage import read_record, write_record
from atomprep.schema.streams import chunks, stream
from atomprep.schema.tables import Floats, Indices, Table, _column

ABSENT = -1
"""In the columns `parity`, `shell` and `edge`."""

_KIND = "ion"

AnyTable = TypeVar("AnyTable", bound=Table)


@dataclass(frozen=True, eq=False)
class IonLevels(Table):
    """By rising energy, from the ground level at 0 cm⁻¹."""

    energy: Floats = _column(np.float64)
    g: Floats = _column(np.float64)
    parity: NDArray[np.int8] = _column(np.int8)
    """0 even, 1 odd; absent if unknown or mixed."""
    label: NDArray[np.object_] = _column(object)
    predicted: NDArray[np.bool_] = _column(np.bool_)
    edge: Indices = _column(np.int32)
    """The level's photoionisation table in `Edges`."""
    dissolves: NDArray[np.bool_] = _column(np.bool_)
    cutoff: Floats = _column(np.float64)
    """End of the pseudo-continuum in Hz, or NaN."""
    shell: Indices = _column(np.int32)
    """Nearly degenerate levels with one number become one level, and their lines one line."""
    core: Floats = _column(np.float64)
    """The energy of the level that ionisation leaves behind, in the next ion."""
    element: Indices = _column(np.int32)
    """Numbers the elements of a generic ion, whose levels do not collide into each other."""
    share: Floats = _column(np.float64)
    """The factor by which a generic ion has scaled g, and the gf and Υ of the level."""


@dataclass(frozen=True, eq=False)
class Components(Table):
    """The J levels of terms. The superlines see these, and the rate equations the whole term."""

    level: Indices = _column(np.int32)
    energy: Floats = _column(np.float64)
    g: Floats = _column(np.float64)
    multiplicity: Indices = _column(np.int32)
    orbital: Indices = _column(np.int32)
    label: NDArray[np.object_] = _column(object)


@dataclass(frozen=True, eq=False)
class Edges(Table):
    """Photoionisation tables by the ejected electron's energy, so that levels can share one."""

    edge: Indices = _column(np.int32)
    excess: Floats = _column(np.float64)
    """Frequency above the threshold, in Hz."""
    cross_section: Floats = _column(np.float64)

    def curve(self, edge: int, threshold: float) -> Curve:
        """One table, shifted to a threshold in Hz."""
        rows = self.edge == edge
        return Curve(threshold + self.excess[rows], self.cross_section[rows])


@dataclass(frozen=True, eq=False)
class CuratedIon:
    """One ion. `collisions` are at `TEMPERATURES`; their upper level `len(levels)` ionises."""

    atomic_number: int
    charge: int
    ionization_energy: float
    source: Origin
    levels: IonLevels
    lines: MemberLines
    edges: Edges
    collisions: Collisions = field(default_factory=Collisions)
    components: Components = field(default_factory=Components)
    spectrum_levels: MemberLevels = field(default_factory=MemberLevels)
    """The real levels of an ion of terms, each with the row of `levels` that populates it."""
    spectrum_lines: MemberLines = field(default_factory=MemberLines)
    """Between `spectrum_levels`. If there are such, they stand for `lines` in the spectrum."""
    stark_profiles: StarkProfiles = field(default_factory=StarkProfiles)
    """Those that the user has brought; the packaged ones join the atom later."""
    stark_widths: StarkWidths = field(default_factory=StarkWidths)
    forbidden_upsilon: float = FORBIDDEN_UPSILON
    gaunt_floor: float = GAUNT_FLOOR
    banding: dict[str, Any] = field(default_factory=dict)
    """The fields of `Banding` that a recipe has set."""
    sampling: dict[str, Any] = field(default_factory=dict)
    """A recipe's settings for the superlines."""
    shares: dict[str, float] = field(default_factory=dict)
    """Of each element in a generic ion, by number."""
    approximations: tuple[str, ...] = ()
    provenance: dict[str, Any] = field(default_factory=dict)

    @property
    def ion(self) -> Ion:
        """The stage in the periodic table."""
        return stages_of(find_element(self.atomic_number))[self.charge]


def write_ion(ion: CuratedIon, directory: str | os.PathLike[str]) -> None:
    """Store a curated ion as Parquet tables and `ion.json`."""
    write_record(ion, Path(directory), _KIND)


def read_ion(directory: str | os.PathLike[str]) -> CuratedIon:
    """The inverse of `write_ion`."""
    return read_record(CuratedIon, Path(directory), _KIND)


def ion_levels(energy: Floats, **columns: ArrayLike) -> IonLevels:
    """Levels from columns or single values. By default they are measured and do not dissolve."""
    defaults = {
        "parity": ABSENT,
        "predicted": False,
        "edge": ABSENT,
        "dissolves": False,
        "cutoff": np.nan,
        "shell": ABSENT,
        "core": 0.0,
        "element": 0,
        "share": 1.0,
    }
    given: dict[str, Any] = defaults | columns
    return IonLevels(energy, **{k: np.broadcast_to(v, len(energy)) for k, v in given.items()})


def edge_table(curves: Sequence[Curve], thresholds: Sequence[float] | Floats) -> Edges:
    """Number the curves from 0, each cut at its threshold in Hz."""
    cut = [curve.above(start) for curve, start in zip(curves, thresholds, strict=True)]
    if not cut:
        return Edges()
    sizes = [len(curve.frequency) for curve in cut]
    return Edges(
        edge=np.repeat(np.arange(len(cut), dtype=np.int32), sizes),
        excess=np.concatenate([curve.frequency for curve in cut]) - np.repeat(thresholds, sizes),
        cross_section=np.concatenate([curve.cross_section for curve in cut]),
    )


def damped_lines(
    levels: IonLevels,
    binding: Floats,
    charge: int,
    pairs: Sequence[ArrayLike],
    gf: ArrayLike,
    *,
    stark: Floats | float = 0.0,
) -> MemberLines:
    """Lines between `pairs` of levels. A Stark width of 0 gives way to an estimate."""
    lower, upper = (np.asarray(index, np.int32) for index in pairs)
    frequency = SPEED_OF_LIGHT * (levels.energy[upper] - levels.energy[lower])
    none = np.zeros(len(lower))
    lines = MemberLines(lower, upper, frequency, np.asarray(gf), none, none + stark, none)
    return with_damping(lines, levels, binding, charge)


def with_damping(
    lines: MemberLines, levels: IonLevels, binding: Floats, charge: int
) -> MemberLines:
    """The lines with an estimate for each radiative or Stark width of 0."""
    decay, widths = np.zeros(len(levels)), stark_width(binding, charge + 1)
    for part in chunks(lines):
        decay += decay_rates(levels.g, part.upper, part.frequency / SPEED_OF_LIGHT, part.gf)

    def completed(part: MemberLines) -> MemberLines:
        radiative, stark = part.radiative_damping, part.stark_damping
        summed = decay[part.lower] + decay[part.upper]
        return replace(
            part,
            radiative_damping=np.where(radiative > 0, radiative, summed),
            stark_damping=np.where(stark > 0, stark, widths[part.upper]),
        )

    return stream(lambda: map(completed, chunks(lines)), len(lines))


def joined_tables(first: AnyTable, second: AnyTable, **offsets: int) -> AnyTable:
    """The rows of both tables, with `offsets` added to the named columns of the second."""
    if not len(second):
        return first
    second = replace(second, **{n: getattr(second, n) + step for n, step in offsets.items()})
    if not len(first):
        return second
    names = [column.name for column in fields(first)]
    return type(first)(
        **{n: np.concatenate([getattr(first, n), getattr(second, n)]) for n in names}
    )


def joined_lines(first: MemberLines, second: MemberLines, levels: int) -> MemberLines:
    """Both lists, where the levels of the second follow the `levels` of the first."""

    def produce() -> Iterator[MemberLines]:
        yield from chunks(first)
        for part in chunks(second):
            yield replace(part, lower=part.lower + levels, upper=part.upper + levels)

    return stream(produce, len(first) + len(second))


def collision_table(
    pairs: tuple[ArrayLike, ArrayLike], excitation: Floats, ionization: Floats
) -> Collisions:
    """Join the excitation of `pairs` of levels and the ionisation of every level."""
    count = len(ionization)
    return Collisions(
        lower=np.append(pairs[0], np.arange(count)),
        upper=np.append(pairs[1], np.full(count, count)),
        upsilon=np.concatenate([excitation, ionization]),
    )
