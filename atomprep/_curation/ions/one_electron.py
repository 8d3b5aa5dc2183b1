"""One-electron ions, from formulae alone: one level for each shell. And ions that are like them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from atomprep._core.periodic import Element, Ion
from atomprep._curation.ion import CuratedIon, collision_table, damped_lines, edge_table, ion_levels
from atomprep._formulae import collisions
from atomprep._formulae.collisions import TEMPERATURES
from atomprep._formulae.constants import BOLTZMANN, ELECTRON_MASS, RYDBERG, SPEED_OF_LIGHT
from atomprep._formulae.curves import Curve
from atomprep._formulae.damping import decay_rates
from atomprep._formulae.hydrogenic import (
    radial_integral,
    shell_binding_energy,
    shell_cross_section,
    shell_oscillator_strength,
)
from atomprep.schema import Collisions
from atomprep.schema.tables import Floats

_SHELLS = {1: 16, 2: 20}
_SHELLS_OF_METALS = 10
_LITHIUM_LIKE = 3  # electrons
_LAST_EXACT_SHELL = 10  # of `radial_integral`. Natural widths do not show above it.
_LAST_SHELL = 80  # Excitation up to here counts as ionisation.

# Ends of the first pseudo-continua in Hz, as in TLUSTY's atoms. Metals scale from He II.
_HYDROGEN_CUTOFFS = (3.08e15, 6.9e14, 3.0e14)
_HELIUM_CUTOFFS = (1.0e16, 2.6e15)

_LOTZ_FITS = {1: (4.0, 0.60, 0.56), 2: (4.4, 0.38, 0.60)}
_LOTZ_FIT_OF_METALS = (4.5, 0.0, 0.0)


def rydberg_constant(element: Element) -> float:
    """In cm⁻¹, with the reduced mass of the electron."""
    return RYDBERG * (1 - ELECTRON_MASS / element.mass)


def edge_multiples(n: int) -> Floats:
    """Frequencies in units of the edge of shell n, up to 100 times the edge of the ground state."""
    return np.geomspace(1, 100 * n**2, 80)


def hydrogenic_ion(ion: Ion, count: int | None = None) -> CuratedIon:
    """With `count` shells: by default 16 for H I, 20 for He II and 10 for a metal."""
    z = ion.element.atomic_number
    count = count or _SHELLS.get(z, _SHELLS_OF_METALS)
    shells = np.arange(1.0, _LAST_SHELL + 1)
    all_binding = shell_binding_energy(shells, z, rydberg_constant(ion.element))
    all_binding[0] = ion.ionization_energy  # With its Lamb shift.
    n, binding = shells[:count], all_binding[:count]
    cutoffs = _HYDROGEN_CUTOFFS if z == 1 else [c * (z / 2) ** 2 for c in _HELIUM_CUTOFFS]
    levels = ion_levels(
        binding[0] - binding,
        g=2 * n**2,
        label=[f"n={shell:.0f}" for shell in n],
        edge=np.arange(count),
        dissolves=True,
        cutoff=np.append(cutoffs, np.full(count - len(cutoffs), np.nan)),
    )
    thresholds = SPEED_OF_LIGHT * binding
    curves = [
        Curve(threshold * edge_multiples(k), shell_cross_section(k, edge_multiples(k), z))
        for k, threshold in enumerate(thresholds, 1)
    ]
    lower, upper = np.triu_indices(count, 1)
    lines = damped_lines(levels, binding, ion.charge, (lower, upper), _gf(lower, upper))
    # A Lyman line ends on the p term alone, which decays faster than the mean of its shell.
    lyman = np.flatnonzero((lower == 0) & (upper < _LAST_EXACT_SHELL))
    lines.radiative_damping[lyman] = [_p_decay_rate(k + 1, binding, z) for k in upper[lyman]]
    return CuratedIon(
        atomic_number=z,
        charge=ion.charge,
        ionization_energy=ion.ionization_energy,
        source="hydrogenic",
        levels=levels,
        lines=lines,
        edges=edge_table(curves, thresholds),
        collisions=_collisions(z, count, all_binding),
        provenance={"shells": count, "excitation_counted_as_ionization_up_to": _LAST_SHELL},
    )


def with_dissolution(ion: CuratedIon) -> CuratedIon:
    """In a lithium-like ion one electron circles a closed shell, so its bound levels dissolve."""
    if ion.ion.electrons != _LITHIUM_LIKE:
        return ion
    bound = ion.levels.energy < ion.ionization_energy
    note = f"{ion.ion.name}: lines to n ≥ 4 have calculated Stark profiles (static ions)."
    return replace(
        ion, levels=replace(ion.levels, dissolves=bound), approximations=(*ion.approximations, note)
    )


def _gf(lower: NDArray[np.intp], upper: NDArray[np.intp]) -> Floats:
    pairs = zip((lower + 1).tolist(), (upper + 1).tolist(), strict=True)
    return np.array([2 * n**2 * shell_oscillator_strength(n, m) for n, m in pairs])


def _p_decay_rate(n: int, binding: Floats, z: int) -> float:
    """Σ A from the term np to all lower s and d terms, with gf = 2 l_max (ΔE/Ry) R²/3."""
    ends = [(k, orbital) for k in range(1, n) for orbital in (0, 2) if orbital < k]
    energy = binding[[k - 1 for k, _ in ends]] - binding[n - 1]
    strength = [max(1, orbital) * radial_integral(k, orbital, n, 1) ** 2 for k, orbital in ends]
    gf = 2 * energy / RYDBERG * strength / (3 * z**2)
    return float(decay_rates(np.array([6.0]), np.zeros(len(ends), np.int32), energy, gf)[0])


def _collisions(z: int, count: int, binding: Floats) -> Collisions:
    """Among the lowest `count` shells; excitation of the others in `binding` ionises."""
    lower, upper = np.triu_indices(count, 1, len(binding))
    n = np.arange(1, len(binding) + 1, dtype=np.float64)[:, None]
    kt = BOLTZMANN * TEMPERATURES
    energy = (binding[lower] - binding[upper])[:, None]
    gaunt = collisions.hydrogen_gaunt_factor if z == 1 else collisions.hydrogenic_ion_gaunt_factor
    excitation = collisions.dipole_excitation(
        _gf(lower, upper)[:, None],
        energy,
        gaunt(energy / kt, n[lower], n[upper]),
    )
    ionization = collisions.lotz_ionization(
        2 * n[:count] ** 2,
        binding[:count, None],
        TEMPERATURES,
        _LOTZ_FITS.get(z, _LOTZ_FIT_OF_METALS),
    )
    beyond = upper >= count
    # Υ of ionisation goes with the Boltzmann factor of the limit, which these shells lie below.
    boltzmann = np.exp(binding[upper[beyond], None] / kt)
    np.add.at(ionization, lower[beyond], excitation[beyond] * boltzmann)
    return collision_table((lower[~beyond], upper[~beyond]), excitation[~beyond], ionization)
