"""Abundances in diffusive equilibrium, found in turn with the structure."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from pro2solve._core.atmosphere import Floats, Star
from pro2solve._core.errors import ConvergenceError
from pro2solve._physics.gas.composition import given_nuclei, per_gram
from pro2solve._solver.diffusion.forces import Forces
from pro2solve._solver.diffusion.hydrogen_on_helium import HydrogenLayer
from pro2solve._solver.diffusion.levitation import Levitation
from pro2solve._solver.equations.problem import Model, Problem
from pro2solve._solver.iteration.cycle import ROUGH

_MOST_STEPS = 100
_NEAR = 0.3  # the imbalance below which the frequency grid is worth renewing
_MOVED = 3.0  # the factor in an abundance that makes a frequency grid stale
_MINOR = 0.01  # of an element's largest abundance: less does not shape the grid

Stage = Callable[[str, Problem, list[Floats], float], Model]
"""Converges a named problem from one of some starts, to a tolerance."""


def diffuses(star: Star) -> bool:
    """Whether some abundance depends on the structure."""
    return bool(star.diffusion or star.hydrogen_layer)


def settle(
    model: Model,
    stage: Stage,
    renew: Callable[[Problem, Floats], Problem],
    tolerance: float,
    notes: list[str],
) -> Model:
    """From a rough model to one in which the forces, too, balance to `tolerance`.

    `renew` gives the problem a new frequency grid, for the state with the given logarithms.
    """
    problem = model.problem
    star, mixture = problem.star, problem.mixture
    rules: list[HydrogenLayer | Levitation] = [HydrogenLayer()] if star.hydrogen_layer else []
    rules += [
        Levitation(problem, element)
        for element, atom in enumerate(mixture.atoms)
        if atom.atomic_number in star.diffusion
        and not (star.hydrogen_layer and atom.atomic_number == 2)
    ]
    reached, gridded = ROUGH, given_nuclei(star, mixture, problem.column_mass)
    for _ in range(_MOST_STEPS):
        forces, fractions = Forces(*model), problem.nuclei / problem.nuclei.sum(axis=0)
        errors = np.array([rule.improve(forces, fractions) for rule in rules])
        stale = errors.max() < _NEAR and _moved(gridded, problem.nuclei)
        if errors.max() < tolerance and reached <= tolerance and not stale:
            tau = model.rosseland_depth()
            notes += [note for rule in rules for note in rule.notes(forces, tau)]
            return model
        start = model.evaluation.state.logarithms()
        del forces
        if errors.max() > tolerance / 2:
            problem = problem.with_nuclei(per_gram(mixture, fractions))
        if stale:
            problem, gridded = renew(problem, start), problem.nuclei
        reached = tolerance if errors.max() < 3 * tolerance else min(errors.max(), ROUGH)
        model = stage("diffusion", problem, [start], reached)
    rule, depth = np.unravel_index(errors.argmax(), errors.shape)
    raise ConvergenceError(
        f"diffusion has not settled after {_MOST_STEPS} steps: {rules[rule].name} is out of "
        f"balance by {100 * errors.max():.2g} % at depth {depth} (column mass "
        f"{problem.column_mass[depth]:.2e} g/cm²)"
    )


def _moved(before: Floats, now: Floats) -> bool:
    minor = _MINOR * now.max(axis=1, keepdims=True)
    return bool(np.abs(np.log((now + minor) / (before + minor))).max() > np.log(_MOVED))
