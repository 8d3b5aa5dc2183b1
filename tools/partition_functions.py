"""Derive atomprep/_superlevels/low_levels.txt from NIST's levels, as the package PyNeb has them.

python tools/partition_functions.py pyneb/atomic_data/levels > atomprep/_superlevels/low_levels.txt
"""

import re
import sys
from fractions import Fraction
from pathlib import Path

import numpy as np

from atomprep._core.periodic import HEAVIEST_ELEMENT, find_element, stages_of

HIGHEST_CHARGE = 15
HIGHEST_LEVEL = 0.5  # of the ionisation energy; Rydberg levels depend on the density
BIN = 1.4  # the ratio of the energies within one group, which keeps U to half a per cent
LOWEST_BIN = 1000.0  # cm⁻¹


def levels(path: Path) -> np.ndarray:
    """Rows of energy and g. A row of the file may list several J."""
    rows = []
    for line in path.read_text().splitlines():
        cells = [cell.strip() for cell in line.split("|")]
        energy = re.search(r"\d+\.?\d*", cells[3]) if len(cells) > 3 else None
        if energy and re.fullmatch(r"\d[\d/, ]*", cells[2]):
            g = sum(2 * Fraction(j) + 1 for j in cells[2].split(",") if j.strip())
            rows.append((float(energy[0]), float(g)))
    return np.array(rows).reshape(-1, 2)


def groups(energy: np.ndarray, g: np.ndarray) -> str:
    """Pairs of the mean energy and the summed weight. The ground level stays single."""
    bins = np.ceil(np.log(np.maximum(energy / LOWEST_BIN, 1)) / np.log(BIN))
    place = np.where(energy > 0, bins, -1)
    members = [place == k for k in np.unique(place)]
    return " ".join(f"{np.average(energy[m], weights=g[m]):.0f} {g[m].sum():.0f}" for m in members)


if __name__ == "__main__":
    print(
        "# Levels below half the ionisation energy, in groups; from tools/partition_functions.py."
    )
    print("# Data: NIST Atomic Spectra Database (Kramida et al.), as shipped in PyNeb 1.1.32.")
    print("# Atomic number, charge, and then pairs of energy in cm-1 and weight.")
    for z in range(1, HEAVIEST_ELEMENT + 1):
        for ion in stages_of(find_element(z))[1 : min(z, HIGHEST_CHARGE + 1)]:
            path = Path(sys.argv[1], ion.name.lower().replace(" ", "_") + "_levels.dat")
            energy, g = levels(path).T if path.exists() else np.empty((2, 0))
            low = energy < HIGHEST_LEVEL * ion.ionization_energy
            if g[low].sum() > ion.ground_term_weight or g[low].sum() == ion.ground_term_weight > 2:
                print(z, ion.charge, groups(energy[low], g[low]))
