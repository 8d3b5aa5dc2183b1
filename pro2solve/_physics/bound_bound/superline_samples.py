"""Which of the atoms' samples one star needs.

An atom is sampled for any abundance, temperature and density. In a given star most of its lines
are optically thin or lost in other opacity, and only their summed strength matters.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pro2solve._core.atmosphere import Floats
from pro2solve._core.kernels import kernel, threaded
from pro2solve._physics.absorbers import Singles
from pro2solve._physics.constants import H_OVER_K
from pro2solve._physics.frequency_grid import merged
from pro2solve._physics.gas.mixture import Mixture

SAMPLE_TOLERANCE = 0.12
"""A sample goes if a straight line gives the opacity to this, at the maximum of the flux."""
THIN = 0.1
"""Opacity of less than this optical depth is judged as if it had that much."""
_MOST_SLACK = 5.0  # the factor on the tolerances where hardly any energy flows
_WIDEST_GAP = 0.03  # in ln ν
_PEAK = 21.5  # of x⁵eˣ/(eˣ - 1)², the flux in a unit of ln ν


class Gauge(NamedTuple):
    """A few layers of a rough model, in which the superlines are judged. Depth is the last axis."""

    column_mass: Floats
    temperature: Floats
    """Of the light: the local one, and T_eff above the photosphere."""
    visible: NDArray[np.bool_]
    """Where the populations may depart from LTE."""
    basis: Singles
    """(element, table node, depth): see `interpolation_basis`."""
    absorbers: list[Floats]
    """For each atom, (line, depth): the particles in the lower level, per gram."""
    nodes: Floats
    continuum: Floats
    """(node, depth): the opacity per gram, with scattering, at the frequencies `nodes`."""


class SuperlineNeeds(NamedTuple):
    """How the superlines must be sampled."""

    gauge: Gauge
    samples: Floats
    """The frequencies of all atoms."""
    scale: Singles
    """(sample, depth): the opacity per gram against which an error is measured."""
    chosen: Floats
    """The samples that the grid must have."""
    refinement: float


def superline_needs(mixture: Mixture, gauge: Gauge, refinement: float) -> SuperlineNeeds:
    """Keep the samples without which the summed opacity of some layer would be misrepresented."""
    sampled = [i for i, atom in enumerate(mixture.atoms) if len(atom.cross_sections)]
    samples = merged(np.concatenate([[], *(mixture.atoms[i].sample_frequencies for i in sampled)]))

    def opacity_of(element: int) -> Floats:
        atom = mixture.atoms[element]
        rows, own = atom.cross_sections.take(slice(None)), atom.sample_frequencies
        inputs = rows.line, rows.sample, rows.sigma, gauge.basis[element], gauge.absorbers[element]
        return _interpolated(samples, own, _summed(*inputs, own.size))

    opacity = _interpolated(samples, gauge.nodes, gauge.continuum)
    for part in threaded(opacity_of, sampled):
        opacity += part
    x = np.minimum(H_OVER_K * samples[:, None] / gauge.temperature, 100)
    flux = x**5 * np.exp(-x) / np.expm1(-x) ** 2 / _PEAK
    scale = (opacity + THIN / gauge.column_mass) * np.clip(flux ** (-1 / 3), 1, _MOST_SLACK)
    needed = _needed(samples, opacity, SAMPLE_TOLERANCE / refinement * scale)
    return SuperlineNeeds(gauge, samples, scale.astype(np.float32), samples[needed], refinement)


def _interpolated(frequency: Floats, given: Floats, values: Floats) -> Floats:
    return np.stack([np.interp(frequency, given, column) for column in values.T], axis=1)


@kernel
def _summed(
    line: NDArray[np.int32],
    sample: NDArray[np.int32],
    table: Singles,
    basis: Singles,
    absorbers: Floats,
    samples: int,
) -> Floats:
    """The opacity (sample, depth) of all rows of one atom."""
    depths = basis.shape[1]
    opacity, sigma = np.zeros((samples, depths)), np.empty(depths)
    for row in range(line.size):
        for d in range(depths):
            sigma[d] = 0.0
        for k in range(table.shape[1]):
            value = np.float64(table[row, k])
            for d in range(depths):
                sigma[d] += value * basis[k, d]
        for d in range(depths):
            opacity[sample[row], d] += sigma[d] * absorbers[line[row], d]
    return opacity


@kernel
def _needed(frequency: Floats, opacity: Floats, allowance: Floats) -> NDArray[np.bool_]:
    """The corners of a polygon that stays within `allowance` of `opacity` at every depth.

    Each side is drawn as far as its slope passes all the samples that it skips.
    """
    count, depths = opacity.shape
    needed = np.zeros(count, np.bool_)
    least, most = np.empty(depths), np.empty(depths)
    corner = 0
    while corner < count:
        needed[corner], end = True, corner + 1
        for d in range(depths):
            least[d], most[d] = -np.inf, np.inf
        for i in range(corner + 1, count):
            run = frequency[i] - frequency[corner]
            misses = int(run > _WIDEST_GAP * frequency[i])
            for d in range(depths):
                rise = opacity[i, d] - opacity[corner, d]
                misses += (rise < least[d] * run) | (rise > most[d] * run)
                least[d] = max(least[d], (rise - allowance[i, d]) / run)
                most[d] = min(most[d], (rise + allowance[i, d]) / run)
            if misses:
                break
            end = i
        corner = end
    return needed
