"""Broyden's (1965) quasi-Newton method, as Dreizler & Werner (1991) use it.

The Jacobian T is changed as little as possible so that T s = y, for the last step s and the change
y of the residuals. No matrix is inverted.
"""

from __future__ import annotations

import numpy as np

from pro2solve._core.atmosphere import Floats
from pro2solve._solver.linearization.nonlinear.blocks import BlockSystem, product

_LEAST_ALIGNMENT = 0.1  # s·q⁻¹y over s·s, below which an update would make q nearly singular


def broyden(system: BlockSystem, step: Floats, change: Floats) -> bool:
    """Update each q⁻¹, from the top down; with a tridiagonal operator, first the blocks."""
    if system.is_tridiagonal:
        _schubert(system, step, change)
    lower, _, upper = system.blocks
    from_below = product(upper, np.roll(step, -1, axis=0))
    swept = np.zeros_like(step[0])  # the v of the depth above, in a sweep that would return `step`
    for d, inverse in enumerate(system.inverses):
        _update_inverse(inverse, step[d], change[d] - lower[d] @ swept - from_below[d])
        swept = step[d] + inverse @ from_below[d]
    return True


def _update_inverse(inverse: Floats, s: Floats, y: Floats) -> None:
    """Make `inverse` y = s, by the formula of Sherman and Morrison.

    Werner et al. (2003), equation 51. The paper's c is minus the residual, so its y needs the
    opposite sign.
    """
    forecast = inverse @ y
    if s @ forecast > _LEAST_ALIGNMENT * (s @ s):
        inverse += np.outer(s - forecast, s @ inverse) / (s @ forecast)


def _schubert(system: BlockSystem, step: Floats, change: Floats) -> None:
    """Schubert's (1970) update: each row changes only where it is not zero.

    Werner et al. (2003), equation 52, with the mask applied row by row.
    """
    near = np.stack([np.roll(step, -k, axis=0) for k in (-1, 0, 1)])
    misfit = change - product(system.blocks, near).sum(axis=0)
    masked = (system.blocks != 0) * near[:, :, None, :]
    length = np.einsum("bdrc,bdrc->dr", masked, masked)
    system.blocks += masked * (misfit / np.where(length > 0, length, np.inf))[..., None]
