"""The terms of the linearised equations that belong to each group of frequencies."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pro2solve._core.atmosphere import Floats
from pro2solve._core.kernels import clear, kernel, leaf_kernel, threaded
from pro2solve._physics.absorbers import (
    Absorbers,
    deposit,
    gather,
    to_slots,
    to_transitions,
)
from pro2solve._physics.bound_bound.natural_wings import NaturalWings, wing_cross_section
from pro2solve._physics.constants import H_OVER_K, RADIATION, THOMSON_CROSS_SECTION
from pro2solve._physics.continua.continuum import NodeCrossSections
from pro2solve._physics.gas.mixture import Indices
from pro2solve._physics.planck import planck_slope
from pro2solve._physics.rates import PHOTONS
from pro2solve._solver.equations.problem import Evaluation, Problem
from pro2solve._solver.preconditioning.response import Gas, add_net_rate
from pro2solve._transfer.medium import Medium, Radiation

_PARTS = 4


class GroupTerms(NamedTuple):
    """For each group of frequencies. Unknowns are the levels, ln T and ln n_e; depth is last."""

    net_rate: Floats
    """(group, level + 2, depth): ∂(net rate of a level)/∂z, and room for two more rows."""
    emission: Floats
    """(group, unknown, depth): ∫(1 - κΨ*) q dν, the change of the energy that leaves a depth."""
    blocking: Floats
    """(group, unknown, depth): ∫H δχ/2χ dν, the flux that more opacity holds back."""
    sums: Floats
    """(group, 5, depth): see `ABSORBED` and the indices that follow it."""
    thermal_net_rate: Floats
    """(2, level, depth), all groups: ∂(net rate)/∂ ln T and ∂ ln n_e by δJ and exp(-hν/kT)."""


ABSORBED, ESCAPING, CONDUCTION, FLUX, TOP = range(5)
"""∫κ(1 - κΨ*)J dν; the same with the factor squared; ∫K/Δτ dν and ∫H dν for the face above;
and, in its first two places, `ABSORBED` times the top layer's mass, and the flux that leaks."""


def group_terms(problem: Problem, evaluation: Evaluation, gas: Gas, group: Indices) -> GroupTerms:
    """Sum over the frequencies of each `group`."""
    interaction, count = evaluation.interaction, int(group.max()) + 1
    levels, depths = gas.electrons.shape
    thermal_net_rate = np.zeros((_PARTS, 2, levels, depths))
    arrays = [np.zeros((count, rows, depths)) for rows in (*[levels + 2] * 3, 5)]
    members = np.argsort(group, kind="stable")
    limits = np.searchsorted(group[members], np.arange(count + 1))
    slopes = np.concatenate(
        [to_slots(interaction.nodes, *interaction.strengths.derivative(v)) for v in range(2)],
        axis=1,
    )
    deepest = planck_slope(gas.frequency, gas.temperature[-1:])[:, 0]
    bottom = (
        np.stack([np.ones_like(deepest), deepest]) * problem.area[-1] / (2 * problem.cell_mass[-1])
    )
    inputs = interaction.absorbers, interaction.nodes, gas, evaluation.medium, evaluation.radiation
    by_size = np.argsort(-np.diff(limits))

    def add(part: int) -> None:
        out = GroupTerms._make([*arrays, thermal_net_rate[part]])
        _sum(*inputs, slopes, bottom, members, limits, by_size[part::_PARTS].copy(), out)

    threaded(add, range(_PARTS))
    _add_wing_blocking(interaction.wings, *inputs[2:], group, arrays[2])
    return GroupTerms._make([*arrays, thermal_net_rate.sum(axis=0)])


