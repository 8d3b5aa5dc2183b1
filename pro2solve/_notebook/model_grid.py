"""A grid of models as one object."""

from __future__ import annotations

import os
import re
import tempfile
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import yaml

from pro2solve._core.errors import InputError, Pro2solveError
from pro2solve._files.collections import Results
from pro2solve._files.names import SPECTRUM
from pro2solve._files.storage.atomic import replacing
from pro2solve._files.storage.ecsv import Column
from pro2solve._fitting.grid.coordinates import UNITS
from pro2solve._fitting.grid.nodes import ModelGrid
from pro2solve._input.grid import read_models
from pro2solve._notebook.observed import named_number
from pro2solve._notebook.rich_output import as_specutils, as_table, card
from pro2solve._workflow.fits.fit_step import Scratch

if TYPE_CHECKING:
    import specutils
    from astropy.table import QTable

    from pro2solve._notebook.result import Result

_FILE = Path("_computed", "grid.yaml")


class Grid:
    """The converged models in a folder of results, or in a list of results.

    Its axes are the parameters in which they differ. It is a sequence of `Result` objects.
    """

    def __init__(self, results: Results) -> None:
        self._models = ModelGrid(results)
        self._scratch: object = results  # Results without a folder of their own must stay.

    @classmethod
    def build(
        cls,
        *,
        out: str | os.PathLike[str] | None = None,
        raw_data: str | os.PathLike[str] | None = None,
        cores: int | None = None,
        **models: Any,
    ) -> Grid:
        """Compute a grid. The keywords are those of `compute`, with lists of values for the axes.

        A model that fails leaves a hole. With `out`, the models stay there and are not computed
        again; without it, they are gone with the `Grid`.
        """
        from pro2solve._notebook.compute import _plain
        from pro2solve._workflow.running.runner import run_models

        if "fit" in models:
            raise InputError("build makes a grid; `fit` fits a spectrum on it")
        scratch = None if out else Scratch()
        folder = Path(scratch.path if scratch else out or "")
        text = yaml.safe_dump(_plain(models, ""), allow_unicode=True, sort_keys=False)
        file = folder / _FILE
        with tempfile.TemporaryDirectory(prefix="pro2solve-") as drafts:
            draft = Path(drafts, file.name)
            draft.write_text(text, encoding="utf-8")
            try:
                names = [model.name for model in read_models(draft)]
            except InputError as error:
                place = re.escape(str(draft)) + r"(, line \d+)?: "
                raise InputError(re.sub(place, "", str(error))) from None
        with replacing(file) as partial:
            partial.write_text(text, encoding="utf-8")
        try:
            run_models([file], folder, raw_data=raw_data, cores=cores)
        except Pro2solveError as error:
            done = sum((folder / name / SPECTRUM).exists() for name in names)
            if isinstance(error, InputError) or not 2 <= done < len(names):
                raise
            warnings.warn(f"the grid has holes:\n{error}", stacklevel=2)
        grid = cls([folder / name for name in names])
        grid._scratch = scratch
        return grid

    @property
    def axes(self) -> Mapping[str, Any]:
        """The values of each axis, as an array or a quantity."""
        from astropy.units import Quantity

        values = {axis: np.unique(self._models.columns[axis]) for axis in self._models.axes}
        return {
            axis: Quantity(x, UNITS[axis]) if axis in UNITS else x for axis, x in values.items()
        }

    @property
    def table(self) -> QTable:
        """One row a model: its name and its place on the axes."""
        grid = self._models
        names = Column("name", "", "", np.array([node.folder.name for node in grid.nodes]))
        return as_table(
            [names, *(Column(x, UNITS.get(x, ""), "", grid.columns[x]) for x in grid.axes)]
        )

    @property
    def warnings(self) -> list[str]:
        """The models that are left out, and whatever limits the interpolation."""
        return list(self._models.warnings)

    def interpolate(self, *, normalized: bool = False, **values: Any) -> specutils.Spectrum:
        """The surface flux, or the `normalized` one, for a value of each axis; in vacuum.

        A point outside the grid is an error.
        """
        plain = {name: named_number(name, x, UNITS.get(name, "dex")) for name, x in values.items()}
        return as_specutils(self._models.spectrum(plain), normalized)

    def __len__(self) -> int:
        return len(self._models.nodes)

    def __getitem__(self, index: int) -> Result:
        from pro2solve._notebook.result import Result

        result = Result(self._models.nodes[index].folder)
        result._scratch = self
        return result

    def __repr__(self) -> str:
        return f"<Grid of {len(self)} models: {'; '.join(map(' '.join, self._ranges()))}>"

    def _repr_html_(self) -> str:
        return card(f"Grid of {len(self)} models", self._ranges(), self.warnings)

    def _ranges(self) -> list[tuple[str, str]]:
        return [(x, "{:g} to {:g}".format(*self._models.limits(x))) for x in self._models.axes]
