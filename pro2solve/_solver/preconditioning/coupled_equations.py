"""The preconditioned equations of one state, which turn residuals into corrections."""

from __future__ import annotations

import numpy as np

from pro2solve._core.atmosphere import Floats
from pro2solve._core.stacks import product
from pro2solve._solver.equations.local_jacobian import ENERGY, outflows
from pro2solve._solver.equations.problem import Evaluation, Problem
from pro2solve._solver.iteration.step_control import (
    LARGEST_TEMPERATURE_STEP,
    Correction,
    largest_nearby,
)
from pro2solve._solver.preconditioning.dominant_absorbers import dominant_absorbers
from pro2solve._solver.preconditioning.frequency_groups import frequency_groups
from pro2solve._solver.preconditioning.group_terms import ABSORBED, group_terms
from pro2solve._solver.preconditioning.local_equations import (
    PRECONDITIONING_THRESHOLD,
    LocalEquations,
)
from pro2solve._solver.preconditioning.multigroup import Multigroup
from pro2solve._solver.preconditioning.response import Gas

_HALF_HELD = 0.3  # the net heating, as a change of ln T, at which inertia halves the step


class CoupledEquations:
    """Statistical, radiative and hydrostatic equilibrium, with the answer of the radiation."""

    def __init__(
        self, problem: Problem, evaluation: Evaluation, *, at_fixed_tau: bool = False
    ) -> None:
        """With `at_fixed_tau`, the layers are to move in mass so that they keep their τ."""
        self.state = evaluation.state
        gas = Gas.of(problem, evaluation)
        found = dominant_absorbers(evaluation, gas, PRECONDITIONING_THRESHOLD)
        group = frequency_groups(problem, evaluation, found, outflows(evaluation))
        terms = group_terms(problem, evaluation, gas, group)
        if at_fixed_tau:
            terms.blocking[:] = 0
        self._local = LocalEquations(problem, evaluation, found.preconditioned, terms)
        self._per_warming = self._local.per_warming.T[..., None]

        has_metals = bool(problem.mixture.is_metal.any())
        self._multigroup, light = Multigroup(terms, problem.cell_mass, has_metals), terms.net_rate
        light[:, ENERGY] = -terms.sums[:, ABSORBED]
        del terms  # Each of these arrays takes as much memory as several tables of all frequencies.
        light = self._local.rows.arranged(light)
        self._answer = self._local_correction(light)
        del light
        self._multigroup.factorize(self._answer)

    def _local_correction(self, residuals: Floats) -> Floats:
        """Where warmer gas cools less, Newton's step in T runs away; nature's is its mirror."""
        x, unstable = self._local.solver.solve(residuals), self._local.unstable
        x *= -1
        x[unstable] -= 2 * self._per_warming[unstable] * x[unstable, ENERGY][:, None]
        return x

    def _with_inertia(self, local: Floats, held: Floats) -> tuple[Floats, Floats]:
        """The correction if each depth withholds the share `held` of its change of T.

        Also the change of ln T that each depth would make by itself in the resulting light.
        """
        withheld, warming = self._per_warming * held[:, None, None], self._answer[:, [ENERGY]]
        equations = self._multigroup.without(withheld, warming)
        light = equations.incoming_light(local - withheld * local[:, [ENERGY]])
        free = local + product(self._answer, light)
        return free - withheld * free[:, [ENERGY]], free[:, ENERGY, 0]

    def correction(self, evaluation: Evaluation) -> Correction:
        """What removes the residuals of this state, or of one near it."""
        local = self._local_correction(self._local.rows.residuals(evaluation))
        total = local + product(self._answer, self._multigroup.incoming_light(local))
        if evaluation.flows and np.abs(total[:, ENERGY]).max() > LARGEST_TEMPERATURE_STEP:
            # Layers that warm each other can be unstable together, and then Newton's step points
            # away from the solution. Heat capacity, in proportion to the imbalance, makes it
            # follow the cooling gas (pseudo-transient continuation).
            _, heating = self._with_inertia(local, np.ones(len(local)))
            inertia = largest_nearby(np.abs(heating)) / _HALF_HELD
            total, _ = self._with_inertia(local, inertia / (1 + inertia))
        total = total[..., 0].T.copy()
        balancing = (local - self._per_warming * local[:, [ENERGY]])[:, :-2, 0].T
        # The equations are nearly linear in the populations themselves.
        drift = self.state.populations / evaluation.state.populations
        total[:-2] *= drift
        return Correction(total, balancing * drift)
