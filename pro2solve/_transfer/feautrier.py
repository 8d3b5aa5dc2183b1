"""Feautrier's second-order form with variable Eddington factors (Werner et al. 2003, 3.1).

The equation is integrated over a cell of mass around each depth. So the flux that leaves a cell
exceeds the flux that enters it by exactly its net emission, and radiative equilibrium and a
constant flux are one condition on the grid as they are in nature.

Scattering is solved exactly in the moment equation; the rays only renew its Eddington factors.
Inside the kernels a block of frequencies is the last axis, which vectorises the depth sweeps.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pro2solve._core.atmosphere import Floats
from pro2solve._core.kernels import kernel, leaf_kernel, over_ranges
from pro2solve._transfer.medium import Closure, Medium, Radiation, cell_masses, gauss_angles

_BLOCK = 32
_FAINTEST = 1e-290


class _Block(NamedTuple):
    """Some frequencies of the medium, with their closure. Arrays are (depth, frequency)."""

    kappa: Floats
    eta: Floats
    sigma: Floats
    coupling: Floats
    """1/Δτ to the depth below."""
    factor: Floats
    """J/K."""
    boundary: Floats
    """(2, frequency): as `Closure.boundary_factors`."""
    bottom: Floats
    """(2, frequency): B and H of the light that enters."""
    incident: Floats
    """(angle + 1, frequency): μI from above per emissivity of the first layer; last, its mean."""


class _Sweep(NamedTuple):
    """The arguments of `sweep`, and room for three more fields."""

    loss: Floats
    source: Floats
    work: Floats
    moments: Floats
    edge: Floats
    """(2, frequency)."""


def formal_solution(medium: Medium, closure: Closure, angles: int, cycles: int = 1) -> Radiation:
    """Solve the transfer equation, and renew `closure` in place `cycles` times.

    Each cycle cuts the error of the Eddington factors about tenfold.

    Werner et al. (2003), equations 9, 10 and 12, with the boundary conditions of equations 13, 16
    and 17.
    """
    radiation = Radiation.empty(closure)
    quadrature = np.array(gauss_angles(angles))
    mass = cell_masses(medium.column_mass)
    over_ranges(
        lambda start, stop: _solve(
            medium, mass, quadrature, cycles, start, stop, closure, radiation
        ),
        len(medium.absorption),
    )
    return radiation


@leaf_kernel
def sweep(coupling: Floats, scale: float, loss: Floats, source: Floats, work: Floats) -> None:
    """Solve c₋(u - u₋) + c₊(u - u₊) + loss u = source, with c₊ = scale × coupling.

    Arrays are (depth, block). No step subtracts (Rybicki & Hummer 1991, appendix A), so thin
    layers lose no digits. On return `loss` and `source` include the layers above, `work[0]` holds
    u, and `work[1]` holds 1/(c₊ + loss).
    """
    depths, block = loss.shape
    for d in range(depths - 1):
        for b in range(block):
            c = scale * coupling[d, b]
            work[1, d, b] = 1 / (c + loss[d, b])
        for b in range(block):
            passed = scale * coupling[d, b] * work[1, d, b]
            loss[d + 1, b] += passed * loss[d, b]
        for b in range(block):
            passed = scale * coupling[d, b] * work[1, d, b]
            source[d + 1, b] += passed * source[d, b]
    for b in range(block):
        work[0, depths - 1, b] = source[depths - 1, b] / loss[depths - 1, b]
    for d in range(depths - 2, -1, -1):
        for b in range(block):
            inflow = scale * coupling[d, b] * work[0, d + 1, b]
            work[0, d, b] = (source[d, b] + inflow) * work[1, d, b]


@kernel
def _solve(
    medium: Medium,
    mass: Floats,
    quadrature: Floats,
    cycles: int,
    start: int,
    stop: int,
    closure: Closure,
    out: Radiation,
) -> None:
    a, ends = np.empty((12, mass.size, _BLOCK)), np.empty((3, 2, _BLOCK))
    incident = np.empty((quadrature.shape[1] + 1, _BLOCK))
    block = _Block(a[0], a[1], a[2], a[3], a[4], ends[0], ends[1], incident)
    room = _Sweep(a[5], a[6], a[7:9], a[9:], ends[2])
    for first in range(start, stop, _BLOCK):
        _load(medium, closure, quadrature, first, stop, block)
        _solve_moment_equation(block, mass, room)
        for _ in range(cycles):
            _renew_eddington_factors(block, mass, quadrature, room)
            _solve_moment_equation(block, mass, room)
        _flux_and_operator(block, mass, room)
        _store(block, mass, room, first, stop, closure, out)


@leaf_kernel
def _load(
    medium: Medium, closure: Closure, quadrature: Floats, first: int, stop: int, block: _Block
) -> None:
    kappa, eta, sigma, coupling, factor, boundary, bottom, incident = block
    depths, angles = medium.column_mass.size, quadrature.shape[1]
    for b in range(_BLOCK):
        f = min(first + b, stop - 1)
        for d in range(depths):
            kappa[d, b], eta[d, b] = medium.absorption[f, d], medium.emissivity[f, d]
            sigma[d, b] = medium.scattering[f, d]
            factor[d, b] = 1 / closure.eddington_factor[f, d]
        for side in range(2):
            boundary[side, b] = closure.boundary_factors[f, side]
        bottom[0, b], bottom[1, b] = medium.bottom_intensity[f], medium.bottom_flux[f]
        # The gas above the first layer sends in I = S (1 - exp(-τ/μ)).
        chi, incident[angles, b] = kappa[0, b] + sigma[0, b], 0.0
        for k in range(angles):
            mu = quadrature[0, k]
            incident[k, b] = -mu * math.expm1(-chi * medium.column_mass[0] / mu) / chi
            incident[angles, b] += quadrature[1, k] * incident[k, b]
    for d in range(depths - 1):
        step = medium.column_mass[d + 1] - medium.column_mass[d]
        for b in range(_BLOCK):
            chi = kappa[d, b] + kappa[d + 1, b] + sigma[d, b] + sigma[d + 1, b]
            coupling[d, b] = 2 / (chi * step)


@leaf_kernel
def _solve_moment_equation(block: _Block, mass: Floats, room: _Sweep) -> None:
    """Leaves K in `room.work[0]`."""
    kappa, eta, sigma, coupling, factor, boundary, bottom, incident = block
    loss, source, last, mean = room.loss, room.source, mass.size - 1, len(incident) - 1
    for d in range(mass.size):
        for b in range(_BLOCK):
            loss[d, b] = mass[d] * kappa[d, b] * factor[d, b]
            source[d, b] = mass[d] * eta[d, b]
    for b in range(_BLOCK):
        loss[0, b] += (boundary[0, b] - incident[mean, b] * sigma[0, b]) * factor[0, b]
        source[0, b] += incident[mean, b] * eta[0, b]
        loss[last, b] += boundary[1, b] * factor[last, b]
        source[last, b] += bottom[0, b] / 2 + bottom[1, b]
    sweep(coupling, 1.0, loss, source, room.work)


@leaf_kernel
def _renew_eddington_factors(block: _Block, mass: Floats, quadrature: Floats, room: _Sweep) -> None:
    """From the rays through the emissivity that the last K gives."""
    kappa, eta, sigma, coupling, factor, boundary, bottom, incident = block
    loss, source, work, moments, edge = room
    depths, last = mass.size, mass.size - 1
    for d in range(depths):
        for b in range(_BLOCK):
            moments[2, d, b] = eta[d, b] + sigma[d, b] * factor[d, b] * work[0, d, b]
            moments[0, d, b], moments[1, d, b] = _FAINTEST, _FAINTEST / 3
    for b in range(_BLOCK):
        edge[0, b] = edge[1, b] = _FAINTEST / 2
    for k in range(quadrature.shape[1]):
        mu, weight = quadrature[0, k], quadrature[1, k]
        for d in range(depths):
            for b in range(_BLOCK):
                loss[d, b] = mass[d] * (kappa[d, b] + sigma[d, b])
                source[d, b] = mass[d] * moments[2, d, b]
        for b in range(_BLOCK):
            loss[0, b] += mu
            source[0, b] += incident[k, b] * moments[2, 0, b]
            loss[last, b] += mu
            source[last, b] += mu * (bottom[0, b] + 3 * mu * bottom[1, b])
        sweep(coupling, mu * mu, loss, source, work)
        for d in range(depths):
            for b in range(_BLOCK):
                moments[0, d, b] += weight * work[0, d, b]
                moments[1, d, b] += weight * mu * mu * work[0, d, b]
        for b in range(_BLOCK):
            edge[0, b] += weight * mu * work[0, 0, b]
            edge[1, b] += weight * mu * work[0, last, b]
    for d in range(depths):
        for b in range(_BLOCK):
            factor[d, b] = moments[0, d, b] / moments[1, d, b]
    for b in range(_BLOCK):
        boundary[0, b] = edge[0, b] / moments[0, 0, b]
        boundary[1, b] = edge[1, b] / moments[0, last, b]


@leaf_kernel
def _flux_and_operator(block: _Block, mass: Floats, room: _Sweep) -> None:
    """H, Ψ* and 1 - κΨ* into `room.moments`, and the H/J that leaks at the top into `room.edge[0]`.

    The diagonal of the inverse needs the losses into the layers below too, in `room.edge[1]`.
    """
    kappa, eta, sigma, coupling, factor, boundary, _, incident = block
    loss, source, work, moments, edge = room
    last, mean = mass.size - 1, len(incident) - 1
    for b in range(_BLOCK):
        edge[0, b] = max(boundary[0, b] - incident[mean, b] * (kappa[0, b] + sigma[0, b]), 0.0)
        edge[1, b] = 0.0
    for d in range(last, 0, -1):
        floor = 1.0 if d == last else 0.0
        for b in range(_BLOCK):
            c, below = coupling[d - 1, b], edge[1, b]
            passed, inverse = c * work[1, d - 1, b], 1 / (loss[d, b] + below)
            above = passed * loss[d - 1, b]
            moments[0, d, b] = above * work[0, d, b] - passed * source[d - 1, b]
            moments[1, d, b] = mass[d] * factor[d, b] * inverse
            moments[2, d, b] = (above + below) * inverse
            total = below + (mass[d] * kappa[d, b] + floor * boundary[1, b]) * factor[d, b]
            edge[1, b] = c * total / (c + total)
    for b in range(_BLOCK):
        inverse, light = 1 / (loss[0, b] + edge[1, b]), factor[0, b] * work[0, 0, b]
        incoming = incident[mean, b] * (eta[0, b] + sigma[0, b] * light)
        moments[0, 0, b] = boundary[0, b] * light - incoming
        moments[1, 0, b] = (mass[0] + incident[mean, b]) * factor[0, b] * inverse
        moments[2, 0, b] = (edge[0, b] * factor[0, b] + edge[1, b]) * inverse


@leaf_kernel
def _store(
    block: _Block,
    mass: Floats,
    room: _Sweep,
    first: int,
    stop: int,
    closure: Closure,
    out: Radiation,
) -> None:
    factor, boundary, moments, last = block.factor, block.boundary, room.moments, mass.size - 1
    for b in range(min(_BLOCK, stop - first)):
        f = first + b
        for d in range(mass.size):
            out.intensity[f, d] = factor[d, b] * room.work[0, d, b]
            out.flux[f, d] = moments[0, d, b]
            out.operator[f, d], out.escape[f, d] = moments[1, d, b], moments[2, d, b]
            closure.eddington_factor[f, d] = 1 / factor[d, b]
        closure.boundary_factors[f, 0] = boundary[0, b]
        closure.boundary_factors[f, 1] = boundary[1, b]
        out.top[f, 0], out.top[f, 1] = mass[0] + block.incident[-1, b], room.edge[0, b]
        entering = block.bottom[0, b] / 2 + block.bottom[1, b]
        out.bottom_flux[f] = entering - boundary[1, b] * out.intensity[f, last]
