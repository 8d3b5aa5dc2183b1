"""Planck and Rosseland means of sampled atoms, over those of a line-by-line sum in LTE.

    python -m benchmarks.atoms.mean_opacities ATOM... [--abundance 2.5e-4]

All atoms must hold the same lines and microturbulence; each ion is taken alone. The sum uses no
code of `atomprep`: each member line is a Voigt profile (Humlíček 1982) on a grid four times finer
than the lattice. The continuum is electron scattering and the free-free opacity of hydrogen.
"""

from __future__ import annotations

import argparse
import math

import numpy as np
from numba import njit
from numpy.typing import NDArray
from scipy import constants

from atomprep.schema import Atom, Profile, read_atom

Floats = NDArray[np.float64]

CONDITIONS = [(32e3, 1e13), (50e3, 1e14), (65e3, 3e16), (90e3, 1e17), (130e3, 1e18)]
KELVIN_PER_HERTZ = constants.h / constants.k
KELVIN_PER_WAVENUMBER = 100 * constants.c * KELVIN_PER_HERTZ
LINE_STRENGTH = 0.026540  # π e²/m c, in cm² Hz.
THOMSON = 6.6525e-25
BAND = (3e14, 6e16)  # Hz: 10,000 to 50 Å.


@njit(fastmath=True)
def _voigt(a: float, x: float) -> float:
    t = complex(a, -x)
    u = t * t
    if abs(x) + a >= 15:
        return (t * 0.5641896 / (0.5 + u)).real
    if abs(x) + a >= 5.5:
        return (t * (1.410474 + u * 0.5641896) / (0.75 + u * (3 + u))).real
    if a >= 0.195 * abs(x) - 0.176:
        above = 16.4955 + t * (20.20933 + t * (11.96482 + t * (3.778987 + t * 0.5642236)))
        below = 16.4955 + t * (38.82363 + t * (39.27121 + t * (21.69274 + t * (6.699398 + t))))
        return (above / below).real
    above = 219.0313 - u * (35.76683 - u * (1.320522 - u * 0.56419))
    above = 36183.31 - u * (3321.9905 - u * (1540.787 - u * above))
    below = 2186.181 - u * (364.2191 - u * (61.57037 - u * (1.841439 - u)))
    below = 32066.6 - u * (24322.84 - u * (9022.228 - u * below))
    return float((np.exp(u) - t * above / below).real)


@njit(fastmath=True)
def _sum_lines(
    grid: Floats, floor: Floats, centre: Floats, strength: Floats, half: Floats, doppler: float
) -> Floats:
    """Each wing is followed to 1e-4 of `floor`, and for at least 50 Lorentz widths."""
    sigma = np.zeros(len(grid))
    for k in range(len(centre)):
        width = doppler * centre[k]
        faintest = 1e-4 * floor[min(int(np.searchsorted(grid, centre[k])), len(grid) - 1)]
        reach = max(5 * width, 50 * half[k], math.sqrt(strength[k] * half[k] / math.pi / faintest))
        reach = min(reach, 0.2 * centre[k])
        peak = strength[k] / (math.sqrt(math.pi) * width)
        start = np.searchsorted(grid, centre[k] - reach)
        for i in range(start, np.searchsorted(grid, centre[k] + reach)):
            sigma[i] += peak * _voigt(half[k] / width, (grid[i] - centre[k]) / width)
    return sigma


def _populations(atom: Atom, charge: int, temperature: float) -> Floats:
    """The share of the ion in each member level."""
    members = atom.member_levels
    number = members.g * np.exp(-KELVIN_PER_WAVENUMBER * members.energy / temperature)
    number[atom.levels.charge[members.parent] != charge] = 0
    return np.asarray(number / number.sum())


