"""The high levels that the table of measured ones lacks, where the core is an S term.

An electron of high l stays outside the core and only polarises it, so its level lies below the
hydrogenic one by α Ry ⟨r⁻⁴⟩. Around a core of closed shells, series of low l are continued by
Ritz's formula, which is less exact.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from atomprep._core.periodic import ORBITALS, Ion
from atomprep._curation.spectroscopy.coulomb import LAST_SHELL
from atomprep._curation.spectroscopy.level import Level
from atomprep._curation.spectroscopy.orbits import ground_core, orbits
from atomprep._formulae.constants import ELECTRON_MASS, FINE_STRUCTURE, RYDBERG
from atomprep._formulae.multiplets import level_weights

_FIRST_OUTSIDE = 4  # The lowest l that stays outside a core with electrons of n = 2 or 3.
_RIGID_CORES = (2, 10)  # Numbers of electrons.
# Any other core is easily excited, and the formula then holds to a tenth at best. It is trusted
# for shifts up to the first of these, in cm⁻¹, if it gives the measured levels to the second.
_SMALL_SHIFT, _SMALL_SCATTER = 5.0, 1.5


class _Place(NamedTuple):
    principal: int
    orbital: int
    multiplicity: int
    g: int


def rydberg_levels(ion: Ion, measured: Sequence[Level]) -> list[Level]:
    """Those up to `LAST_SHELL` that are not among `measured`; the inexact ones are predicted."""
    core = ground_core(ion)
    if core is None or core.term.orbital or not measured:
        return []
    known = {
        _Place(orbit.principal, orbit.orbital, level.term.multiplicity, level.g): orbit.binding
        for level in measured
        for orbit in orbits(ion, level)
        if orbit.core == core and level.term and orbit.binding > 0
    }
    rigid = ion.electrons - 1 in _RIGID_CORES
    outside = 3 if ion.electrons <= 3 else _FIRST_OUTSIDE
    polarizability, offset, scatter = _polarization(ion, known, outside)
    prefix = f"{core.configuration}." * bool(core.configuration)
    levels = []
    for place in _places(core.term.multiplicity):
        if place in known:
            continue
        if place.orbital >= outside:
            shift = polarizability * _polarization_energy(ion, place)
            binding = _hydrogenic_binding(ion, place) + shift + offset
            exact = shift > 0 and (rigid or (shift < _SMALL_SHIFT and scatter < _SMALL_SCATTER))
        elif not (rigid and (binding := _ritz_binding(ion, place, known))):
            continue
        else:
            exact = False
        letter = ORBITALS[place.orbital]
        levels.append(
            Level(
                energy=ion.ionization_energy - binding,
                g=place.g,
                parity=(place.orbital + core.parity) % 2,
                configuration=f"{prefix}{place.principal}{letter.lower()}",
                designation=f"{place.multiplicity}{letter}",
                predicted=not exact,
            )
        )
    return levels


def _places(core_multiplicity: int) -> Iterator[_Place]:
    spins = [spin for spin in (core_multiplicity - 1, core_multiplicity + 1) if spin]
    for n, spin in product(range(1, LAST_SHELL + 1), spins):
        for orbital in range(n):
            yield from (_Place(n, orbital, spin, g) for g in level_weights(spin, orbital))


def _rydberg_energy(ion: Ion) -> float:
    return RYDBERG / (1 + ELECTRON_MASS / ion.element.mass) * (ion.charge + 1) ** 2


def _hydrogenic_binding(ion: Ion, place: _Place) -> float:
    """With Dirac's term of order α²; its mean over j, unless the core is without spin."""
    n = place.principal
    k = place.g / 2 if place.multiplicity == 2 else place.orbital + 0.5
    relativity = (FINE_STRUCTURE * (ion.charge + 1) / n) ** 2 * (n / k - 0.75)
    return _rydberg_energy(ion) / n**2 * (1 + relativity)


def _polarization_energy(ion: Ion, place: _Place) -> float:
    """Ry ⟨r⁻⁴⟩ of a hydrogenic orbit, in cm⁻¹ for a polarisability of one a₀³."""
    n, k = place.principal, place.orbital
    factors = (k - 0.5) * k * (k + 0.5) * (k + 1) * (k + 1.5)
    return RYDBERG * (ion.charge + 1) ** 4 * (3 * n**2 - k * (k + 1)) / (2 * n**5 * factors)


def _polarization(ion: Ion, known: dict[_Place, float], outside: int) -> tuple[float, float, float]:
    """The core's polarisability, what the series' limit lacks of the ion's, and the rms residual.

    The first two are fitted to the measured levels of high l. But a core of one or two electrons
    has the polarisability 9/2 Z⁻⁴ for each, with Z screened by the other. It is 0 if unknown.
    """
    places = [place for place in known if place.orbital >= outside]
    excess = np.array([known[place] - _hydrogenic_binding(ion, place) for place in places])
    unit = np.array([_polarization_energy(ion, place) for place in places])
    if (electrons := ion.electrons - 1) <= 2:
        polarizability = 4.5 * electrons / (ion.element.atomic_number - 0.37 * (electrons - 1)) ** 4
        offset = np.median(excess - polarizability * unit) if places else 0.0
    elif len(set(unit)) > 2:
        polarizability, offset = np.polyfit(unit, excess, 1)
    else:
        return float(np.median(excess / unit)) if places else 0.0, 0.0, np.inf
    scatter = np.std(excess - polarizability * unit) if places else 0.0
    return float(polarizability), float(offset), float(scatter)


def _ritz_binding(ion: Ion, place: _Place, known: dict[_Place, float]) -> float:
    """With a quantum defect that is linear in the energy; 0 unless a series leads up to `place`."""
    series = {other.principal: known[other] for other in known if other[1:] == place[1:]}
    if len(series) < 2 or place.principal < min(series):
        return 0.0
    n, binding = np.array(sorted(series.items())[-3:]).T
    rydberg = _rydberg_energy(ion)
    defect = np.poly1d(np.polyfit(binding, n - np.sqrt(rydberg / binding), 1))
    found = 0.0
    for _ in range(4):
        found = rydberg / (place.principal - defect(found)) ** 2
    return float(found)
