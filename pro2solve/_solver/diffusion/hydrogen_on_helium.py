"""The hydrogen layer with the charges and the forces of a model; see `gas.hydrogen_layer`."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from pro2solve._core.atmosphere import Floats
from pro2solve._physics.constants import BOLTZMANN
from pro2solve._physics.gas.composition import FLOOR, separated
from pro2solve._physics.gas.hydrogen_layer import holding
from pro2solve._solver.diffusion.forces import Forces
from pro2solve._solver.equations.problem import Problem

_BISECTIONS = 30


class HydrogenLayer:
    """The ratio of helium to hydrogen. Radiation sorts the two only if helium is in `diffusion`."""

    name = "the hydrogen layer"

    def improve(self, forces: Forces, fractions: Floats) -> Floats:
        """Move the `fractions` of H and He in place; return the change of their logarithms."""
        problem, before = forces.problem, fractions[:2].copy()
        layer, (light, heavy) = problem.star.hydrogen_layer, problem.mixture.mass[:2]
        assert layer
        profile = _Gradient(problem, forces).integrated
        fractions[:] = separated(
            fractions, holding(problem.column_mass, layer, heavy / light, profile)
        )
        return np.asarray(np.abs(np.log(fractions[:2] / before)).max(axis=0))

    def notes(self, forces: Forces, tau: Floats) -> Iterator[str]:
        """Say where the transition lies."""
        hydrogen, helium = forces.problem.nuclei[:2]
        mixed = np.flatnonzero(helium > hydrogen)
        if not mixed.size:
            place = "below the model's last layer"
        elif mixed[0] == 0:
            place = "above the model's first layer"
        else:
            place = f"at τ_Ross = {tau[mixed[0]]:.2g}"
        yield (
            f"Hydrogen gives way to helium {place}. Neither falls below a number fraction of "
            f"{FLOOR:g}."
        )


class _Gradient:
    """The rise of ln y from each depth to the next."""

    def __init__(self, problem: Problem, forces: Forces) -> None:
        state, mass, (light, heavy) = forces.state, problem.column_mass, problem.mixture.mass[:2]
        temperature, density = state.plasma.temperature, problem.density(state)
        particles = (1 + problem.mixture.charge) @ state.populations
        charge = np.diff(forces.charges()[:2], axis=0)[0]
        pressure = particles * density * temperature
        self._rise = (heavy - light) * _mean(particles) * _log_steps(pressure)
        self._rise -= _mean(charge) * _log_steps(state.plasma.electron_density * temperature)

        self._radiative = 2 in problem.star.diffusion
        if self._radiative:
            # The pressure gradient holds the force on the gas as a whole; this is what differs.
            per_force = mass / (problem.area * density * BOLTZMANN * temperature)
            self._reach = _mean(per_force) * _log_steps(mass)
            others = (heavy - light) * forces.on_gas() + light * forces.on_element(0).acceleration
            self._rise += self._reach * _mean(others - charge * forces.on_electron())
            radiation = forces.on_element(1)
            self._force, self._saturation = heavy * radiation.acceleration, radiation.saturation()
            self._share = problem.nuclei[1] / problem.nuclei[:2].sum(axis=0)

    def integrated(self, bottom: float) -> Floats:
        """ln y at every depth. The force on helium is implicit, since it saturates."""
        log_ratio: Floats = bottom - np.cumsum(np.append(self._rise, 0)[::-1])[::-1]
        for d in reversed(range(self._rise.size * self._radiative)):
            half, below = self._reach[d] / 2, log_ratio[d + 1]
            low = base = below - self._rise[d] + half * self._on_helium(d + 1, below)
            high = base + half * self._on_helium(d, base)
            for _ in range(_BISECTIONS):
                middle = (low + high) / 2
                too_low = middle < base + half * self._on_helium(d, middle)
                low, high = (middle, high) if too_low else (low, middle)
            log_ratio[d] = low
        return log_ratio

    def _on_helium(self, d: int, log_ratio: float) -> float:
        """The radiative force on an ion, as it would be at that ln y."""
        more = 1 / (1 + math.exp(min(-log_ratio, 700))) / self._share[d]
        return float(self._force[d] / (1 + (more - 1) * self._saturation[d]))


def _mean(values: Floats) -> Floats:
    return (values[1:] + values[:-1]) / 2


def _log_steps(values: Floats) -> Floats:
    return np.diff(np.log(values))
