"""Judge two treatments of natural wings by partial redistribution, in the lines that cool a star.

Each line is a two-level atom in the structure and the continuum of a stored model, in Eddington's
approximation. Its source function is solved directly: with complete redistribution, with coherent
natural wings as in the solver, and with Hummer's (1962, MNRAS 125, 21) angle-averaged R_II for the
share that no collision disturbs. The line cools the gas in proportion to 1 - S/B.
"""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.special import voigt_profile

from pro2solve._core.atmosphere import Atmosphere, Floats
from pro2solve._files.model import read_atmosphere
from pro2solve._physics.bound_bound.lines import Lines
from pro2solve._physics.constants import ANGSTROM, H_OVER_K, SPEED_OF_LIGHT, THOMSON_CROSS_SECTION
from pro2solve._physics.continua.background import continuous_opacity
from pro2solve._physics.gas.equilibrium import Plasma
from pro2solve._physics.gas.mixture import Mixture
from pro2solve._physics.planck import planck
from pro2solve._physics.rates import Collisions

SHOWN = np.array([1e-6, 1e-5, 1e-4, 1e-3, 1e-2])  # τ_Ross
# Offsets to one side, in the smallest Doppler width. Beyond the even steps, R_II is coherent.
EVEN = np.arange(0, 40, 0.25)
OFFSETS = np.append(EVEN, np.geomspace(40, 4000, 40))
NODES = np.linspace(0, 4, 81)


class Line(NamedTuple):
    """Arrays are (depth,). Frequencies are in the unit of `OFFSETS`, and opacities per gram."""

    doppler: Floats
    natural: float
    collisional: Floats
    strength: Floats
    destruction: Floats
    absorption: Floats
    emissivity: Floats
    scattering: Floats
    planck: Floats


def line_of(model: Atmosphere, wavelength: float) -> Line:
    """The most opaque line within 1 Å."""
    mixture = Mixture(model.atoms, model.star.number_fractions)
    plasma = Plasma.of(mixture, model.temperature, model.electron_density)
    lines, per_gram = Lines(mixture, model.star.microturbulence), model.populations / model.density
    shapes = lines.shapes(plasma)
    strength = shapes.area * per_gram[lines.lower[lines.analytic]]
    near = np.abs(SPEED_OF_LIGHT / ANGSTROM / shapes.centre - wavelength) < 1
    i = int(np.argmax(near * strength.sum(axis=1)))
    lower, upper = (end[lines.analytic[i]] for end in (lines.lower, lines.upper))
    flows = Collisions(mixture).flows(plasma, per_gram)
    quenching = flows.downward[(flows.lower == lower) & (flows.upper == upper)][0] / per_gram[upper]
    unstimulated = -np.expm1(-H_OVER_K * shapes.centre[i] / model.temperature)
    ratio = quenching * unstimulated / (4 * np.pi * shapes.natural[i])
    unit, centre = shapes.doppler[i].min(), shapes.centre[[i]]
    absorption, emissivity = (x[0] / model.density for x in continuous_opacity(model, centre))
    return Line(
        shapes.doppler[i] / unit,
        shapes.natural[i] / unit,
        shapes.broadening[i] / unit,
        strength[i] * unstimulated / unit,
        ratio / (1 + ratio),
        absorption,
        emissivity,
        THOMSON_CROSS_SECTION * model.electron_density / model.density,
        planck(centre, model.temperature)[0],
    )


def r_two(x: Floats, a: float) -> Floats:
    """R_II(x, x') + R_II(x, -x'), per square Doppler width."""
    total = np.zeros((x.size, x.size))
    for other in (x, -x):
        low, high = np.minimum.outer(x, other)[..., None], np.maximum.outer(x, other)[..., None]
        u = (high - low) / 2 + NODES
        angle = np.arctan((low + u) / a) - np.arctan((high - u) / a)
        total += np.trapezoid(np.exp(-(u**2)) * angle, NODES) / np.pi**1.5
    return total


