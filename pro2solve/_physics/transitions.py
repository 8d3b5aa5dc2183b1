"""How strongly each radiative transition absorbs and emits.

Every process is written in one form (Werner et al. 2003, section 3.6). With its cross-section σ,

    κ = σ (a - b exp(-hν/kT)),     η = σ (2hν³/c²) b exp(-hν/kT),

where a counts the particles that absorb, and b is the value that a would have in LTE with the
upper level. So in LTE a = b, and η/κ is the Planck function at every frequency.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pro2solve._core.atmosphere import Floats
from pro2solve._physics.constants import LARGEST_EXPONENT
from pro2solve._physics.continua.continuum import Continuum
from pro2solve._physics.gas.equilibrium import Plasma
from pro2solve._physics.gas.mixture import Indices, Mixture


@dataclass(frozen=True, eq=False)
class Strengths:
    """a and b, shape (transition, depth), and their logarithmic derivatives at fixed populations.

    The slopes have a leading axis of 2: with respect to ln T and to ln n_e.
    """

    absorbing: Floats
    emitting: Floats
    absorbing_slopes: Floats
    emitting_slopes: Floats

    def derivative(self, variable: int) -> tuple[Floats, Floats]:
        """The derivatives of a and b with respect to ln T (0) or ln n_e (1)."""
        return (
            self.absorbing * self.absorbing_slopes[variable],
            self.emitting * self.emitting_slopes[variable],
        )


def transition_strengths(
    mixture: Mixture,
    continuum: Continuum,
    levels: tuple[Indices, Indices],
    plasma: Plasma,
    populations: Floats,
) -> Strengths:
    """The strengths of transitions between `levels`: any lines, followed by all of `continuum`.

    A line is weakened by the chance w_u/w_l that its upper level is bound if its lower one is.
    """
    lower, upper = levels
    lines = slice(lower.size - continuum.lower.size)
    free_free = slice(lines.stop + continuum.bound_free, None)

    log_a = np.zeros((3, lower.size, plasma.temperature.size))
    log_a[:, lines] = (
        plasma.log_occupation[:, upper[lines]] - plasma.log_occupation[:, lower[lines]]
    )
    log_a[0, free_free] = np.log(plasma.electron_density / np.sqrt(plasma.temperature))
    log_a[1, free_free] = -0.5
    log_a[2, free_free] = 1.0
    log_b = log_a + plasma.log_lte[:, lower] - plasma.log_lte[:, upper]

    below, above = populations[lower], populations[upper]
    ions = np.add.reduceat(populations, mixture.ion_starts, axis=0)
    below[free_free] = above[free_free] = ions[continuum.charged_ions]
    emitting = np.exp(np.minimum(log_b[0], LARGEST_EXPONENT)) * above
    return Strengths(np.exp(log_a[0]) * below, emitting, log_a[1:], log_b[1:])
