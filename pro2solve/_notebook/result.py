"""A stored model as astropy tables and quantities."""

from __future__ import annotations

import os
from functools import cached_property
from pathlib import Path
from typing import Any

from astropy import units
from astropy.table import QTable

from pro2solve._core.errors import InputError
from pro2solve._files import names
from pro2solve._files.collections import model_name
from pro2solve._files.populations import UNITS, ion_fractions, read_population_columns
from pro2solve._files.storage.formats import check_stamp
from pro2solve._input.species import Ion
from pro2solve._presentation.exchange.binning import converged_summary


class Result:
    """The converged model in a folder. It holds its tables in memory, and needs no atoms."""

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