@kernel
def _sum(
    absorbers: Absorbers,
    nodes: NodeCrossSections,
    gas: Gas,
    medium: Medium,
    radiation: Radiation,
    slopes: Floats,
    bottom: Floats,
    members: Indices,
    limits: Indices,
    groups: Indices,
    out: GroupTerms,
) -> None:
    """Fill `out` for `groups`; group g holds the frequencies `members[limits[g]:limits[g + 1]]`.

    `slopes` (slot, 4, depth) holds ∂a/∂ ln T, ∂b/∂ ln T, ∂a/∂ ln n_e and ∂b/∂ ln n_e. `bottom`
    (2, frequency) is what the lower boundary adds to κ and to ∂η/∂ ln T in the last cell.
    """
    depths, levels = gas.temperature.size, gas.electrons.shape[0]
    slots, touched = np.zeros((len(slopes), 10, depths)), np.zeros(len(slopes), np.bool_)
    rates, filled = np.zeros((gas.lower.size, 10, depths)), np.zeros(gas.lower.size, np.bool_)
    fields, sums = np.empty((10, depths)), np.empty((4, depths))
    sigma, scattered = np.empty(depths, np.float32), np.empty(depths)
    q, change = np.empty((2, depths)), np.empty((2, depths))
    coldness = H_OVER_K / gas.temperature

    for g in groups:
        clear(scattered)
        for f in members[limits[g] : limits[g + 1]]:
            gather(absorbers, f, slopes, sums, sigma)
            _thermal_changes(gas, medium, radiation, f, sums, coldness, change, q)
            q[0, depths - 1] += bottom[1, f]
            _integrands(gas, medium, radiation, f, q, coldness, fields)
            deposit(absorbers, f, fields, slots, touched, sigma)
            for v in range(2):
                for d in range(depths):
                    escaping = gas.weight[f] * radiation.escape[f, d]
                    out.emission[g, levels + v, d] += escaping * q[v, d]
                for d in range(depths):
                    out.blocking[g, levels + v, d] += fields[4, d] * change[v, d]
            for d in range(depths):
                scattered[d] += fields[4, d]
            _add_sums(medium, radiation, f, gas.weight[f], bottom[0, f], g, out.sums)

        to_transitions(nodes, slots, touched, rates, filled)
        _add_transitions(gas, rates, filled, g, out)
        for i in range(levels):
            for d in range(depths):
                out.blocking[g, i, d] += scattered[d] * THOMSON_CROSS_SECTION * gas.electrons[i, d]


@leaf_kernel
def _thermal_changes(
    gas: Gas,
    medium: Medium,
    radiation: Radiation,
    f: int,
    sums: Floats,
    coldness: Floats,
    change: Floats,
    q: Floats,
) -> None:
    """δκ and q for a unit of ln T and of ln n_e, from the `sums` of the slopes of a and b."""
    nu, j = gas.frequency[f], radiation.intensity
    spontaneous = RADIATION * nu**3
    for d in range(coldness.size):
        warming = medium.emissivity[f, d] / spontaneous * nu * coldness[d]
        stimulated = sums[1, d] * gas.boltzmann[f, d] + warming
        change[0, d] = sums[0, d] - stimulated
        q[0, d] = spontaneous * stimulated - j[f, d] * change[0, d]
    for d in range(coldness.size):
        stimulated = sums[3, d] * gas.boltzmann[f, d]
        change[1, d] = sums[2, d] - stimulated
        q[1, d] = spontaneous * stimulated - j[f, d] * change[1, d]


@leaf_kernel
def _integrands(
    gas: Gas,
    medium: Medium,
    radiation: Radiation,
    f: int,
    q: Floats,
    coldness: Floats,
    fields: Floats,
) -> None:
    """Five pairs that multiply σa and σb.

    They give the net rate per z, the emission, the blocking, and the net rate per ln T and ln n_e.
    """
    w, nu, depths = gas.weight[f], gas.frequency[f], coldness.size
    photons, spontaneous = PHOTONS * w / nu, RADIATION * nu**3
    j, escape, boltzmann = radiation.intensity, radiation.escape, gas.boltzmann
    for d in range(depths):
        fields[0, d] = photons * escape[f, d] * j[f, d]
    for d in range(depths):
        fields[1, d] = fields[0, d] * boltzmann[f, d]
    for d in range(depths):
        fields[2, d] = -w * escape[f, d] * j[f, d]
    for d in range(depths):
        fields[3, d] = w * escape[f, d] * (spontaneous + j[f, d]) * boltzmann[f, d]
    _held_back(medium, radiation, f, w, fields[4])
    for d in range(depths):
        fields[5, d] = -fields[4, d] * boltzmann[f, d]
    for v in range(2):
        for d in range(depths):
            fields[6 + 2 * v, d] = photons * radiation.operator[f, d] * q[v, d]
        for d in range(depths):
            fields[7 + 2 * v, d] = fields[6 + 2 * v, d] * boltzmann[f, d]
    for d in range(depths):
        emitted = photons * (spontaneous + j[f, d]) * boltzmann[f, d]
        fields[7, d] += emitted * nu * coldness[d]


