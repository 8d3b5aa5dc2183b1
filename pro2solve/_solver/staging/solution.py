"""A converged state as a `Solution`, with all that its user should be told."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from pro2solve._core.atmosphere import Atmosphere, Progress, Solution
from pro2solve._physics.bound_bound.superlines import ROW_SHARE, ROW_TOLERANCE
from pro2solve._physics.gas.equilibrium import departure_coefficients
from pro2solve._physics.gas.extension import too_extended
from pro2solve._physics.gas.hydrostatics import (
    LARGEST_EDDINGTON_RATIO,
    WIND_BASE,
    capped_acceleration,
    is_limited,
)
from pro2solve._physics.opacity import INVERSION_LIMIT
from pro2solve._solver.diffusion.forces import accelerations
from pro2solve._solver.equations.problem import Evaluation, Model, Problem
from pro2solve._solver.staging.diagnostics import convection, missing_stages
from pro2solve._solver.staging.grey import beyond_eddington_limit

_NOTABLE = 0.005  # of the radiative acceleration


def require_static(model: Model) -> None:
    """Raise `EddingtonLimitError` if the radiative acceleration unbinds the photosphere."""
    star, g_rad = model.problem.star, model.evaluation.radiative_acceleration
    unbound = is_limited(model.problem.column_mass, 10**star.logg, g_rad, star.teff)
    unbound &= model.rosseland_depth() > WIND_BASE
    if unbound.any():
        raise beyond_eddington_limit(star, g_rad[unbound].max(), g_rad[unbound.argmax() :].max())


def solution(model: Model, history: list[Progress], notes: list[str]) -> Solution:
    """Leave the solver's units, particles per gram."""
    problem, evaluation = model
    state, density = evaluation.state, problem.density(evaluation.state)
    atmosphere = Atmosphere(
        problem.star,
        problem.mixture.atoms,
        problem.column_mass,
        model.rosseland_depth(),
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
    star, g_rad = problem.star, evaluation.radiative_acceleration
    counted, _ = capped_acceleration(problem.column_mass, 10**star.logg, g_rad, star.teff)
    ratio, unbound = g_rad / 10**star.logg, counted < (1 - _NOTABLE) * g_rad
    if (inverted := (ratio > 1) & ~unbound).any():
        tau = atmosphere.tau_ross[inverted]
        yield (
            f"The radiative acceleration reaches {ratio[inverted].max():.2f} g from τ_Ross = "
            f"{tau[0]:.2g} to {tau[-1]:.2g}. The gas pressure falls inwards there, which a real "
            "star is unlikely to keep up."
        )
    if unbound.any():
        yield (
            f"The radiative acceleration reaches {ratio[unbound].max():.2f} g above τ_Ross = "
            f"{atmosphere.tau_ross[unbound].max():.1e}, where a real star has a wind; it was "
            f"held below {LARGEST_EDDINGTON_RATIO} g in {unbound.sum()} layers."
        )
    if any(len(atom.cross_sections) for atom in problem.mixture.atoms):
        yield (
            "Superline samples that this star does not need were left out, and parts below "
            f"{100 * ROW_TOLERANCE:g} % of the opacity and {100 * ROW_SHARE:g} % of their "
            "superline were merged, keeping their strength; `pro2solve verify` shows the effect."
        )
    if evaluation.opacity.inversions:
        yield (
            f"Population inversions: the absorption was held at {100 * INVERSION_LIMIT:g} % of its "
            f"value in LTE at {evaluation.opacity.inversions} of "
            f"{evaluation.opacity.absorption.size} points in frequency and depth."
        )
