"""Compute the reference cases, compare them with independent codes, and print a table.

Each case goes through `pro2solve run` and then through `check.py` of the reference folder. The exit
status is 0 only if all of them converge and agree.
"""

from __future__ import annotations

import argparse
import json
import os
import shutil
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import yaml

PROJECT = Path(__file__).resolve().parents[1]
ODF_SUFFIX = "_odf"
WITH_COMPUTED_LISTS = ("g191b2b_flux", "bstar22", "bstar30")
CASES = (
    *("da60", "ob35", "cspn100", "do80", "b23", "gd153", "pro1_140"),
    *("fe70", "fe70" + ODF_SUFFIX, "cno70", "pro2_pg1159", "g191b2b", "lmc_b28", "lmc_o35"),
    *WITH_COMPUTED_LISTS,
)
HEADER = (
    *("Case", "Result", "Iterations", "Levels", "Frequencies"),
    *("Solver (s)", "Whole run (s)", "Peak memory (MB)"),
)
BYTES_PER_RSS_UNIT = 1 if sys.platform == "darwin" else 1024


@dataclass(frozen=True)
class Run:
    """One call of `pro2solve run`."""

    succeeded: bool
    seconds: float
    peak_bytes: int
    """Resident memory of the largest process."""


def model_file(case: str, reference: Path, out: Path) -> Path:
    """The case's model file; for `CASE_odf`, a copy that asks for distribution functions."""
    original = reference / f"{reference.name}.yaml"
    if case == reference.name:
        return original
    copy = out / f"{case}.yaml"
    content = yaml.safe_load(original.read_text(encoding="utf-8"))
    copy.write_text(yaml.safe_dump({**content, "blanketing": "odf"}), encoding="utf-8")
    return copy


def measure(command: list[str]) -> Run:
    """Run `command` and measure it together with its descendants."""
    start = time.monotonic()
    _, status, usage = os.wait4(os.posix_spawn(command[0], command, os.environ), 0)
    return Run(status == 0, time.monotonic() - start, usage.ru_maxrss * BYTES_PER_RSS_UNIT)


def validate(case: str, options: argparse.Namespace) -> tuple[str, ...]:
    """Solve one case afresh and return its row of the table."""
    reference = options.shared / "reference" / case.removesuffix(ODF_SUFFIX)
    result = options.out / case
    shutil.rmtree(result, ignore_errors=True)
    command = [sys.executable, "-m", "pro2solve", "run", model_file(case, reference, options.out)]
    raw_data = "computed_lists" if reference.name in WITH_COMPUTED_LISTS else "raw_data"
    command += ["--raw-data", options.shared / raw_data, "--out", options.out, "--no-neighbours"]
    command += ["--cores", options.cores] if options.cores else []
    run = measure([str(word) for word in command])
    cost = f"{run.seconds:.0f}", f"{run.peak_bytes / 1e6:.0f}"
    if not run.succeeded:
        return case, "FAILS to run", "", "", "", "", *cost
    check = [sys.executable, reference.parent / "check.py", reference, result]
    agrees = subprocess.run([*check, "--only", *options.only], check=False).returncode == 0
    summary = json.loads((result / "summary.json").read_bytes())
    counts = (str(summary[key]) for key in ("iterations", "levels", "frequencies"))
    return (
        case,
        "agrees" if agrees else "DIFFERS",
        *counts,
        f"{summary['solve_seconds']:.1f}",
        *cost,
    )


def markdown(rows: list[tuple[str, ...]]) -> str:
    """The rows under `HEADER`, aligned."""
    widths = [max(map(len, column)) for column in zip(HEADER, *rows, strict=True)]
    rule = tuple("-" * width for width in widths)
    return "\n".join(
        f"| {' | '.join(map(str.ljust, row, widths))} |" for row in [HEADER, rule, *rows]
    )


def parse_options() -> argparse.Namespace:
    """The command line, with every case known to exist."""
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("cases", nargs="*", default=CASES, metavar="CASE", help=f"default: {' '.join(CASES)}")
    add(
        "--shared",
        type=Path,
        default=PROJECT.parent / "shared",
        help="has reference/ and the lists",
    )
    add("--out", type=Path, default=PROJECT / "results" / "validation", help="for the results")
    add("--cores", type=int, help="default: all")
    parts = ["structure", "flux", "lines"]
    add("--only", nargs="+", choices=parts, default=parts, help="default: all")
    options = parser.parse_args()
    folder = options.shared / "reference"
    known = sorted(path.parent.name for path in folder.glob("*/case.json"))
    if not known:
        parser.error(f"there are no reference cases in {folder}; name their parent with --shared")
    for case in options.cases:
        if case.removesuffix(ODF_SUFFIX) not in known:
            parser.error(f"unknown case '{case}'; {folder} has: {' '.join(known)}")
    return options


def main() -> int:
    options = parse_options()
    options.out.mkdir(parents=True, exist_ok=True)
    rows = [validate(case, options) for case in options.cases]
    print("\n" + markdown(rows))
    return 0 if all(row[1] == "agrees" for row in rows) else 1


if __name__ == "__main__":
    sys.exit(main())
