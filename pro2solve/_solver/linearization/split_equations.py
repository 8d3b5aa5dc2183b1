"""All equations of one ALI cycle, with J = Λ*S + ΔJ (Werner et al. 2003, sections 4 and 5.2).

ΔJ, Λ*, Δτ, the Eddington factors and the cross-sections are those of the last formal solution.
Particle and charge conservation give the paper's N and n_H in closed form, so their rows and
columns are already eliminated: ρ = n_e/Σqn and N = n_e + ρΣn, for populations n per gram.

Derivatives have the shape (3, column, row, depth): by the unknowns above, at and below a depth.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pro2solve._core.atmosphere import Floats
from pro2solve._physics.constants import SPEED_OF_LIGHT
from pro2solve._physics.opacity import thermal_opacity
from pro2solve._physics.planck import boltzmann_factor
from pro2solve._physics.radiative import Interaction
from pro2solve._physics.rates import add_net_rates, radiative_rates
from pro2solve._physics.transitions import transition_strengths
from pro2solve._solver.equations.local_jacobian import (
    ENERGY,
    PRESSURE,
    Rows,
    local_matrix,
    outflows,
)
from pro2solve._solver.equations.problem import Evaluation, Problem, State
from pro2solve._solver.iteration.step_control import Correction, limited_step
from pro2solve._solver.linearization.constraint import Constraint, Quantity
from pro2solve._solver.linearization.derivatives import Derivatives
from pro2solve._solver.linearization.nonlinear.blocks import BlockSystem
from pro2solve._solver.linearization.operators.diagonal import Bands
from pro2solve._transfer.moments import MomentEquation, shifted

_FREQUENCIES_AT_ONCE = 96


class Trial(NamedTuple):
    """Values of the unknowns, and how well they solve the equations."""

    x: Floats
    """(unknown, depth): the logarithms of a `State`, and any unknowns that a scheme adds."""
    evaluation: Evaluation
    """With the gas and the approximate radiation field of `x`."""
    residuals: Floats
    """(row, depth): levels, energy, pressure, and any rows that a scheme adds."""


class Jacobian(NamedTuple):
    """The linearised equations, with the scaling of their rows."""

    rows: Rows
    system: BlockSystem

    def residuals(self, trial: Trial) -> Floats:
        """Scaled, as (depth, row)."""
        count = len(trial.evaluation.net_rate) + 2
        local = self.rows.arranged(trial.residuals[None, :count].copy())[..., 0]
        return np.hstack([local, trial.residuals[count:].T])

    def step(self, trial: Trial) -> Floats:
        """δx/x (unknown, depth) that removes the residuals to first order."""
        return -self.system.solve(self.residuals(trial)).T


class SplitEquations:
    """The residuals and their analytic Jacobian, as functions of the unknowns alone."""

    def __init__(
        self,
        problem: Problem,
        evaluation: Evaluation,
        operator: Bands,
        constraints: tuple[Constraint, Constraint],
    ) -> None:
        """`constraints` are radiative and hydrostatic equilibrium."""
        self.problem, self.start = problem, evaluation
        self.levels, self.unknowns = len(problem.mixture), len(problem.mixture) + 2
        self.moments = MomentEquation.of(evaluation.medium, evaluation.radiation)
        self._operator, self._constraints = operator, constraints
        self._flux_operator = self.flux_bands(operator)
        self._source = evaluation.opacity.emissivity / evaluation.opacity.absorption
        opacity = evaluation.medium.absorption + evaluation.medium.scattering
        opacity[:, 1:] = (opacity[:, 1:] + opacity[:, :-1]) / 2
        weight = np.broadcast_to(problem.transitions.weight[:, None], opacity.shape)
        self.flux_weights = np.stack([weight, 4 * np.pi / SPEED_OF_LIGHT * weight * opacity])
        """What turns H into `FLUX` and `RADIATIVE_ACCELERATION`."""

    def flux_bands(self, operator: Bands) -> Bands:
        """∂H/∂S. A face feels only the two depths beside it, which keeps three blocks a row."""
        factor, coupling = self.start.radiation.eddington_factor, self.moments.coupling
        pressure = {k: factor * operator.get(k, 0.0) for k in (-1, 0, 1)}
        bands = {k: coupling * (pressure[k] - shifted(pressure[k + 1], -1)) for k in (-1, 0)}
        bands[0][:, 0] = self.moments.leaks[:, 0] * operator[0][:, 0]
        return bands

    def first_trial(self) -> Trial:
        """The state of the formal solution."""
        return self.judged(self.start.state.logarithms(), self.start)

    def trial(self, x: Floats) -> Trial:
        """Opacities, J and rates for `x`, without a formal solution."""
        problem, transitions, start = self.problem, self.problem.transitions, self.start
        state = problem.state(x[: self.unknowns])
        interaction = self._interaction(state)
        opacity = thermal_opacity(transitions, interaction)
        change = opacity.emissivity / opacity.absorption - self._source
        intensity, flux = self.light(x, change)
        flows, net_rate = problem.rates(state, interaction, intensity)
        radiation = start.radiation._replace(intensity=intensity, flux=flux)
        gas = replace(start, state=state, interaction=interaction, opacity=opacity)
        return self.judged(x, replace(gas, radiation=radiation, flows=flows, net_rate=net_rate))

    def light(self, x: Floats, source_change: Floats) -> tuple[Floats, Floats]:
        """J and H.

        Werner et al. (2003), equations 42, 43 and 47.
        """
        radiation = self.start.radiation
        return (
            radiation.intensity + applied(self._operator, source_change),
            radiation.flux + applied(self._flux_operator, source_change),
        )

    def judged(self, x: Floats, evaluation: Evaluation) -> Trial:
        """Form the residuals."""
        opacity, radiation = evaluation.opacity, evaluation.radiation
        net = opacity.emissivity - opacity.absorption * radiation.intensity
        pressure = self.problem.pressure(evaluation.state)
        quantities = np.vstack(
            [
                self.problem.transitions.weight @ net,
                np.einsum("qfd,fd->qd", self.flux_weights, radiation.flux),
                np.log([evaluation.state.plasma.temperature, pressure]),
                np.diff(pressure, prepend=0),
            ]
        )
        balances = [rule.combination(quantities) - rule.target for rule in self._constraints]
        return Trial(x, evaluation, np.vstack([evaluation.net_rate, *balances]))

    def advanced(self, trial: Trial, step: Floats, damping: float) -> Floats:
        """The unknowns after a safe part of `step`."""
        local = Correction(step[: self.unknowns], np.zeros_like(step[: self.levels]))
        limited = limited_step(self.problem, trial.evaluation.state, local, damping)
        return self.problem.state(trial.x[: self.unknowns] + limited).logarithms()

    def jacobian(self, trial: Trial) -> Jacobian:
        """Linearise at `trial`, and factorise."""
        rows, blocks = self.blocks(trial, Derivatives(self.problem, trial.evaluation))
        return Jacobian(rows, BlockSystem(blocks))

    def blocks(self, trial: Trial, slopes: Derivatives) -> tuple[Rows, Floats]:
        """The scaling, and γ, β and α with shape (3, depth, row, column).

        Werner et al. (2003), equations 46 and 49 are the row of radiative equilibrium. It is
        derived anew, since the printed one lacks a factor 1/κ̄_J.
        """
        evaluation, levels = trial.evaluation, self.levels
        matrix = self._through_light(evaluation, slopes)
        local = local_matrix(self.problem, evaluation)
        matrix[1, :, :levels] += local[:, :levels]
        matrix[1, ENERGY, :levels] += self._through_boltzmann(evaluation, slopes)
        quantities = matrix[:, :, levels:]
        quantities[1, ENERGY, Quantity.LOG_TEMPERATURE] = 1
        quantities[1, :, Quantity.LOG_PRESSURE] = local[:, PRESSURE]
        pressure = local[:, PRESSURE] * self.problem.pressure(evaluation.state)
        quantities[:2, :, Quantity.PRESSURE_STEP] = -shifted(pressure, -1), pressure

        above, own, below = self.constrained(matrix)
        energy = np.abs(own[:, ENERGY]).max(axis=0)
        rows = Rows(self.problem, evaluation.state, outflows(evaluation), energy)
        return rows, np.stack([rows.arranged(above), rows.jacobian(own), rows.arranged(below)])

    def constrained(self, matrix: Floats) -> Floats:
        """From rows for the levels and each `Quantity` to rows for the levels and constraints."""
        rows = [rule.combination(matrix[:, :, self.levels :]) for rule in self._constraints]
        return np.concatenate([matrix[:, :, : self.levels], np.stack(rows, axis=2)], axis=2)

    def _interaction(self, state: State) -> Interaction:
        """That of `state`, but with the cross-sections of the formal solution."""
        transitions, plasma = self.problem.transitions, state.plasma
        ends = transitions.lower, transitions.upper
        strengths = transition_strengths(
            transitions.mixture, transitions.continuum, ends, plasma, state.populations
        )
        boltzmann = boltzmann_factor(transitions.frequency, plasma.temperature)
        return replace(self.start.interaction, strengths=strengths, boltzmann=boltzmann)

    def _through_light(self, evaluation: Evaluation, slopes: Derivatives) -> Floats:
        """The derivatives of the net rates and of each `Quantity` that are sums over frequency."""
        levels, weight = self.levels, self.problem.transitions.weight[:, None]
        kappa, depths = evaluation.opacity.absorption, self.problem.column_mass.size
        excess = weight * (evaluation.opacity.emissivity / kappa - evaluation.radiation.intensity)
        # ∂(COOLING, FLUX, RADIATIVE_ACCELERATION)/∂S, for each band as (depth, quantity, frequency)
        by_source = np.zeros((3, depths, 3, weight.size))
        for k, band in self._operator.items():
            by_source[k + 1, :, 0] = (weight * kappa * ((k == 0) - band)).T
        for k, band in self._flux_operator.items():
            by_source[k + 1, :, 1:] = (self.flux_weights * band).transpose(2, 0, 1)
        excess = excess.T[:, None].copy()
        operator = {k: band.T.copy() for k, band in self._operator.items()}

        total = np.zeros((3, depths, levels + len(Quantity), self.unknowns))
        for first in range(0, weight.size, _FREQUENCIES_AT_ONCE):
            part = slice(first, first + _FREQUENCIES_AT_ONCE)
            f = np.arange(weight.size)[part]
            source, net_rate = slopes.source(f), slopes.net_rate(f) if evaluation.flows else None
            total[1, :, levels] += (excess[..., part] @ slopes.absorption(f))[:, 0]
            for k in self._operator.keys() | self._flux_operator.keys():
                here, there = (slice(max(-j, 0), depths - max(j, 0)) for j in (k, -k))
                block = total[k + 1, here]
                block[:, levels : levels + 3] += by_source[k + 1, here][..., part] @ source[there]
                if net_rate is not None and k in self._operator:
                    light = operator[k][here, part, None] * source[there]
                    block[:, :levels] += net_rate[here].transpose(0, 2, 1) @ light
        return np.ascontiguousarray(total.transpose(0, 3, 2, 1))

    def _through_boltzmann(self, evaluation: Evaluation, slopes: Derivatives) -> Floats:
        """∂(net rate)/∂ ln T through the exp(-hν/kT) in the downward radiative rates."""
        transitions, net_rate = self.problem.transitions, np.zeros_like(evaluation.net_rate)
        exponent = slopes.exponent(np.arange(transitions.frequency.size))
        warmer = replace(
            evaluation.interaction, boltzmann=evaluation.interaction.boltzmann * exponent
        )
        flows = radiative_rates(transitions, warmer, evaluation.radiation.intensity)
        add_net_rates(flows.lower, flows.upper, -flows.downward, net_rate)
        return net_rate


def applied(bands: Bands, values: Floats) -> Floats:
    """The product of a banded matrix and `values` (frequency, depth)."""
    return np.asarray(sum(band * shifted(values, k) for k, band in bands.items()))
