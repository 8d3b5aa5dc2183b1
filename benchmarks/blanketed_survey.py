"""Run twelve stars with all their metals as a user would, and list the outcome.

Each model file gives the star and nothing else: the program chooses the ions, and starts from the
grey atmosphere. The exit status is 0 only if all converge, and none has a layer below 0.4 T_eff.
"""

from __future__ import annotations

import argparse
import json
import sys
from fnmatch import fnmatch
from pathlib import Path

from benchmarks.common.built_atoms import PROJECT, SHARED
from pro2solve import Pro2solveError, run_models
from pro2solve._files.storage.ecsv import read_ecsv
from pro2solve._files.summary import read_summary

COOLEST = 0.4  # of T_eff
METALS = ("C", "N", "O", "Ne", "Si", "S", "Fe", "Ni")
HOTTEST_MAGNESIUM = 50_000  # K; there are data for Mg II alone
# T_eff, log g, He/H, [M/H], and the microturbulence in km/s.
STARS = {
    "B2_V": (22_000, 4.0, 0.085, 0.0, 5),
    "B0_V": (30_000, 4.2, 0.085, 0.0, 5),
    "B1_III": (24_000, 3.3, 0.085, 0.0, 10),
    "B0_III": (29_000, 3.4, 0.085, 0.0, 10),
    "O8_V": (35_000, 4.0, 0.085, 0.0, 10),
    "O5_V": (41_000, 4.0, 0.085, 0.0, 10),
    "O9_III": (32_000, 3.5, 0.085, 0.0, 10),
    "O6_III": (38_000, 3.7, 0.085, 0.0, 10),
    "sdB": (28_000, 5.5, 0.003, -0.5, 5),
    "sdO": (45_000, 5.7, 1.0, 0.0, 5),
    "DA": (55_000, 7.5, 1e-5, -1.5, 5),
    "central_star": (90_000, 6.0, 0.085, 0.0, 10),
}


def model_file(name: str, folder: Path) -> Path:
    """By distribution functions, which take a third of the time of sampling."""
    teff, logg, helium, metallicity, microturbulence = STARS[name]
    model = {
        "teff": teff,
        "logg": logg,
        "number_fractions": {"H": 1, "He": helium},
        "metallicity": metallicity,
        "metals": [*METALS, *["Mg"] * (teff < HOTTEST_MAGNESIUM)],
        "microturbulence": microturbulence,
        "blanketing": "odf",
        "spectrum": {"start": 1400, "end": 1420},
    }
    path = folder / f"{name}.yaml"
    path.write_text(json.dumps(model))
    return path


def outcome(folder: Path) -> tuple[bool, str]:
    """Whether the model passes, and its row of the table."""
    summary, (teff, logg, *_) = read_summary(folder), STARS[folder.name]
    if not summary["converged"]:
        return False, f"| {folder.name} | {teff} | {logg} | FAILED: {summary['error']} |"
    coolest = read_ecsv(folder / "structure.ecsv", "structure")[0]["temperature"].min() / teff
    remarks = [
        text for text in summary["warnings"] if text.startswith(("Ions added", "The solver"))
    ]
    cells = folder.name, teff, logg, summary["levels"], summary["iterations"], f"{coolest:.2f}"
    return coolest >= COOLEST, f"| {' | '.join(map(str, cells))} | {' '.join(remarks)} |"


def main() -> int:
    """Run the stars whose names match."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("patterns", nargs="*", default=["*"], help="such as 'O*' or 'sd?'")
    parser.add_argument("--raw-data", type=Path, default=SHARED / "computed_lists")
    parser.add_argument("--out", type=Path, default=PROJECT / "results" / "blanketed_survey")
    parser.add_argument("--cores", type=int, help="default: all")
    options = parser.parse_args()
    options.out.mkdir(parents=True, exist_ok=True)
    names = [name for name in STARS if any(fnmatch(name, p) for p in options.patterns)]
    files = [model_file(name, options.out) for name in names]
    try:
        run_models(
            files, options.out, raw_data=options.raw_data, cores=options.cores, neighbours=False
        )
    except Pro2solveError as error:
        print(error, file=sys.stderr)
    results = [outcome(options.out / name) for name in names]
    print("| Star | T_eff (K) | log g | Levels | Iterations | Lowest T/T_eff | Remarks |")
    print(*(row for _, row in results), sep="\n")
    return 0 if results and all(passes for passes, _ in results) else 1


if __name__ == "__main__":
    sys.exit(main())