@leaf_kernel
def _add_sums(
    medium: Medium, radiation: Radiation, f: int, w: float, bottom: float, g: int, sums: Floats
) -> None:
    """Add one frequency, of weight `w`, to `GroupTerms.sums`."""
    kappa, sigma, mass = medium.absorption, medium.scattering, medium.column_mass
    j, escape, last = radiation.intensity, radiation.escape, mass.size - 1
    for d in range(mass.size):
        sums[g, ABSORBED, d] += w * kappa[f, d] * escape[f, d] * j[f, d]
    for d in range(mass.size):
        sums[g, ESCAPING, d] += w * kappa[f, d] * escape[f, d] ** 2 * j[f, d]
    sums[g, ABSORBED, last] += w * bottom * escape[f, last] * j[f, last]
    sums[g, ESCAPING, last] += w * bottom * escape[f, last] ** 2 * j[f, last]
    for d in range(1, mass.size):
        chi = kappa[f, d] + kappa[f, d - 1] + sigma[f, d] + sigma[f, d - 1]
        pressure = radiation.eddington_factor[f, d - 1] * j[f, d - 1]
        sums[g, CONDUCTION, d] += w * 2 * pressure / (chi * (mass[d] - mass[d - 1]))
    for d in range(mass.size):
        sums[g, FLUX, d] += w * radiation.flux[f, d]
    sums[g, TOP, 0] += w * kappa[f, 0] * escape[f, 0] * j[f, 0] * radiation.top[f, 0]
    sums[g, TOP, 1] += w * radiation.top[f, 1] * j[f, 0]


@leaf_kernel
def _add_transitions(
    gas: Gas, rates: Floats, filled: NDArray[np.bool_], g: int, out: GroupTerms
) -> None:
    """Move the integrals of `_integrands` to the levels, and leave `rates` and `filled` clear."""
    for t in range(filled.size):
        if not filled[t]:
            continue
        low, up = gas.lower[t], gas.upper[t]
        add_net_rate(gas, t, rates, 0, out.net_rate[g])
        add_net_rate(gas, t, rates, 6, out.thermal_net_rate[0])
        add_net_rate(gas, t, rates, 8, out.thermal_net_rate[1])
        for d in range(rates.shape[2]):
            out.emission[g, low, d] += gas.absorbing[t, d] * rates[t, 2, d]
            out.blocking[g, low, d] += gas.absorbing[t, d] * rates[t, 4, d]
        for d in range(rates.shape[2]):
            out.emission[g, up, d] += gas.emitting[t, d] * rates[t, 3, d]
            out.blocking[g, up, d] += gas.emitting[t, d] * rates[t, 5, d]
        clear(rates[t])
        filled[t] = False


@leaf_kernel
def _held_back(medium: Medium, radiation: Radiation, f: int, weight: float, out: Floats) -> None:
    """H dν/2χ at each depth: the flux that a unit more of opacity holds back."""
    kappa, sigma, flux, last = medium.absorption, medium.scattering, radiation.flux, out.size - 1
    for d in range(last):
        out[d] = weight * (flux[f, d] + flux[f, d + 1]) / (4 * (kappa[f, d] + sigma[f, d]))
    out[last] = weight * flux[f, last] / (2 * (kappa[f, last] + sigma[f, last]))


@kernel
def _add_wing_blocking(
    wings: NaturalWings,
    gas: Gas,
    medium: Medium,
    radiation: Radiation,
    group: Indices,
    blocking: Floats,
) -> None:
    """A natural wing blocks in proportion to its lower level, and neither absorbs nor emits."""
    sigma, held = np.empty(gas.temperature.size), np.empty(gas.temperature.size)
    for line, t in enumerate(wings.transition):
        level = gas.lower[t]
        for f in range(wings.span[line, 0], wings.span[line, 1]):
            wing_cross_section(wings, line, gas.frequency[f], sigma)
            _held_back(medium, radiation, f, gas.weight[f], held)
            g = group[f]
            for d in range(sigma.size):
                blocking[g, level, d] += held[d] * sigma[d] * gas.absorbing[t, d]