def coupling(line: Line, d: int, weight: Floats, kind: str) -> tuple[Floats, Floats, Floats]:
    """The whole profile, its part that the rates see, and the matrix that re-emits J."""
    doppler, damping = line.doppler[d], line.natural + line.collisional[d]
    whole = voigt_profile(OFFSETS, doppler / np.sqrt(2), damping)
    whole /= whole @ weight
    kept = 1 - line.destruction[d]
    if kind == "coherent wings":
        core = voigt_profile(OFFSETS, doppler / np.sqrt(2), line.collisional[d])
        core /= core @ weight
        wing = line.natural / np.pi * OFFSETS**2 / (OFFSETS**4 + (doppler**2 + damping**2) ** 2)
        return core + wing, core, kept * np.outer(core, core * weight) + np.diag(wing)
    matrix = kept * np.outer(whole, whole * weight)
    if kind == "R_II":
        partial, even = np.zeros_like(matrix), slice(EVEN.size)
        partial[even, even] = (
            r_two(EVEN / doppler, damping / doppler) / doppler**2 * weight[even] / 2
        )
        partial += np.diag(whole - partial.sum(axis=1))  # Each photon is emitted again.
        undisturbed = line.natural / damping
        matrix = undisturbed * kept * partial + (1 - undisturbed) * matrix
    return whole, whole, matrix


def source_over_planck(line: Line, mass: Floats, kind: str) -> Floats:
    """By block elimination of the moment equation, with J = B at the bottom."""
    steps = np.diff(OFFSETS)
    weight = np.append(steps, 0) + np.append(0, steps)  # for both sides
    parts = [coupling(line, d, weight, kind) for d in range(mass.size)]
    chi = np.array([whole for whole, _, _ in parts]) * line.strength[:, None]
    chi += (line.absorption + line.scattering)[:, None]
    conduction = 2 / (3 * (chi[1:] + chi[:-1]) * np.diff(mass)[:, None])
    cells = np.append((mass[0] + mass[1]) / 2, (mass[2:] - mass[:-2]) / 2)
    ahead, known, above = [np.zeros((OFFSETS.size,) * 2)], [0 * OFFSETS], 3**-0.5 + 0 * OFFSETS
    for d, (cell, below) in enumerate(zip(cells, conduction, strict=True)):
        _, seen, matrix = parts[d]
        block = np.diag(above + below + cell * (chi[d] - line.scattering[d]))
        block -= cell * line.strength[d] * matrix + above[:, None] * ahead[-1]
        created = (
            line.emissivity[d] + line.strength[d] * line.destruction[d] * line.planck[d] * seen
        )
        inverse = np.linalg.inv(block)
        ahead.append(inverse * below)
        known.append(inverse @ (cell * created + above * known[-1]))
        above = below
    intensity, ratio = np.full(OFFSETS.size, line.planck[-1]), np.ones(mass.size)
    for d in range(mass.size - 2, -1, -1):
        intensity = ahead[d + 1] @ intensity + known[d + 1]
        mean = intensity @ (parts[d][1] * weight) / line.planck[d]
        ratio[d] = line.destruction[d] + (1 - line.destruction[d]) * mean
    return ratio


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("result", type=Path, help="the folder of a converged model")
    parser.add_argument("lines", type=float, nargs="*", default=[1548.2, 1393.8, 977.0], help="Å")
    options = parser.parse_args()
    model = read_atmosphere(options.result)
    print(f"{'S/B at τ_Ross':32}", *(f"{tau:6.0e}" for tau in SHOWN))
    for wavelength in options.lines:
        line = line_of(model, wavelength)
        for kind in ("R_II", "coherent wings", "complete"):
            ratio = source_over_planck(line, model.column_mass, kind)
            shown = np.interp(np.log(SHOWN), np.log(model.tau_ross), ratio)
            print(f"{wavelength:7.1f} Å, {kind:21}", *(f"{x:6.3f}" for x in shown))


if __name__ == "__main__":
    main()
