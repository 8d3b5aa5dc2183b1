"""A converged state as a `Solution`, with all that its user should be told."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from pro2solve._iteration.diagnostics import convection, missing_stages
from pro2solve._iteration.forces import accelerations
from pro2solve._iteration.grey import beyond_eddington_limit
from pro2solve._iteration.problem import Evaluation, Problem
from pro2solve._model import Atmosphere, Floats, Progress, Solution
from pro2solve._physics.equilibrium import departure_coefficients
from pro2solve._physics.extension import too_extended
from pro2solve._physics.hydrostatics import STRONGEST_LIFT, WIND_BASE, counted_lift, is_limited
from pro2solve._physics.opacity import INVERSION_LIMIT
from pro2solve._physics.superlines import FAINTEST, LEAST_SHARE

_NOTABLE = 0.005  # of the radiative acceleration


def rosseland_depth(problem: Problem, evaluation: Evaluation) -> Floats:
    """τ_Ross, with lines and scattering."""
    return problem.rosseland_depth(evaluation.interaction, evaluation.medium)


def require_static(problem: Problem, evaluation: Evaluation) -> None:
    """Raise `EddingtonLimitError` if radiation lifts the photosphere."""
    lifted = _limited(problem, evaluation) & (rosseland_depth(problem, evaluation) > WIND_BASE)
    if lifted.any():
        lift = evaluation.lift[lifted].max()
        raise beyond_eddington_limit(problem.star, lift, evaluation.lift[lifted.argmax() :].max())


def _limited(problem: Problem, evaluation: Evaluation) -> NDArray[np.bool_]:
    star = problem.star
    return is_limited(problem.column_mass, 10**star.logg, evaluation.lift, star.teff)


def solution(
    problem: Problem, evaluation: Evaluation, history: list[Progress], notes: list[str]
) -> Solution:
    """Leave the solver's units, particles per gram."""
    state, density = evaluation.state, problem.density(evaluation.state)
    atmosphere = Atmosphere(
        problem.star,
        problem.mixture.atoms,
        problem.column_mass,
        rosseland_depth(problem, evaluation),
        state.plasma.temperature,
        state.plasma.electron_density,
        density,
        state.populations * density,
        departure_coefficients(problem.mixture, state.plasma, state.populations),
        radius=problem.star.radius * np.sqrt(problem.area) if problem.star.radius else None,
        accelerations=accelerations(problem, evaluation) if problem.star.stratified else None,
    )
    return Solution(
        atmosphere,
        problem.transitions.frequency,
        4 * np.pi * evaluation.radiation.flux[:, 0],
        float(np.abs(evaluation.flux_error).max()),
        tuple(history),
        (
            *notes,
            *_warnings(problem, evaluation, atmosphere),
            *missing_stages(problem, state, atmosphere.tau_ross),
            *too_extended(atmosphere),
            *convection(problem, state, atmosphere.tau_ross),
        ),
    )


def _warnings(problem: Problem, evaluation: Evaluation, atmosphere: Atmosphere) -> Iterator[str]:
    ratio = evaluation.lift / 10**problem.star.logg
    star = problem.star
    counted, _ = counted_lift(problem.column_mass, 10**star.logg, evaluation.lift, star.teff)
    lifted = counted < (1 - _NOTABLE) * evaluation.lift
    if (inverted := (ratio > 1) & ~lifted).any():
        tau = atmosphere.tau_ross[inverted]
        yield (
            f"The radiative acceleration reaches {ratio[inverted].max():.2f} g from τ_Ross = "
            f"{tau[0]:.2g} to {tau[-1]:.2g}. The gas pressure falls inwards there, which a real "
            "star is unlikely to keep up."
        )
    if lifted.any():
        yield (
            f"The radiative acceleration reaches {ratio[lifted].max():.2f} g above τ_Ross = "
            f"{atmosphere.tau_ross[lifted].max():.1e}, where a real star has a wind; it was "
            f"held below {STRONGEST_LIFT} g in {lifted.sum()} layers."
        )
    if any(len(atom.cross_sections) for atom in problem.mixture.atoms):
        yield (
            f"Superline wings below {FAINTEST:g} of the continuous opacity at every depth were "
            f"cut, up to {100 * LEAST_SHARE:g} % of a superline; its other samples took over their "
            "strength."
        )
    if evaluation.opacity.inversions:
        yield (
            f"Population inversions: the absorption was held at {100 * INVERSION_LIMIT:g} % of its "
            f"value in LTE at {evaluation.opacity.inversions} of "
            f"{evaluation.opacity.absorption.size} points in frequency and depth."
        )
