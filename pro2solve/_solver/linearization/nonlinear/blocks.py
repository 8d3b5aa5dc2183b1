"""Block-tridiagonal elimination (Werner et al. 2003, section 2).

    γ(d) x(d - 1) + β(d) x(d) + α(d) x(d + 1) = c(d).

With a diagonal operator α vanishes, and the depths are solved one by one from the top.
"""

from __future__ import annotations

import numpy as np

from pro2solve._core.atmosphere import Floats


def product(matrices: Floats, vectors: Floats) -> Floats:
    """Each matrix times its vector."""
    return np.asarray(matrices @ vectors[..., None])[..., 0]


class BlockSystem:
    """A factorised Jacobian.

    Werner et al. (2003), equations 5 and 6.
    """

    def __init__(self, blocks: Floats) -> None:
        """`blocks` holds γ, β and α, with shape (3, depth, row, column)."""
        self.blocks = blocks
        lower, diagonal, upper = blocks
        self.is_tridiagonal = bool(upper.any())
        self.inverses = np.empty_like(diagonal)
        """q⁻¹ of each depth, with q = β + γD and D = -q⁻¹α of the depth above."""
        for d, q in enumerate(diagonal):
            if d and self.is_tridiagonal:
                q = q - lower[d] @ self.inverses[d - 1] @ upper[d - 1]
            self.inverses[d] = np.linalg.inv(q)

    def solve(self, right: Floats) -> Floats:
        """x for c = `right`, shape (depth, row).

        Werner et al. (2003), equation 50 is the case of a diagonal operator.
        """
        lower, _, upper = self.blocks
        x = np.zeros_like(right)
        for d in range(len(x)):
            x[d] = self.inverses[d] @ (right[d] - lower[d] @ x[d - 1])
        for d in reversed(range(len(x) - 1)):
            x[d] -= self.inverses[d] @ (upper[d] @ x[d + 1])
        return x
