"""Solve one star with every value of the `solver:` keys, and print the table of the manual.

The star is the reference case cspn100: 100,000 K, log g 6, He/H = 0.1, with H I, He I and He II.
The exit status is 0 only if every method converges to the model of the default settings.
"""

from __future__ import annotations

import argparse
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import yaml

import atomprep
from atomprep.schema import Atom, read_atom
from pro2solve._core.atmosphere import Atmosphere, Star
from pro2solve._core.errors import ConvergenceError
from pro2solve._core.settings import Settings
from pro2solve._solver.iteration.convergence import SIGNIFICANT_SHARE
from pro2solve._solver.solve import solve

STAR = Star(100_000.0, 6.0, {1: 1 / 1.1, 2: 0.1 / 1.1})
IONS = (("H I",), ("He I", "He II"))
METHODS = (
    "formal: short_characteristics",
    "acceleration: none",
    "acceleration: ng",
    "temperature: unsold_lucy",
    "temperature: unsold_lucy, acceleration: ng",
    "temperature: unsold_lucy, acceleration: none",
    "scheme: linearization",
    "nonlinear: broyden",
    "hydrostatic: coupled",
    "operator: tridiagonal",
    "operator: tridiagonal, nonlinear: broyden",
    "scheme: hybrid",
    "nonlinear: newton",
)
HEADER = "`solver:`", "Iterations", "CPU time (s)", "T differs (%)", "Populations (%)", "Result"
TEMPERATURE_LIMITS = {"feautrier": 0.003, "short_characteristics": 0.01}
POPULATION_LIMIT = 0.02


def built_atom(ions: tuple[str, ...]) -> Atom:
    """From the packaged data."""
    with tempfile.TemporaryDirectory() as name:
        curated = [Path(name) / ion for ion in ions]
        for ion, path in zip(ions, curated, strict=True):
            atomprep.curate(ion, path)
        atomprep.build_atom(curated, Path(name) / "atom")
        return read_atom(Path(name) / "atom")


def differences(model: Atmosphere, default: Atmosphere) -> tuple[float, float]:
    """The largest relative ones in T and in the significant populations, over all depths."""
    elements = np.split(default.populations, np.cumsum([len(a.levels) for a in model.atoms])[:-1])
    significant = np.vstack([n > SIGNIFICANT_SHARE * n.sum(axis=0) for n in elements])
    return (
        float(np.abs(model.temperature / default.temperature - 1).max()),
        float(np.abs(model.populations / default.populations - 1)[significant].max()),
    )


def timed(atoms: list[Atom], settings: Settings) -> tuple[Atmosphere, str, str]:
    """The model, the iterations of its stage with lines, and the time of all stages."""
    start = time.process_time()
    solution = solve(STAR, atoms, settings)
    iterations = sum("lines" in step.stage for step in solution.history)
    return solution.atmosphere, str(iterations), f"{time.process_time() - start:.1f}"


def print_row(*cells: str) -> None:
    """One line of a Markdown table."""
    print("|", " | ".join(cells), "|", flush=True)


def main() -> int:
    """Run the methods named on the command line, or all."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("methods", nargs="*", default=METHODS, metavar="'KEY: VALUE, ...'")
    methods = parser.parse_args().methods
    atoms = [built_atom(ions) for ions in IONS]
    # Load or compile every kernel before the clock runs.
    solve(STAR, atoms[:1], Settings(formal="short_characteristics", scheme="hybrid", depths=20))

    print_row(*HEADER)
    print("|---" * len(HEADER) + "|")
    default, *cost = timed(atoms, Settings())
    print_row("defaults", *cost, "", "", "")
    failures = 0
    for method in methods:
        given: dict[str, Any] = yaml.safe_load(f"{{{method}}}")
        settings = Settings(**given)
        try:
            model, *cost = timed(atoms, settings)
        except ConvergenceError as error:
            failures += 1
            print_row(f"`{method}`", "", "", "", "", f"FAILS: {error}")
            continue
        temperature, populations = differences(model, default)
        same = temperature < TEMPERATURE_LIMITS[settings.formal] and populations < POPULATION_LIMIT
        failures += not same
        errors = f"{100 * temperature:.2f}", f"{100 * populations:.2f}"
        print_row(f"`{method}`", *cost, *errors, "same" if same else "DIFFERS")
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main())
