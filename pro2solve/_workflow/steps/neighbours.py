"""The converged model in a folder of results that is the best start for another.

Only models with metals take one: without them the stage with lines is too short to gain. The
limits come from benchmarks/timing/neighbours.py; see docs/tasks/grids.md.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from pro2solve._core.errors import InputError
from pro2solve._files import names
from pro2solve._files.atoms import StoredAtom
from pro2solve._files.model import read_atmosphere
from pro2solve._files.summary import read_summary
from pro2solve._workflow.planning.folders import is_current
from pro2solve._workflow.planning.products import FIRST_METAL

# The differences that each count as a distance of 1, the greatest at which a model is a neighbour.
_LN_TEFF = 0.1
_LOGG = 0.5
_LN_FRACTION = math.log(10)
_MAY_DIFFER = (
    "teff",
    "logg",
    "number_fractions",
    "mass_fractions",
    "metallicity",
    "ions",
    "solver",
)


def nearest_neighbour(
    results: Path, parameters: Mapping[str, Any], atoms: Sequence[StoredAtom], own: Path
) -> Path | None:
    """The nearest readable model with the same `atoms`, other than that in the folder `own`."""
    if all(stored.atom.atomic_number < FIRST_METAL for stored in atoms):
        return None
    candidates = []
    for path in results.glob(f"[!.]*/{names.SUMMARY}"):
        # Other jobs are at work in these folders.
        with suppress(InputError, OSError, KeyError):
            summary = read_summary(path.parent)
            theirs = [atom["sha256"] for atom in summary["inputs"]["atoms"]]
            if theirs == [stored.sha256 for stored in atoms] and is_current(path.parent, "solve"):
                candidates.append((distance(parameters, summary["parameters"]), path.parent))
    for apart, folder in sorted(candidates):
        if apart <= 1 and folder.resolve() != own.resolve():
            with suppress(InputError, OSError):
                read_atmosphere(folder)
                return folder
    return None


def distance(first: Mapping[str, Any], second: Mapping[str, Any]) -> float:
    """The largest difference between the parameters of two models, each in units of its limit."""
    kind = "mass_fractions" if "mass_fractions" in first else "number_fractions"
    alike = all(first.get(k) == second.get(k) for k in {*first, *second}.difference(_MAY_DIFFER))
    if not alike or first[kind].keys() != second.get(kind, {}).keys():
        return math.inf
    differences = [
        math.log(first["teff"] / second["teff"]) / _LN_TEFF,
        (first["logg"] - second["logg"]) / _LOGG,
        *(math.log(x / second[kind][z]) / _LN_FRACTION for z, x in first[kind].items()),
    ]
    return round(max(map(abs, differences)), 9)
