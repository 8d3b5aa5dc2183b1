"""The forces on each element: radiation, and gravity less the pull of the electric field."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pro2solve._core.atmosphere import Floats
from pro2solve._physics.constants import BOLTZMANN, SPEED_OF_LIGHT, THOMSON_CROSS_SECTION
from pro2solve._physics.opacity import scattering_opacity, thermal_opacity
from pro2solve._solver.equations.problem import Evaluation, Problem
from pro2solve._transfer.medium import optical_depth

_NEWTON_STEPS = 6


class Forces:
    """Accelerations in one evaluated state, in cm/s² at the radius R; each falls as 1/r²."""

    def __init__(self, problem: Problem, evaluation: Evaluation) -> None:
        self.problem, self._interaction = problem, evaluation.interaction
        self.state = evaluation.state
        medium = evaluation.medium
        self._total = chi = medium.absorption + medium.scattering
        self._opaque = -np.expm1(-optical_depth(problem.column_mass, chi))
        flux = _central_flux(problem.column_mass, chi, evaluation.radiation.flux)
        self._push = 4 * np.pi / SPEED_OF_LIGHT * problem.transitions.weight[:, None] * flux

    def on_electron(self) -> Floats:
        """The force of Thomson scattering, in dyn."""
        return np.asarray(THOMSON_CROSS_SECTION * self._push.sum(axis=0))

    def on_gas(self) -> Floats:
        """g_rad of the whole mixture."""
        return np.asarray(np.sum(self._push * self._total, axis=0))

    def on_element(self, element: int) -> RadiativeAcceleration:
        """From its lines and continua. The ion takes all the momentum of a photon."""
        problem, interaction = self.problem, self._interaction
        own = (problem.mixture.element[problem.transitions.lower] == element)[:, None]
        strengths = interaction.strengths
        strengths = replace(
            strengths, absorbing=own * strengths.absorbing, emitting=own * strengths.emitting
        )
        interaction = replace(interaction, strengths=strengths)
        kappa = thermal_opacity(problem.transitions, interaction).absorption
        kappa += scattering_opacity(problem.transitions, interaction, np.zeros(kappa.shape[1]))
        mass_fraction = problem.nuclei[element] * problem.mixture.mass[element]
        return RadiativeAcceleration(
            self._push * kappa / mass_fraction, np.minimum(kappa / self._total, 1) * self._opaque
        )

    def charges(self) -> Floats:
        """The mean charge of each element, shape (element, depth)."""
        mixture, populations = self.problem.mixture, self.state.populations
        return mixture.element_sums(mixture.charge[:, None] * populations) / self.problem.nuclei

    def closing_share(self, element: int) -> Floats:
        """The share of an element in the one level of its highest stage."""
        closing = self.problem.mixture.starts[element + 1] - 1
        return np.asarray(self.state.populations[closing] / self.problem.nuclei[element])

    def weights(self) -> Floats:
        """g - ZeE/m, shape (element, depth). The field E holds the electrons' pressure."""
        problem, state = self.problem, self.state
        temperature, log_mass = state.plasma.temperature, np.log(problem.column_mass)
        slope = np.gradient(np.log(state.plasma.electron_density * temperature), log_mass)
        field = BOLTZMANN * temperature * problem.density(state) * slope / problem.column_mass
        field = field * problem.area + self.on_electron()
        pull = self.charges() * field / problem.mixture.mass[:, None]
        return np.asarray(10**problem.star.logg - pull)


def accelerations(problem: Problem, evaluation: Evaluation) -> Floats:
    """g_rad of every element at the radius of each layer, shape (element, depth)."""
    forces, elements = Forces(problem, evaluation), range(len(problem.nuclei))
    return np.array([forces.on_element(e).acceleration / problem.area for e in elements])


class RadiativeAcceleration:
    """The radiative acceleration of one element, and how its lines saturate.

    λ times as much of an element cuts the flux by 1 + (λ - 1) s, where s is its share of the
    opacity, times 1 - exp(-τ). This forecast only guides the iteration.
    """

    def __init__(self, parts: Floats, share: Floats) -> None:
        """Both are (frequency, depth)."""
        self._parts, self._share = parts, share
        self.acceleration: Floats = parts.sum(axis=0)

    def saturation(self) -> Floats:
        """-d ln g_rad / d ln λ, from 0 to 1."""
        slope = np.einsum("fd,fd->d", self._parts, self._share)
        return np.asarray(np.clip(slope / np.maximum(self.acceleration, 1e-30), 0, 1))

    def balancing(self, weight: Floats, least: Floats, most: Floats) -> Floats:
        """ln λ, between `least` and `most`, at which the acceleration would equal `weight`."""
        step = np.zeros_like(weight)
        for _ in range(_NEWTON_STEPS):
            cut = 1 / (1 + np.expm1(step) * self._share)
            parts = self._parts * cut
            g_rad = np.maximum(parts.sum(axis=0), 1e-30)
            slope = np.exp(step) * np.einsum("fd,fd,fd->d", parts, self._share, cut) / g_rad
            change = np.log(g_rad / weight) / np.maximum(slope, 1e-9)
            step = np.clip(step + np.clip(change, -3, 3), least, most)
        return step


def _central_flux(column_mass: Floats, chi: Floats, flux: Floats) -> Floats:
    """H at each depth, from H through the faces above and below it.

    H is smooth where a cell is thin at either end, and dK/dm = χH where it is opaque.
    """
    face = (chi[:, 1:] + chi[:, :-1]) / 2
    thickness = np.minimum(chi[:, 1:], chi[:, :-1]) * np.diff(column_mass)
    opaque = thickness**2 / (1 + thickness**2)
    from_above = flux[:, 1:] * (1 + opaque * (face / chi[:, 1:] - 1))
    from_below = flux[:, 1:] * (1 + opaque * (face / chi[:, :-1] - 1))
    return np.hstack(
        [flux[:, :1], (from_above[:, :-1] + from_below[:, 1:]) / 2, from_above[:, -1:]]
    )
