"""Time whole commands, from raw line lists to spectra, beside an earlier release.

Each version first compiles its kernels on a small model, and each run starts with an empty cache of
atoms unless its row says otherwise. Memory is the greatest sum over all processes of a run. Atoms
are those of the results and of the cache together, with linked files counted once. Run nothing else
meanwhile.
"""

from __future__ import annotations

import argparse
import json
import os
import shutil
import statistics
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import psutil

PROJECT = Path(__file__).resolve().parents[2]
STARS = ("g191b2b_flux", "bstar30")
ONE_MODEL = {"teff": 60_000, "logg": 7.5, "number_fractions": {"H": 1, "He": 0.01}}
WARM_UP = ONE_MODEL | {
    "number_fractions": {"H": 1, "He": 0.01, "O": 1e-4},
    "ions": "O V",
    "microturbulence": 20,
    "solver": {"depths": 32},
}
GRAVITIES, HELIUM = (7.0, 7.5, 8.0, 8.5), (0.001, 0.1)
SECONDS_BETWEEN_LOOKS = 0.25
COMPUTE = """\
import json, sys, time, pro2solve
from pro2solve import compute
star = json.loads(sys.argv[1])
for teff in (star["teff"], star["teff"] + 1000):
    began = time.monotonic()
    summary = compute(**star | {"teff": teff}).summary
    print("TIMES", time.monotonic() - began, summary["solve_seconds"])
"""


class Cost(NamedTuple):
    """Of one command. `seconds` is infinite if it was ended at its time limit."""

    seconds: float
    cpu_seconds: float
    gigabytes: float

    def cells(self) -> list[str]:
        """For a table."""
        return [f"{self.seconds:.1f}", f"{self.cpu_seconds:.1f}", f"{self.gigabytes:.2f}"]


COST = ("Wall (s)", "CPU (s)", "Memory (GB)")


