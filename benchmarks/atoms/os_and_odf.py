"""Compare one star solved by opacity sampling and by distribution functions.

The exit status is 0 only if T agrees to 1 % below τ_Ross = 0.01, and the flux to 3 % in the bands
of the reference folder's `check.py`.
"""

from __future__ import annotations

import argparse
import runpy
import sys
from pathlib import Path

import numpy as np

from benchmarks.common.built_atoms import SHARED
from pro2solve._files import names
from pro2solve._files.storage.ecsv import read_ecsv
from pro2solve._files.storage.formats import read_json


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results", type=Path, nargs=2, metavar="RESULT", help="OS, then ODF")
    parser.add_argument("--reference", type=Path, default=SHARED / "reference")
    options = parser.parse_args()
    check = runpy.run_path(str(options.reference / "check.py"))

    sampled, sorted_ = (read_ecsv(r / "structure.ecsv", "structure")[0] for r in options.results)
    mass, other = (np.log(model["column_mass"]) for model in (sampled, sorted_))
    temperature = np.interp(mass, other, sorted_["temperature"]) / sampled["temperature"] - 1
    in_temperature = np.abs(temperature[sampled["tau_ross"] > 0.01]).max()

    teff = read_json(options.results[0] / names.MODEL, "model")["star"]["teff"]
    fluxes = [read_ecsv(result / "flux.ecsv", "flux")[0] for result in options.results]
    figures = check["compare_flux"](*fluxes, teff)
    in_flux = max(size for name, size, _ in figures if name in check["BANDS"])

    fewer = fluxes[0]["flux"].size / fluxes[1]["flux"].size
    print(f"T: {in_temperature:.2%}; flux: {in_flux:.2%}; {fewer:.1f} times fewer frequencies")
    return 0 if in_temperature < 0.01 and in_flux < 0.03 else 1


if __name__ == "__main__":
    sys.exit(main())
