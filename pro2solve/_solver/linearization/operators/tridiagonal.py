"""The nearest-neighbour operator of Olson & Kunasz (1987).

Light that is emitted at one depth has no source elsewhere, so from there on K = fJ falls from
depth to depth by c/(c + loss). Here c = 1/Δτ, and `loss` is the H/K that disappears in and beyond
the next depth. One sweep from each boundary gives the losses.
"""

from __future__ import annotations

import numpy as np

from pro2solve._core.atmosphere import Floats
from pro2solve._solver.linearization.operators.diagonal import Bands, diagonal
from pro2solve._transfer.medium import Medium, Radiation
from pro2solve._transfer.moments import MomentEquation


def tridiagonal(medium: Medium, radiation: Radiation) -> Bands:
    """Λ(d, d - 1), Λ(d, d) and Λ(d, d + 1).

    Werner et al. (2003), equation 44 gives them for a linear source function, which misses the
    diffusion limit. These are the elements of the moment equation's own Λ matrix.
    """
    equation, factor = MomentEquation.of(medium, radiation), radiation.eddington_factor
    loss = equation.mass * medium.absorption
    loss[:, [0, -1]] += equation.leaks
    loss /= factor
    coupling = equation.coupling[:, 1:]
    own = diagonal(medium, radiation)[0]
    emitted = own * factor
    above, below = np.zeros_like(own), np.zeros_like(own)
    below[:, :-1] = emitted[:, 1:] * _passed(coupling, loss)
    above[:, 1:] = emitted[:, :-1] * _passed(coupling[:, ::-1], loss[:, ::-1])[:, ::-1]
    return {-1: above / factor, 0: own, 1: below / factor}


def _passed(coupling: Floats, loss: Floats) -> Floats:
    """K(d)/K(d + 1) for light that comes from the far end; shape (frequency, face)."""
    ratio, total = np.empty_like(coupling), loss[:, 0]
    for d in range(coupling.shape[1]):
        ratio[:, d] = coupling[:, d] / (coupling[:, d] + total)
        total = loss[:, d + 1] + ratio[:, d] * total
    return ratio
