"""How the strength of a multiplet is shared among its fine-structure components."""

from __future__ import annotations

from fractions import Fraction
from functools import cache
from math import copysign, factorial, prod, sqrt


def level_weights(multiplicity: int, orbital: int) -> range:
    """2J + 1 of the levels of a term with 2S + 1 and L."""
    return range(abs(2 * orbital - multiplicity + 1) + 1, 2 * orbital + multiplicity + 1, 2)


def component_share(multiplicity: int, orbitals: tuple[int, int], g: tuple[int, int]) -> float:
    """The part of a dipole multiplet in the line between levels of weights `g`, in LS coupling.

    It is (2J + 1)(2J' + 1) {L J S; J' L' 1}² / (2S + 1), and the parts sum to 1.
    """
    symbol = six_j(2 * orbitals[0], g[0] - 1, multiplicity - 1, g[1] - 1, 2 * orbitals[1], 2)
    return g[0] * g[1] * symbol**2 / multiplicity


def phase(doubled: int) -> int:
    """-1 to the power of half this sum of doubled angular momenta."""
    return -1 if doubled // 2 % 2 else 1


@cache
def six_j(a: int, b: int, c: int, d: int, e: int, f: int) -> float:
    """{a b c; d e f} by Racah's sum (1942, Phys. Rev. 62, 438), for twice the angular momenta."""
    triads = [(a, b, c), (a, e, f), (d, b, f), (d, e, c)]
    if any(sum(triad) % 2 or 2 * max(triad) > sum(triad) for triad in triads):
        return 0.0
    low = [sum(triad) // 2 for triad in triads]
    high = [(a + b + d + e) // 2, (b + c + e + f) // 2, (a + c + d + f) // 2]
    triangles = prod(
        Fraction(prod(factorial(half - j) for j in triad), factorial(half + 1))
        for triad, half in zip(triads, low, strict=True)
    )
    series = sum(
        Fraction(
            (-1) ** k * factorial(k + 1),
            prod(factorial(k - x) for x in low) * prod(factorial(x - k) for x in high),
        )
        for k in range(max(low), min(high) + 1)
    )
    return copysign(sqrt(triangles * series**2), series)
