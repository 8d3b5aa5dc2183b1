"""Groups of frequencies whose light travels alike."""

from __future__ import annotations

import numpy as np

from pro2solve._core.atmosphere import Floats
from pro2solve._physics.constants import H_OVER_K
from pro2solve._physics.gas.mixture import Indices
from pro2solve._solver.equations.problem import Evaluation, Problem
from pro2solve._solver.preconditioning.dominant_absorbers import DominantAbsorbers

_DECADES = 1.5  # of the column mass at τ = 1
_BAND = 0.5  # in √(hν/kT_eff); twice as wide in the Wien tail
_WIEN_TAIL = 5.0
_OWN_LINES = 4  # for each element


def frequency_groups(
    problem: Problem, evaluation: Evaluation, dominant: DominantAbsorbers, outflow: Floats
) -> Indices:
    """The group of each frequency, counted from 0.

    A group lies in one band, between two ground-state edges, and forms at one height. The lines
    that scatter most often have groups of their own, so that their photons are not confused with
    those of their neighbours.
    """
    transitions = problem.transitions
    frequency, continuum = transitions.frequency, transitions.continuum
    position = np.sqrt(frequency * H_OVER_K / problem.star.teff)
    band = (np.minimum(position, (position + _WIEN_TAIL) / 2) / _BAND).astype(np.int64)
    ground = np.isin(continuum.lower[: continuum.bound_free], problem.mixture.ion_starts)
    band += np.searchsorted(np.sort(continuum.edges[ground]) * (1 - 1e-9), frequency)

    height = np.log10(problem.column_mass[-1] / problem.column_mass)[dominant.surface]
    layer = (np.maximum(height - 2, 0) / _DECADES).astype(np.int64)
    own = np.isin(dominant.owner, _scattering_lines(problem, evaluation, dominant, outflow))
    kind = np.where(own, -1 - dominant.owner, band)
    return np.unique(kind * (layer.max() + 1) + layer, return_inverse=True)[1]


def _scattering_lines(
    problem: Problem, evaluation: Evaluation, dominant: DominantAbsorbers, outflow: Floats
) -> Indices:
    """Ranked by the scatterings before a photon is destroyed, summed over the thick depths.

    One that leaves through another thick line of the same upper level is not destroyed: it soon
    excites that level again. A superline is thick only in parts, so it takes no share in that.
    """
    lines = problem.transitions.line_count
    if not evaluation.flows or not lines:
        return np.empty(0, np.int64)
    flows, depths = evaluation.flows[0], problem.column_mass.size
    upper, analytic = flows.upper[:lines], problem.transitions.analytic
    branching = flows.downward[:lines] / np.maximum(outflow[upper], 1e-300)
    top = np.full(lines + 1, depths)
    np.minimum.at(top, dominant.owner, dominant.surface)
    thick = np.arange(depths) >= top[:lines, None]
    branching *= thick
    trapped, destruction = np.zeros_like(outflow), 1 - branching
    np.add.at(trapped, upper[analytic], branching[analytic])
    destruction[analytic] = 1 - trapped[upper[analytic]]
    scatterings = np.sum(branching / np.maximum(destruction, 1e-3), axis=1)
    return np.argsort(-scatterings, kind="stable")[: _OWN_LINES * len(problem.mixture.atoms)]
