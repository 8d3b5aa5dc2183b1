"""The figures of docs/tasks/extended.md. Levitation needs the Kurucz lists of iron."""

from __future__ import annotations

import argparse
import time
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from atomprep.schema import Atom, read_atom
from benchmarks.common.built_atoms import PROJECT, SHARED, atoms_of
from pro2solve._core.atmosphere import Atmosphere, Floats, Solution, Star
from pro2solve._input.grid import read_model
from pro2solve._physics.constants import ANGSTROM, SOLAR_RADIUS, SPEED_OF_LIGHT
from pro2solve._physics.gas.composition import FLOOR
from pro2solve._physics.gas.extension import heights
from pro2solve._physics.gas.hydrogen_layer import ionized_profile
from pro2solve._solver.solve import solve
from pro2solve._workflow.steps.verification import _band_fluxes

LAYERS = (0.01, 2 / 3, 3.0, 10.0)  # τ_Ross
# Only the atoms of these two models are used.
STAR = "teff: 60000\nlogg: 7.5\nblanketing: odf\n"
WITH_HELIUM = STAR + "number_fractions: {H: 1, He: 1}\nions: H I, He I, He II"
WITH_IRON = STAR + "number_fractions: {H: 1, Fe: 1e-5}\nions: H I, Fe IV, Fe V, Fe VI"


def converged(label: str, star: Star, atoms: Sequence[Atom]) -> Solution:
    """Solve, and print the effort."""
    started = time.process_time()
    solution = solve(star, atoms)
    print(
        f"{label}: {len(solution.history)} iterations, {time.process_time() - started:.0f} s, "
        f"luminosity constant to {100 * solution.max_flux_error:.1g} %",
        flush=True,
    )
    return solution


def thickness(model: Atmosphere) -> float:
    """From the first layer to the last, in cm."""
    return float(np.ptp(heights(model.column_mass, model.density, model.tau_ross)))


def bands(solution: Solution) -> Floats:
    """The flux in the bands of `pro2solve verify`."""
    wavelength = SPEED_OF_LIGHT / ANGSTROM / solution.frequency[::-1]
    return _band_fluxes(wavelength, solution.flux[::-1] / wavelength**2)


def at_layers(model: Atmosphere, values: Floats) -> Floats:
    """log10 of `values` at `LAYERS`."""
    return np.interp(np.log(LAYERS), np.log(model.tau_ross), np.log10(values))


def sphere(atoms: Sequence[Atom]) -> None:
    """The plane limit, and a central star close to the Eddington limit."""
    thin = Star(100_000.0, 6.0, {1: 1 / 1.1, 2: 0.1 / 1.1})
    for star in (thin, replace(thin, logg=5.3)):
        plane = converged(f"log g {star.logg}, plane", star, atoms)
        radius = 1000 * thickness(plane.atmosphere) if star is thin else 0.25 * SOLAR_RADIUS
        curved = converged(f"R = {radius / SOLAR_RADIUS:.3g}", replace(star, radius=radius), atoms)
        warming = curved.atmosphere.temperature / plane.atmosphere.temperature - 1
        print(f"  thickness {thickness(curved.atmosphere) / radius:.3g} R")
        print(f"  largest change of T {100 * np.abs(warming).max():.2f} %")
        print("  change of the bands in %", np.round(100 * (bands(curved) / bands(plane) - 1), 2))


def layer(atoms: Sequence[Atom]) -> None:
    """A hydrogen layer whose base is in the photosphere, against that of bare nuclei."""
    for teff, column in ((150_000.0, 1.0), (50_000.0, 0.03)):
        star = Star(teff, 8.5, {1: 0.5, 2: 0.5}, hydrogen_layer=column)
        model = converged(f"{teff:g} K", star, atoms).atmosphere
        hydrogen, helium = model.abundances
        exact = ionized_profile(model.column_mass, column, atoms[1].mass / atoms[0].mass)
        mixed = np.abs(exact) < np.log(1000)
        error = np.abs(np.log10(helium / hydrogen) - exact / np.log(10))[mixed].max()
        print(f"  He/H from 1e-3 to 1e3 differs by up to {error:.3f} dex")


def levitation(atoms: Sequence[Atom]) -> None:
    """Iron in DA white dwarfs: from two starts, and over gravity and temperature."""
    stars = [(6e4, 7.5, 1e-4), (6e4, 7.5, 1e-8), (6e4, 8.0, 1e-5), (6e4, 7.0, 1e-5)]
    stars += [(7e4, 7.5, 1e-5), (52_500.0, 7.53, 1e-5), (5e4, 8.0, 1e-5), (4e4, 8.0, 1e-5)]
    for teff, logg, start in stars:
        star = Star(teff, logg, {1: 1 - start, 26: start}, diffusion=(26,))
        label = f"{teff:g} K, log g {logg}, start {start:g}"
        model = converged(label, star, atoms).atmosphere
        assert model.accelerations is not None
        iron = model.populations[-len(atoms[1].levels) :]
        charge = atoms[1].levels.charge @ iron / iron.sum(axis=0)
        # In ionised hydrogen eE is half the weight of a proton; the solver takes E from its model.
        weight = 10**logg * (1 - charge * atoms[0].mass / (2 * atoms[1].mass))
        supported = model.abundances[1] > 2 * FLOOR
        imbalance = np.abs(model.accelerations[1] / weight - 1)[supported].max()
        top, bottom = model.tau_ross[supported][[0, -1]]
        print(f"  supported from τ = {top:.2g} to {bottom:.2g}; balance to {100 * imbalance:.2f} %")
        ratio = model.abundances[1] / model.abundances[0]
        print("  log Fe/H at τ = 0.01, 2/3, 3, 10:", np.round(at_layers(model, ratio), 3))


def main() -> None:
    """Build the atoms, and run the named cases."""
    cases = {case.__name__: case for case in (sphere, layer, levitation)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=cases, help=", ".join(cases))
    parser.add_argument("--raw-data", type=Path, default=SHARED / "raw_data")
    parser.add_argument("--out", type=Path, default=PROJECT / "results" / "extended")
    arguments = parser.parse_args()
    if unknown := set(arguments.cases) - set(cases):
        parser.error(f"unknown case: {', '.join(sorted(unknown))}")
    arguments.out.mkdir(parents=True, exist_ok=True)
    for name in arguments.cases:
        path = arguments.out / f"{name}.yaml"
        path.write_text(WITH_IRON if name == "levitation" else WITH_HELIUM)
        folders = atoms_of(read_model(path), arguments.raw_data, arguments.out / "atoms")
        cases[name]([read_atom(folder) for folder in folders])


if __name__ == "__main__":
    main()
