"""Signs that a converged model is not the whole truth about its star."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from pro2solve._core.atmosphere import Floats
from pro2solve._core.warnings import act_on
from pro2solve._physics.constants import H_OVER_K, SPEED_OF_LIGHT
from pro2solve._physics.gas.convection import adiabatic_gradient, radiation_pressure
from pro2solve._physics.gas.mixture import CLOSED_SHELLS
from pro2solve._solver.equations.problem import Problem, State

_VISIBLE = (1e-4, 3.0)  # τ_Ross of the layers that shape the spectrum
# Shares of an element at which a stage stands in for those that its atom lacks. The stage below the
# lowest is about a thousand times rarer, relative to it, than it is relative to the next.
_CROWDED_LOWEST, _CROWDED_CLOSING = 0.98, 0.3
_UNBROKEN = 22.0  # χ/kT above which a closed shell stays whole


def missing_stages(problem: Problem, state: State, tau: Floats) -> Iterator[str]:
    """Warn where an atom's lowest or closing stage stands in for stages that it lacks."""
    mixture = problem.mixture
    visible = np.flatnonzero((tau > _VISIBLE[0]) & (tau < _VISIBLE[1]))
    if not visible.size:
        return
    ions = np.add.reduceat(state.populations, mixture.ion_starts, axis=0)
    thermal = state.plasma.temperature[visible].max() / (H_OVER_K * SPEED_OF_LIGHT)  # kT in cm⁻¹
    for element, atom in enumerate(mixture.atoms):
        lowest, closing = mixture.starts[element], mixture.starts[element + 1] - 1
        electrons = atom.atomic_number - mixture.charge[closing]
        is_whole = not electrons or (
            electrons in CLOSED_SHELLS and atom.ions.ionization_energy[-1] > _UNBROKEN * thermal
        )
        ends = []
        if mixture.charge[lowest]:
            role = "the lowest ion of its atom"
            ends.append((lowest, _CROWDED_LOWEST, role, "add the stage below it to `ions`"))
        if not is_whole:
            role = "which closes its atom with one level"
            ends.append((closing, _CROWDED_CLOSING, role, "add it to `ions`"))
        for level, limit, role, advice in ends:
            share = (ions[mixture.ion[level]] / problem.nuclei[element])[visible]
            if share.max() > limit:
                yield act_on(
                    f"{mixture.ion_name(level)}, {role}, holds up to {100 * share.max():.0f} % of "
                    f"{atom.symbol} (at τ_Ross = {tau[visible[share.argmax()]]:.2g}).",
                    f"{advice}, if there are data for it",
                )


def convection(problem: Problem, state: State, tau: Floats) -> Iterator[str]:
    """Warn where thick layers are steeper than the adiabat."""
    temperature = state.plasma.temperature
    pressure = problem.pressure(state) + radiation_pressure(temperature)
    gradient = np.gradient(np.log(temperature), np.log(pressure))
    excess = gradient / adiabatic_gradient(problem.mixture, state.plasma, problem.nuclei)
    unstable = (excess > 1) & (tau > 0.3)
    if unstable.any():
        yield (
            f"The model is convectively unstable in {unstable.sum()} layers from τ_Ross = "
            f"{tau[unstable][0]:.2g} to {tau[unstable][-1]:.2g} (∇/∇_ad up to "
            f"{excess[unstable].max():.2f}), but radiation carries all of its flux."
        )
