"""The hybrid of complete linearisation and ALI (Hubeny & Lanz 1995).

At a few frequencies J is an unknown of its own, in units of its value in the formal solution, and
the moment equation is one more row. There only the Eddington factors stay fixed: the emissivity,
the opacity and Δτ are all linearised. The other frequencies keep J = Λ*S + ΔJ.
"""

from __future__ import annotations

import numpy as np

from pro2solve._core.atmosphere import Floats
from pro2solve._physics.constants import THOMSON_CROSS_SECTION
from pro2solve._physics.gas.mixture import Indices
from pro2solve._physics.opacity import thomson_opacity
from pro2solve._physics.planck import planck, planck_slope
from pro2solve._solver.equations.local_jacobian import ENERGY, Rows
from pro2solve._solver.equations.problem import Evaluation, Problem
from pro2solve._solver.linearization.constraint import Constraint, Quantity
from pro2solve._solver.linearization.derivatives import Derivatives
from pro2solve._solver.linearization.linearized import Linearized
from pro2solve._solver.linearization.operators.diagonal import Bands
from pro2solve._solver.linearization.split_equations import SplitEquations, Trial, applied
from pro2solve._transfer.moments import inverse_steps, shifted

_EXPLICIT = 40
_DIMMEST = 0.1  # one step leaves at least this share of J


class Hybrid(Linearized):
    """The linearisation scheme, with the explicit frequencies that its first cycle chooses."""

    _explicit: Indices | None = None

    def equations(self, evaluation: Evaluation) -> SplitEquations:
        """Those of one cycle."""
        if self._explicit is None:
            self._explicit = explicit_frequencies(self.problem, evaluation)
        return HybridEquations(self.problem, evaluation, *self.parts(evaluation), self._explicit)


def explicit_frequencies(problem: Problem, evaluation: Evaluation) -> Indices:
    """Those that slow ALI most: they carry the most of what a depth trades with its neighbours."""
    escape = evaluation.radiation.escape
    absorbed = evaluation.medium.absorption * evaluation.radiation.intensity
    traded = problem.transitions.weight[:, None] * absorbed * escape
    score = (traded * (1 - escape) / traded.sum(axis=0)).sum(axis=1)
    return np.sort(np.argsort(-score, kind="stable")[:_EXPLICIT])


