"""Show how much of a model's difference from TLUSTY is due to the weight of its closing stages.

TLUSTY gives the stage that closes an element the weight of its ground term, and we its partition
function. This solves a finished case again with TLUSTY's weights, and compares both temperatures.
"""

from __future__ import annotations

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np

from atomprep import available_stages
from atomprep.schema import Atom
from pro2solve._files.model import read_atmosphere
from pro2solve._solver.solve import SolveOptions, solve


def with_ground_term(atom: Atom) -> Atom:
    """The atom as TLUSTY would close it."""
    stages, charge = available_stages(atom.symbol), atom.ions.charge[-1]
    weight = atom.levels.weight.copy()
    weight[-1] = stages[charge].ground_weight if charge < len(stages) else 1
    return replace(atom, levels=replace(atom.levels, weight=weight))


def main() -> None:
    """Print the largest difference of T between τ_Ross = 0.1 and 100."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("reference", type=Path, help="the folder of the case")
    parser.add_argument("result", type=Path, help="the folder of our model")
    options = parser.parse_args()
    theirs = np.genfromtxt(options.reference / "structure.csv", delimiter=",", names=True)
    theirs = theirs[(theirs["tau_ross"] >= 0.1) & (theirs["tau_ross"] <= 100)]
    ours = read_atmosphere(options.result)
    atoms = [with_ground_term(atom) for atom in ours.atoms]
    alike = solve(ours.star, atoms, options=SolveOptions(start=ours)).atmosphere
    for name, model in (("partition function", ours), ("ground term", alike)):
        at, mass = np.log(theirs["column_mass"]), np.log(model.column_mass)
        ours_there = np.exp(np.interp(at, mass, np.log(model.temperature)))
        difference = ours_there / theirs["temperature"] - 1
        worst = np.abs(difference).argmax()
        print(f"{name:20} {difference[worst]:+.2%} at τ_Ross = {theirs['tau_ross'][worst]:.2g}")


if __name__ == "__main__":
    main()
