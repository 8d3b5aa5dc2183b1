"""How well and how fast `pro2solve fit` finds the parameters of real and of computed stars.

    python -m benchmarks.spectra.fits [PART...] --work DIR

The grids and the stars are computed once, and kept in DIR.
"""

from __future__ import annotations

import argparse
import csv
import resource
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from astropy.table import Table

import pro2solve
from pro2solve._files.spectrum_files import read_spectrum
from pro2solve._synthesis.instrument import Instrument, Resolution

OBSERVATIONS = Path(__file__).resolve().parents[3] / "shared" / "observations"
TMAP = OBSERVATIONS.parent / "reference" / "gd153"
WINDOW = {"start": 3600, "end": 7000}
GRIDS: dict[str, dict[str, Any]] = {
    "da": {
        "teff": [20000, 25000, 30000, 35000, 40000, 45000, 50000, 60000],
        "logg": [7.0, 7.3, 7.6, 7.9, 8.2, 8.5],
        "number_fractions": {"H": 1},
    },
    "sd": {
        "teff": [26000, 30000, 34000, 38000, 42000, 46000],
        "logg": [5.2, 5.7, 6.2],
        "number_fractions": {"H": 1, "He": [0.003, 0.01, 0.03, 0.1]},
        "ions": ["H I", "He I", "He II"],
    },
}
# T_eff, log g and log He/H. None lies on a node in any of the three.
SUBDWARFS = [
    (27500, 5.40, -2.30),
    (29000, 5.55, -1.80),
    (31200, 5.85, -2.20),
    (32500, 5.50, -1.30),
    (35000, 6.00, -1.70),
    (36400, 5.90, -1.20),
    (39300, 5.45, -2.15),
    (40500, 6.05, -1.40),
    (43200, 5.35, -1.75),
    (44500, 5.95, -1.25),
]
WHITE_DWARFS = [(22500, 7.75), (27500, 8.05), (32500, 7.45), (42500, 7.75)]
PIXELS = np.arange(3700.0, 6900.0, 0.8)
FWHM, SIGNAL_TO_NOISE, DRAWS = 2.0, 50, 10


def grid(work: Path, name: str) -> pro2solve.Grid:
    """One of the `GRIDS`."""
    if (work / name / "index.csv").exists():
        return pro2solve.Grid(work / name)
    return pro2solve.Grid.build(out=work / name, **GRIDS[name], spectrum=WINDOW)


def star(work: Path, teff: float, logg: float, helium: float | None = None) -> Path:
    """The folder of a model that is in no grid."""
    name, keys = f"t{teff}_g{logg}", dict(GRIDS["da" if helium is None else "sd"])
    keys |= {"teff": teff, "logg": logg, "spectrum": WINDOW}
    keys |= {} if helium is None else {"number_fractions": {"H": 1, "He": 10**helium}}
    if not (work / "stars" / name / "spectrum.ecsv").exists():
        pro2solve.compute(out=work / "stars", name=name, **keys)
    return work / "stars" / name


def observe(model: Path, random: np.random.Generator, noisy: bool) -> Table:
    """Through the instrument of `pro2solve spectrum`, which shares no code with the fit's."""
    instrument = Instrument(
        PIXELS[0],
        PIXELS[-1],
        radial_velocity=random.uniform(-100, 100),
        resolution=Resolution(FWHM, is_power=False),
        pixels=PIXELS,
    )
    seen = instrument.spectrum(read_spectrum(model / "spectrum.ecsv"), np.empty(0))
    tilt = 1e-24 * (1 + random.uniform(-0.3, 0.3) * np.linspace(-1, 1, PIXELS.size))
    error = tilt * np.sqrt(seen.flux * seen.continuum) / SIGNAL_TO_NOISE
    flux = tilt * seen.flux + noisy * random.normal(0, error)
    return Table({"wavelength": PIXELS, "flux": flux, "error": error})


def observed(work: Path) -> None:
    """Real white dwarfs beside their published parameters."""
    models = grid(work, "da")
    print("| Spectrum | T_eff (K) | Difference | log g | Difference | FWHM (Å) | Stated |")
    with (OBSERVATIONS / "published.csv").open() as file:
        for row in csv.DictReader(file):
            found = pro2solve.fit(
                OBSERVATIONS / row["file"], models, fwhm=float(row["fwhm"]), air=True, free=["fwhm"]
            )
            teff, logg, fwhm = (found.summary["parameters"][x] for x in ("teff", "logg", "fwhm"))
            print(
                f"| {row['file']} | {teff['value']:,.0f} ± {teff['error']:,.0f} "
                f"| {100 * (teff['value'] / float(row['teff']) - 1):+.2f} % "
                f"| {logg['value']:.3f} ± {logg['error']:.3f} "
                f"| {logg['value'] - float(row['logg']):+.3f} "
                f"| {fwhm['value']:.1f} ± {fwhm['error']:.1f} | {row['fwhm']} | {found.quality}",
                flush=True,
            )


