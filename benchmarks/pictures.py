"""Draw the pictures of the manual's pages on validation, from solved cases."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter
from scipy.ndimage import gaussian_filter1d

from pro2solve._core.atmosphere import Floats
from pro2solve._files import names
from pro2solve._files.spectrum_files import read_spectrum
from pro2solve._files.storage.ecsv import read_ecsv

PROJECT = Path(__file__).resolve().parents[1]
OURS: dict[str, Any] = {"color": "#c8372d", "linewidth": 0.8, "label": "pro2solve"}
THEIRS: dict[str, Any] = {"color": "0.15", "linewidth": 1.3}
DPI = 110
STEP = 0.01  # Å
PUBLISHED_FWHM = 0.5  # Å

# The case, its star, and windows in vacuum Å.
LIGHT_STARS = (
    ("da60", "DA, 60,000 K", ((1000, 1050), (4780, 4945), (6540, 6590))),
    ("do80", "DO, 80,000 K", ((1060, 1110), (4630, 4745), (5330, 5500))),
    ("ob35", "O star, 35,000 K", ((1200, 1232), (4465, 4480), (4675, 4699))),
    ("b23", "B star, 23,000 K", ((1012, 1040), (4134, 4154), (4316, 4367))),
)
BLANKETED_STARS = (("lmc_o35", "OSTAR2002, 35,000 K"), ("lmc_b28", "BSTAR2006, 28,000 K"))
STRUCTURES = (
    *(("da60", "DA, 60,000 K"), ("ob35", "O star, 35,000 K"), ("cno70", "C, N, O, 70,000 K")),
    *(("fe70", "Fe VI, 70,000 K"), ("bstar22", "Solar, 22,000 K"), ("bstar30", "Solar, 30,000 K")),
)
OPTICAL = (3980, 4190), (4190, 4400), (4400, 4605)


def table(path: Path) -> Floats:
    """The columns of a reference's CSV file."""
    return np.loadtxt(path, delimiter=",", skiprows=1).T


def curve(axes: Axes, window: tuple[int, int], x: Floats, y: Floats, **style: object) -> None:
    """Only the points in the `window`, so that they alone set the vertical scale."""
    inside = (x >= window[0]) & (x <= window[1])
    axes.plot(x[inside], y[inside], **style)  # type: ignore[arg-type]
    axes.set_xlim(window)


def light_stars(results: Path, references: Path) -> Figure:
    """Both fluxes over our continuum, so that a difference of level shows too."""
    figure = Figure(figsize=(10, 8), layout="constrained")
    rows = figure.subplots(len(LIGHT_STARS), 3)
    for row, (case, star, windows) in zip(rows, LIGHT_STARS, strict=True):
        ours = read_spectrum(results / case / names.SPECTRUM)
        wavelength, flux = table(references / case / "spectrum.csv")[:2]
        theirs = flux / np.interp(wavelength, ours.wavelength, ours.continuum)
        for axes, window in zip(row, windows, strict=True):
            curve(axes, window, wavelength, theirs, **THEIRS, label="SYNSPEC")
            curve(axes, window, ours.wavelength, ours.normalized_flux, **OURS)
        row[0].set_ylabel(star)
    rows[0, 0].legend(frameon=False)
    figure.supxlabel("Vacuum wavelength (Å)", fontsize="medium")
    figure.supylabel("Flux over the continuum", fontsize="medium")
    return figure


def blanketed_stars(results: Path, references: Path) -> Figure:
    """At the resolution of the published spectra."""
    figure = Figure(figsize=(10, 10), layout="constrained")
    rows = figure.subplots(len(BLANKETED_STARS) * len(OPTICAL)).reshape(-1, len(OPTICAL))
    grid = np.arange(OPTICAL[0][0], OPTICAL[-1][1], STEP)
    for row, (case, star) in zip(rows, BLANKETED_STARS, strict=True):
        ours = read_spectrum(results / case / names.SPECTRUM)
        flux = np.interp(grid, ours.wavelength, ours.normalized_flux)
        flux = gaussian_filter1d(flux, PUBLISHED_FWHM / np.sqrt(8 * np.log(2)) / STEP)
        theirs = table(references / case / "normalized.csv")
        for axes, window in zip(row, OPTICAL, strict=True):
            curve(axes, window, theirs[0], theirs[1], **THEIRS, label=star)
            curve(axes, window, grid, flux, **OURS)
        row[1].legend(frameon=False, loc="lower left")
    figure.supxlabel("Vacuum wavelength (Å)", fontsize="medium")
    figure.supylabel("Normalised flux", fontsize="medium")
    return figure


def structures(results: Path, references: Path) -> Figure:
    """The temperatures at all depths, also where no check judges them."""
    figure = Figure(figsize=(10, 6), layout="constrained")
    for axes, (case, star) in zip(figure.subplots(2, 3).flat, STRUCTURES, strict=True):
        theirs = np.genfromtxt(references / case / "structure.csv", delimiter=",", names=True)
        ours, _ = read_ecsv(results / case / names.STRUCTURE, "structure")
        for model, style in ((theirs, THEIRS | {"label": "TLUSTY"}), (ours, OURS)):
            axes.loglog(model["column_mass"], model["temperature"] / 1000, **style)
        axes.yaxis.set(major_formatter="{x:g}", minor_formatter=NullFormatter())
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 1.5, 2, 3, 5, 7)))
        axes.set_title(star, fontsize="medium")
    figure.axes[0].legend(frameon=False)
    figure.supxlabel("Column mass (g cm⁻²)", fontsize="medium")
    figure.supylabel("Temperature (1,000 K)", fontsize="medium")
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results", type=Path, help="the folder of benchmarks/validate.py")
    parser.add_argument("--references", type=Path, default=PROJECT.parent / "shared" / "reference")
    parser.add_argument("--out", type=Path, default=PROJECT / "docs" / "pictures")
    options = parser.parse_args()
    for draw in (light_stars, blanketed_stars, structures):
        path = options.out / f"{draw.__name__.replace('_', '-')}.png"
        draw(options.results, options.references).savefig(path, dpi=DPI)


if __name__ == "__main__":
    main()
