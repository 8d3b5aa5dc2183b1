"""Schwarzschild's criterion for convection."""

from __future__ import annotations

import numpy as np

from pro2solve._core.atmosphere import Floats
from pro2solve._physics.constants import BOLTZMANN, PLANCK, SPEED_OF_LIGHT, STEFAN_BOLTZMANN
from pro2solve._physics.gas.equilibrium import Plasma, normalized
from pro2solve._physics.gas.mixture import Mixture

_STEP = 1e-4


def radiation_pressure(temperature: Floats) -> Floats:
    """Of a black body."""
    return 4 * STEFAN_BOLTZMANN / (3 * SPEED_OF_LIGHT) * temperature**4


def adiabatic_gradient(mixture: Mixture, plasma: Plasma, nuclei: Floats) -> Floats:
    """d ln T/d ln P at constant entropy, of the ionising gas in LTE with its radiation."""

    def state(warmer: float, denser: float) -> Floats:
        """The pressure, and the energy and volume of one gram."""
        temperature = plasma.temperature * np.exp(warmer)
        electrons = plasma.electron_density * np.exp(denser)
        populations = normalized(
            mixture, Plasma.of(mixture, temperature, electrons).log_lte[0], nuclei
        )
        volume = mixture.charge @ populations / electrons
        thermal = (1 + mixture.charge) @ populations * BOLTZMANN * temperature
        light = radiation_pressure(temperature)
        energy = 1.5 * thermal + PLANCK * mixture.energy @ populations + 3 * light * volume
        return np.stack([thermal / volume + light, energy, volume])

    here = state(0, 0)
    warm, dense = (state(*step) - here for step in ((_STEP, 0), (0, _STEP)))
    # dE + P dV = 0 fixes the compression that goes with the warming.
    compression = -(warm[1] + here[0] * warm[2]) / (dense[1] + here[0] * dense[2])
    return np.asarray(_STEP * here[0] / (warm[0] + compression * dense[0]))
