"""What the solver is given and what it returns. All quantities are in cgs units."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from atomprep.schema import Atom

Floats = NDArray[np.float64]

NO_SURFACE = "a spherical model has no one surface, and so neither `vsini` nor `intensities`"


@dataclass(frozen=True)
class Star:
    """The parameters of an atmosphere."""

    teff: float
    logg: float
    number_fractions: dict[int, float]
    """By atomic number; they sum to 1."""
    microturbulence: float = 0.0
    """In cm/s."""
    radius: float | None = None
    """At τ_Ross = 2/3. It makes the atmosphere spherical."""
    mass: float | None = None
    """Of a star with a plane-parallel atmosphere, only to judge that approximation."""
    profiles: dict[int, tuple[tuple[float, float], ...]] = field(default_factory=dict)
    """Rows of a rising column mass and a factor on the element's number fraction."""
    hydrogen_layer: float | None = None
    """The column of hydrogen that floats on the helium."""
    diffusion: tuple[int, ...] = ()
    """The elements whose abundances follow from the forces on them."""
    turbulent_pressure: bool = True
    """Whether the microturbulence supports the gas, or only widens the lines."""

    @property
    def turbulent_velocity(self) -> float:
        """That which exerts a pressure."""
        return self.microturbulence if self.turbulent_pressure else 0.0

    @property
    def stratified(self) -> bool:
        """Whether the abundances may change with depth."""
        return bool(self.profiles or self.hydrogen_layer or self.diffusion)


@dataclass(frozen=True, eq=False)
class Atmosphere:
    """A structure with its populations. Depth is the last axis, top layer first."""

    star: Star
    atoms: tuple[Atom, ...]
    column_mass: Floats
    tau_ross: Floats
    temperature: Floats
    electron_density: Floats
    density: Floats
    populations: Floats
    """In cm⁻³, shape (level, depth): the levels of each of `atoms` in turn."""
    departures: Floats
    """Populations over their values in LTE with the first level of the next ion."""
    radius: Floats | None = None
    """Of each layer of a spherical atmosphere."""
    accelerations: Floats | None = None
    """By radiation, on each element of a stratified atmosphere; shape (element, depth)."""

    @property
    def abundances(self) -> Floats:
        """Number fractions, shape (element, depth)."""
        starts = np.cumsum([0, *(len(atom.levels) for atom in self.atoms[:-1])])
        return np.asarray(np.add.reduceat(self.populations, starts) / self.populations.sum(axis=0))


@dataclass(frozen=True)
class Progress:
    """One iteration."""

    stage: str
    iteration: int
    """Counted over all stages."""
    change: float
    """Largest relative correction of a population that holds over 1e-6 of its element."""
    temperature_change: float
    flux_error: float
    seconds: float = 0.0
    """Wall time since the iteration before, or since the solver began."""


@dataclass(frozen=True, eq=False)
class Solution:
    """A converged model."""

    atmosphere: Atmosphere
    frequency: Floats
    """The solver's grid, rising."""
    flux: Floats
    """Surface flux F_ν, whose integral is σT_eff⁴."""
    max_flux_error: float
    history: tuple[Progress, ...]
    warnings: tuple[str, ...]
