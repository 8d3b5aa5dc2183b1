"""Solve a survey of stars from the grey start with the default settings, and list the outcome.

The exit status is 0 only if all converge. The stars with metals need the Kurucz lists of iron.
"""

from __future__ import annotations

import argparse
import json
import math
import sys
import time
from collections.abc import Iterator
from fnmatch import fnmatch
from pathlib import Path
from typing import Any

from atomprep.schema import read_atom
from benchmarks.common.built_atoms import PROJECT, SHARED, atoms_of
from pro2solve import ConvergenceError
from pro2solve._input.grid import read_model
from pro2solve._physics import constants
from pro2solve._solver.solve import solve

TEMPERATURES = (20_000, 30_000, 45_000, 70_000, 110_000, 200_000)
HELIUM_SHARES = (0.0, 0.1, 0.9, 1.0)  # by number
SUN = {"H": 1, "He": 0.085, "C": 2.7e-4, "N": 6.8e-5, "O": 4.9e-4, "Si": 3.2e-5, "Fe": 3.2e-5}
BULK = "H I, He I, He II"
CNO = "C III, C IV, N III, N IV, N V, O III, O IV, O V, O VI"

Model = tuple[str, dict[str, Any]]


def thomson_limit(teff: float, helium: float) -> float:
    """log g at which scattering in the fully ionised gas balances gravity."""
    electrons = (1 + helium) / ((1.008 + 2.995 * helium) * constants.ATOMIC_MASS_UNIT)
    flux = constants.STEFAN_BOLTZMANN * teff**4
    return math.log10(constants.THOMSON_CROSS_SECTION * electrons * flux / constants.SPEED_OF_LIGHT)


def hydrogen_and_helium() -> Iterator[Model]:
    """From 0.6 dex above the Eddington limit to log g = 9."""
    for teff in TEMPERATURES:
        for helium in HELIUM_SHARES:
            lowest = thomson_limit(teff, helium) + 0.6
            ions = ["H I"] * (helium < 1) + ["He I", "He II"] * (helium > 0)
            for logg in (round(g, 2) for g in (lowest, (lowest + 9) / 2, 9.0)):
                fractions = {"H": 1 - helium, "He": helium}
                model = {"teff": teff, "logg": logg, "number_fractions": fractions, "ions": ions}
                yield f"HHe_{teff}_{logg}_He{helium}", model


def with_metals() -> Iterator[Model]:
    """Light metals by opacity sampling, and iron by distribution functions."""

    def star(teff: int, logg: float, ions: str, iron: float = 0, **more: Any) -> dict[str, Any]:
        elements = {name.split()[0] for name in ions.split(", ")}
        fractions = {e: x * (iron if e == "Fe" else 1) for e, x in SUN.items() if e in elements}
        model = {"teff": teff, "logg": logg, "number_fractions": fractions, "ions": ions}
        return model | ({"blanketing": "odf", "microturbulence": 10} if iron else {}) | more

    yield "metals_CNO_60000_5.5", star(60_000, 5.5, f"{BULK}, {CNO}")
    yield "metals_CNO_40000_4.0", star(40_000, 4.0, f"{BULK}, {CNO}")
    yield "metals_CSi_25000_4.0", star(25_000, 4.0, f"{BULK}, C II, C III, C IV, Si III, Si IV")
    yield "metals_CO_100000_7.5", star(100_000, 7.5, f"{BULK}, C IV, O V, O VI")
    pg1159 = {"teff": 120_000, "logg": 7.0, "mass_fractions": {"He": 0.33, "C": 0.5, "O": 0.17}}
    yield "metals_PG1159_120000_7.0", pg1159 | {"ions": "He II, C IV, O V, O VI"}
    for iron in (0.01, 0.1, 1, 10):
        yield f"metals_Fe{iron}_70000_6.0", star(70_000, 6.0, f"{BULK}, Fe VI", iron)
    yield "metals_Fe10_60000_7.5", star(60_000, 7.5, "H I, Fe VI", 10)
    yield "metals_Fe1_45000_4.2", star(45_000, 4.2, f"{BULK}, Fe IV, Fe V, Fe VI", 1)
    yield "metals_CFe1_80000_5.8", star(80_000, 5.8, f"{BULK}, C IV, Fe VI", 1)


def outcome(path: Path, raw_data: Path, atoms_folder: Path) -> tuple[bool, str]:
    """Whether the model converged, and a line about it."""
    model = read_model(path)
    atoms = [read_atom(atom) for atom in atoms_of(model, raw_data, atoms_folder)]
    star = model.star({atom.atomic_number: atom.mass for atom in atoms})
    started = time.process_time()
    try:
        solution = solve(star, atoms)
    except ConvergenceError as error:
        return False, f"FAILED after {len(error.history)} iterations: {error}"
    retries = [note for note in solution.warnings if "tried again" in note]
    seconds = time.process_time() - started
    return True, " ".join([f"{len(solution.history):3d} iterations {seconds:6.1f} s", *retries])


def main() -> int:
    """Run the models whose names match."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("patterns", nargs="*", default=["*"], help="such as 'HHe_*' or 'metals_*'")
    parser.add_argument("--raw-data", type=Path, default=SHARED / "raw_data")
    parser.add_argument("--out", type=Path, default=PROJECT / "results" / "survey")
    arguments = parser.parse_args()
    arguments.out.mkdir(parents=True, exist_ok=True)
    results = []
    for name, model in (*hydrogen_and_helium(), *with_metals()):
        if any(fnmatch(name, pattern) for pattern in arguments.patterns):
            path = arguments.out / f"{name}.yaml"
            path.write_text(json.dumps(model))
            converged, line = outcome(path, arguments.raw_data, arguments.out / "atoms")
            results.append(converged)
            print(f"{name:30} {line}", flush=True)
    print(f"{sum(results)} of {len(results)} models converged")
    return 0 if results and all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
