"""Time the solver from the grey start to convergence, beside TLUSTY on the same stars.

The solver alone is a process with compiled kernels and built atoms. The ratios are those of the
whole command, which builds its atoms and converges to 1e-3, as TLUSTY does. Run nothing else
meanwhile. Without --tlusty, its CPU seconds are those that the reference cases record, from
another machine.
"""

from __future__ import annotations

import argparse
import json
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import yaml

from atomprep._readers.tlusty.packaged import packaged_file
from benchmarks.common.built_atoms import PROJECT, SHARED, atoms_of
from pro2solve._files.storage.ecsv import read_ecsv
from pro2solve._input.grid import read_model

LIGHT = ("da60", "ob35", "cspn100", "do80")
METALS = ("cno70", "fe70")
THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def timed(command: list[Any], **options: Any) -> tuple[float, float, float]:
    """Wall seconds, CPU seconds and peak memory in MB of a command that must succeed."""
    started = time.monotonic()
    options.setdefault("stdout", subprocess.DEVNULL)
    process = subprocess.Popen(list(map(str, command)), **options)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{command} failed")
    megabytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
    return time.monotonic() - started, usage.ru_utime + usage.ru_stime, megabytes


class Run(NamedTuple):
    """One solution of ours."""

    seconds: float
    folder: Path
    row: str


def ours(model: Path, threads: int, raw_data: Path, out: Path) -> Run:
    """Solve a model afresh."""
    atoms = atoms_of(read_model(model), raw_data, out / "atoms")
    folder = out / f"{model.stem}.{threads}"
    shutil.rmtree(folder, ignore_errors=True)
    command = [sys.executable, "-m", "pro2solve", "solve", model, "--out", folder]
    command += ["--atoms", *atoms]
    limits = dict.fromkeys(THREAD_LIMITS, "1") | {"NUMBA_NUM_THREADS": str(threads)}
    seconds, _, megabytes = timed(command, env=os.environ | limits)
    summary = json.loads((folder / "summary.json").read_text())
    phases = dict.fromkeys((step["stage"] for step in summary["history"]), 0.0)
    for step in summary["history"]:
        phases[step["stage"]] += step["seconds"]
    phases = {"start-up": summary["solve_seconds"] - sum(phases.values())} | phases
    sizes = (summary[key] for key in ("levels", "frequencies", "iterations"))
    cells = [model.stem, threads, *sizes, f"{seconds:.1f}", f"{megabytes:.0f}"]
    cells.append(", ".join(f"{name} {value:.1f}" for name, value in phases.items()))
    return Run(seconds, folder, "| " + " | ".join(map(str, cells)) + " |")


def whole_command(model: Path, raw_data: Path, out: Path) -> float:
    """Seconds on one core, from the line lists to the spectrum and the report."""
    shutil.rmtree(folder := out / f"{model.stem}.whole", ignore_errors=True)
    folder.mkdir()
    content = yaml.safe_load(model.read_bytes()) | {"solver": {"tolerance": 1e-3}}
    (file := folder / model.name).write_text(json.dumps(content), encoding="ascii")
    command = [sys.executable, "-m", "pro2solve", "run", file, "--cores=1", f"--out={folder}"]
    cache = {"PRO2SOLVE_ATOMS": str(folder / ".cache")}
    return timed([*command, f"--raw-data={raw_data}"], env=os.environ | cache)[0]


def tlusty_seconds(case: Path, executable: Path | None, raw_data: Path, out: Path) -> float:
    """The CPU time of all steps of a case, each starting from the model before it."""
    steps = json.loads((case / "case.json").read_text())["tlusty_steps"]
    if not executable:
        return float(sum(step["cpu_seconds"] for step in steps))
    work = out / "tlusty" / case.name
    shutil.rmtree(work, ignore_errors=True)
    (work / "data").mkdir(parents=True)
    for path in (case / "tlusty").iterdir():
        shutil.copyfile(path, work / path.name)
    for path in (*packaged_file("he2.dat").parent.iterdir(), *raw_data.rglob("gf2605.gam")):
        (work / "data" / path.name).symlink_to(path.resolve())
    for path in raw_data.rglob("gf2605.lin.gz") if case.name == "fe70" else ():
        with (work / "data" / path.stem).open("wb") as unpacked:
            subprocess.run(["gzip", "-dc", path], stdout=unpacked, check=True)
    total = 0.0
    for name in (step["step"] for step in steps):
        with (work / f"{name}.5").open() as deck, (work / f"{name}.6").open("w") as log:
            total += timed([executable.resolve()], stdin=deck, stdout=log, cwd=work)[1]
        if not (work / "fort.7").exists() or not (work / "fort.7").stat().st_size:
            sys.exit(f"TLUSTY wrote no model in step {name}; see {work / name}.6")
        (work / "fort.7").replace(work / "fort.8")
    return total


def main() -> None:
    """Print our table, and then the ratios."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=[*LIGHT, *METALS])
    parser.add_argument("--tlusty", type=Path, metavar="PATH", help="a TLUSTY 205 executable")
    parser.add_argument("--threads", type=int, nargs="+", default=[1, 2])
    parser.add_argument("--repeat", type=int, default=5, help="ours counts with the median")
    parser.add_argument("--reference", type=Path, default=SHARED / "reference")
    parser.add_argument("--raw-data", type=Path, default=SHARED / "raw_data")
    parser.add_argument("--out", type=Path, default=PROJECT / "results" / "speed")
    arguments = parser.parse_args()
    folders = arguments.raw_data, arguments.out

    def model(case: str) -> Path:
        return Path(arguments.reference, case, f"{case}.yaml")

    print("| Case | Threads | Levels | Frequencies | Iterations | Seconds | MB | Phases (s) |")
    print("|---" * 8 + "|")
    ours(model("da60"), 1, *folders)  # This compiles the kernels.
    runs = {}
    for case in arguments.cases:
        turns = range(arguments.repeat)
        rounds = [[ours(model(case), n, *folders) for n in arguments.threads] for _ in turns]
        for threads, repeats in zip(arguments.threads, zip(*rounds, strict=True), strict=True):
            runs[case, threads] = sorted(repeats)[len(repeats) // 2]
            print(runs[case, threads].row, flush=True)
    for case in arguments.cases if {1, 2} <= set(arguments.threads) else ():
        (one, first, _), (two, second, _) = runs[case, 1], runs[case, 2]
        hot = [
            read_ecsv(f / "structure.ecsv", "structure")[0]["temperature"] for f in (first, second)
        ]
        difference = np.abs(hot[1] / hot[0] - 1).max()
        print(
            f"{case}: two threads are {one / two:.2f} times as fast; T differs by {difference:.0e}"
        )

    source = "this machine" if arguments.tlusty else "ANOTHER machine, from case.json"
    for group in (LIGHT, *((case,) for case in METALS)):
        if cases := [case for case in group if (case, 1) in runs]:
            peer = sum(
                tlusty_seconds(arguments.reference / c, arguments.tlusty, *folders) for c in cases
            )
            solver = sum(runs[case, 1].seconds for case in cases)
            own = sum(whole_command(model(case), *folders) for case in cases)
            caveat = "" if group is LIGHT else "; its deck is a cautious run of a fixed length"
            print(
                f"{' + '.join(cases)}: the solver {solver:.1f} s, the whole command {own:.1f} s, "
                f"TLUSTY {peer:.1f} s ({source}): {peer / own:.1f} times as fast{caveat}",
                flush=True,
            )


if __name__ == "__main__":
    main()
