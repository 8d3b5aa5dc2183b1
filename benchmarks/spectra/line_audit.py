"""Audit the wavelengths of the lines that a user gets with no download.

Stars of 25,000 to 140,000 K are computed with an empty raw-data folder, and get eight metals at
their solar abundances in LTE. Each line over 20 mÅ that is not predicted is then looked up among
the differences of NIST's levels, and in the column of wavelengths of Kurucz's lists, which the
models have not seen. The exceptions are printed.
"""

from __future__ import annotations

import argparse
import gzip
import subprocess
import sys
from collections import Counter
from fractions import Fraction
from functools import cache
from pathlib import Path

import numpy as np
import pandas
from astropy.table import Table

from atomprep._core.periodic import find_ion
from atomprep._curation.sources import kurucz_stem
from atomprep._curation.spectroscopy.nist import nist_levels
from atomprep.schema.tables import Floats

MODEL = """\
teff: {}
logg: {}
number_fractions: {{H: 1, He: 0.085}}
microturbulence: 5
spectrum:
  start: 912
  end: 9000
  lte_elements:
    {{C: 2.7e-4, N: 6.8e-5, O: 4.9e-4, Ne: 8.5e-5, Mg: 4e-5, Si: 3.2e-5, P: 2.6e-7, S: 1.3e-5}}
"""
STARS = ((25_000, 4.0), (35_000, 4.0), (50_000, 5.0), (80_000, 6.0), (140_000, 7.0))
WEAKEST = 20.0  # mÅ
TOLERANCE = 10.0  # km/s
SAME_LEVEL = 0.002  # Of the ionisation energy.
LIGHT = 299792.458  # km/s

# Vacuum Å, to the nearest: each must be in one of the stars, and not predicted.
WELL_KNOWN = {
    "C II": (1036, 1335, 1336, 3922, 4268, 6580),
    "C III": (977, 1176, 1247, 2298, 4070, 4188, 4649, 5697),
    "C IV": (1108, 1169, 1548, 1551, 2531, 4660, 5803, 5814),
    "N II": (1085, 3996, 4042, 4448, 4632, 5007, 5681),
    "N III": (990, 992, 1184, 1752, 4098, 4380, 4516, 4642),
    "N IV": (923, 955, 1719, 3480, 4059),
    "N V": (1239, 1243, 4605, 4621),
    "O II": (3913, 4077, 4090, 4191, 4350, 4416, 4592, 4650),
    "O III": (1150, 1154, 3266, 3761, 3963, 5594),
    "O IV": (1068, 1339, 1344, 3064, 3413),
    "O V": (1371, 2782),
    "O VI": (1032, 1038, 1125, 3812),
    "Ne II": (3336, 3695),
    "Ne III": (2679,),
    "Mg II": (2796, 2804, 4482),
    "Si III": (1113, 1207, 1299, 4554, 4569, 5741),
    "Si IV": (1128, 1394, 1403, 4090, 4117),
    "P IV": (951, 1031),
    "P V": (1118, 1128),
    "S III": (1012, 1190, 1201, 4255),
    "S IV": (1063, 1073, 3098),
    "S V": (1122, 1502),
    "S VI": (933, 945),
}


def placed_lines(out: Path) -> pandas.DataFrame:
    """The lines of all stars that are not predicted, each with its largest equivalent width."""
    (out / "empty").mkdir(parents=True, exist_ok=True)
    models = [out / f"t{teff}.yaml" for teff, _ in STARS]
    for model, star in zip(models, STARS, strict=True):
        model.write_text(MODEL.format(*star))
    options = ["--raw-data", str(out / "empty"), "--out", str(out), "--cores", "1"]
    subprocess.run([sys.executable, "-m", "pro2solve", "run", *models, *options], check=True)
    lines = pandas.concat(Table.read(out / m.stem / "lines.ecsv").to_pandas() for m in models)
    lines = lines[~lines.predicted].sort_values("equivalent_width")
    lines = lines.drop_duplicates(["ion", "lower_label", "upper_label"], keep="last")
    return lines.sort_values(["ion", "rest_wavelength"])


@cache
def records(folder: Path, ion: str) -> Floats:
    """Vacuum Å as the list prints it, then energy and J of the lower and of the upper level."""
    rows = []
    for path in list(folder.glob(f"{kurucz_stem(find_ion(ion))}.all*"))[:1]:
        content = path.read_bytes()
        for line in (gzip.decompress(content) if path.suffix == ".gz" else content).splitlines():
            low, high = sorted(
                (abs(float(line[i : i + 12])), float(line[i + 12 : i + 17])) for i in (24, 52)
            )
            rows.append((vacuum(10 * float(line[:11])), *low, *high))
    return np.array(rows).reshape(-1, 5)