class HybridEquations(SplitEquations):
    """Adds an unknown and a row for each explicit frequency."""

    def __init__(
        self,
        problem: Problem,
        evaluation: Evaluation,
        operator: Bands,
        constraints: tuple[Constraint, Constraint],
        explicit: Indices,
    ) -> None:
        for band in operator.values():
            band[explicit] = 0
        super().__init__(problem, evaluation, operator, constraints)
        self._f = f = explicit
        self._unit = unit = evaluation.radiation.intensity[f]
        self._factor = evaluation.radiation.eddington_factor[f]
        identity = {0: np.ones_like(evaluation.radiation.intensity)}
        self._flux_by_light = {k: band[f] for k, band in self.flux_bands(identity).items()}
        coupling, mass = self.moments.coupling[f], self.moments.mass[f]
        conduction = (coupling + shifted(coupling, 1)) * self._factor
        self._scale = 1 / (unit * (mass * evaluation.opacity.absorption[f] + conduction))
        self._offset = self._imbalance(evaluation)

    def first_trial(self) -> Trial:
        """The state and the radiation of the formal solution."""
        x = np.vstack([self.start.state.logarithms(), np.ones_like(self._unit)])
        return self.judged(x, self.start)

    def light(self, x: Floats, source_change: Floats) -> tuple[Floats, Floats]:
        """J and H."""
        intensity, flux = super().light(x, source_change)
        change = (x[self.unknowns :] - 1) * self._unit
        intensity[self._f] += change
        flux[self._f] += applied(self._flux_by_light, change)
        return intensity, flux

    def judged(self, x: Floats, evaluation: Evaluation) -> Trial:
        """Form the residuals."""
        transfer = (self._imbalance(evaluation) - self._offset) * self._scale
        return Trial(x, evaluation, np.vstack([super().judged(x, evaluation).residuals, transfer]))

    def advanced(self, trial: Trial, step: Floats, damping: float) -> Floats:
        """The unknowns after a safe part of `step`."""
        light = trial.x[self.unknowns :]
        light = np.maximum(light + step[self.unknowns :], _DIMMEST * light)
        return np.vstack([super().advanced(trial, step, damping), light])

    def blocks(self, trial: Trial, slopes: Derivatives) -> tuple[Rows, Floats]:
        """The blocks of the gas, bordered by those of the explicit frequencies."""
        rows, gas = super().blocks(trial, slopes)
        columns = [rows.arranged(band) for band in self._by_light(trial.evaluation, slopes)]
        transfer = self._transfer_rows(trial.evaluation, slopes) * self._scale.T[..., None]
        return rows, np.block([[gas, np.stack(columns)], [transfer]])

    def _fluxes(self, evaluation: Evaluation) -> tuple[Floats, Floats, Floats]:
        """χ, and 1/Δτ and H for the face above; the last two are 0 at the top."""
        freed = evaluation.state.populations - self.start.state.populations
        scattering = self.start.medium.scattering[self._f]
        scattering = scattering + thomson_opacity(self.problem.mixture, freed)
        opacity = evaluation.opacity.absorption[self._f] + scattering
        coupling = inverse_steps(self.problem.column_mass, opacity)
        pressure = self._factor * evaluation.radiation.intensity[self._f]
        return opacity, coupling, coupling * (pressure - shifted(pressure, -1))

    def _imbalance(self, evaluation: Evaluation) -> Floats:
        """What each cell emits and receives, less what leaves it; up to a constant."""
        f, flux = self._f, self._fluxes(evaluation)[2]
        opacity, intensity = evaluation.opacity, evaluation.radiation.intensity[f]
        net = self.moments.mass[f] * (opacity.emissivity[f] - opacity.absorption[f] * intensity)
        net += shifted(flux, 1) - flux
        net[:, [0, -1]] -= self.moments.leaks[f] * intensity[:, [0, -1]]
        deepest = evaluation.state.plasma.temperature[-1:]
        net[:, -1:] += planck(self.problem.transitions.frequency[f], deepest) / 2
        return np.asarray(net)

    def _by_light(self, evaluation: Evaluation, slopes: Derivatives) -> Floats:
        """The derivatives of the rows of the gas by the explicit J."""
        f, unit, levels = self._f, self._unit, self.levels
        matrix = np.zeros((3, f.size, levels + len(Quantity), unit.shape[1]))
        matrix[1, :, :levels] = slopes.net_rate(f).transpose(1, 2, 0) * unit[:, None]
        absorbed = self.problem.transitions.weight[f, None] * evaluation.opacity.absorption[f]
        matrix[1, :, levels + Quantity.COOLING] = -absorbed * unit
        for k, band in self._flux_by_light.items():
            for quantity, weight in zip(
                (Quantity.FLUX, Quantity.RADIATIVE_ACCELERATION), self.flux_weights, strict=True
            ):
                matrix[k + 1, :, levels + quantity] = weight[f] * band * shifted(unit, k)
        return self.constrained(matrix)

    def _transfer_rows(self, evaluation: Evaluation, slopes: Derivatives) -> Floats:
        """The derivatives of `_imbalance`, shape (3, depth, frequency, column)."""
        f, state, mass = self._f, evaluation.state, self.moments.mass[self._f]
        kappa, intensity = evaluation.opacity.absorption[f], evaluation.radiation.intensity[f]
        opacity, coupling, flux = self._fluxes(evaluation)
        by_kappa, by_source = (s(f).transpose(2, 1, 0) for s in (slopes.absorption, slopes.source))
        by_chi = by_kappa.copy()
        electrons = self.problem.mixture.charge[:, None] * state.populations
        by_chi[: self.levels] += THOMSON_CROSS_SECTION * electrons[:, None]

        held = flux / (opacity + shifted(opacity, -1))  # -∂H/∂χ on either side of a face
        excess = evaluation.opacity.emissivity[f] / kappa - intensity
        own = mass * (kappa * by_source + excess * by_kappa) + (held - shifted(held, 1)) * by_chi
        frequency = self.problem.transitions.frequency[f]
        own[ENERGY, :, -1:] += planck_slope(frequency, state.plasma.temperature[-1:]) / 2
        gas = np.stack([held * shifted(by_chi, -1), own, -shifted(held * by_chi, 1)])

        pressure, loss = self._factor * self._unit, mass * kappa
        loss[:, [0, -1]] += self.moments.leaks[f]
        diagonal = -loss * self._unit - (coupling + shifted(coupling, 1)) * pressure
        light = np.stack(
            [coupling * shifted(pressure, -1), diagonal, shifted(coupling * pressure, 1)]
        )
        light = np.eye(f.size)[:, :, None] * light[:, None]
        return np.concatenate([gas, light], axis=1).transpose(0, 3, 2, 1)
