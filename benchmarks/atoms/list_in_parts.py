"""Does a list in overlapping parts give the model of the whole list?

    python -m benchmarks.atoms.list_in_parts [--shared ../shared] [--out DIR] [--cores N]

Kurucz's Fe VI is rewritten in today's layout as the parts z and y, once with and once without the
base's lines in y. In y every predicted level is moved by up to 3,000 cm⁻¹, the added ones too. The
reference model fe70 is computed from each, and from the old list. The exit status is 0 only if all
temperatures agree within 0.3 %.
"""

from __future__ import annotations

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from astropy.table import Table

from benchmarks.common.kurucz_layout import write_list

TOLERANCE = 0.003
SHIFT = 3000.0  # cm⁻¹
BASE_SHARE = 0.1  # Small, so that y adds most of the lines, as it does on the site.


def structure(model: Path, raw_data: Path, out: Path, cores: int) -> Table:
    """Compute the model. Atoms that do not depend on the lists are built once."""
    options = [f"--raw-data={raw_data}", f"--out={out}", f"--cores={cores}"]
    subprocess.run([sys.executable, "-m", "pro2solve", "run", str(model), *options], check=True)
    return Table.read(out / model.stem / "structure.ecsv")


def compare(shared: Path, out: Path, cores: int) -> bool:
    """Print the largest difference in temperature, at equal column mass, for each way to split."""
    old = [shared / "raw_data" / "kurucz" / name for name in ("gf2605.gam", "gf2605.lin.gz")]
    (out / "whole").mkdir(parents=True, exist_ok=True)
    for path in old:
        (out / "whole" / path.name).write_bytes(path.read_bytes())
    for name, repeat in (("repeated", True), ("added", False)):
        write_list(
            old[0],
            old[1],
            out / name,
            "zy",
            repeat_lines=repeat,
            shift=SHIFT,
            shift_added=True,
            base_share=BASE_SHARE,
        )
    structures = {}
    for name in ("whole", "repeated", "added"):
        model = out / f"fe70_{name}.yaml"
        model.write_bytes((shared / "reference" / "fe70" / "fe70.yaml").read_bytes())
        structures[name] = structure(model, out / name, out / "results", cores)
    whole, passed = structures.pop("whole"), True
    for name, parts in structures.items():
        mass = (np.log(table["column_mass"].value) for table in (whole, parts))
        temperature = np.interp(next(mass), next(mass), parts["temperature"].value)
        difference = float(np.abs(temperature / whole["temperature"].value - 1).max())
        print(f"y with the {name} lines: T differs by at most {100 * difference:.4f} %")
        passed &= difference <= TOLERANCE
    return passed


def main() -> None:
    """Run the comparison."""
    parser = argparse.ArgumentParser(description="Compare models from a list and from its parts.")
    parser.add_argument("--shared", type=Path, default=Path("../shared"))
    parser.add_argument("--out", type=Path, help="default: a temporary folder")
    parser.add_argument("--cores", type=int, default=1)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        sys.exit(not compare(arguments.shared, arguments.out or Path(folder), arguments.cores))


if __name__ == "__main__":
    main()
