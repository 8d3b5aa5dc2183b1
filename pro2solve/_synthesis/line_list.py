"""The individual lines of a model, with their strengths and widths at every depth."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from atomprep.schema import Atom, MemberLines, chunks
from pro2solve._core.atmosphere import Atmosphere, Floats
from pro2solve._core.kernels import leaf_kernel
from pro2solve._physics.constants import (
    ATOMIC_MASS_UNIT,
    BOLTZMANN,
    H_OVER_K,
    LARGEST_EXPONENT,
    OSCILLATOR,
    SPEED_OF_LIGHT,
)
from pro2solve._physics.gas.equilibrium import Plasma, normalized
from pro2solve._physics.gas.mixture import Mixture

_KELVIN_PER_WAVENUMBER = H_OVER_K * SPEED_OF_LIGHT
_BATCH = 512  # lines whose depth-dependent values are held at once
# Van der Waals broadening by a neutral atom, relative to H I, by atomic number, and its growth
# with temperature (Kurucz & Avrett 1981, SAO Special Report 391).
_PERTURBERS = {1: 1.0, 2: 0.42}
_VAN_DER_WAALS_EXPONENT = 0.3
# An atom's Stark widths hold at kT = χ/16, where the ion prevails. Published widths of ions fall
# as this power of T; those of He I hardly change (benchmarks/spectra/stark_widths.py).
_PREVAILING_KT, _STARK_EXPONENT = 1 / 16, -0.4


class LineState(NamedTuple):
    """Lines at every depth, shape (line, depth).

    With a profile φ(ν) of unit area, the absorption is (absorbing - emitting e^(-hν/kT)) φ and
    the emissivity is (2hν³/c²) e^(-hν/kT) emitting φ. In LTE the two strengths are equal, so that
    the source function is the Planck function at every frequency.
    """

    absorbing: Floats
    """(πe²/mc) f n_l w_u/w_l in cm⁻¹ Hz, with the occupation probabilities w."""
    emitting: Floats
    """(πe²/mc) f n_u (g_l/g_u) e^(ΔE/kT) in cm⁻¹ Hz."""
    doppler: Floats
    """Doppler width with microturbulence, in Hz."""
    lorentz: Floats
    """Half width at half maximum Γ/4π, in Hz."""


class Samples(NamedTuple):
    """Points across the profiles of `lines`, each line by itself. Its first is at its centre."""

    lines: LineList
    line: NDArray[np.intp]
    """To which of them each point belongs; rising."""
    frequency: Floats
    """At which the continuum is taken."""
    weight: Floats
    """Of the point in an integral over ln λ."""
    absorbing: Floats
    """Strength × profile, shape (point, depth)."""
    emitting: Floats


@dataclass(frozen=True, eq=False)
class Element:
    """What the lines of one atom share. Depth is the last axis."""

    atom: Atom
    temperature: Floats
    electron_density: Floats
    stark_density: Floats
    """For each of `atom.levels`, n_e times the growth of its ion's Stark widths with T."""
    field_density: Floats
    """Σ Z^(3/2) n: the density of protons that would give the same microfield."""
    perturber_density: Floats
    """Density of H I at 10,000 K that would give the same van der Waals broadening."""
    doppler: Floats
    """Doppler width as a fraction of the frequency."""
    per_state: Floats
    """Population over statistical weight of each member level."""
    occupation: Floats
    """Occupation probability of each of `atom.levels`."""
    ion_names: NDArray[np.str_]
    """Of each of `atom.levels`."""


@dataclass(frozen=True, eq=False)
class LineList:
    """Some `rows` of an atom's member lines."""

    element: Element
    rows: NDArray[np.intp]

    @classmethod
    def of(cls, element: Element, lines: MemberLines) -> LineList:
        """All of `lines`, in place of the atom's own."""
        atom = replace(element.atom, member_lines=lines)
        return cls(replace(element, atom=atom), np.arange(len(lines)))

    @classmethod
    def joined(cls, parts: Sequence[LineList]) -> LineList:
        """The lines of several lists of one atom, in order."""
        tables = [part.element.atom.member_lines.take(part.rows) for part in parts]
        names = (column.name for column in fields(MemberLines))
        columns = {name: np.concatenate([getattr(t, name) for t in tables]) for name in names}
        return cls.of(parts[0].element, MemberLines(**columns))

    def compact(self) -> LineList:
        """The same list, which no longer keeps the atom's other lines in memory."""
        return self.of(self.element, self.element.atom.member_lines.take(self.rows))

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, which: NDArray[Any] | slice) -> LineList:
        """The list of the given lines: indices, a mask or a slice."""
        return replace(self, rows=self.rows[which])

    def batches(self) -> Iterator[LineList]:
        """The list in pieces that are small enough for `at_depths`."""
        return (self.take(slice(i, i + _BATCH)) for i in range(0, len(self), _BATCH))

    @property
    def frequency(self) -> Floats:
        """The line centres."""
        return self.element.atom.member_lines.frequency[self.rows]

    @property
    def members(self) -> NDArray[np.int32]:
        """The lower and the upper member level, shape (2, line)."""
        lines = self.element.atom.member_lines
        return np.stack([lines.lower[self.rows], lines.upper[self.rows]])

    @property
    def charge(self) -> NDArray[np.int32]:
        """The charge of each line's ion."""
        atom = self.element.atom
        return np.asarray(atom.levels.charge[atom.member_levels.parent[self.members[0]]])

    @property
    def predicted(self) -> NDArray[np.bool_]:
        """Whether a line has a level of calculated energy."""
        return np.asarray(self.element.atom.member_levels.predicted[self.members].any(axis=0))

    def at_depths(self) -> LineState:
        """The strengths and widths of these lines."""
        element = self.element
        members, lines = element.atom.member_levels, element.atom.member_lines
        damping = lines.radiative_damping, lines.stark_damping, lines.van_der_waals_damping
        state = np.empty((len(LineState._fields), len(self), element.temperature.size))
        _line_states(
            np.stack(
                [column[self.rows] for column in (lines.frequency, lines.gf, *damping)], axis=1
            ),
            self.members,
            members.parent,
            members.energy,
            element.per_state,
            element.occupation,
            element.stark_density,
            np.stack([element.temperature, element.doppler, element.perturber_density]),
            state,
        )
        return LineState(*state)


