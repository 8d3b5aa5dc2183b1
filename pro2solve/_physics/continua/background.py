"""The continuous opacity of a finished model, at any frequency."""

from __future__ import annotations

from functools import lru_cache

from pro2solve._core.atmosphere import Atmosphere, Floats
from pro2solve._physics.absorbers import to_slots
from pro2solve._physics.constants import RADIATION
from pro2solve._physics.continua.continuum import Continuum
from pro2solve._physics.continua.pseudo_continua import Series
from pro2solve._physics.gas.equilibrium import Plasma
from pro2solve._physics.gas.mixture import Mixture
from pro2solve._physics.planck import boltzmann_factor
from pro2solve._physics.transitions import transition_strengths


@lru_cache(maxsize=1)
def _at_nodes(atmosphere: Atmosphere) -> tuple[Continuum, Floats]:
    mixture = Mixture(atmosphere.atoms, atmosphere.star.number_fractions)
    continuum = Continuum(mixture, atmosphere.star.teff, spectrum_of=atmosphere)
    plasma = Plasma.of(mixture, atmosphere.temperature, atmosphere.electron_density)
    levels = continuum.lower, continuum.upper
    strengths = transition_strengths(mixture, continuum, levels, plasma, atmosphere.populations)
    nodes = continuum.cross_sections(plasma)
    return continuum, to_slots(nodes, strengths.absorbing, strengths.emitting)


def continuum_nodes(atmosphere: Atmosphere) -> Floats:
    """The frequencies between which the continuous opacity is smooth; two at each edge."""
    return _at_nodes(atmosphere)[0].nodes


def continued_series(atmosphere: Atmosphere) -> list[Series]:
    """The series in which the continuous opacity leaves room for lines past the atom's top."""
    return [one for one in _at_nodes(atmosphere)[0].series.values() if one.last_line > one.top]


def continuous_opacity(atmosphere: Atmosphere, frequency: Floats) -> tuple[Floats, Floats]:
    """Bound-free and free-free absorption (cm⁻¹) and emissivity, shape (frequency, depth)."""
    continuum, slots = _at_nodes(atmosphere)
    node, hat = continuum.interpolation(frequency)
    sums = hat[:, 0, None, None] * slots[node] + hat[:, 1, None, None] * slots[node + 1]
    stimulated = sums[:, 1] * boltzmann_factor(frequency, atmosphere.temperature)
    return sums[:, 0] - stimulated, RADIATION * frequency[:, None] ** 3 * stimulated
