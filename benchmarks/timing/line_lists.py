"""Time and peak memory from a long line list, as text, to a finished model atom.

    python benchmarks/timing/line_lists.py --lines 100e6 [--raw-data DIR] [--scratch DIR]

The list is synthetic: it is generated from the statistics of Kurucz's Fe VI and is no atomic data.
Each level is cloned k times with shifted energies, where k² is the gain in lines. Each line is
repeated between random clones of its levels with gf/k, which keeps the sum of f from a level.
The scratch folder needs about 160 bytes a line. Generating is not timed; each stage is a process.
"""

from __future__ import annotations

import argparse
import math
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.common.kurucz_layout import fortran_field

SCATTER = 2000.0  # cm⁻¹, of the clones about their level.
BATCH = 200_000
MOST_LINES = 700e6  # Beyond it the positions of the levels overflow their five columns.


def generate(raw_data: Path, count: int, folder: Path) -> None:
    """Write `synthetic.gam` and `synthetic.lin` in the newer layouts."""
    from pyarrow import parquet

    import atomprep

    real = [
        next(p for p in sorted(raw_data.rglob(f"gf2605.{kind}*")) if p.suffix != ".sha256")
        for kind in ("gam", "lin")
    ]
    limit = atomprep.convert(real, folder / "real")["ions"][0]["ionization_energy"]
    levels, lines = (parquet.read_table(folder / f"real/{n}.parquet") for n in ("levels", "lines"))
    level = {
        name: levels[name].to_numpy() for name in ("energy", "g", "parity", "radiative_damping")
    }
    lower, upper, gf = (lines[name].to_numpy() for name in ("lower", "upper", "gf"))
    clones = max(1, round(math.sqrt(count / len(gf))))
    random = np.random.default_rng(0)
    shift = random.normal(0, SCATTER, (clones, len(levels))) * (np.arange(clones) > 0)[:, None]
    energy = np.round(np.abs(level["energy"] + shift), 3)
    odd = np.tile(level["parity"] == 1, (clones, 1))
    position = np.where(odd.ravel(), np.cumsum(odd), np.cumsum(~odd)).reshape(odd.shape)
    header = (
        f"26.05{count:10} lines saved{0:10} positive lines saved{np.sum(~odd):7} even"
        f"{np.sum(odd):7} odd levels{limit:10.0f} ion pot cm-1\n"
    )
    c4 = -((levels["stark_damping"].to_numpy() / (38.8 * 6.213e7 ** (1 / 3))) ** 1.5)
    with (folder / "synthetic.gam").open("w") as file:
        file.write(header)
        for parity, name in enumerate(("EVE", "ODD")):
            file.writelines(
                f"26.05{name}   1{-energy[k, i]:12.3f}{(level['g'][i] - 1) / 2:5.1f} synthetic "
                f"  1.000{level['radiative_damping'][i]:9.2E}{c4[i]:9.2E} 1.00E-33\n"
                for k, i in np.argwhere(odd == parity)
            )
    with (folder / "synthetic.lin").open("wb") as stream:
        stream.write(header.encode())
        for start in range(0, count, BATCH):
            line = np.arange(start, min(start + BATCH, count)) * len(gf) // count
            ends = np.array([lower[line], upper[line]])
            ends = np.where(level["parity"][ends[0]] == 0, ends, ends[::-1])
            clone = random.integers(clones, size=ends.shape)
            clone *= np.ptp(energy[clone, ends], axis=0) > 1
            fields = [
                fortran_field(1e7 / np.ptp(energy[clone, ends], axis=0), 18, 8),
                fortran_field(np.log10(gf[line] / clones), 7, 3),
                *(fortran_field(place, 5, 0) for place in position[clone, ends]),
                np.tile(np.frombuffer(b"1\n", np.uint8), (len(line), 1)),
            ]
            stream.write(np.hstack(fields).tobytes())


def _run(arguments: list[str], folder: Path) -> tuple[float, float, float]:
    """Seconds on the clock and of CPU, and peak megabytes, of one process."""
    start = time.perf_counter()
    process = subprocess.Popen([sys.executable, *arguments], cwd=folder, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"failed: {' '.join(arguments)}")
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    return time.perf_counter() - start, usage.ru_utime + usage.ru_stime, megabytes


def main() -> None:
    """Generate the list, and print the cost of each stage."""
    parser = argparse.ArgumentParser(description="Time the way from a line list to an atom.")
    parser.add_argument("--lines", type=float, default=5e6, help="default: 5e6")
    parser.add_argument("--raw-data", type=Path, default=Path("../shared/raw_data"))
    parser.add_argument("--scratch", type=Path, help="default: the system's temporary folder")
    parser.add_argument("--generate-into", type=Path, help="only write the list, into this folder")
    arguments = parser.parse_args()
    count, raw_data = int(arguments.lines), arguments.raw_data.resolve()
    if not 1e3 <= count <= MOST_LINES:
        parser.error(f"--lines must be from 1e3 to {MOST_LINES:g}")
    if not all(any(raw_data.rglob(f"gf2605.{kind}*")) for kind in ("gam", "lin")):
        parser.error(f"{raw_data} has no gf2605.gam and gf2605.lin; run: atomprep fetch 'Fe VI'")
    if arguments.generate_into:
        generate(raw_data, count, arguments.generate_into)
        return
    stages = [
        ["convert", "synthetic.gam", "synthetic.lin", "--out", "tables"],
        ["curate", "Fe VI", "--tables", "tables", "--out", "ion"],
        ["superlevels", "ion", "--out", "atom"],
        ["superlines", "atom", "--microturbulence", "10", "--out", "superlines"],
        ["sample", "atom", "superlines", "--out", "finished"],
    ]
    print(f"{count:,} synthetic lines, generated from the statistics of Fe VI")
    with tempfile.TemporaryDirectory(dir=arguments.scratch) as name:
        # In a process of its own, because a child starts with the peak memory of its parent.
        options = ["--lines", str(count), "--raw-data", str(raw_data), "--generate-into", "."]
        _run([str(Path(__file__).resolve()), *options], Path(name))
        print(f"{'stage':12}{'clock s':>9}{'CPU s':>9}{'peak MB':>9}")
        costs = []
        for stage in stages:
            costs.append(_run(["-m", "atomprep", *stage], Path(name)))
            print("{:12}{:9.1f}{:9.1f}{:9.0f}".format(stage[0], *costs[-1]), flush=True)
        clock, cpu, memory = zip(*costs, strict=True)
        print(f"{'all':12}{sum(clock):9.1f}{sum(cpu):9.1f}{max(memory):9.0f}")
        _run(["-m", "atomprep", "inspect", "finished", "--strict"], Path(name))
        print("The atom passes the checks of `atomprep inspect`.")


if __name__ == "__main__":
    main()