@leaf_kernel
def _line_states(
    lines: Floats,
    members: NDArray[np.int32],
    parent: NDArray[np.int32],
    energy: Floats,
    per_state: Floats,
    occupation: Floats,
    stark_density: Floats,
    gas: Floats,
    state: Floats,
) -> None:
    """Fill `state` with the fields of `LineState`."""
    temperature, doppler, perturbers = gas[0], gas[1], gas[2]
    for i in range(len(lines)):
        centre, gf, radiative, stark, van_der_waals = lines[i]
        lower, upper = members[0, i], members[1, i]
        gap = _KELVIN_PER_WAVENUMBER * (energy[upper] - energy[lower])
        electrons = stark_density[parent[lower]]
        for d in range(temperature.size):
            survival = occupation[parent[upper], d] / occupation[parent[lower], d]
            boltzmann = math.exp(min(gap / temperature[d], LARGEST_EXPONENT))
            damping = radiative + stark * electrons[d] + van_der_waals * perturbers[d]
            state[0, i, d] = OSCILLATOR * gf * per_state[lower, d] * survival
            state[1, i, d] = OSCILLATOR * gf * per_state[upper, d] * boltzmann
            state[2, i, d] = centre * doppler[d]
            state[3, i, d] = damping / (4 * math.pi)


def line_lists(atmosphere: Atmosphere) -> Iterator[LineList]:
    """All member lines of each atom, a long list in several parts."""
    temperature, electron_density = atmosphere.temperature, atmosphere.electron_density
    mixture = Mixture(atmosphere.atoms, atmosphere.star.number_fractions)
    plasma = Plasma.of(mixture, temperature, electron_density)
    per_weight = atmosphere.populations / np.exp(plasma.log_weight[0])
    perturbers = _perturber_density(atmosphere, mixture)
    for atom, limits in zip(atmosphere.atoms, pairwise(mixture.starts), strict=True):
        levels, members = slice(*limits), atom.member_levels
        # Within a superlevel the members follow Boltzmann's law, so they share its departure.
        above = _KELVIN_PER_WAVENUMBER * (members.energy - atom.levels.energy[members.parent])
        thermal = 2 * BOLTZMANN * temperature / (atom.mass * ATOMIC_MASS_UNIT)
        element = Element(
            atom=atom,
            temperature=temperature,
            electron_density=electron_density,
            stark_density=electron_density * stark_growth(atom, temperature),
            field_density=mixture.charge**1.5 @ atmosphere.populations,
            perturber_density=perturbers,
            doppler=np.sqrt(thermal + atmosphere.star.microturbulence**2) / SPEED_OF_LIGHT,
            per_state=per_weight[levels][members.parent] * np.exp(-above[:, None] / temperature),
            occupation=np.exp(plasma.log_occupation[0, levels]),
            ion_names=np.array([mixture.ion_name(level) for level in range(*limits)]),
        )
        for part in chunks(atom.member_lines):
            yield LineList.of(element, part)


def stark_growth(atom: Atom, temperature: Floats) -> Floats:
    """The factor (level, depth) on the Stark widths of the lines from each level."""
    charge = atom.levels.charge[:, None]
    limit = _KELVIN_PER_WAVENUMBER * atom.ions.ionization_energy[charge - atom.ions.charge[0]]
    return np.where(charge > 0, (_PREVAILING_KT * limit / temperature) ** -_STARK_EXPONENT, 1.0)


def with_lte_elements(atmosphere: Atmosphere, traces: Sequence[tuple[Atom, float]]) -> Atmosphere:
    """The same structure with more atoms, in LTE. It serves for `line_lists` only.

    Each atom comes with its number of nuclei for one of the model's most abundant element.
    """
    if not traces:
        return atmosphere
    fractions = atmosphere.star.number_fractions
    added = {atom.atomic_number: amount * max(fractions.values()) for atom, amount in traces}
    atoms = tuple(atom for atom, _ in traces)
    mixture = Mixture(atoms, added)
    plasma = Plasma.of(mixture, atmosphere.temperature, atmosphere.electron_density)
    nuclei = np.outer(list(added.values()), atmosphere.populations.sum(axis=0))
    populations = normalized(mixture, plasma.log_lte[0], nuclei)
    return replace(
        atmosphere,
        star=replace(atmosphere.star, number_fractions=fractions | added),
        atoms=atmosphere.atoms + atoms,
        populations=np.vstack([atmosphere.populations, populations]),
        departures=np.vstack([atmosphere.departures, np.ones_like(populations)]),
    )


def _perturber_density(atmosphere: Atmosphere, mixture: Mixture) -> Floats:
    efficiency = np.array([_PERTURBERS.get(atom.atomic_number, 0.0) for atom in mixture.atoms])
    density = (efficiency[mixture.element] * (mixture.charge == 0)) @ atmosphere.populations
    return np.asarray(density * (atmosphere.temperature / 1e4) ** _VAN_DER_WAALS_EXPONENT)
