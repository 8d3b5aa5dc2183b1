"""The equations of a model atmosphere, and how far a given state is from solving them."""

from __future__ import annotations

import copy
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pro2solve._core.atmosphere import Floats, Star
from pro2solve._core.kernels import kernel, over_ranges
from pro2solve._physics.constants import SPEED_OF_LIGHT, STEFAN_BOLTZMANN
from pro2solve._physics.gas.composition import given_nuclei
from pro2solve._physics.gas.equilibrium import Plasma, normalized
from pro2solve._physics.gas.extension import heights, relative_radii, weighing_mass
from pro2solve._physics.gas.hydrostatics import pressure_over_density, supporting_pressure
from pro2solve._physics.opacity import (
    Opacity,
    rosseland_mean,
    scattering_opacity,
    thermal_opacity,
    thomson_opacity,
)
from pro2solve._physics.planck import planck, planck_slope
from pro2solve._physics.radiative import Interaction, RadiativeTransitions
from pro2solve._physics.rates import Collisions, Flows, add_net_rates, radiative_rates
from pro2solve._transfer.feautrier import formal_solution
from pro2solve._transfer.medium import (
    Closure,
    FormalSolver,
    Medium,
    Radiation,
    cell_masses,
    optical_depth,
)
from pro2solve._transfer.spherical import spherical_solution


@dataclass(frozen=True, eq=False)
class State:
    """The unknowns. Particle conservation and the LTE levels hold by construction.

    Werner et al. (2003), equation 3, with N and n_H eliminated. J is no unknown, as it is in
    equation 1 of complete linearisation.
    """

    plasma: Plasma
    populations: Floats
    """Per gram, shape (level, depth)."""

    def logarithms(self) -> Floats:
        """ln of the populations, of T and of n_e, shape (level + 2, depth)."""
        plasma = self.plasma
        return np.log(np.vstack([self.populations, plasma.temperature, plasma.electron_density]))


@dataclass(frozen=True, eq=False)
class Evaluation:
    """A state with its radiation field, and the residual of each equation."""

    state: State
    interaction: Interaction
    opacity: Opacity
    medium: Medium
    radiation: Radiation
    flows: tuple[Flows, Flows] | None
    """Radiative and collisional; None in LTE."""
    net_rate: Floats
    """Statistical equilibrium: the net rate of each level, per gram and second."""
    cooling: Floats
    """Radiative equilibrium: ∫(η - κJ) dν; at the bottom, with the excess of the entering flux."""
    pressure_excess: Floats
    """Hydrostatic equilibrium: ln of the pressure over that which carries the layers above."""
    flux_error: Floats
    """H over its nominal value, less 1, above each depth. In a sphere, H stands for (r/R)² H."""
    radiative_acceleration: Floats
    """g_rad above each depth, from that H."""


class Model(NamedTuple):
    """How a stage has ended."""

    problem: Problem
    evaluation: Evaluation

    def rosseland_depth(self) -> Floats:
        """τ_Ross, with lines and scattering."""
        return self.problem.rosseland_depth(self.evaluation.interaction, self.evaluation.medium)


