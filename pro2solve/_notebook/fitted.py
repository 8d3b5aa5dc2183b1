"""`fit`, and the object that it returns."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from pro2solve._core.errors import InputError
from pro2solve._files.collections import Results
from pro2solve._files.storage.ecsv import Column
from pro2solve._fitting.fit_outcome import Outcome
from pro2solve._fitting.grid.coordinates import UNITS
from pro2solve._input.document import nearest
from pro2solve._input.observed.fit_options import FitOptions
from pro2solve._input.species import parse_element
from pro2solve._notebook.model_grid import Grid
from pro2solve._notebook.observed import as_intervals, as_observation, as_width, named_number
from pro2solve._notebook.rich_output import as_table, card, showable
from pro2solve._synthesis.instrument import Resolution
from pro2solve._workflow.fits.fit_files import check_folder, sample_columns, write_fit
from pro2solve._workflow.fits.fit_step import fit_star

if TYPE_CHECKING:
    from astropy.table import QTable
    from matplotlib.figure import Figure

    from pro2solve._notebook.result import Result

_UNITS = UNITS | {"radial_velocity": "km / s", "vsini": "km / s", "ebv": "mag"}


def fit(
    spectrum: Any,
    grid: Grid | Results,
    *,
    fwhm: Any = None,
    resolving_power: Any = None,
    air: bool | None = None,
    free: Iterable[str] = (),
    fix: Mapping[str, Any] | None = None,
    windows: Iterable[Any] = (),
    masks: Iterable[Any] = (),
    continuum: str = "polynomial",
    degree: int | None = None,
    metals: Iterable[str] = (),
    refine: bool = True,
    posterior: bool = False,
    columns: Sequence[str] | None = None,
    unit: str | None = None,
    raw_data: str | os.PathLike[str] | None = None,
    out: str | os.PathLike[str] | None = None,
) -> Fit:
    """Find the parameters of a star from its `spectrum`, among the models of a `grid`.

    The spectrum is a `specutils.Spectrum`, a table or a file, or a list of these for the arms of
    one observation. The instrument has a `fwhm` or a `resolving_power`: a number, a table over
    wavelength, or a list with one for each arm. `air` overrides what the spectrum says of itself.

    The axes of the grid and the radial velocity are fitted. `free` adds `fwhm` or `vsini`, and
    `fix` gives values to hold. Only the points inside the `windows` and outside the `masks`, both
    lists of pairs of wavelengths, are used. The `continuum` is a `polynomial` of a `degree`, one
    for each of the `windows`, or for a calibrated `flux` the angular size and the reddening.

    With `refine`, the model at the solution is computed and corrects the interpolation. The
    `metals` are then measured on it one by one, with the line lists in `raw_data`. `posterior`
    also draws samples. `columns` and `unit` say how to read a file. Only `out` gets files.

    A fit that is bad raises no error: its `quality` says so.
    """
    options = FitOptions(
        free=tuple(name.lower() for name in _words(free)),
        fix={
            name: named_number(name, x, _UNITS.get(name, "dex")) for name, x in (fix or {}).items()
        },
        windows=as_intervals(windows, "windows"),
        masks=as_intervals(masks, "masks"),
        continuum=continuum,
        degree=degree,
        metals=_elements(metals),
        refine=refine,
        posterior=posterior,
    )
    if out is not None:
        check_folder(Path(out))
    arms = list(spectrum) if isinstance(spectrum, list | tuple) else [spectrum]
    if not arms:
        raise InputError("no spectrum was given")
    spectra = []
    widths = (
        _per_arm(fwhm, "fwhm", len(arms)),
        _per_arm(resolving_power, "resolving_power", len(arms)),
    )
    for index, (arm, *width) in enumerate(zip(arms, *widths, strict=True), start=1):
        name = f"spectrum {index}" if len(arms) > 1 else "the spectrum"
        seen = as_observation(arm, name, columns, unit)
        spectra.append((seen if air is None else seen._replace(air=air), Resolution.given(*width)))
    grid = grid if isinstance(grid, Grid) else Grid(grid)
    raw_folder = None if raw_data is None else Path(raw_data)
    outcome, scratch = fit_star(spectra, grid._models, options, raw_folder)
    found = Fit(outcome, (scratch, grid))
    if out is not None:
        found.write(out)
    return found


class Fit:
    """What `fit` returns. `found["teff"]` is a value, and `found.errors["teff"]` its error."""

    def __init__(self, outcome: Outcome, scratch: object) -> None:
        self._outcome, self._scratch = outcome, scratch

    @property
    def summary(self) -> dict[str, Any]:
        """The content of `fit.json`."""
        return self._outcome.summary

    @property
    def quality(self) -> str:
        """`good`, `doubtful` or `bad`. The `warnings` say why."""
        return str(self.summary["quality"])

    @property
    def warnings(self) -> list[str]:
        """Those to act on first, and then every choice and approximation."""
        return list(self.summary["warnings"])

    def __getitem__(self, name: str) -> Any:
        return self._quantities("value")[name]

    @property
    def errors(self) -> dict[str, Any]:
        """One standard deviation of each parameter: a quantity, or a number for a logarithm."""
        return self._quantities("error")

    @property
    def parameters(self) -> QTable:
        """One row a parameter: `name`, `value`, `error`, `unit` and `at_edge`."""
        return _table(self.summary["parameters"], ("value", "error", "unit", "at_edge"))

    @property
    def metals(self) -> QTable:
        """One row a metal: `name`, `value`, `error`, `upper_limit` and `significance`, or NaN."""
        return _table(self.summary["metals"], ("value", "error", "upper_limit", "significance"))

    @property
    def spectrum(self) -> QTable:
        """One row an observed point, with the model and its continuum."""
        return as_table(self._outcome.points.columns(self._outcome.flux_unit))

    @property
    def samples(self) -> QTable:
        """Of the posterior, with one column a parameter."""
        if not self._outcome.samples:
            raise InputError("this fit has no samples; fit with posterior=True")
        return as_table(sample_columns(self._outcome))

    @cached_property
    def model(self) -> Result:
        """The last model that the refinement computed."""
        from pro2solve._notebook.result import Result

        if self._outcome.model is None:
            raise InputError("this fit was not refined, and so has no model of its own")
        result = Result(self._outcome.model)
        result._scratch = self._scratch
        return result

    def plot(self, kind: str = "spectrum") -> Figure:
        """Draw the `spectrum` with residuals, the `lines`, the `contours` or the `metals`."""
        from pro2solve._presentation.report.fit_page import FIGURES

        if kind not in FIGURES:
            raise InputError(f"unknown plot '{kind}'; {nearest(kind, FIGURES)}")
        if (figure := FIGURES[kind](self._outcome)) is None:
            raise InputError(f"this fit has no {kind} to draw")
        return showable(figure)

    def write(self, out: str | os.PathLike[str]) -> None:
        """Write the files of `pro2solve fit` into the folder `out`."""
        write_fit(self._outcome, Path(out))

    def __repr__(self) -> str:
        return "\n".join(self._outcome.lines())

    def _repr_html_(self) -> str:
        return card(self._outcome.lines()[0], self._outcome.rows(), self.warnings, self.plot())

    def _quantities(self, key: str) -> dict[str, Any]:
        from astropy.units import Quantity

        return {
            name: x[key] if x["unit"] == "dex" else Quantity(x[key], x["unit"])
            for name, x in self.summary["parameters"].items()
        }


def _table(rows: Mapping[str, Mapping[str, Any]], keys: Sequence[str]) -> QTable:
    cells = {key: [np.nan if x[key] is None else x[key] for x in rows.values()] for key in keys}
    return as_table(
        Column(key, "", "", np.array(x)) for key, x in ({"name": list(rows)} | cells).items()
    )


def _words(given: Iterable[str]) -> list[str]:
    items = [given] if isinstance(given, str) else given
    return [word for item in items for word in item.replace(",", " ").split()]


def _elements(names: Iterable[str]) -> tuple[int, ...]:
    try:
        return tuple(dict.fromkeys(map(parse_element, _words(names))))
    except ValueError as error:
        raise InputError(f"metals: {error}") from None


def _is_pair(given: Any) -> bool:
    return isinstance(given, list | tuple) and len(given) == 2 and np.ndim(given[0]) == 0


def _per_arm(given: Any, name: str, arms: int) -> list[Any]:
    """A list of pairs is one table; any other list has an item for each arm."""
    is_list = isinstance(given, list | tuple) or getattr(given, "ndim", 0) == 1
    if not is_list or (len(given) and all(map(_is_pair, given))):
        given = [given]
    if len(given) not in (1, arms):
        raise InputError(f"{name}: give one for all spectra or one for each, not {len(given)}")
    return [as_width(x, name) for x in given] * (arms // len(given))
