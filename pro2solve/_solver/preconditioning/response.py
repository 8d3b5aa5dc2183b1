"""How the rates and the radiation answer to small changes: the terms of the linearised equations.

A change δx of the unknowns at one depth changes the net emission at fixed J by q = δη - J δκ.
The mean intensity answers with

    δJ = Ψ* q + (1 - κΨ*) J z,

where the first term is the diagonal approximate operator, and z is the relative change of the
light that arrives from other depths, common to a group of frequencies. Profiles, Gaunt factors,
dissolved fractions and Eddington factors are held fixed.
"""

from __future__ import annotations

from typing import NamedTuple

from pro2solve._core.atmosphere import Floats
from pro2solve._core.kernels import leaf_kernel
from pro2solve._physics.gas.mixture import Indices
from pro2solve._solver.equations.problem import Evaluation, Problem


class Gas(NamedTuple):
    """The transitions of one evaluation, as kernels take them."""

    frequency: Floats
    weight: Floats
    lower: Indices
    upper: Indices
    absorbing: Floats
    emitting: Floats
    boltzmann: Floats
    temperature: Floats
    electrons: Floats
    """(level, depth): the free electrons per gram that each level's ions have given."""

    @classmethod
    def of(cls, problem: Problem, evaluation: Evaluation) -> Gas:
        """Collect the arrays."""
        transitions, interaction = problem.transitions, evaluation.interaction
        return cls(
            transitions.frequency,
            transitions.weight,
            transitions.lower,
            transitions.upper,
            interaction.strengths.absorbing,
            interaction.strengths.emitting,
            interaction.boltzmann,
            evaluation.state.plasma.temperature,
            problem.mixture.charge[:, None] * evaluation.state.populations,
        )


@leaf_kernel
def add_net_rate(gas: Gas, t: int, rates: Floats, field: int, net_rate: Floats) -> None:
    """The net flow of transition t, whose two integrals start at `field`."""
    low, up = gas.lower[t], gas.upper[t]
    if low != up:
        for d in range(net_rate.shape[1]):
            upward = gas.absorbing[t, d] * rates[t, field, d]
            net = upward - gas.emitting[t, d] * rates[t, field + 1, d]
            net_rate[low, d] -= net
            net_rate[up, d] += net
