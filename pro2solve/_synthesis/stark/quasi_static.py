"""Profiles of the near-hydrogenic lines of He I and of lithium-like ions.

The ions' microfield is static, and splits a line into its `stark_pattern`. Each component has the
Voigt profile of thermal motion and electron impacts. Fields that would dissolve the upper level do
not count, since what they take from the line is in the pseudo-continuum.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from atomprep.schema import Atom
from pro2solve._core.atmosphere import Floats
from pro2solve._core.kernels import kernel
from pro2solve._physics.bound_bound.profiles import SQRT_PI, voigt
from pro2solve._physics.constants import (
    BOLTZMANN,
    ELECTRON_CHARGE,
    PLANCK,
    RYDBERG_FREQUENCY,
    SPEED_OF_LIGHT,
)
from pro2solve._physics.gas.equilibrium import critical_field, weaker_field_probability
from pro2solve._physics.gas.mixture import interpolation_matrix
from pro2solve._synthesis.line_list import LineList
from pro2solve._synthesis.series import effective_quantum_numbers, reduced_rydberg
from pro2solve._synthesis.stark.shells import Shell, impact_width, stark_pattern

_HARTREE = 2 * RYDBERG_FREQUENCY
_BOHR_RADIUS = ELECTRON_CHARGE**2 / (PLANCK * _HARTREE)
_HOLTSMARK_FIELD = 2.603 * _BOHR_RADIUS**2  # in atomic units, over n^(2/3)

_ORBITALS = "SPDFGHIKLMN"
_TERM = re.compile(rf"([1-3])([{_ORBITALS}])")
_LEAST_DEFECT = -0.1  # of n - n*
# Below these shells a term is so far from its neighbours that its lines are isolated.
_FIRST_MIXED_SHELL, _FIRST_MIXED_S_SHELL = 4, 6

_FIELDS = np.exp(np.arange(-150, 1) * 0.06)  # limits of the bins, in critical fields
_STEP = 0.08  # of the axis arsinh(offset / narrowest Doppler width) that holds the components
_DEPTH_STRIDE = 3
_CORE = 4.0  # in Gaussian widths; outside, the first approximation of Humlíček errs by under 1 %


def is_near_hydrogenic(lines: LineList) -> NDArray[np.bool_]:
    """Which lines are dipole transitions of an outer electron to a shell that a field mixes."""
    (spin, up_spin), (low, up), (low_l, up_l) = _names(lines.element.atom)[:, lines.members]
    is_mixed = up >= np.where(up_l == 0, _FIRST_MIXED_S_SHELL, _FIRST_MIXED_SHELL)
    return np.asarray(is_mixed & (spin == up_spin) & (np.abs(up_l - low_l) == 1) & (low < up))


def quasi_static_profiles(
    lines: LineList, offset: Floats, reach: float
) -> Iterator[tuple[NDArray[np.bool_], Floats]]:
    """The lines of each multiplet, and their φ(depth, offset) out to `reach`, not normalised."""
    element, names = lines.element, _names(lines.element.atom)
    spin, n, orbital = names[:, lines.members]
    count = element.temperature.size
    depths = np.union1d(np.arange(0, count, _DEPTH_STRIDE), count - 1)
    temperature, doppler = element.temperature[depths], element.doppler[depths]
    gas = BOLTZMANN * temperature / (PLANCK * _HARTREE), element.electron_density[depths]
    scale = float(element.doppler.min())
    half = math.ceil(math.asinh(reach / scale) / _STEP)
    axis = _STEP * np.arange(-half, half + 1, dtype=np.float64)
    nodes = scale * np.sinh(axis)
    to_depths = interpolation_matrix(depths * 1.0, np.arange(count, dtype=np.float64))[0].T
    to_offsets = interpolation_matrix(axis, np.arcsinh(offset / scale))[0]

    arrays = np.stack([lines.charge, spin[0], *n], axis=1)
    for array in np.unique(arrays, axis=0):
        lower, upper = (_shell(element.atom, names, array[0], array[1], k) for k in array[2:])
        z = np.array([float(upper.core_charge)])
        limits = critical_field(np.array([float(upper.n)]), z) * _FIELDS
        weaker = weaker_field_probability(limits, z, temperature, element.field_density[depths])
        chance = np.diff(weaker, axis=0, prepend=0)
        fields = _HOLTSMARK_FIELD * np.append(0, np.sqrt(limits[1:] * limits[:-1]))
        pattern = stark_pattern(lower, upper, fields)
        for (low, up), strength in pattern.strength.items():
            rows = (arrays == array).all(axis=1) & (orbital[0] == low) & (orbital[1] == up)
            if not rows.any():
                continue
            centre = upper.energy[up] - lower.energy[low]
            position = half + np.arcsinh((pattern.energy / centre - 1) / scale) / _STEP
            static = chance.T @ _binned(position, strength, nodes.size)
            width = impact_width(
                lower, upper, (low, up), gas[0], gas[1] * _BOHR_RADIUS**3, centre * nodes
            )
            profile = _convolved(nodes, static, doppler, width / centre)
            yield rows, np.exp(to_depths @ np.log(profile) @ to_offsets)


def _names(atom: Atom) -> NDArray[np.int64]:
    """2S + 1, n and l of each member level that dissolves and names its term; else zeros."""
    members, effective = atom.member_levels, effective_quantum_numbers(atom)
    names = np.zeros((3, len(members)), np.int64)
    for k in np.flatnonzero(np.isfinite(effective)):
        for spin, letter in _TERM.findall(members.label[k])[-1:]:
            n, orbital = math.ceil(effective[k] + _LEAST_DEFECT), _ORBITALS.index(letter)
            if orbital < n:
                names[:, k] = int(spin), n, orbital
    return names


def _shell(atom: Atom, names: NDArray[np.int64], charge: int, spin: int, n: int) -> Shell:
    """Each term at the mean of its members; one that the atom lacks is hydrogenic."""
    members = atom.member_levels
    own = (atom.levels.charge[members.parent] == charge) & (names[0] == spin) & (names[1] == n)
    binding = atom.ions.ionization_energy[charge - atom.ions.charge[0]] - members.energy[own]
    weight, total = (np.bincount(names[2, own], members.g[own] * x, n) for x in (1, binding))
    hydrogenic = np.full(n, reduced_rydberg(atom) * ((charge + 1) / n) ** 2)
    mean = np.divide(total, weight, hydrogenic, where=weight > 0)
    return Shell(-mean * SPEED_OF_LIGHT / _HARTREE, int(charge) + 1)


@kernel
def _binned(position: Floats, strength: Floats, size: int) -> Floats:
    """Share the components (field, component) between the two nodes beside each."""
    sums = np.zeros((len(position), size))
    for f in range(len(position)):
        for k in range(position.shape[1]):
            if 0 <= position[f, k] < size - 1:
                node = int(position[f, k])
                sums[f, node] += strength[f, k] * (node + 1 - position[f, k])
                sums[f, node + 1] += strength[f, k] * (position[f, k] - node)
    return sums


@kernel
def _convolved(nodes: Floats, static: Floats, doppler: Floats, lorentz: Floats) -> Floats:
    """Give the strength (depth, node) at each node a Voigt profile that also fills its bin."""
    profile = np.zeros(static.shape)
    for d in range(len(static)):
        out, gamma = profile[d], lorentz[d]
        for j in np.flatnonzero(static[d]):
            gauss = math.hypot(doppler[d], 0.8 * _STEP * nodes[j])
            core = math.sqrt(max((_CORE * gauss) ** 2 - gamma[j] ** 2, 0.0))
            low = np.searchsorted(nodes, nodes[j] - core)
            high = np.searchsorted(nodes, nodes[j] + core)
            for i in range(low, high):
                h = voigt(gamma[i] / gauss, (nodes[i] - nodes[j]) / gauss)
                out[i] += static[d, j] * h / (SQRT_PI * gauss)
            for begin, stop in ((0, low), (high, nodes.size)):
                x, g, wing = nodes[begin:stop], gamma[begin:stop], out[begin:stop]
                area, centre, half = static[d, j] / math.pi, nodes[j], 0.5 * gauss**2
                for i in range(x.size):
                    x2, g2 = (x[i] - centre) ** 2, g[i] ** 2
                    wing[i] += (
                        area * g[i] * (x2 + g2 + half) / ((x2 - g2 - half) ** 2 + 4 * g2 * x2)
                    )
    return profile