@dataclass(frozen=True)
class Version:
    """A checkout of the program, and the folder that it works in."""

    title: str
    source: Path
    folder: Path
    cores: int

    @property
    def bytecode(self) -> Path:
        """The folder for Python's compiled modules."""
        return self.folder.parent / "bytecode"

    def fresh(self, name: str) -> Path:
        """An empty folder for one measurement."""
        shutil.rmtree(place := self.folder / name, ignore_errors=True)
        place.mkdir(parents=True)
        return place

    def python(
        self, place: Path, *words: object, limit: float | None = None, threads: int | None = None
    ) -> Cost:
        """Run Python in `place`, which gets its output as `log` and its atoms as `cache/`."""
        settings = {"PYTHONPATH": str(self.source), "PRO2SOLVE_ATOMS": str(place / "cache")}
        # As in an installed package, modules are not compiled anew at each start.
        settings |= {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": str(self.bytecode)}
        if threads:
            settings |= {"NUMBA_NUM_THREADS": str(threads), "OPENBLAS_NUM_THREADS": "1"}
        with (place / "log").open("wb") as log:
            process = subprocess.Popen(
                [sys.executable, "-P", *map(str, words)],
                cwd=place,
                env=os.environ | settings,
                stdout=log,
                stderr=log,
            )
        cost = watch(process, limit)
        if process.returncode and cost.seconds < float("inf"):
            sys.exit(f"A command of the {self.title} version failed; see {place / 'log'}")
        return cost

    def run(self, place: Path, model: Path, *options: object) -> Cost:
        """`pro2solve run`, into `place/results`."""
        words = ("-m", "pro2solve", "run", model, "--out=results", f"--cores={self.cores}")
        return self.python(place, *words, *options)


def watch(process: subprocess.Popen[bytes], limit: float | None) -> Cost:
    """Wait for the process, but end it with its descendants after `limit` seconds."""
    began, peak, ended, is_late = time.monotonic(), 0, threading.Event(), False

    def look() -> None:
        nonlocal peak, is_late
        while not ended.wait(SECONDS_BETWEEN_LOOKS):
            is_late = limit is not None and time.monotonic() > began + limit
            with suppress(psutil.Error):
                top = psutil.Process(process.pid)
                family = [top, *top.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
                for member in family if is_late else ():
                    member.kill()

    (looker := threading.Thread(target=look, daemon=True)).start()
    _, status, usage = os.wait4(process.pid, 0)
    seconds, process.returncode = time.monotonic() - began, os.waitstatus_to_exitcode(status)
    ended.set()
    looker.join()
    largest = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    cpu_seconds = usage.ru_utime + usage.ru_stime
    return Cost(float("inf") if is_late else seconds, cpu_seconds, max(peak, largest) / 1e9)


def gigabytes_of_atoms(place: Path) -> float:
    """On disk."""
    files = [*place.glob("cache/**/*"), *place.glob("results/_atoms/**/*")]
    return sum({state.st_ino: state.st_size for state in map(Path.stat, files)}.values()) / 1e9


def summary_of(folder: Path) -> dict[str, Any]:
    """Of a model."""
    return dict(json.loads((folder / "summary.json").read_bytes()))


def written(path: Path, model: Mapping[str, object]) -> Path:
    """As a model file."""
    path.write_text(json.dumps(model), encoding="ascii")
    return path


def grid_of(models: int) -> dict[str, object]:
    """White dwarfs of H and He from 40,000 K to 90,000 K; `models` is a multiple of 4."""
    helium = HELIUM if models % 8 == 0 else HELIUM[-1:]
    count = models // len(GRAVITIES) // len(helium)
    teffs = [40_000 + 50_000 * k // max(count - 1, 1) for k in range(count)]
    return {"teff": teffs, "logg": GRAVITIES, "number_fractions": {"H": 1, "He": helium}}


def table(*headings: str) -> None:
    """Begin one, in Markdown."""
    print(f"\n| {' | '.join(headings)} |\n{'|---' * len(headings)}|", flush=True)


def row(*cells: object) -> None:
    """Of the table that was begun last."""
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def with_gain(costs: Iterator[tuple[Version, Cost, Sequence[object]]], name: str) -> None:
    """A row for each version, with how many times as fast as the first it is."""
    first = None
    for version, cost, further in costs:
        first = first or cost
        row(name, version.title, *cost.cells(), f"{first.seconds / cost.seconds:.2f}", *further)


def stars(versions: Sequence[Version], options: argparse.Namespace) -> None:
    """Blanketed reference cases from raw lists to spectra, with their checks."""

    def measure(case: Path) -> Iterator[tuple[Version, Cost, Sequence[object]]]:
        for version in versions:
            place = version.fresh(case.name)
            cost = version.run(place, case / f"{case.name}.yaml", f"--raw-data={options.raw_data}")
            result = place / "results" / case.name
            check = [sys.executable, str(case.parent / "check.py"), str(case), str(result)]
            with (place / "check").open("wb") as log:
                status = subprocess.run(check, stdout=log, stderr=log, check=False).returncode
            summary, size = summary_of(result), f"{gigabytes_of_atoms(place):.2f}"
            figures = (summary[key] for key in ("solve_seconds", "iterations", "frequencies"))
            yield version, cost, [size, *figures, "FAILS" if status else "passes"]

    further = ("Atoms (GB)", "Solver (s)", "Iterations", "Frequencies", "Check")
    table("Star", "Version", *COST, "Gain", *further)
    for name in options.stars:
        with_gain(measure(options.shared / "reference" / name), name)


def grid(versions: Sequence[Version], options: argparse.Namespace) -> None:
    """A grid of H and He with spectra from 900 to 7000 Å and their plots."""

    def measure() -> Iterator[tuple[Version, Cost, Sequence[object]]]:
        for version in versions:
            place = version.fresh("grid")
            cost = version.run(place, written(place / "grid.yaml", grid_of(options.models)))
            solver = sum(summary_of(f)["solve_seconds"] for f in place.glob("results/grid_*"))
            yield version, cost, [f"{solver:.1f}"]

    table("Grid", "Version", *COST, "Gain", "All solvers (s)")
    with_gain(measure(), f"{options.models} models")


def one(versions: Sequence[Version], options: argparse.Namespace) -> None:
    """One model of H and He with built atoms: the command, and the present `compute`."""
    table("One model", "Version", *COST, "Solver (s)", "Twice that + 3 s")
    for version in versions:
        place, costs, solves = version.fresh("one"), [], []
        version.run(place, model := written(place / "star.yaml", ONE_MODEL))
        for _ in range(options.repeats):
            shutil.rmtree(place / "results" / "star")
            costs.append(version.run(place, model))
            solves.append(summary_of(place / "results" / "star")["solve_seconds"])
        cost = Cost(*map(statistics.median, zip(*costs, strict=True)))
        solver = statistics.median(solves)
        row("`run`", version.title, *cost.cells(), f"{solver:.1f}", f"{2 * solver + 3:.1f}")
    version.python(place, "-c", COMPUTE, json.dumps(ONE_MODEL | {"cores": version.cores}))
    lines = (place / "log").read_text(encoding="utf-8").splitlines()
    times = [map(float, line.split()[1:]) for line in lines if line.startswith("TIMES")]
    for call, (whole, solver) in zip(("first", "second"), times, strict=True):
        row(f"`compute`, {call} call", version.title, f"{whole:.1f}", "", "", f"{solver:.1f}", "")


def dry(versions: Sequence[Version], options: argparse.Namespace) -> None:
    """Dry runs. The cost of a model is what it adds to a run of four."""
    table("Dry run", "Version", "Models", *COST, "Each further model (ms)")
    for version in versions:
        place = version.fresh("dry")
        plain = ("snakemake", "-s", version.source / "Snakefile", "--config", "models=grid.yaml")
        for command in (("pro2solve", "run", "grid.yaml", "--out=results"), plain):
            least = None
            for models in (4, *options.dry_models):
                written(place / "grid.yaml", grid_of(models))
                costs = [version.python(place, "-m", *command, "-n", limit=options.limit)]
                for _ in range(options.repeats - 1 if costs[0].seconds < 15 else 0):
                    costs.append(version.python(place, "-m", *command, "-n"))
                cost = min(costs)
                each = f"{1e3 * (cost.seconds - least) / (models - 4):.1f}" if least else ""
                least = least or cost.seconds
                cells = cost.cells() if cost.seconds < options.limit else [f"> {options.limit:g}"]
                row(f"`{command[0]}`", version.title, models, *[*cells, each, "", ""][:4])


def cores(versions: Sequence[Version], options: argparse.Namespace) -> None:
    """The solver of the present version on a blanketed model, on one thread and on two in turn."""
    version, name = versions[-1], options.stars[-1]
    model, place = options.shared / "reference" / name / f"{name}.yaml", version.folder / name
    if "stars" not in options.parts:
        version.run(version.fresh(name), model, f"--raw-data={options.raw_data}")
    result = place / "results" / name
    atoms = [result / a["path"] for a in json.loads((result / "model.json").read_bytes())["atoms"]]
    table("Second core", "One thread (s)", "Two threads (s)", "Gain")

    def seconds(threads: int, folder: str = "again") -> float:
        words = ("-m", "pro2solve", "solve", model, "--out=.", "--atoms", *atoms)
        version.python(again := version.fresh(folder), *words, threads=threads)
        return float(summary_of(again)["solve_seconds"])

    pairs = []
    for _ in range(options.repeats):
        pairs.append((seconds(1), seconds(2)))
        row(name, *pairs[-1], f"{pairs[-1][0] / pairs[-1][1]:.2f}")
    row("Median", "", "", f"{statistics.median(one / two for one, two in pairs):.2f}")
    alone = statistics.median(one for one, _ in pairs)
    with ThreadPoolExecutor(2) as pool:  # This is all that the machine's second core can give.
        together = max(pool.map(seconds, (1, 1), ("first", "second")))
    row("Two separate solvers", alone, together, f"{2 * alone / together:.2f}")


PARTS: dict[str, Callable[[Sequence[Version], argparse.Namespace], None]] = {
    part.__name__: part for part in (dry, one, grid, stars, cores)
}


def parse_options() -> argparse.Namespace:
    """The command line, with absolute paths."""
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument

    def absolute(text: str) -> Path:
        return Path(text).absolute()

    add("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)} (default: all)")
    add("--beside", type=absolute, metavar="DIR", help="a checkout of the earlier release")
    add("--shared", type=absolute, default=PROJECT.parent / "shared", help="has reference/")
    add("--raw-data", type=absolute, help="for the stars (default: computed_lists/ in there)")
    add("--out", type=absolute, default=PROJECT / "results" / "whole_runs", help="for the results")
    add("--cores", type=int, default=2, help="default: 2")
    add("--stars", nargs="+", default=STARS, help="reference cases; the last serves `cores`")
    add("--models", type=int, default=48, help="of the grid (default: 48)")
    add("--dry-models", nargs="+", type=int, default=(100, 1000), help="default: 100 1000")
    add("--limit", type=float, default=60, help="seconds for a dry run (default: 60)")
    add("--repeats", type=int, default=3, help="in `dry`, `one` and `cores` (default: 3)")
    options = parser.parse_args()
    options.parts = options.parts or list(PARTS)
    options.raw_data = options.raw_data or options.shared / "computed_lists"
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"there is no part {', '.join(unknown)}; choose from {', '.join(PARTS)}")
    if options.beside and not (options.beside / "pro2solve" / "__init__.py").exists():
        parser.error(f"{options.beside} is no checkout of pro2solve")
    if any(n % 4 for n in (options.models, *options.dry_models)) or min(options.dry_models) < 8:
        parser.error("the numbers of models must be multiples of 4, and for dry runs 8 or more")
    for name in options.stars if {"stars", "cores"} & set(options.parts) else ():
        if not (options.shared / "reference" / name / "case.json").exists():
            parser.error(f"there is no case {name} in {options.shared / 'reference'}")
    return options


def main() -> None:
    """Print a table for each part."""
    options = parse_options()
    sources = {"earlier": options.beside, "present": PROJECT}
    versions = [Version(t, s, options.out / t, options.cores) for t, s in sources.items() if s]
    for version in versions if set(options.parts) != {"dry"} else ():
        place = version.fresh("warm-up")
        version.run(place, written(place / "star.yaml", WARM_UP))
    for name, part in PARTS.items():
        if name in options.parts:
            part(versions, options)


if __name__ == "__main__":
    main()
