"""The files in the folder of one model. See docs/reference/files.md."""

from __future__ import annotations

from pathlib import Path

STRUCTURE = "structure.ecsv"
FLUX = "flux.ecsv"
POPULATIONS = "populations.parquet"
MODEL = "model.json"
SUMMARY = "summary.json"
SPECTRUM = "spectrum.ecsv"
SPECTRUM_FITS = "spectrum.fits"
LINES = "lines.ecsv"
INTENSITIES = "intensities.ecsv"
PLOT = "spectrum.png"
CONVERGENCE_PLOT = "convergence.png"
VERIFICATION = "verification.json"
CATALOGUE = "catalogue.json"
REQUESTS = ".requests"
"""Holds a file for each step, named for what is asked of it. What is up to date thus rests
neither on the times of files nor on Snakemake's own records."""
INTERRUPTION = ".interruption"
"""Among the requests: what ended the last run before the model was finished."""


def clear_result(folder: Path) -> None:
    """Remove the files of an earlier run, and none of the user's own."""
    for name in (
        SUMMARY,
        MODEL,
        CONVERGENCE_PLOT,
        VERIFICATION,
        PLOT,
        SPECTRUM,
        SPECTRUM_FITS,
        LINES,
        INTENSITIES,
        FLUX,
        POPULATIONS,
        STRUCTURE,
    ):
        (folder / name).unlink(missing_ok=True)