def other_code(work: Path) -> None:
    """TMAP's model of GD 153, fitted like its observation: how much the two codes differ."""
    wavelength, flux = np.loadtxt(TMAP / "flux.csv", delimiter=",", skiprows=1).T[:2]
    instrument = Instrument(PIXELS[0], PIXELS[-1], resolution=Resolution(5.5, False), pixels=PIXELS)
    _, (seen,) = instrument.without_rotation(wavelength, [flux])
    table = Table({"wavelength": PIXELS, "flux": seen, "error": seen / SIGNAL_TO_NOISE})
    found = pro2solve.fit(table, grid(work, "da"), fwhm=8, free=["fwhm"])
    print(f"{100 * (found['teff'].value / 40_204 - 1):+.2f} %, {found['logg'] - 7.82:+.3f} dex")


def noisy(work: Path, refine: bool = True) -> None:
    """Whether the errors are honest: fits to many draws of the noise."""
    models, random = grid(work, "sd"), np.random.default_rng(0)
    names, offsets, errors, verdicts = ("teff", "logg", "log_He_H"), [], [], []
    for truth in SUBDWARFS:
        model = star(work, *truth)
        for _ in range(DRAWS):
            found = pro2solve.fit(observe(model, random, True), models, fwhm=FWHM, refine=refine)
            rows = [found.summary["parameters"][name] for name in names]
            offsets.append([x["value"] - true for x, true in zip(rows, truth, strict=True)])
            errors.append([x["error"] for x in rows])
            verdicts.append(found.quality)
    print(f"{verdicts.count('good')} of {len(verdicts)} fits are called good.")
    print("| Parameter | Median error | Mean offset / error | Within one error | Scatter / error |")
    for name, offset, error in zip(names, np.transpose(offsets), np.transpose(errors), strict=True):
        pulls = offset / error
        print(
            f"| {name} | {np.median(error):.3g} | {pulls.mean():+.2f} "
            f"| {100 * np.mean(np.abs(pulls) < 1):.0f} % | {pulls.std():.2f} |"
        )


def noisy_on_grid(work: Path) -> None:
    """The same without refinement."""
    noisy(work, refine=False)


def refined(work: Path) -> None:
    """Stars without noise, half-way between nodes."""
    models, random = grid(work, "da"), np.random.default_rng(0)
    print("| T_eff | log g | Grid alone | | Refined | | Models |")
    for teff, logg in WHITE_DWARFS:
        seen = observe(star(work, teff, logg), random, False)
        cells = [str(teff), str(logg)]
        for refine in (False, True):
            found = pro2solve.fit(seen, models, fwhm=FWHM, refine=refine)
            cells += [f"{100 * (found['teff'].value / teff - 1):+.3f} %"]
            cells += [f"{found['logg'] - logg:+.4f}"]
        print("|", *(f"{x} |" for x in [*cells, len(found.summary["refinement"]["models"])]))


def speed(work: Path) -> None:
    """The whole command, with its report."""
    grid(work, "da")
    command = [sys.executable, "-m", "pro2solve", "fit", str(OBSERVATIONS / "gd71-20150124.flm")]
    command += [
        f"--grid={work / 'da'}",
        f"--out={work / 'fit'}",
        "--fwhm=6",
        "--air",
        "--free=fwhm",
    ]
    for option in ("--no-refine", "--refine"):
        times = []
        for _ in range(3):
            before = time.monotonic(), sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
            subprocess.run([*command, option], check=True, capture_output=True)
            after = time.monotonic(), sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
            times.append(np.subtract(after, before))
        wall, cpu = map(statistics.median, zip(*times, strict=True))
        print(f"{option}: {wall:.1f} s, of which {cpu:.1f} s on the CPU")


def picture(work: Path) -> None:
    """The Balmer lines of GD 71, for the README."""
    options: dict[str, Any] = {"fwhm": 6, "air": True, "free": ["fwhm"], "windows": [(3750, 5050)]}
    found = pro2solve.fit(OBSERVATIONS / "gd71-20150124.flm", grid(work, "da"), **options)

    found.plot("spectrum").savefig(work / "gd71.png", dpi=110)
    print(found)


PARTS: dict[str, Callable[[Path], None]] = {
    x.__name__: x for x in (observed, other_code, noisy, noisy_on_grid, refined, speed, picture)
}


def main() -> None:
    """Run the parts that are named, or all."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    parser.add_argument("--work", type=Path, required=True, metavar="DIR")
    arguments = parser.parse_args()
    for name in arguments.parts or PARTS:
        print(f"\n{PARTS[name].__doc__}", flush=True)
        PARTS[name](arguments.work)


if __name__ == "__main__":
    main()
