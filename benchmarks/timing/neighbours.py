"""What a start from a converged neighbour saves, and how much it changes the result.

Stars at several distances from a hot subdwarf, with and without C, N and O, are solved twice: from
the grey atmosphere, and from the subdwarf's model.
"""

from __future__ import annotations

import argparse
import io
import json
import time
from contextlib import redirect_stdout
from pathlib import Path

import numpy as np
import yaml
from astropy.table import Table

import pro2solve

EXAMPLE = Path(__file__).resolve().parents[2] / "workflow" / "examples" / "hot_subdwarf.yaml"
LIGHT = ("H", "He")
# Whether there are metals; the factor in T_eff, the step in log g and the factor in the metals.
CASES = [(False, 1.03, 0, 1), (True, 1.03, 0, 1), (True, 1.1, 0.5, 1), (True, 1, 0, 0.1)]


def write_star(path: Path, depths: int, metals: bool, *steps: float) -> Path:
    """The example's model file, moved by the `steps` of a case."""
    hotter, heavier, richer = steps or (1, 0, 1)
    star = yaml.safe_load(EXAMPLE.read_text(encoding="utf-8"))
    fractions = {
        z: float(x) * (1 if z in LIGHT else richer)
        for z, x in star["number_fractions"].items()
        if metals or z in LIGHT
    }
    star |= {
        "teff": star["teff"] * hotter,
        "logg": star["logg"] + heavier,
        "number_fractions": fractions,
        "ions": [ion for ion in star["ions"] if ion.split()[0] in fractions],
        "spectrum": {"start": 1300, "end": 1301},
        "solver": {"depths": depths},
    }
    path.write_text(yaml.safe_dump(star), encoding="utf-8")
    return path


def solve(file: Path, base: Path, warm: bool) -> tuple[str, np.ndarray]:
    """The iterations with lines and the CPU time, and the temperatures."""
    atoms = [base / atom["path"] for atom in json.loads((base / "model.json").read_text())["atoms"]]
    out, began = file.with_suffix(""), time.process_time()
    with redirect_stdout(io.StringIO()):
        pro2solve.solve_model(file, atoms, out, start_from=base if warm else None)
    seconds = time.process_time() - began
    history = json.loads((out / "summary.json").read_text())["history"]
    cost = f"{sum('lines' in step['stage'] for step in history)}, {seconds:.1f} s"
    return cost, np.asarray(Table.read(out / "structure.ecsv")["temperature"])


def main() -> None:
    """Print a row for each case."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("results/neighbours"))
    parser.add_argument("--depths", type=int, default=32)
    options = parser.parse_args()
    out = options.out
    out.mkdir(parents=True, exist_ok=True)
    bases = [write_star(out / f"base{m:d}.yaml", options.depths, m) for m in (False, True)]
    pro2solve.run_models(bases, out, cores=1)
    solve(write_star(out / "star.yaml", options.depths, False), out / "base0", warm=False)
    print("| Metals | T_eff | log g | Metals | From grey | From the neighbour | Change of T |")
    for metals, *steps in CASES:
        file = write_star(out / "star.yaml", options.depths, metals, *steps)
        (cold, first), (warm, second) = (
            solve(file, out / f"base{metals:d}", w) for w in (False, True)
        )
        cells = [metals, *steps, cold, warm, f"{np.abs(second / first - 1).max():.1e}"]
        print(f"| {' | '.join(map(str, cells))} |", flush=True)


if __name__ == "__main__":
    main()