def vacuum(listed: float) -> float:
    """Edlén's (1953) air, above 2,000 Å."""
    square = (1e4 / listed) ** 2
    index = 1 + 6.4328e-5 + 2.94981e-2 / (146 - square) + 2.554e-4 / (41 - square)
    return listed * index if listed > 2000 else listed


def offset_from_list(folder: Path, ion: str, lower: float, wavelength: float, j: Floats) -> float:
    """In km/s, from the nearest record between levels of these J; NaN if there is none."""
    listed = records(folder, ion)
    energies = lower + np.array([0, 1e8 / wavelength])
    near = np.abs(listed[:, [1, 3]] - energies) < SAME_LEVEL * find_ion(ion).ionization_energy / 4
    offsets = LIGHT * (wavelength / listed[(near & (listed[:, [2, 4]] == j)).all(axis=1), 0] - 1)
    return float(min(offsets, key=abs, default=np.nan))


def offset_from_nist(ion: str, lower: float, wavelength: float, j: Floats) -> float:
    """In km/s, if NIST has both levels; else NaN."""
    ends = []
    for energy, own in zip((lower, lower + 1e8 / wavelength), j, strict=True):
        levels = [level.energy for level in nist_levels(find_ion(ion)) if level.g == 2 * own + 1]
        ends.append(next((other for other in levels if abs(other - energy) < 0.01), np.nan))
    return LIGHT * (wavelength * (ends[1] - ends[0]) / 1e8 - 1)


def light_verdict(folder: Path, ion: str, lower: float, wavelength: float) -> str:
    """A line of H or He stands for all its J, so it is compared with the nearest from its term."""
    listed = records(folder, ion)
    offsets = LIGHT * (wavelength / listed[np.abs(listed[:, 1] - lower) < 10, 0] - 1)
    if not offsets.size or offsets.max() < -TOLERANCE:
        return "H and He, beyond the list's series"
    if abs(offset := min(offsets, key=abs)) < TOLERANCE:
        return "H and He, list agrees"
    print(f"{ion:6} {wavelength:9.3f}: {offset:+.0f} km/s from the list")
    return "H and He, LIST DIFFERS"


def audit(folder: Path, out: Path) -> None:
    """Print the exceptions, and the number of lines of each verdict."""
    lines, verdicts = placed_lines(out), Counter[str]()
    for line in lines[lines.equivalent_width > WEAKEST].itertuples():
        if line.ion in ("H I", "He I", "He II"):
            verdicts[light_verdict(folder, line.ion, line.lower_energy, line.rest_wavelength)] += 1
            continue
        j = np.array(
            [Fraction(label.split()[-1]) for label in (line.lower_label, line.upper_label)], float
        )
        place = (line.ion, line.lower_energy, line.rest_wavelength, j)
        nist, listed = offset_from_nist(*place), offset_from_list(folder, *place)
        source = "NIST's levels" if abs(nist) < TOLERANCE else "polarisation formula"
        check = "not in the list" if np.isnan(listed) else "list agrees"
        if abs(listed) > TOLERANCE:
            check = "LIST DIFFERS"
        verdicts[f"{source}, {check}"] += 1
        if check == "LIST DIFFERS" or (np.isnan(nist) and np.isnan(listed)):
            print(
                f"{line.ion:6} {line.rest_wavelength:9.3f} {line.equivalent_width:6.0f} mÅ  "
                f"{line.lower_label} - {line.upper_label}: {source}, "
                + (check if np.isnan(listed) else f"{listed:+.0f} km/s from the list")
            )
    for verdict, count in sorted(verdicts.items()):
        print(f"{count:6} {verdict}")
    absent = [
        f"{ion} {wavelength}"
        for ion, wavelengths in WELL_KNOWN.items()
        for wavelength in wavelengths
        if not np.any(np.abs(lines.rest_wavelength[lines.ion == ion] - wavelength) < 0.7)
    ]
    print(f"Absent, of {sum(map(len, WELL_KNOWN.values()))} well-known lines: {', '.join(absent)}")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("lists", type=Path, help="the folder of Kurucz's files gfZZCC.all")
    parser.add_argument("out", type=Path, help="for the models")
    options = parser.parse_args()
    if not any(options.lists.glob("gf*.all*")):
        parser.error(f"{options.lists} has none of Kurucz's files gfZZCC.all")
    audit(options.lists, options.out)


if __name__ == "__main__":
    main()
