"""Bound-free and free-free cross-sections on a coarse set of frequency nodes.

σν³ is linear between the nodes, and the edge of a level that does not dissolve is a pair of close
nodes. So the work of summing over hundreds of continua does not grow with the number of frequencies
that the lines need.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pro2solve._core.atmosphere import Atmosphere, Floats
from pro2solve._physics.constants import FREE_FREE, H_OVER_K
from pro2solve._physics.continua.free_free import gaunt_factor
from pro2solve._physics.continua.pseudo_continua import continued, dissolving_series
from pro2solve._physics.gas.equilibrium import Plasma, occupation_probability
from pro2solve._physics.gas.mixture import Indices, Mixture

LOWEST_FREQUENCY = 2e12
_HIGHEST_PHOTON = 110.0  # hν/kT_eff; the bottom layer is about 4 T_eff hot
_EDGE_WIDTH = 2e-7  # in ln ν
_CLOSEST_EDGES = 3e-5  # in ln ν: closer edges share their nodes
# Steps in ln n* of the nodes along a series. The solver spends them on H and He alone: the levels
# of more highly charged ions hardly dissolve in the layers that are seen.
_SOLVER_STEP, _SPECTRUM_STEP = 0.16, 0.03


class NodeCrossSections(NamedTuple):
    """ν³σ of continuum c at node k and depth d is `sigma[k, c] * factor[row[k, c], d]`.

    Row 0 of `factor` is 1.
    """

    sigma: Floats
    row: Indices
    factor: Floats


class Continuum:
    """The continua of a mixture: first all bound-free ones, then the free-free one of each ion.

    A free-free cross-section is per unit n_e/√T, and its `lower` and `upper` are both the first
    level of its ion.

    For the spectrum of a finished model, series run on past the atoms' top levels, and the nodes
    along them are closer.
    """

    def __init__(
        self,
        mixture: Mixture,
        teff: float,
        refinement: float = 1.0,
        spectrum_of: Atmosphere | None = None,
    ) -> None:
        self._mixture = mixture
        self.charged_ions: Indices = np.flatnonzero(mixture.charge[mixture.ion_starts] > 0)
        ground = mixture.ion_starts[self.charged_ions]
        bound = mixture.join_levels("continua", "lower")
        self.bound_free = len(bound)
        self.lower: Indices = np.concatenate([bound, ground])
        self.upper: Indices = np.concatenate([mixture.join_levels("continua", "upper"), ground])

        tables = _photoionization_tables(mixture)
        self.edges: Floats = np.array([frequency[0] for frequency, _ in tables])
        self.series = dissolving_series(mixture, self.edges)
        """By continuum."""
        if spectrum_of is None:
            light = [s for s in self.series.values() if mixture.core_charge[s.level] <= 2]
            bends = [one.bends(_SOLVER_STEP / refinement) for one in light]
        else:
            self.series = {c: continued(s, mixture, spectrum_of) for c, s in self.series.items()}
            bends = [one.bends(_SPECTRUM_STEP) for one in self.series.values()]
        bends += [one.corners for one in self.series.values()]
        jumps = np.delete(self.edges, list(self.series))
        highest = max(_HIGHEST_PHOTON * teff / H_OVER_K, 2 * self.edges.max())
        self.nodes: Floats = _nodes(jumps, np.concatenate([[], *bends]), highest, teff, refinement)

        self._sigma = np.zeros((self.nodes.size, self.lower.size))
        for c, table in enumerate(tables):
            if one := self.series.get(c):
                first = int(np.searchsorted(self.nodes, one.frequency(np.array(one.end - 0.5))))
            else:
                first = _first_node_above(self.nodes, self.edges[c])
            self._sigma[first:, c] = _averaged(*table, self.nodes[first:])
        self._row = np.zeros(self._sigma.shape, np.int64)
        self._charges = np.unique(mixture.charge[ground])
        for c, charge in enumerate(mixture.charge[ground], self.bound_free):
            self._sigma[:, c] = FREE_FREE * charge**2
            first = 1 + np.searchsorted(self._charges, charge) * self.nodes.size
            self._row[:, c] = first + np.arange(self.nodes.size)
        self._add_pseudo_continua()

    def _add_pseudo_continua(self) -> None:
        """Give each node among the lines of a series a row for the dissolved fraction."""
        parts = [np.empty((3, 0))]
        row = 1 + self._charges.size * self.nodes.size
        for c, one in self.series.items():
            below = np.flatnonzero((self._sigma[:, c] > 0) & (self.nodes < one.edge))
            principal = one.principal(self.nodes[below])
            self._sigma[below, c] *= one.fading(principal)
            share = one.share_of_lines(principal)
            among = below[share > 0]
            self._row[among, c] = row + np.arange(among.size)
            row += among.size
            parts.append(np.stack([np.full(below.size, one.level), principal, share])[:, share > 0])
        level, self._reached, self._share_of_lines = np.hstack(parts)
        self._dissolving_level = level.astype(np.int64)

    def cross_sections(self, plasma: Plasma) -> NodeCrossSections:
        """With the Gaunt factors and the dissolved fractions of this plasma."""
        level, temperature = self._dissolving_level, plasma.temperature
        bound = occupation_probability(
            self._reached, self._mixture.core_charge[level], temperature, plasma.electron_density
        )
        bound *= np.exp(-plasma.log_occupation[0])[level]
        dissolved = 1 - self._share_of_lines[:, None] * np.minimum(bound, 1)
        gaunt = [gaunt_factor(self.nodes, temperature, int(z)) for z in self._charges]
        factor = np.concatenate([np.ones((1, temperature.size)), *gaunt, dissolved])
        return NodeCrossSections(self._sigma, self._row, factor)

    def interpolation(self, frequency: Floats) -> tuple[Indices, Floats]:
        """The node below each frequency, and the weights (frequency, 2) that turn ν³σ into σ."""
        node = np.clip(np.searchsorted(self.nodes, frequency, "right") - 1, 0, self.nodes.size - 2)
        share = np.clip((frequency - self.nodes[node]) / np.diff(self.nodes)[node], 0, 1)
        return node, np.stack([1 - share, share], axis=1) / frequency[:, None] ** 3


def _photoionization_tables(mixture: Mixture) -> list[tuple[Floats, Floats]]:
    tables = []
    for atom in mixture.atoms:
        points = atom.photoionization
        limits = np.searchsorted(points.continuum, np.arange(len(atom.continua) + 1))
        rows = map(slice, limits[:-1], limits[1:])
        tables += [(points.frequency[r], points.cross_section[r]) for r in rows]
    return tables


def _nodes(jumps: Floats, bends: Floats, highest: float, teff: float, refinement: float) -> Floats:
    """A pair of nodes at each jump, one at each bend, and enough between for the Wien tail."""
    jumps = np.unique(np.log(jumps))
    jumps = jumps[np.diff(jumps, prepend=-np.inf) > _CLOSEST_EDGES]
    bends = np.unique(np.log(bends[bends > LOWEST_FREQUENCY]))
    bends = bends[np.diff(bends, prepend=-np.inf) > _CLOSEST_EDGES / 10]
    bends = bends[np.abs(bends[:, None] - jumps).min(axis=1, initial=1) > 2 * _EDGE_WIDTH]
    ends = [np.min(jumps - 0.1, initial=np.log(LOWEST_FREQUENCY)), np.log(highest)]
    fixed = np.concatenate([ends, jumps - _EDGE_WIDTH, jumps + _EDGE_WIDTH, bends])
    fine = np.linspace(ends[0], ends[1], 2000)
    photon = np.exp(fine) * H_OVER_K / teff
    step = np.clip(0.07 / np.sqrt(photon), 0.02, 0.15) * np.maximum(photon / 50, 1) ** 0.5
    count = np.cumsum(refinement / step) * (fine[1] - fine[0])
    return np.exp(subdivided(np.unique(fixed), fine, count))


def subdivided(fixed: Floats, position: Floats, count: Floats) -> Floats:
    """The `fixed` points, with more between them where they are over 1.2 apart in `count`.

    `count(position)` is the running number of points that an ideal grid would have.
    """
    at_fixed = np.interp(fixed, position, count)
    parts = np.maximum(np.ceil(np.diff(at_fixed) - 0.2), 1).astype(np.int64)
    index = np.concatenate([[0], np.cumsum(parts)])
    points = np.interp(np.interp(np.arange(index[-1] + 1), index, at_fixed), count, position)
    points[index] = fixed
    return points


def _first_node_above(nodes: Floats, jump: float) -> int:
    """The upper node of the pair that stands for a jump."""
    pairs = np.flatnonzero(np.abs(np.diff(np.log(nodes)) / (2 * _EDGE_WIDTH) - 1) < 1e-3) + 1
    return int(pairs[np.argmin(np.abs(nodes[pairs] - jump))])


def _averaged(frequency: Floats, sigma: Floats, nodes: Floats) -> Floats:
    """The mean of ν³σ around each node; point samples would alias the resonances.

    Beyond both ends of the table ν³σ is constant.
    """
    x, table = np.log(nodes), np.log(frequency)
    limits = np.concatenate([x[:1], (x[1:] + x[:-1]) / 2, x[-1:]])
    fine = np.union1d(limits, table[(table > x[0]) & (table < x[-1])])
    values = np.exp(np.interp(fine, table, np.log(sigma) + 3 * table))
    pieces = (values[1:] + values[:-1]) / 2 * np.diff(fine)
    sums = np.add.reduceat(pieces, np.searchsorted(fine, limits[:-1]))
    return np.asarray(sums / np.diff(limits))