class Problem:
    """A star with one set of transitions on one depth grid."""

    def __init__(
        self,
        star: Star,
        transitions: RadiativeTransitions,
        column_mass: Floats,
        angles: int,
        *,
        lte: bool = False,
        formal: FormalSolver = formal_solution,
    ) -> None:
        self.star, self.transitions, self.column_mass = star, transitions, column_mass
        self.mixture = mixture = transitions.mixture
        self.nuclei = given_nuclei(star, mixture, column_mass)
        """Per gram, shape (element, depth)."""
        self.area: Floats = np.ones_like(column_mass)
        """(r/R)² in the state that was evaluated last."""
        self.nominal_flux = STEFAN_BOLTZMANN * star.teff**4 / (4 * np.pi)
        self.collisions = None if lte else Collisions(mixture)
        closing = mixture.parent == np.arange(len(mixture))
        self.lte_levels: NDArray[np.bool_] = ~closing if lte else mixture.lte
        self.angles, self._formal_solution = angles, formal
        self._closure: Closure | None = None

    @property
    def cell_mass(self) -> Floats:
        """The mass around each depth, over the area at the radius R."""
        return self.area * cell_masses(self.column_mass)

    def with_transitions(self, transitions: RadiativeTransitions) -> Problem:
        """The same problem on another frequency grid."""
        other = copy.copy(self)
        other.transitions, other._closure = transitions, None
        return other

    def with_nuclei(self, nuclei: Floats) -> Problem:
        """The same problem with other abundances."""
        other = copy.copy(self)
        other.nuclei = nuclei
        return other

    def with_collisions(self, boost: float) -> Problem:
        """The same problem with all collision rates multiplied by `boost`."""
        other = copy.copy(self)
        other.collisions = Collisions(self.mixture, boost)
        return other

    def state(self, logarithms: Floats) -> State:
        """The state nearest to `logarithms` that conserves particles and obeys the LTE levels."""
        mixture = self.mixture
        plasma = Plasma.of(mixture, np.exp(logarithms[-2]), np.exp(logarithms[-1]))
        log_populations = plasma.log_lte[0]
        if self.collisions:
            departure = logarithms[:-2] - log_populations
            source = np.where(self.lte_levels, mixture.parent, np.arange(len(mixture)))
            log_populations = log_populations + departure[source]
        return State(plasma, normalized(mixture, log_populations, self.nuclei))

    def density(self, state: State) -> Floats:
        """The mass density that charge conservation implies.

        Werner et al. (2003), equations 25, 35 and 36, with the atomic mass unit for the printed
        m_H.
        """
        return np.asarray(state.plasma.electron_density / (self.mixture.charge @ state.populations))

    def pressure(self, state: State) -> Floats:
        """Of the gas and its turbulence.

        Werner et al. (2003), equation 34 gives the particle density N.
        """
        particles = (1 + self.mixture.charge) @ state.populations
        specific = pressure_over_density(
            particles, state.plasma.temperature, self.star.turbulent_velocity
        )
        return self.density(state) * specific

    def evaluate(self, state: State) -> Evaluation:
        """Solve the transfer equation for `state`, and form the residuals.

        Werner et al. (2003), equations 27 and 28 are the two forms of radiative equilibrium.
        """
        transitions = self.transitions
        interaction = transitions.interaction(state.plasma, state.populations)
        opacity = thermal_opacity(transitions, interaction)
        thomson = thomson_opacity(self.mixture, state.populations)
        medium = self._medium(state, opacity, scattering_opacity(transitions, interaction, thomson))
        cycles = 1 if self._closure else 3
        self._closure = self._closure or Closure.isotropic(*opacity.absorption.shape)
        if self.star.radius:
            radius = self._radii(state, interaction, medium)
            self.area, load = radius**2, weighing_mass(self.column_mass, radius)
            radiation = spherical_solution(medium, radius, self._closure, self.angles, cycles)
        else:
            load = self.column_mass
            radiation = self._formal_solution(medium, self._closure, self.angles, cycles)

        flows, net_rate = self.rates(state, interaction, radiation.intensity)

        weight = transitions.weight
        cooling, flux, blocked = np.sum(
            over_ranges(lambda a, b: _integrals(weight, medium, radiation, a, b), weight.size),
            axis=0,
        )
        cooling[-1] += (weight @ radiation.bottom_flux - self.nominal_flux) / self.cell_mass[-1]
        g_rad, g_thomson = self._radiative_acceleration(thomson, flux, blocked)
        pressure = self.pressure(state)
        target = supporting_pressure(
            load, 10**self.star.logg, g_rad, g_thomson, pressure, self.star.teff
        )
        residuals = net_rate, cooling, np.log(pressure / target), flux / self.nominal_flux - 1
        return Evaluation(state, interaction, opacity, medium, radiation, flows, *residuals, g_rad)

    def rates(
        self, state: State, interaction: Interaction, intensity: Floats
    ) -> tuple[tuple[Flows, Flows] | None, Floats]:
        """The `flows` and the `net_rate` of an `Evaluation`, in the mean `intensity`.

        Werner et al. (2003), equation 18, with the opposite sign: the rates into a level count as
        positive.
        """
        net_rate = np.zeros_like(state.populations)
        if not self.collisions:
            return None, net_rate
        flows = (
            radiative_rates(self.transitions, interaction, intensity),
            self.collisions.flows(state.plasma, state.populations),
        )
        for kind in flows:
            add_net_rates(kind.lower, kind.upper, kind.upward - kind.downward, net_rate)
        return flows, net_rate

    def rosseland_depth(self, interaction: Interaction, medium: Medium) -> Floats:
        """τ_Ross, with lines and scattering."""
        opacities = medium.absorption, medium.scattering
        mean = rosseland_mean(self.transitions, interaction.boltzmann, *opacities)
        return optical_depth(self.column_mass, mean)

    def _radii(self, state: State, interaction: Interaction, medium: Medium) -> Floats:
        tau = self.rosseland_depth(interaction, medium)
        return relative_radii(self.star, heights(self.column_mass, self.density(state), tau))

    def _medium(self, state: State, opacity: Opacity, scattering: Floats) -> Medium:
        """At the bottom, the diffusion approximation shares the flux among the frequencies.

        Werner et al. (2003), equations 14 and 15.
        """
        frequency, deepest = self.transitions.frequency, state.plasma.temperature[-1:]
        total = opacity.absorption[:, -1] + scattering[:, -1]
        flux = planck_slope(frequency, deepest)[:, 0] / total
        flux *= self.nominal_flux / (self.transitions.weight @ flux)
        intensity = planck(frequency, deepest)[:, 0].copy()
        return Medium(
            self.column_mass, opacity.absorption, opacity.emissivity, scattering, intensity, flux
        )

    def _radiative_acceleration(
        self, thomson: Floats, flux: Floats, blocked: Floats
    ) -> tuple[Floats, Floats]:
        """g_rad and its part due to electrons, scaled to the flux that the model will have.

        Werner et al. (2003), equations 32 and 33: the gradient of the radiation pressure, as 4π/c
        ∫χH dν per gram.
        """
        force = 4 * np.pi / SPEED_OF_LIGHT * self.nominal_flux
        electrons = (thomson + np.append(thomson[0], thomson[:-1])) / 2
        by_ions = np.maximum(blocked - electrons * flux, 0)
        mean = by_ions / np.maximum(flux, 0.5 * self.nominal_flux)
        return force * (electrons + mean), force * electrons


@kernel
def _integrals(
    weight: Floats, medium: Medium, radiation: Radiation, start: int, stop: int
) -> Floats:
    """∫(η - κJ) dν, ∫H dν and ∫χH dν."""
    kappa, sigma, depths = medium.absorption, medium.scattering, medium.column_mass.size
    sums = np.zeros((3, depths))
    for f in range(start, stop):
        for d in range(depths):
            net = medium.emissivity[f, d] - kappa[f, d] * radiation.intensity[f, d]
            sums[0, d] += weight[f] * net
        for d in range(depths):
            sums[1, d] += weight[f] * radiation.flux[f, d]
        sums[2, 0] += weight[f] * radiation.flux[f, 0] * (kappa[f, 0] + sigma[f, 0])
        for d in range(1, depths):
            chi = (kappa[f, d] + kappa[f, d - 1] + sigma[f, d] + sigma[f, d - 1]) / 2
            sums[2, d] += weight[f] * radiation.flux[f, d] * chi
    return sums
