"""Show how much of a model's difference from TLUSTY is due to two of TLUSTY's approximations.

It gives the stage that closes an element the weight of its ground term, and we its partition
function. It redistributes photons completely in natural wings, where ours scatter coherently. This
solves a finished case again with each, and prints the structure's figures of the case's check.
"""

from __future__ import annotations

import argparse
import runpy
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

from atomprep import available_stages
from atomprep.schema import Atom
from pro2solve._core.atmosphere import Atmosphere
from pro2solve._files.model import read_atmosphere
from pro2solve._physics.bound_bound.lines import Lines, LineShapes
from pro2solve._physics.gas.equilibrium import Plasma
from pro2solve._solver.solve import SolveOptions, solve


def _solved(ours: Atmosphere, atoms: Sequence[Atom]) -> Atmosphere:
    return solve(ours.star, atoms, options=SolveOptions(start=ours)).atmosphere


def ground_term(ours: Atmosphere) -> Atmosphere:
    """With the atoms as TLUSTY would close them."""

    def closed(atom: Atom) -> Atom:
        stages, charge = available_stages(atom.symbol), atom.ions.charge[-1]
        weight = atom.levels.weight.copy()
        weight[-1] = stages[charge].ground_weight if charge < len(stages) else 1
        return replace(atom, levels=replace(atom.levels, weight=weight))

    return _solved(ours, [closed(atom) for atom in ours.atoms])


def complete_redistribution(ours: Atmosphere) -> Atmosphere:
    """With the natural widths counted as collisional ones."""
    shapes = Lines.shapes

    def redistributing(lines: Lines, plasma: Plasma) -> LineShapes:
        own = shapes(lines, plasma)
        width = own.broadening + own.natural[:, None]
        return own._replace(broadening=width, natural=0 * own.natural)

    with patch.object(Lines, "shapes", redistributing):
        return _solved(ours, ours.atoms)


def main() -> None:
    ways = {way.__name__: way for way in (ground_term, complete_redistribution)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("way", choices=ways)
    parser.add_argument("reference", type=Path, help="the folder of the case")
    parser.add_argument("result", type=Path, help="the folder of our model")
    options = parser.parse_args()
    check = runpy.run_path(str(options.reference.parent / "check.py"))
    theirs = check["read_reference"](options.reference / "structure.csv")
    ours = read_atmosphere(options.result)
    for title, model in (("ours", ours), (options.way, ways[options.way](ours))):
        for name, _, where in check["compare_structure"](theirs, vars(model)):
            print(f"{title:24} {name:18} {where}")


if __name__ == "__main__":
    main()
