"""What a list of measured lines only does to the ionisation balance.

Fe VI is the ion to try, because both kinds of list exist for it. A hot white dwarf is solved with
each, and the ratio of Fe VII to Fe VI is compared.

    python -m benchmarks.atoms.measured_lines RAW_DATA OUT
"""

from __future__ import annotations

import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas
from astropy.table import Table

MODEL = """\
teff: 65000
logg: 7.5
number_fractions: {{H: 1, Fe: 5e-6}}
ions: [H I, Fe VI]
recipes: {{Fe: {lines}.recipe}}
blanketing: odf
spectrum: {{start: 1300, end: 1301}}
"""
RECIPE = "element: Fe\nions:\n  Fe VI: {{lines: {lines}}}\n"
DEPTHS = (1e-4, 1e-3, 1e-2, 0.1, 1.0)


def ionization_ratio(result: Path) -> np.ndarray:
    """n(Fe VII)/n(Fe VI) at the Rosseland `DEPTHS`."""
    levels = pandas.read_parquet(result / "populations.parquet").query("atomic_number == 26")
    ions = levels.pivot_table("population", "depth", "charge", "sum")
    tau = Table.read(result / "structure.ecsv")["tau_ross"]
    return np.asarray(np.exp(np.interp(np.log(DEPTHS), np.log(tau), np.log(ions[6] / ions[5]))))


def main(raw_data: str, out: Path) -> None:
    """Solve both models and print the comparison."""
    out.mkdir(parents=True, exist_ok=True)
    models = [out / f"{lines}.yaml" for lines in ("all", "measured")]
    for model in models:
        model.write_text(MODEL.format(lines=model.stem))
        model.with_suffix(".recipe").write_text(RECIPE.format(lines=model.stem))
    options = ["--raw-data", raw_data, "--out", str(out), "--cores", "1"]
    subprocess.run([sys.executable, "-m", "pro2solve", "run", *models, *options], check=True)
    full, measured = (ionization_ratio(out / model.stem) for model in models)
    print("tau_ross  VII/VI with all lines  measured over all")
    for row in zip(DEPTHS, full, measured / full, strict=True):
        print("{:8g}  {:21.3g}  {:17.3f}".format(*row))


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
