"""Which levels share a superlevel.

Levels are first parted by parity and by their side of the ionisation limit. Then bands are cut in
two, again and again: first any that is too wide, then the one whose energies scatter most, weighted
by population. So cuts fall into gaps, and the low levels, which hold the particles, get narrow
bands or stay single.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from atomprep._core.errors import DataError
from atomprep._curation.ion import ABSENT, CuratedIon
from atomprep.schema.tables import Floats, Indices

Band = NDArray[np.intp]

# kT over the ionisation energy, for the weights. An ion prevails near 1/16; twice that also gives
# the high levels, which carry the recombination, their share of bands.
_WEIGHTING_TEMPERATURE = 1 / 8


@dataclass(frozen=True)
class Banding:
    """How finely to group an ion. Widths are in units of its ionisation energy."""

    single_levels: int
    """So many of the lowest levels stay single; at least the ground level."""
    bands: int
    """For the other bound levels; more only if parity and `bound_width` demand it."""
    bound_width: float = 0.1
    autoionizing_width: float = 0.2
    lte_levels: int = 0
    """So many of the highest bound levels are in LTE with the next ion."""
    limits: Sequence[float] = ()
    """In cm⁻¹. If there are any, the bound levels are cut here and nowhere else."""


_LINE_LIST = Banding(single_levels=1, bands=39)
_DEFAULTS = {
    "kurucz": _LINE_LIST,
    "files": _LINE_LIST,
    "opacity_project": Banding(single_levels=20, bands=10),
    "packaged": Banding(single_levels=30, bands=6),
    "hydrogenic": Banding(single_levels=100, bands=0),
}


def banding_of(ion: CuratedIon) -> Banding:
    """What suits the ion's source, with the changes of its recipe."""
    return replace(_DEFAULTS[ion.source], **ion.banding)


@dataclass(frozen=True, eq=False)
class Superlevels:
    """The groups of an ion's levels, by rising mean energy."""

    parent: Indices
    """For each level of the ion."""
    energy: Floats
    """The mean over the members, weighted by g."""
    size: Indices
    autoionizing: NDArray[np.bool_]
    lte: NDArray[np.bool_]
    """Autoionising, or tied to the next ion by choice."""
    blended: bool
    """The groups are the ion's own shells, narrow enough for one line to stand for several."""

    def __len__(self) -> int:
        return len(self.energy)

    def members(self, superlevel: int) -> Band:
        """The levels in one group, by rising energy."""
        return np.flatnonzero(self.parent == superlevel)


def form_superlevels(ion: CuratedIon, banding: Banding) -> Superlevels:
    """Group the levels by `banding`, or by their shells if the ion prescribes any."""
    levels = ion.levels
    blended = bool(np.any(levels.shell != ABSENT))
    bands = _shells(levels.shell) if blended else _bands(ion, banding)
    energy = np.array([_mean(levels.energy[band], levels.g[band]) for band in bands])
    order = np.lexsort(([band[0] for band in bands], energy))
    parent = np.empty(len(levels), np.int32)
    for superlevel, index in enumerate(order):
        parent[bands[index]] = superlevel
    size = np.bincount(parent).astype(np.int32)
    autoionizing = energy[order] >= ion.ionization_energy
    lte = np.bincount(parent, ~_is_free(ion, banding)) > 0
    return Superlevels(parent, energy[order], size, autoionizing, lte, blended)


def _is_free(ion: CuratedIon, banding: Banding) -> NDArray[np.bool_]:
    """Which levels are out of LTE."""
    bound = np.count_nonzero(ion.levels.energy < ion.ionization_energy)
    if banding.lte_levels >= bound:
        raise DataError(
            f"{ion.ion.name} has {bound} bound levels, so at most {bound - 1} can be in LTE, "
            f"not {banding.lte_levels}"
        )
    return np.arange(len(ion.levels)) < bound - banding.lte_levels


def _mean(energy: Floats, g: Floats) -> float:
    """Exact for a single level."""
    return float(energy[0] + np.average(energy - energy[0], weights=g))


def _shells(shell: Indices) -> list[Band]:
    singles = list(np.flatnonzero(shell == ABSENT)[:, None])
    return singles + [np.flatnonzero(shell == n) for n in np.unique(shell[shell != ABSENT])]


def _bands(ion: CuratedIon, banding: Banding) -> list[Band]:
    levels = ion.levels
    energy = levels.energy / ion.ionization_energy
    weight = levels.g * np.exp(-np.minimum(energy, 1.0) / _WEIGHTING_TEMPERATURE)
    bound, free = energy < 1, _is_free(ion, banding)
    single = bound & (np.arange(len(levels)) < banding.single_levels)
    interval = np.searchsorted(sorted(banding.limits), levels.energy, side="right")

    def divided(chosen: NDArray[np.bool_], width: float, count: int = 0) -> list[Band]:
        kinds = np.unique(np.column_stack([interval, levels.parity])[chosen], axis=0)
        bands = [np.flatnonzero(chosen & (interval == i) & (levels.parity == p)) for i, p in kinds]
        return _divide(bands, energy, weight, width, count)

    width, count = (np.inf, 0) if banding.limits else (banding.bound_width, banding.bands)
    return [
        *np.flatnonzero(single)[:, None],
        *divided(free & ~single, width, count),
        *divided(bound & ~free & ~single, width),
        *divided(~bound, banding.autoionizing_width),
    ]


def _divide(
    bands: list[Band], energy: Floats, weight: Floats, width: float, count: int
) -> list[Band]:
    """Cut until no band exceeds `width` and there are `count`, as far as the levels allow."""
    while bands:
        cuts, gains = zip(*(_best_cut(energy[band], weight[band]) for band in bands), strict=True)
        widths = [np.ptp(energy[band]) for band in bands]
        if max(widths) > width:
            index = int(np.argmax(widths))
        elif len(bands) < count and max(gains) > 0:
            index = int(np.argmax(gains))
        else:
            break
        bands[index : index + 1] = np.split(bands[index], [cuts[index]])
    return bands


def _best_cut(energy: Floats, weight: Floats) -> tuple[int, float]:
    """Where a cut lowers Σ w (E - Ē)² most, and by how much."""
    if energy[0] == energy[-1]:
        return 0, 0.0
    below = np.cumsum(weight)[:-1]
    moment = np.cumsum(weight * (energy - np.average(energy, weights=weight)))[:-1]
    gain = moment**2 * (1 / below + 1 / (weight.sum() - below))
    return int(gain.argmax()) + 1, float(gain.max())
