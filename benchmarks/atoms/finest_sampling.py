"""Solve a stored model again with its superlines sampled finely, and with all their samples.

The atoms get a finer lattice, and the solver leaves out nothing that it would call faint. The exit
status is 0 only if T moves by under 0.3 % at every depth.
"""

from __future__ import annotations

import argparse
import sys
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

import numpy as np

from atomprep._blanketing.settings import settings_of
from atomprep._blanketing.stages import with_superlines
from atomprep._blanketing.superlines import tabulate
from atomprep.schema import Atom
from pro2solve._core.atmosphere import Atmosphere, Solution
from pro2solve._core.settings import Settings
from pro2solve._files.model import read_atmosphere
from pro2solve._files.summary import read_summary
from pro2solve._input.model_file import CM_PER_KM
from pro2solve._physics.bound_bound import superline_samples, superlines
from pro2solve._solver.solve import SolveOptions, solve

TOLERANCE = 0.003
LAYERS = {"above τ = 1e-5": (0, 1e-5), "to 0.1": (1e-5, 0.1), "below": (0.1, np.inf)}


def resampled(atom: Atom, microturbulence: float, step: float) -> Atom:
    """On a lattice of `step` km/s."""
    if not len(atom.cross_sections):
        return atom
    bare = replace(atom, cross_sections=atom.cross_sections.take(np.empty(0, int)))
    return with_superlines(
        bare, tabulate(bare, microturbulence, settings_of(atom, step=step)), "os"
    )


def finest(model: Atmosphere, step: float) -> Solution:
    """From the `model`, to a tenth of the usual tolerance."""
    speed = model.star.microturbulence / CM_PER_KM
    atoms = [resampled(atom, speed, step) for atom in model.atoms]
    settings = Settings(depths=model.column_mass.size, tolerance=Settings().tolerance / 10)
    with (
        patch.object(superline_samples, "SAMPLE_TOLERANCE", 1e-3),
        patch.object(superlines, "ROW_TOLERANCE", superlines.ROW_TOLERANCE / 10),
    ):
        return solve(model.star, atoms, settings, options=SolveOptions(start=model))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("result", type=Path, help="the folder of a converged model")
    parser.add_argument("--step", type=float, default=2.5, help="in km/s; default: 2.5")
    options = parser.parse_args()
    model = read_atmosphere(options.result)
    solution = finest(model, options.step)
    fine = solution.atmosphere
    mass, other = np.log(model.column_mass), np.log(fine.column_mass)
    offset = model.temperature / np.exp(np.interp(mass, other, np.log(fine.temperature))) - 1
    own = read_summary(options.result)["frequencies"]
    print(f"{own:,} frequencies beside {solution.frequency.size:,}. The largest difference of T:")
    for name, (top, bottom) in LAYERS.items():
        inside = offset[(model.tau_ross >= top) & (model.tau_ross < bottom)]
        print(f"  {name}: {max(inside, key=abs):+.2%}")
    return int(np.abs(offset).max() > TOLERANCE)


if __name__ == "__main__":
    sys.exit(main())
