"""Tabulated cross-sections, moved from an atom's samples to the solver's grid."""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from atomprep.schema import Atom, CrossSections
from pro2solve._core.atmosphere import Floats
from pro2solve._core.kernels import threaded
from pro2solve._physics.absorbers import Singles
from pro2solve._physics.frequency_grid import trapezoid_weights
from pro2solve._physics.gas.equilibrium import Plasma
from pro2solve._physics.gas.mixture import Indices, Mixture, interpolation_matrix

# Products of smaller cross-sections would be denormal numbers, which are slow.
_NEGLIGIBLE = 1e-33
FAINTEST = 3e-4
LEAST_SHARE = 0.02


class Entries(NamedTuple):
    """One row for each frequency at which a superline absorbs."""

    frequency: Indices
    line: Indices
    table: Singles


class Sampled(NamedTuple):
    """The superlines of one atom."""

    frequency: Floats
    rows: CrossSections


def pruned(
    atom: Atom, basis: Singles, absorbers: Floats, transparency: Singles, visible: NDArray[np.bool_]
) -> Sampled:
    """Without the far wings that matter neither to the opacity nor to the rates of this model.

    A row goes if it is fainter than `FAINTEST` at every depth, and together with the fainter rows
    of its superline holds under `LEAST_SHARE` of it at the `visible` depths. The remaining rows
    take over the integral. `absorbers` (line, depth) are per gram, and `transparency` (sample,
    depth) is 1 over the continuous opacity.
    """
    rows, samples = atom.cross_sections, atom.sample_frequencies
    weights, basis = trapezoid_weights(samples), basis[: rows.sigma.shape[1]]
    starts = np.flatnonzero(np.diff(rows.line, prepend=-1, append=-1))

    def prune(limits: tuple[int, int]) -> tuple[NDArray[np.int32], NDArray[np.int32], Singles]:
        own = slice(*limits)
        line, sample, table = rows.line[own], rows.sample[own], rows.sigma[own]
        weight, sigma = weights[sample], table @ basis
        seen = np.ascontiguousarray(sigma[:, visible].T)
        density = (seen / (seen @ weight)[:, None]).max(axis=0)
        contrast = np.ascontiguousarray((sigma * transparency[sample]).T)
        faint = np.flatnonzero((contrast * absorbers[line[0], :, None]).max(axis=0) < FAINTEST)
        faint = faint[np.argsort(density[faint], kind="stable")]
        keep = np.ones(line.size, bool)
        keep[faint[np.cumsum(density[faint] * weight[faint]) < LEAST_SHARE]] = False
        scale = weight @ table / np.maximum(weight * keep @ table, 1e-300)
        return line[keep], sample[keep], table[keep] * scale.astype(np.float32)

    parts = threaded(prune, pairwise(starts.tolist()))
    line, sample, sigma = map(np.concatenate, zip(*parts, strict=True))
    used = np.zeros(samples.size, bool)
    used[sample - 1] = used[sample] = used[sample + 1] = True
    place = np.cumsum(used, dtype=np.int32) - 1
    return Sampled(samples[used], CrossSections(line, place[sample], sigma))


def table_width(mixture: Mixture) -> int:
    """The most (T, n_e) nodes of any atom, rounded up to the four that a kernel takes at once."""
    widest: int = max(atom.cross_sections.sigma.shape[1] for atom in mixture.atoms)
    return -(-widest // 4) * 4


def superline_entries(mixture: Mixture, sampled: list[Sampled], frequency: Floats) -> Entries:
    """All superlines on a grid that includes every atom's samples, ordered by frequency."""
    width = table_width(mixture)
    parts = [
        Entries(np.empty(0, np.int64), np.empty(0, np.int64), np.empty((0, width), np.float32))
    ]
    first_line = 0
    for atom, superlines in zip(mixture.atoms, sampled, strict=True):
        if len(superlines.rows):
            point, line, sigma = _on_grid(superlines, frequency)
            sigma[sigma < _NEGLIGIBLE] = 0
            padded = np.pad(sigma, ((0, 0), (0, width - sigma.shape[1])))
            parts.append(Entries(point, line + first_line, padded))
        first_line += len(atom.lines)
    joined = Entries(*map(np.concatenate, zip(*parts, strict=True)))
    order = np.argsort(joined.frequency, kind="stable")
    return Entries._make(column[order] for column in joined)


def _on_grid(superlines: Sampled, frequency: Floats) -> Entries:
    """Linear interpolation, which keeps the trapezoidal integral of each superline."""
    samples, rows = superlines
    at = np.searchsorted(frequency, samples * (1 - 1e-12))
    joined = (np.diff(rows.line) == 0) & (np.diff(rows.sample) == 1)
    has_previous, has_next = np.append(False, joined), np.append(joined, False)

    # A row reaches up to the next sample, and back to the last one if that has no row.
    start = np.where(has_previous, at[rows.sample], at[rows.sample - 1] + 1)
    counts = at[rows.sample + 1] - start
    row = np.repeat(np.arange(len(rows)), counts)
    point = np.arange(row.size) + (start - np.cumsum(counts) + counts)[row]
    sigma = rows.sigma[row]

    between = np.flatnonzero(point != at[rows.sample[row]])
    own = row[between]
    sample = rows.sample[own]
    above = point[between] > at[sample]
    other = samples[np.where(above, sample + 1, sample - 1)]
    share = ((frequency[point[between]] - samples[sample]) / (other - samples[sample]))[:, None]
    neighbour = rows.sigma[np.minimum(own + 1, len(rows) - 1)] * (above & has_next[own])[:, None]
    sigma[between] = (1 - share) * sigma[between] + share * neighbour
    return Entries(point, rows.line[row].astype(np.int64), sigma)


def interpolation_basis(mixture: Mixture, plasma: Plasma) -> Singles:
    """Weights (element, table node, depth): linear in ln T, and in n_e as a Lorentzian wing is."""
    depths = plasma.temperature.size
    basis = np.zeros((len(mixture.atoms), table_width(mixture), depths), np.float32)
    for element, atom in enumerate(mixture.atoms):
        if len(atom.cross_sections):
            hot, _ = interpolation_matrix(
                np.log(atom.sample_temperatures), np.log(plasma.temperature)
            )
            dense, _ = interpolation_matrix(atom.sample_electron_densities, plasma.electron_density)
            weights = (hot[:, None] * dense).reshape(-1, depths)
            basis[element, : len(weights)] = np.where(weights < 1e-5 * hot.size**-2, 0, weights)
    return basis
