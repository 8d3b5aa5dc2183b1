"""Opacity distribution functions that keep the overlaps between an element's superlines.

Within each short interval the sampled cross-sections of all superlines are rearranged in one common
order, that of the element's LTE opacity. The result is smooth and needs few samples. The order
rises and falls in turn, so that neighbouring intervals meet at like values.
"""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from atomprep._blanketing import member_lines as members
from atomprep._blanketing.continuum import typical_continuum
from atomprep._blanketing.lattice import cell_edges
from atomprep._blanketing.settings import settings_of
from atomprep._blanketing.table import Superlines
from atomprep.schema import Atom, CrossSections
from atomprep.schema.tables import Floats

KNEE = 3e15
"""An interval is `odf_interval` × (ν + `KNEE`) wide, in Hz: B_ν changes little across it."""

ORDER_CONDITIONS = ((1 / 16, 3e16), (1 / 9, 3e16), (1 / 10, 1e18))
"""kT over the ionisation energy, and n_e: where an ion dominates, and where it fades."""

POSITIONS = np.array([0, 0.1, 0.22, 0.35, 0.48, 0.6, 0.71, 0.8, 0.87, 0.92, 0.956, 0.98, 0.993, 1])
"""The samples of an interval, as parts of its width from the transparent to the opaque end."""

GOLDEN_RATIO = (5**0.5 - 1) / 2
"""Each element's intervals are shifted by Z times this, or all opaque ends would coincide."""


def distribution_functions(atom: Atom, sampled: Superlines) -> Superlines:
    """The ODFs of sampled superlines. ∫σ dν of each is unchanged at every node.

    An interval with no more samples than an ODF would have is not rearranged.
    """
    frequency, interval = sampled.frequencies, settings_of(atom).odf_interval
    edges = cell_edges(frequency)
    # The two cells at either end are left alone, so that the outermost remain empty.
    bounds, rising = _intervals(edges[2], edges[-3], interval, atom.atomic_number)
    cuts = np.union1d(edges, bounds)  # Of pieces that lie in one cell and one interval.
    cell = np.searchsorted(edges, cuts[:-1], side="right") - 1
    opacity = _typical_opacity(atom, sampled)[cell]
    first_sample, first_piece = np.searchsorted(frequency, bounds), np.searchsorted(cuts, bounds)
    crowded = np.diff(first_sample) > len(POSITIONS)

    order, kept, added = np.arange(len(cell)), np.ones(len(frequency), bool), [np.empty(0)]
    for i in np.flatnonzero(crowded):
        start, stop = first_piece[i : i + 2]
        direction = 1 if rising[i] else -1
        order[start:stop] = start + np.argsort(opacity[start:stop], kind="stable")[::direction]
        kept[first_sample[i] : first_sample[i + 1]] = False
        clear, opaque = bounds[i : i + 2][::direction]
        added += [clear + (opaque - clear) * POSITIONS[1:-1], np.array([clear, opaque])]
        if not (0 <= i + direction < len(crowded) and crowded[i + direction]):
            # Or the opaque end would be spread as far as the next sample, which may be distant.
            guard = opaque + (opaque - clear) * (1 - POSITIONS[-2])
            added.append(np.clip([guard], frequency[1], frequency[-2]))
    samples = np.union1d(frequency[kept], np.concatenate(added))
    means = _cell_means(cell[order], np.diff(cuts)[order], cell_edges(samples) - edges[0])
    report = {"odf_interval": interval, "rearranged_intervals": int(crowded.sum())}
    return replace(
        sampled,
        cross_sections=_apply(means, sampled.cross_sections),
        frequencies=samples,
        report=sampled.report | report,
    ).without_idle_samples()


def _intervals(
    lowest: float, highest: float, interval: float, element: int
) -> tuple[Floats, NDArray[np.bool_]]:
    """The limits of the intervals between two frequencies, and whether the order rises in each."""
    shift = element * GOLDEN_RATIO
    first, last = np.floor(np.log(np.array([lowest, highest]) + KNEE) / interval + shift)
    number = np.arange(first, last + 1)
    inner = np.exp((number[1:] - shift) * interval) - KNEE
    return np.concatenate([[lowest], inner, [highest]]), number % 2 == 0


def _typical_opacity(atom: Atom, sampled: Superlines) -> Floats:
    """The mean logarithm, over `ORDER_CONDITIONS`, of the LTE opacity of all ions and a continuum.

    An order from one condition alone mixes the windows of the others with their lines.
    """
    table, densities = sampled.cross_sections, sampled.electron_densities
    continuum = typical_continuum(sampled.frequencies, sampled.report["abundance"])
    logarithms = []
    for fraction, density in ORDER_CONDITIONS:
        temperature = members.ion_temperatures(atom, fraction)
        distance = np.abs(np.log(temperature[atom.lines.lower, None] / sampled.temperatures))
        node = distance.argmin(axis=1) * len(densities) + np.abs(densities - density).argmin()
        population = members.lte_fractions(members.solver_members(atom), temperature)
        population = population[atom.lines.lower]
        sigma = population[table.line] * table.sigma[np.arange(len(table)), node[table.line]]
        logarithms.append(np.log(np.bincount(table.sample, sigma, len(continuum)) + continuum))
    return np.asarray(np.mean(logarithms, axis=0))


def _cell_means(cell: NDArray[Any], widths: Floats, new_edges: Floats) -> Any:
    """The matrix (old × new cells) that lays pieces of old cells end to end and averages them."""
    inner_edges = np.cumsum(widths)[:-1]
    cuts = np.union1d(inner_edges, new_edges)
    middle, overlap = (cuts[1:] + cuts[:-1]) / 2, np.diff(cuts)
    piece = np.searchsorted(inner_edges, middle)
    new = np.searchsorted(new_edges[1:-1], middle)
    real = overlap > 1e-7 * widths[piece]  # Edges that coincide differ by rounding.
    share = overlap[real] / np.diff(new_edges)[new[real]]
    shape = (cell.max() + 1, len(new_edges) - 1)
    return csr_array((share, (cell[piece[real]], new[real])), shape=shape)


def _apply(means: Any, table: CrossSections) -> CrossSections:
    lines, samples, sigmas = [], [], []
    for start, stop in pairwise([0, *(np.flatnonzero(np.diff(table.line)) + 1), len(table)]):
        block = means[table.sample[start:stop]]
        touched = np.unique(block.indices)
        lines.append(np.full(len(touched), table.line[start]))
        samples.append(touched)
        sigmas.append((block[:, touched].T @ table.sigma[start:stop]).astype(np.float32))
    return CrossSections(np.concatenate(lines), np.concatenate(samples), np.concatenate(sigmas))