def line_by_line(
    atom: Atom, charge: int, grid: Floats, floor: Floats, temperature: float, density: float
) -> Floats:
    """The cross-section of all member lines of superlines, per particle of the ion."""
    parent, lines, size = atom.member_levels.parent, atom.member_lines, len(atom.levels)
    superlines = atom.lines.take(atom.lines.profile == Profile.TABULATED)
    superlines = superlines.take(atom.levels.charge[superlines.lower] == charge)
    pairs = superlines.lower * size + superlines.upper
    lines = lines.take(np.isin(parent[lines.lower] * size + parent[lines.upper], pairs))
    per_state = _populations(atom, charge, temperature) / atom.member_levels.g
    speed = 1e3 * atom.provenance["sampling"]["microturbulence"]
    thermal = 2 * constants.k * temperature / (atom.mass * constants.m_u)
    return _sum_lines(
        grid,
        floor,
        lines.frequency,
        LINE_STRENGTH * lines.gf * per_state[lines.lower],
        (lines.radiative_damping + lines.stark_damping * density) / (4 * math.pi),
        math.sqrt(thermal + speed**2) / constants.c,
    )


def tabulated(atom: Atom, charge: int, temperature: float, density: float) -> Floats:
    """The same from the atom's table, at its samples, interpolated as the schema says."""
    table, temperatures = atom.cross_sections, np.log(atom.sample_temperatures)
    densities = atom.sample_electron_densities
    nodes = np.outer(
        [np.interp(math.log(temperature), temperatures, e) for e in np.eye(len(temperatures))],
        [np.interp(density, densities, e) for e in np.eye(len(densities))],
    )
    shares = _populations(atom, charge, temperature)
    level = np.bincount(atom.member_levels.parent, shares, len(atom.levels))
    sigma = level[atom.lines.lower[table.line]] * (table.sigma @ nodes.ravel())
    return np.asarray(np.bincount(table.sample, sigma, len(atom.sample_frequencies)), float)


def _continuum(grid: Floats, temperature: float, density: float) -> Floats:
    """Per electron, before the correction for stimulated emission."""
    stimulated = -np.expm1(-KELVIN_PER_HERTZ * grid / temperature)
    return np.asarray(THOMSON / stimulated + 3.69e8 * density / math.sqrt(temperature) / grid**3)


def _means(grid: Floats, lines: Floats, continuum: Floats, temperature: float) -> Floats:
    """Planck's mean of the lines, and Rosseland's of lines and continuum, up to constants."""
    x = KELVIN_PER_HERTZ * grid / temperature
    stimulated = -np.expm1(-x)
    planck = np.trapezoid(x**3 * np.exp(-x) * lines, x)
    return np.array(
        [planck, 1 / np.trapezoid(x**4 * np.exp(-x) / stimulated**3 / (lines + continuum), x)]
    )


def main() -> None:
    """Print the ratios for each ion and condition."""
    parser = argparse.ArgumentParser(description="Compare sampled atoms with a line-by-line sum.")
    parser.add_argument("atoms", nargs="+", metavar="ATOM")
    parser.add_argument("--abundance", type=float, default=2.5e-4, help="ions per electron")
    arguments = parser.parse_args()
    atoms = [read_atom(path) for path in arguments.atoms]
    first = atoms[0]
    step = 1e3 * first.provenance["sampling"]["lattice_step"] / constants.c / 4
    fine = np.exp(np.arange(math.log(BAND[0]), math.log(BAND[1]), step))
    print("charge, T, n_e, Rosseland mean over the continuum's; Planck and Rosseland of each atom")
    for charge in np.unique(first.levels.charge[first.lines.lower[first.cross_sections.line]]):
        for temperature, density in CONDITIONS:
            floor = _continuum(fine, temperature, density) / arguments.abundance
            lines = line_by_line(first, charge, fine, floor, temperature, density)
            exact = _means(fine, lines, floor, temperature)
            blanketing = exact[1] / _means(fine, 0 * fine, floor, temperature)[1]
            row = f"{charge:2} {temperature:8.0f} {density:6.0e} {blanketing:6.2f}"
            for atom in atoms:
                # As in the solver: the samples, and a coarse grid for the continuum.
                samples = atom.sample_frequencies
                grid = np.union1d(samples[(samples > BAND[0]) & (samples < BAND[1])], fine[::2000])
                sigma = np.interp(grid, samples, tabulated(atom, charge, temperature, density))
                continuum = _continuum(grid, temperature, density) / arguments.abundance
                row += "   {:.4f} {:.4f}".format(
                    *_means(grid, sigma, continuum, temperature) / exact
                )
            print(row, flush=True)


if __name__ == "__main__":
    main()
