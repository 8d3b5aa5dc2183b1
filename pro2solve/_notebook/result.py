"""A stored model as astropy tables and quantities."""

from __future__ import annotations

import os
import tempfile
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from astropy import units
from astropy.table import QTable

from pro2solve._core.errors import InputError
from pro2solve._files import names
from pro2solve._files.collections import model_name
from pro2solve._files.populations import UNITS, ion_fractions, read_population_columns
from pro2solve._files.spectrum_files import read_spectrum
from pro2solve._files.storage.formats import check_stamp
from pro2solve._input.species import Ion
from pro2solve._notebook.observed import as_observation, as_width, named_number
from pro2solve._notebook.rich_output import as_specutils, card, showable
from pro2solve._presentation.exchange.binning import converged_summary

if TYPE_CHECKING:
    import specutils
    from matplotlib.figure import Figure

_OPTION_UNITS = {
    **dict.fromkeys(["start", "end", "step"], "Angstrom"),
    **dict.fromkeys(["vsini", "radial_velocity", "microturbulence"], "km / s"),
}


class Result:
    """The converged model in a folder. Its tables are in memory, and need no atoms.

    It stands for its folder wherever a function takes one.
    """

    name: str
    summary: dict[str, Any]
    """The content of `summary.json`."""
    structure: QTable
    """One row a depth, top layer first."""
    flux: QTable
    """The surface flux over all wavelengths, on the solver's grid."""
    populations: QTable
    """One row a level and depth."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder.absolute()
        self._scratch: object = None  # Whatever owns a temporary folder, which must outlive this.
        self.name = model_name(folder)
        self.summary = converged_summary(folder)
        self.structure = _read_table(folder / names.STRUCTURE)
        self.flux = _read_table(folder / names.FLUX)
        columns = read_population_columns(folder / names.POPULATIONS)
        self.populations = QTable(columns, units=UNITS)
        self._fractions = ion_fractions(columns)
        self._synthesized = {
            name: _read_table(folder / name)
            for name in (names.SPECTRUM, names.LINES)
            if (folder / name).exists()
        }

    @property
    def spectrum(self) -> QTable:
        """The final spectrum."""
        return self._of_synthesis(names.SPECTRUM)

    @property
    def lines(self) -> QTable:
        """The lines that show in the spectrum."""
        return self._of_synthesis(names.LINES)

    @cached_property
    def ion_fractions(self) -> QTable:
        """One row a depth, and for each ion a column such as `He II`: its part of the element."""
        return QTable(
            {
                str(Ion(z, charge)): fraction
                for z, stages in self._fractions.items()
                for charge, fraction in stages.items()
            }
        )

    @property
    def teff(self) -> units.Quantity:
        """The effective temperature."""
        return self.summary["parameters"]["teff"] * units.K

    @property
    def logg(self) -> float:
        """The logarithm of the surface gravity in cm s⁻²."""
        return float(self.summary["parameters"]["logg"])

    @property
    def warnings(self) -> list[str]:
        """Every choice and approximation that went into the model."""
        return list(self.summary["warnings"])

    def synthesize(
        self, start: Any, end: Any, *, normalized: bool = False, **options: Any
    ) -> specutils.Spectrum:
        """The surface flux, or the `normalized` one, from `start` to `end`. Nothing is stored.

        The `options` are those of `synthesize_spectrum`, as quantities or in Å and km/s.
        """
        from pro2solve._workflow.steps.spectrum_steps import synthesize_spectrum

        if stored := [name for name in ("out", "fits", "intensities") if name in options]:
            raise InputError(f"{stored[0]} asks for a file; `synthesize_spectrum` writes it")
        plain = {"start": start, "end": end, **options}
        for name, value in plain.items():
            if name in ("fwhm", "resolving_power"):
                plain[name] = as_width(value, name)
            elif name in _OPTION_UNITS and value is not None:
                plain[name] = named_number(name, value, _OPTION_UNITS[name])
        with tempfile.TemporaryDirectory(prefix="pro2solve-") as scratch:
            synthesize_spectrum(self, **plain, out=scratch)
            return as_specutils(read_spectrum(Path(scratch, names.SPECTRUM)), normalized)

    def plot(self, kind: str = "spectrum", **options: Any) -> Figure:
        """The figure of `plot_result`, without a file. `observed` may also be a `Spectrum`."""
        from pro2solve._workflow.steps.plot_step import result_figure

        for name in options.keys() & {"start", "end"}:
            options[name] = named_number(name, options[name], "Angstrom")
        reading = {x: options.pop(x) for x in ("columns", "unit", "normalized") if x in options}
        if (observed := options.pop("observed", None)) is not None:
            options["seen"] = as_observation(observed, **reading)
        elif reading:
            raise InputError("columns, unit and normalized describe an observation; give one")
        return showable(result_figure(self._folder, kind, **options))

    def __fspath__(self) -> str:
        return str(self._folder)

    def _repr_html_(self) -> str:
        parameters = self.summary["parameters"]
        kind = next(key for key in parameters if key.endswith("_fractions"))
        rows = [
            ("teff", f"{self.teff:.0f}"),
            ("logg", f"{self.logg:g}"),
            (kind, ", ".join(f"{x} {y:.3g}" for x, y in parameters[kind].items())),
            ("iterations", str(self.summary["iterations"])),
        ]
        drawn = (self._folder / names.SPECTRUM).exists()
        return card(self.name, rows, self.warnings, self.plot() if drawn else None)

    def __repr__(self) -> str:
        return (
            f"<Result {self.name!r}: {self.teff:.0f}, log g = {self.logg:g}, "
            f"warnings: {len(self.warnings)}>"
        )

    def _of_synthesis(self, name: str) -> QTable:
        if name not in self._synthesized:
            raise InputError(f"{self.name} has no {name}; `synthesize_spectrum` computes it")
        return self._synthesized[name]


def open_result(folder: str | os.PathLike[str]) -> Result:
    """Read the model in `folder`. If it did not converge, an `InputError` says why."""
    return Result(Path(folder))


def _read_table(path: Path) -> QTable:
    try:
        text = path.read_text(encoding="utf-8")
        if not text.endswith("\n"):
            raise ValueError("it is cut off")
        table = QTable.read(text.splitlines(), format="ascii.ecsv")
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except ValueError as error:
        raise InputError(f"{path} is damaged: {str(error).splitlines()[0]}") from None
    check_stamp(table.meta, path.stem, path)
    return table
