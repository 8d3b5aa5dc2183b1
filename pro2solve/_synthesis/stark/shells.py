"""The Stark effect of one electron outside a closed core. Atomic units throughout.

The terms of a shell lie at their real energies, and a field mixes them through hydrogenic dipoles.
So the effect is quadratic in a weak field and linear in a strong one, and forbidden lines appear.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache, lru_cache
from math import factorial, pi, sqrt
from typing import NamedTuple

import numpy as np
from scipy.special import eval_genlaguerre, roots_laguerre

from pro2solve._core.atmosphere import Floats

# The part of strong collisions in the impact width, by shell (Griem, Blaha & Kepple 1979).
_STRONG_COLLISIONS = {1: 1.5, 2: 1.5, 3: 1.0, 4: 0.75, 5: 0.5}
_STRONG_COLLISIONS_ABOVE = 0.4


class Shell(NamedTuple):
    """The terms of one principal quantum number and one spin."""

    energy: Floats
    """By l."""
    core_charge: int

    @property
    def n(self) -> int:
        """The principal quantum number."""
        return self.energy.size


class Pattern(NamedTuple):
    """The Stark components of all lines between two shells, at each of some fields."""

    energy: Floats
    """Of the photon, shape (field, component)."""
    strength: dict[tuple[int, int], Floats]
    """By the lower and upper l of each allowed line, its share of the components."""


def stark_pattern(lower: Shell, upper: Shell, field: Floats) -> Pattern:
    """Diagonalise both shells in each field.

    The amplitudes of the allowed lines interfere in a component, whose strength is then shared
    among these lines as their squares.
    """
    radial = _radial_dipoles(upper.n, lower.n)
    up, low = np.nonzero(radial)
    states = [_eigenstates(tuple(s.energy), s.core_charge, tuple(field)) for s in (lower, upper)]
    energies, strengths = [], []
    for m_low, m_up, angular in _polarizations(upper.n, lower.n):
        (e_low, v_low), (e_up, v_up) = states[0][m_low], states[1][m_up]
        dipole = (radial * angular)[up, low]
        amplitude = dipole[:, None, None] * v_up[:, up, :, None] * v_low[:, low, None, :]
        squares = amplitude**2
        scale = amplitude.sum(axis=1) ** 2 / np.maximum(squares.sum(axis=1), 1e-300)
        strengths.append((squares * scale[:, None]).reshape(field.size, up.size, -1))
        energies.append((e_up[:, :, None] - e_low[:, None, :]).reshape(field.size, -1))
    by_line = np.concatenate(strengths, axis=2).swapaxes(0, 1)
    names = zip(low.tolist(), up.tolist(), strict=True)
    return Pattern(np.hstack(energies), dict(zip(names, by_line, strict=True)))


def impact_width(
    lower: Shell,
    upper: Shell,
    orbitals: tuple[int, int],
    kt: Floats,
    electron_density: Floats,
    detuning: Floats,
) -> Floats:
    """The half width (depth, detuning) that electrons give a line (Griem, Blaha & Kepple 1979).

    It is (4π/3) n_e √(2/πkT) Σ r² (C + E₁(y)/2) over the neighbours of both terms, where y grows
    with the plasma frequency, the detuning and the distance to the neighbour. As far as the ions'
    field mixes both shells, collisions move them alike, which takes off the share that it does
    in hydrogen.
    """
    screening = 4 * pi * electron_density[:, None] + detuning**2
    holtsmark = 2.603 * electron_density[:, None] ** (2 / 3)
    splitting = 1.5 * upper.n**2 / upper.core_charge * holtsmark
    within, beyond = np.zeros((2, *screening.shape))
    mixed = np.ones_like(splitting)
    for shell, orbital in zip((lower, upper), orbitals, strict=True):
        n, z = shell.n, shell.core_charge
        squares = _squares_within(n)[orbital] / z**2
        near = np.flatnonzero(squares)
        gaps = shell.energy[near] - shell.energy[orbital]
        for square, gap in zip(squares[near], gaps, strict=True):
            within += square * _gaunt(shell, screening + gap**2, kt)
        if near.size:
            mixed *= np.average(1 / (1 + (gaps / splitting) ** 2), 1, squares[near])[:, None]
        total = n**2 * (5 * n**2 + 1 - 3 * orbital * (orbital + 1)) / (2 * z**2)
        beyond += (total - squares.sum()) * _gaunt(shell, screening + (z**2 / n**3) ** 2, kt)
    rate = 4 * pi / 3 * electron_density * np.sqrt(2 / (pi * kt))
    cancelled = mixed * _interference(upper.n, lower.n)
    return np.asarray(rate[:, None] * (within * (1 - cancelled) + beyond))


def _gaunt(shell: Shell, cutoff_squared: Floats, kt: Floats) -> Floats:
    """C + E₁(y)/2. The logarithm is E₁ for small y, and like it vanishes beside C for large y.

    A collision is strong inside the orbit or inside Weisskopf's radius, whichever is larger.
    """
    speed_squared = 2 * kt[:, None]
    strong_squared = (shell.n**2 / shell.core_charge) ** 2 * np.maximum(1, 1 / speed_squared)
    y = strong_squared * cutoff_squared / speed_squared
    strong = _STRONG_COLLISIONS.get(shell.n, _STRONG_COLLISIONS_ABOVE)
    return np.asarray(strong + 0.5 * np.log1p(np.exp(-np.euler_gamma) / y))


@cache
def _squares_within(n: int) -> Floats:
    """|r|² from each l (row) to each other l of a shell, for Z = 1."""
    larger = np.arange(1, n)
    radial = np.diag(2.25 * n**2 * (n**2 - larger**2) * larger, 1)
    return np.asarray((radial + radial.T) / (2 * np.arange(n)[:, None] + 1))


@cache
def _interference(upper: int, lower: int) -> float:
    """The share by which the mean (r - r')² of a hydrogen line falls short of r² + r'²."""
    strength = _radial_dipoles(upper, lower) ** 2 * np.maximum.outer(range(upper), range(lower))
    apart = np.add.outer(*(_squares_within(n).sum(axis=1) for n in (upper, lower)))
    together = 2.25 * ((upper**2 - lower**2) ** 2 - upper**2 - lower**2)
    return float(1 - together / np.average(apart, weights=strength))


@lru_cache(maxsize=128)
def _eigenstates(
    terms: tuple[float, ...], core_charge: int, field: tuple[float, ...]
) -> list[tuple[Floats, Floats]]:
    """Energies (field, state) and vectors (field, l, state) for each magnetic quantum number.

    They do not depend on the star, so the models of a grid share them.
    """
    n, states = len(terms), []
    for m in range(n):
        z = (_radial_dipoles(n, n) * _along(n, n, m))[m:, m:] / core_charge
        energy, vectors = np.linalg.eigh(np.diag(terms[m:]) + np.multiply.outer(field, z))
        states.append((energy, np.pad(vectors, ((0, 0), (m, 0), (0, 0)))))
    return states


def _polarizations(upper: int, lower: int) -> Iterator[tuple[int, int, Floats]]:
    """The lower m, the upper m, and the angular amplitudes (upper l, lower l), with those of -m."""
    for m in range(lower):
        yield m, m, _along(upper, lower, m) * sqrt(2 if m else 1)
        yield m, m + 1, _raising(upper, lower, m)
        if m:
            yield m, m - 1, _raising(lower, upper, m - 1).T


def _along(rows: int, columns: int, m: int) -> Floats:
    """⟨l' m|cos θ|l m⟩."""
    first, second = np.indices((rows, columns))
    larger = np.maximum(np.maximum(first, second), 1)
    square = np.maximum(larger**2 - m**2, 0) / (4 * larger**2 - 1)
    return np.asarray(np.sqrt(square) * (np.abs(first - second) == 1))


def _raising(rows: int, columns: int, m: int) -> Floats:
    """⟨l' m+1|sin θ exp(iφ)|l m⟩."""
    to, k = np.indices((rows, columns))
    up = np.sqrt((k + m + 1) * (k + m + 2) / ((2 * k + 1) * (2 * k + 3)))
    down = np.sqrt((k - m) * (k - m - 1) / np.abs(4 * k**2 - 1))
    return np.asarray((k >= m) * (down * (to == k - 1) - up * (to == k + 1)))


@cache
def _radial_dipoles(first: int, second: int) -> Floats:
    """⟨n l|r|n' l'⟩ for Z = 1 and l' = l ± 1. The Gauss-Laguerre rule is exact for them."""
    x, weight = roots_laguerre(first + second + 2)
    decay = 1 / first + 1 / second
    r = x / decay

    def polynomials(n: int) -> Floats:
        rho = 2 * r / n
        norms = [2 / n**2 * sqrt(factorial(n - k - 1) / factorial(n + k)) for k in range(n)]
        rows = [rho**k * eval_genlaguerre(n - k - 1, 2 * k + 1, rho) for k in range(n)]
        return np.asarray(np.array(norms)[:, None] * rows)

    integrals = polynomials(first) * (weight * r**3 / decay) @ polynomials(second).T
    return np.asarray(integrals * (np.abs(np.subtract.outer(range(first), range(second))) == 1))
