"""Time and memory from line lists of the real size to two stars with their spectra.

    python -m benchmarks.timing.line_lists [--lists DIR] [--out DIR] [--lines 120e6] [--ion ION]

The lists are generated once, which is not timed, and kept: ten ions of Fe and Ni with up to 30,000
levels each, in 1.7 GB. The first star builds their atoms, and the second finds them built. With
`--ion`, that ion alone goes through the commands of `atomprep`, each as a process. Memory is the
greatest sum over all processes. Run nothing else meanwhile; the results need about 8 GB of disk.
"""

from __future__ import annotations

import argparse
import multiprocessing
import sys
from pathlib import Path

import atomprep
from benchmarks.common.long_lists import long_lists
from benchmarks.timing.whole_runs import (
    COST,
    PROJECT,
    WARM_UP,
    Version,
    gigabytes_of_atoms,
    row,
    summary_of,
    table,
    written,
)

STAGES = {"Fe": ("III", "IV", "V", "VI", "VII", "VIII"), "Ni": ("IV", "V", "VI", "VII")}
LIGHT = {"H": 1, "He": 1e-5, "C": 1.7e-7, "N": 2.2e-7, "O": 4.1e-7, "Si": 3.7e-7, "S": 1.7e-7}
FIRST = {
    "teff": 59_000,
    "logg": 7.6,
    "number_fractions": LIGHT | {"Fe": 5e-6, "Ni": 1e-6},
    "ions": [f"{element} {stage}" for element in STAGES for stage in STAGES[element]],
    "spectrum": {"start": 1150, "end": 1800},
}
"""G191-B2B."""
SECOND = FIRST | {"teff": 55_000, "logg": 7.3, "number_fractions": LIGHT | {"Fe": 1e-5, "Ni": 5e-7}}


def two_stars(version: Version, lists: Path) -> None:
    """Both are whole commands, with compiled kernels."""
    place = version.fresh("warm-up")
    version.run(place, written(place / "star.yaml", WARM_UP))
    place = version.fresh("stars")
    table("Star", *COST, "Atoms (GB)", "Solver (s)", "Iterations", "Frequencies")
    for name, star in (("first", FIRST), ("second", SECOND)):
        cost = version.run(place, written(place / f"{name}.yaml", star), f"--raw-data={lists}")
        (place / "log").rename(place / f"{name}.log")
        summary = summary_of(place / "results" / name)
        figures = (summary[key] for key in ("solve_seconds", "iterations", "frequencies"))
        row(name, *cost.cells(), f"{gigabytes_of_atoms(place):.2f}", *figures)


def one_ion(version: Version, lists: Path, ion: str) -> None:
    """The last command fails unless the atom passes all its checks."""
    stages = atomprep.available_stages(ion.split()[0], lists)
    files = next((stage.files for stage in stages if stage.ion == ion), ())
    if not files:
        sys.exit(f"There is no list of {ion} in {lists}")
    place = version.fresh("ion")
    table("`atomprep`", *COST, "Output (MB)")
    for command, *words, out in (
        ("convert", *files, "tables"),
        ("curate", ion, "--tables=tables", "curated"),
        ("superlevels", "curated", "atom"),
        ("superlines", "atom", "superlines"),
        ("sample", "atom", "superlines", "finished"),
    ):
        cost = version.python(place, "-m", "atomprep", command, *words, f"--out={out}")
        size = sum(path.stat().st_size for path in (place / str(out)).iterdir())
        row(f"`{command}`", *cost.cells(), f"{size / 1e6:.0f}")
    version.python(place, "-m", "atomprep", "inspect", "finished", "--strict")


def main() -> None:
    """Generate the lists unless they are there, and print a table."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    add, results = parser.add_argument, PROJECT / "results"
    add("--short", type=Path, default=PROJECT.parent / "shared" / "computed_lists")
    add("--lists", type=Path, default=results / "long_lists", help="where they are kept")
    add("--out", type=Path, default=results / "line_lists")
    add("--lines", type=float, default=120e6, help="in all; default: 120e6")
    add("--ion", help="such as 'Fe IV'")
    add("--cores", type=int, default=2, help="default: 2")
    options = parser.parse_args()
    lists = options.lists.absolute()
    # In a process of its own, because a child starts with the peak memory of its parent.
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        try:
            ions = pool.apply(long_lists, (options.short, lists, int(options.lines)))
        except ValueError as error:
            parser.error(str(error))
    lines, levels = ([ion[key] for ion in ions.values()] for key in ("lines", "levels"))
    print(f"{len(ions)} generated lists with {sum(lines):,} lines and up to {max(levels):,} levels")
    version = Version("present", PROJECT, options.out.absolute(), options.cores)
    if options.ion:
        one_ion(version, lists, options.ion)
    else:
        two_stars(version, lists)


if __name__ == "__main__":
    main()
