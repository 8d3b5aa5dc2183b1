"""Model atoms for the benchmarks, built once with the default recipes."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Literal

import atomprep
from pro2solve._input.model_file import ModelFile
from pro2solve._input.species import Ion, symbol

PROJECT = Path(__file__).resolve().parents[2]
SHARED = PROJECT.parent / "shared"


def atoms_of(model: ModelFile, raw_data: Path, folder: Path) -> list[Path]:
    """One atom for each element of a model file that names all its ions."""
    ions = [[ion for ion in model.ions if ion.atomic_number == z] for z in model.fractions]
    return [_atom(stages, model, raw_data, folder) for stages in ions]


def _atom(ions: Sequence[Ion], model: ModelFile, raw_data: Path, folder: Path) -> Path:
    name = "-".join(str(ion).replace(" ", "_") for ion in ions)
    grouped = folder / name
    if not grouped.exists():
        atomprep.build_atom([_curated(ion, raw_data, folder) for ion in ions], grouped)
    if ions[0].atomic_number <= 2:
        return grouped
    superlines = folder / f"{name}.{model.microturbulence:g}"
    if not superlines.exists():
        atomprep.tabulate_superlines(grouped, superlines, model.microturbulence)
    sampled = folder / f"{superlines.name}.{model.blanketing}"
    if not sampled.exists():
        method: Literal["os", "odf"] = "odf" if model.blanketing == "odf" else "os"
        atomprep.sample_superlines(grouped, superlines, sampled, method)
    return sampled


def _curated(ion: Ion, raw_data: Path, folder: Path) -> Path:
    out = folder / "ions" / str(ion)
    if not out.exists():
        files = atomprep.available_stages(symbol(ion.atomic_number), raw_data)[ion.charge].files
        tables = folder / "tables" / str(ion) if files else None
        if tables:
            atomprep.convert(files, tables)
        atomprep.curate(str(ion), out, tables, raw_data=raw_data)
    return out
