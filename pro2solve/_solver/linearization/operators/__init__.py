"""Approximate lambda operators (Werner et al. 2003, sections 4.1 and 4.2).

Λ* acts on the thermal source function η/κ. Its elements are those of the exact Λ matrix of the
moment equation, Thomson scattering included. At the last depth the light that enters from below
counts as part of the source function.
"""

from __future__ import annotations

from collections.abc import Callable

from pro2solve._solver.linearization.operators.diagonal import Bands, diagonal
from pro2solve._solver.linearization.operators.tridiagonal import tridiagonal
from pro2solve._transfer.medium import Medium, Radiation

Operator = Callable[[Medium, Radiation], Bands]

OPERATORS: dict[str, Operator] = {"diagonal": diagonal, "tridiagonal": tridiagonal}
