"""What a formal solution is given, and what it returns. Arrays are (frequency, depth)."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from pro2solve._core.atmosphere import Floats


class Medium(NamedTuple):
    """An atmosphere as the radiation sees it. Opacities are per gram."""

    column_mass: Floats
    """(depth,)."""
    absorption: Floats
    emissivity: Floats
    """Thermal, without the scattered light."""
    scattering: Floats
    """Coherent and isotropic."""
    bottom_intensity: Floats
    """(frequency,): B in the intensity B + 3μH that enters at the bottom."""
    bottom_flux: Floats
    """(frequency,): that H; in a sphere times (r/R)², like every flux."""


class Closure(NamedTuple):
    """The variable Eddington factors, which carry all that the moment equation knows of angles.

    Werner et al. (2003), equation 29.
    """

    eddington_factor: Floats
    """K/J."""
    boundary_factors: Floats
    """(frequency, 2): ∫μu dμ/J at the top and at the bottom, with the Feautrier intensity u."""

    @classmethod
    def isotropic(cls, frequencies: int, depths: int) -> Closure:
        """The start for an unknown radiation field."""
        return cls(np.full((frequencies, depths), 1 / 3), np.full((frequencies, 2), 0.5))


class Radiation(NamedTuple):
    """The radiation field, and its local response to a change of the emissivity."""

    intensity: Floats
    """J."""
    flux: Floats
    """The Eddington flux H through the upper face of each depth's cell."""
    operator: Floats
    """Ψ* = ∂J/∂η at one depth: the diagonal of the exact Λ with scattering, over the opacity."""
    escape: Floats
    """1 - κΨ*, computed without the subtraction: the share of photons absorbed elsewhere."""
    eddington_factor: Floats
    """K/J; in a sphere, with the geometric factors of the flux through the face below."""
    top: Floats
    """(frequency, 2): the mass per area that radiates as the top layer does, and H/J that leaks."""
    bottom_flux: Floats
    """(frequency,): H through the bottom."""

    @classmethod
    def empty(cls, closure: Closure) -> Radiation:
        """Room for a solution."""
        factor = closure.eddington_factor
        fields = (np.empty_like(factor) for _ in range(4))
        return cls._make([*fields, factor, np.empty((len(factor), 2)), np.empty(len(factor))])


FormalSolver = Callable[[Medium, Closure, int, int], Radiation]
"""Solves for the radiation with so many angles, and renews the closure so many times."""


def cell_masses(column_mass: Floats) -> Floats:
    """The mass per area around each depth; the first and the last have half a cell."""
    faces = np.concatenate(
        [column_mass[:1], (column_mass[1:] + column_mass[:-1]) / 2, column_mass[-1:]]
    )
    return np.diff(faces)


def optical_depth(column_mass: Floats, opacity: Floats) -> Floats:
    """τ along the last axis. The opacity per gram is constant above the first layer."""
    steps = (opacity[..., 1:] + opacity[..., :-1]) / 2 * np.diff(column_mass)
    return np.cumsum(np.concatenate([opacity[..., :1] * column_mass[0], steps], axis=-1), axis=-1)


@cache
def gauss_angles(count: int) -> tuple[Floats, Floats]:
    """Gauss-Legendre direction cosines on (0, 1), and weights that sum to 1."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2
