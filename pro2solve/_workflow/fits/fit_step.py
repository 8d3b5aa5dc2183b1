"""The step from observed spectra and a grid to a fit."""

from __future__ import annotations

import shutil
import tempfile
import weakref
from collections.abc import Sequence
from pathlib import Path

from pro2solve._fitting.analysis import analyse
from pro2solve._fitting.fit_outcome import Outcome
from pro2solve._fitting.grid.nodes import ModelGrid
from pro2solve._input.observed.fit_options import FitOptions
from pro2solve._synthesis.instrument import Resolution
from pro2solve._synthesis.spectrum import Observation
from pro2solve._workflow.fits.best_model import GridModels


class Scratch:
    """A temporary folder that lasts as long as this object."""

    def __init__(self) -> None:
        self.path = Path(tempfile.mkdtemp(prefix="pro2solve-"))
        weakref.finalize(self, shutil.rmtree, self.path, ignore_errors=True)


def fit_star(
    spectra: Sequence[tuple[Observation, Resolution | None]],
    grid: ModelGrid,
    options: FitOptions,
    raw_data: Path | None,
) -> tuple[Outcome, Scratch]:
    """The fit, and the owner of the temporary folder that holds its best model."""
    scratch = Scratch()
    return analyse(spectra, grid, options, GridModels(grid, scratch.path, raw_data)), scratch
