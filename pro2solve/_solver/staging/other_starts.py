"""Taking over the structure and the populations of another model."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pro2solve._core.atmosphere import Atmosphere, Floats
from pro2solve._physics.gas.equilibrium import Plasma, departure_coefficients
from pro2solve._physics.gas.mixture import Mixture
from pro2solve._solver.equations.problem import Problem, State


@dataclass(frozen=True, eq=False)
class Structure:
    """A stratification whose star and populations are unknown. Top layer first, in cgs units."""

    column_mass: Floats
    temperature: Floats
    electron_density: Floats


@dataclass(frozen=True, eq=False)
class SolveOptions:
    """Departures from the usual way, which leads from the grey start to a non-LTE model."""

    lte: bool = False
    fixed_structure: Atmosphere | Structure | None = None
    """Solve only for the populations, on this run of T and n_e."""
    start: Atmosphere | Structure | None = None
    """Begin the last stage like this model. The grids, and so the result, do not depend on it."""
    resume: Floats | None = None
    """Begin the last stage from these logarithms, which `keep` got in an earlier run."""
    keep: Callable[[Floats], None] | None = None
    """Is given the logarithms of each state of the last stage."""
    refinement: float = 1.0
    """How much denser than usual the frequencies lie."""


def borrowed_state(problem: Problem, rough: State, other: Atmosphere | Structure) -> Floats:
    """The logarithms of a state like `other`, which may have other depths, atoms and parameters.

    What `other` does not have is taken from the `rough` state of this problem.
    """
    log_mass = np.log(problem.column_mass)
    log_departure = np.log(departure_coefficients(problem.mixture, rough.plasma, rough.populations))
    if isinstance(other, Structure):
        where, warming, weight = log_mass, 1.0, 1.0
    else:
        # Both grids follow one rule in the grey optical depth, so like layers have like places.
        places = np.linspace(0, other.column_mass.size - 1, log_mass.size)
        where = np.interp(places, np.arange(other.column_mass.size), np.log(other.column_mass))
        warming, weight = problem.star.teff / other.star.teff, problem.star.logg - other.star.logg
        weight = 10**weight

    def moved(values: Floats) -> Floats:
        return np.interp(where, np.log(other.column_mass), np.log(values))

    log_temperature = moved(other.temperature) + np.log(warming)
    log_electrons = moved(other.electron_density / other.column_mass) + log_mass
    log_electrons += np.log(weight / warming)
    if isinstance(other, Atmosphere):
        for level, match in _like_levels(problem.mixture, other).items():
            log_departure[level] = moved(other.departures[match])

    mixture = problem.mixture
    for level in range(len(mixture) - 1, -1, -1):
        if mixture.parent[level] != level:
            log_departure[level] += log_departure[mixture.parent[level]]
    plasma = Plasma.of(mixture, np.exp(log_temperature), np.exp(log_electrons))
    return np.vstack([plasma.log_lte[0] + log_departure, log_temperature, log_electrons])


def _like_levels(mixture: Mixture, other: Atmosphere) -> dict[int, int]:
    """For each level of an ion that has levels in `other`, the one there nearest in energy."""
    matches = {}
    starts = np.cumsum([0, *(len(atom.levels) for atom in other.atoms)])
    theirs = {atom.atomic_number: (atom, at) for atom, at in zip(other.atoms, starts, strict=False)}
    for atom, first in zip(mixture.atoms, mixture.starts, strict=False):
        if atom.atomic_number not in theirs:
            continue
        twin, their_first = theirs[atom.atomic_number]
        for level in range(len(atom.levels) - 1):
            same_ion = np.flatnonzero(twin.levels.charge[:-1] == atom.levels.charge[level])
            if same_ion.size:
                distance = np.abs(twin.levels.energy[same_ion] - atom.levels.energy[level])
                matches[int(first) + level] = int(their_first + same_ion[distance.argmin()])
    return matches
