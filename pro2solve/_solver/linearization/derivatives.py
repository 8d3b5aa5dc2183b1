"""Analytic derivatives at single frequencies, as the dense arrays that a Jacobian is summed from.

With the sums A = Σσa and B = Σσb over all transitions (see `_physics.transitions`),

    κ = A - B exp(-hν/kT),      η = (2hν³/c²) B exp(-hν/kT),

so every derivative is a weighted sum of those of A and B. The cross-sections are held fixed.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pro2solve._core.atmosphere import Floats
from pro2solve._core.kernels import kernel, leaf_kernel
from pro2solve._physics.absorbers import Absorbers, cross_section
from pro2solve._physics.constants import H_OVER_K, RADIATION
from pro2solve._physics.continua.continuum import NodeCrossSections
from pro2solve._physics.gas.mixture import Indices
from pro2solve._physics.opacity import INVERSION_LIMIT
from pro2solve._physics.rates import PHOTONS
from pro2solve._solver.equations.problem import Evaluation, Problem


class _Terms(NamedTuple):
    """What each transition adds, per unit σ, to some columns of A (side 0) and B (side 1)."""

    start: Indices
    """(transition + 1,)."""
    side: Indices
    column: Indices
    value: Floats
    """(term, depth)."""

    @classmethod
    def of(cls, count: int, parts: list[tuple[Indices, int, Indices, Floats]]) -> _Terms:
        """Sort the `parts` (transitions, side, columns, values) of `count` transitions."""
        transition, column, value = (np.concatenate([p[i] for p in parts]) for i in (0, 2, 3))
        side = np.concatenate([np.full(part[0].size, part[1]) for part in parts])
        order = np.argsort(transition, kind="stable")
        start = np.searchsorted(transition[order], np.arange(count + 1))
        return cls(start, side[order], column[order], value[order])


class Derivatives:
    """Each method takes indices of frequencies, and returns (depth, frequency, unknown)."""

    def __init__(self, problem: Problem, evaluation: Evaluation) -> None:
        self._transitions, self._evaluation = problem.transitions, evaluation
        mixture, populations = problem.mixture, evaluation.state.populations
        lower, upper = problem.transitions.lower, problem.transitions.upper
        strengths, levels = evaluation.interaction.strengths, len(mixture)
        self._unknowns = levels + 2

        every, bound = np.arange(lower.size), np.flatnonzero(lower != upper)
        # All levels of an ion share in its free-free absorption.
        ions = np.where(lower == upper, mixture.ion[lower], -1)
        free, member = np.nonzero(ions[:, None] == mixture.ion)
        share = populations / np.add.reduceat(populations, mixture.ion_starts)[mixture.ion]
        opacity, net_rate = [], []
        for side, (strength, end) in enumerate(
            [(strengths.absorbing, lower), (strengths.emitting, upper)]
        ):
            opacity.append((bound, side, end[bound], strength[bound]))
            opacity.append((free, side, member, strength[free] * share[member]))
            for v in range(2):
                column = np.full(lower.size, levels + v)
                opacity.append((every, side, column, strengths.derivative(v)[side]))
            net_rate.append((bound, side, lower[bound], -strength[bound]))
            net_rate.append((bound, side, upper[bound], strength[bound]))
        self._opacity, self._net_rate = (
            _Terms.of(lower.size, opacity),
            _Terms.of(lower.size, net_rate),
        )

    def absorption(self, f: Indices) -> Floats:
        """∂κ/∂ ln x."""
        return self._sum(self._opacity, f, self._absorption_factors(f))

    def source(self, f: Indices) -> Floats:
        """∂S/∂ ln x = (∂η - S ∂κ)/κ.

        Werner et al. (2003), equation 48.
        """
        opacity, boltzmann = self._evaluation.opacity, self._evaluation.interaction.boltzmann[f]
        kappa, eta = opacity.absorption[f], opacity.emissivity[f]
        factors = self._absorption_factors(f) * (-eta / kappa)
        factors[1] += RADIATION * self._transitions.frequency[f, None] ** 3 * boltzmann
        factors[2] += eta * self.exponent(f)
        return self._sum(self._opacity, f, factors / kappa)

    def net_rate(self, f: Indices) -> Floats:
        """∂(net rate of each level)/∂J; the last axis counts levels."""
        boltzmann, transitions = self._evaluation.interaction.boltzmann[f], self._transitions
        photons = PHOTONS * transitions.weight[f, None] / transitions.frequency[f, None]
        factors = photons * np.stack([np.ones_like(boltzmann), -boltzmann, 0 * boltzmann])
        return self._sum(self._net_rate, f, factors)[..., :-2]

    def exponent(self, f: Indices) -> Floats:
        """hν/kT, shape (frequency, depth)."""
        temperature = self._evaluation.state.plasma.temperature
        return np.multiply.outer(self._transitions.frequency[f], H_OVER_K / temperature)

    def _absorption_factors(self, f: Indices) -> Floats:
        """∂κ/∂A, ∂κ/∂B and ∂κ/∂ ln T at fixed A and B; also where an inversion is cut off."""
        opacity, boltzmann = self._evaluation.opacity, self._evaluation.interaction.boltzmann[f]
        kappa, least = opacity.absorption[f], INVERSION_LIMIT * (1 - boltzmann)
        stimulated = opacity.emissivity[f] / (RADIATION * self._transitions.frequency[f, None] ** 3)
        cut = kappa < least * (kappa + stimulated)
        warming = -self.exponent(f) * np.where(cut, kappa * boltzmann / (1 - boltzmann), stimulated)
        return np.stack([np.where(cut, least, 1), np.where(cut, 0, -boltzmann), warming])

    def _sum(self, terms: _Terms, f: Indices, factors: Floats) -> Floats:
        interaction = self._evaluation.interaction
        return _spread(interaction.absorbers, interaction.nodes, terms, f, factors, self._unknowns)


@kernel
def _spread(
    absorbers: Absorbers,
    nodes: NodeCrossSections,
    terms: _Terms,
    frequencies: Indices,
    factors: Floats,
    columns: int,
) -> Floats:
    """Σσ × `terms`, the two sides weighted by `factors[:2]`, with `factors[2]` added for ln T."""
    depths, lines = factors.shape[2], absorbers.element.size
    out, total = np.empty((depths, frequencies.size, columns)), np.empty((columns, depths))
    # The continua at an even and at an odd node, and which nodes these are.
    continua, held = np.empty((2, 2, columns, depths)), np.full(2, -1)
    sigma = np.empty(depths, np.float32)
    for i, f in enumerate(frequencies):
        node = absorbers.node[f] - lines
        for k in range(node, node + 2):
            if held[k % 2] != k:
                held[k % 2] = k
                _at_node(nodes, terms, k, lines, continua[k % 2])
        even, odd = absorbers.hat[f, node % 2], absorbers.hat[f, 1 - node % 2]
        for c in range(columns):
            for d in range(depths):
                a = even * continua[0, 0, c, d] + odd * continua[1, 0, c, d]
                b = even * continua[0, 1, c, d] + odd * continua[1, 1, c, d]
                total[c, d] = factors[0, i, d] * a + factors[1, i, d] * b
        for entry in range(absorbers.start[f], absorbers.start[f + 1]):
            cross_section(absorbers, entry, sigma)
            line = absorbers.line[entry]
            for t in range(terms.start[line], terms.start[line + 1]):
                side, c = terms.side[t], terms.column[t]
                for d in range(depths):
                    total[c, d] += factors[side, i, d] * sigma[d] * terms.value[t, d]
        for d in range(depths):
            total[columns - 2, d] += factors[2, i, d]
        for d in range(depths):
            for c in range(columns):
                out[d, i, c] = total[c, d]
    return out


@leaf_kernel
def _at_node(nodes: NodeCrossSections, terms: _Terms, node: int, lines: int, out: Floats) -> None:
    """Σν³σ × `terms` over the continua, into `out` (side, column, depth)."""
    out[:] = 0.0
    for continuum in range(nodes.sigma.shape[1]):
        sigma, row = nodes.sigma[node, continuum], nodes.row[node, continuum]
        if sigma > 0:
            for t in range(terms.start[lines + continuum], terms.start[lines + continuum + 1]):
                side, c = terms.side[t], terms.column[t]
                for d in range(out.shape[2]):
                    out[side, c, d] += sigma * nodes.factor[row, d] * terms.value[t, d]
