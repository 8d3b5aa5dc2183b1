"""`atomprep inspect`: what converted tables or a model atom hold, and where it came from."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from atomprep._blanketing.member_lines import solver_members
from atomprep._core import tidy_tables as _tables
from atomprep._core.errors import DataError
from atomprep._inspection.soundness import MemberSums, run_checks, sum_members
from atomprep._readers.lists import Species
from atomprep.schema import Atom, AtomFormatError, Profile, read_atom

_TABLE_ROWS = {"levels": "levels", "lines": "lines", "photoionization": "photoionization_points"}
"""The count in the metadata that each table must match."""


def inspect(path: str | os.PathLike[str]) -> dict[str, Any]:
    """Describe converted tables, or describe and check a model atom, as JSON values.

    A file in such a directory stands for the directory.
    """
    path = Path(path)
    if not path.exists():
        raise DataError(f"{path} does not exist")
    directory = path.parent if path.suffix in (".parquet", ".json") and path.is_file() else path
    if (directory / _tables.METADATA).is_file():
        return _describe_tables(directory)
    if (directory / "atom.json").is_file():
        return _describe_atom(stored_atom(directory))
    raise DataError(
        f"{path} is neither converted tables nor a model atom; a line list needs "
        "`atomprep convert` first"
    )


def stored_atom(directory: str | os.PathLike[str]) -> Atom:
    """`read_atom`, with this package's own error."""
    try:
        return read_atom(directory)
    except AtomFormatError as error:
        raise DataError(str(error)) from None


def _describe_tables(directory: Path) -> dict[str, Any]:
    metadata = _tables.read_metadata(directory)
    totals = {}
    for table, count in _TABLE_ROWS.items():
        path = directory / f"{table}.parquet"
        totals[count] = sum(ion[count] for ion in metadata["ions"])
        try:
            rows = pq.read_metadata(path).num_rows if totals[count] else 0
        except (OSError, pa.ArrowException) as error:
            raise DataError(f"{path} cannot be read: {error}") from error
        if rows != totals[count]:
            raise DataError(f"{path} has {rows:,} rows; {totals[count]:,} were written")
    sums = {name: sum(ion[name] for ion in metadata["ions"]) for name in ("sum_g", "sum_gf")}
    return metadata | totals | sums


def _describe_atom(atom: Atom) -> dict[str, Any]:
    sums, solver = sum_members(atom), solver_members(atom)
    return {
        "format": "atomprep atom",
        "element": atom.symbol,
        "atomic_number": atom.atomic_number,
        "mass": atom.mass,
        "ions": [_describe_ion(atom, stage, sums) for stage in range(len(atom.ions))],
        "levels": len(atom.levels),
        "lines": len(atom.lines),
        "member_levels": len(atom.member_levels),
        "member_lines": len(atom.member_lines),
        "samples": len(atom.sample_frequencies),
        "cross_section_rows": len(atom.cross_sections),
        "sample_temperatures": atom.sample_temperatures.tolist(),
        "sample_electron_densities": atom.sample_electron_densities.tolist(),
        "approximations": list(atom.approximations),
        "provenance": atom.provenance,
        "checks": run_checks(solver, sums if solver is atom else sum_members(solver)),
    }


def _describe_ion(atom: Atom, stage: int, sums: MemberSums) -> dict[str, Any]:
    species = Species(atom.atomic_number, int(atom.ions.charge[stage]))
    levels = atom.levels.charge == species.charge
    lines = levels[atom.lines.lower]
    member_levels = levels[atom.member_levels.parent]
    closing = stage == len(atom.ions) - 1
    return species._asdict() | {
        "name": str(species),
        "ionization_energy": None if closing else float(atom.ions.ionization_energy[stage]),
        "levels": int(levels.sum()),
        "lte_levels": int(atom.levels.lte[levels].sum()),
        "lines": int(lines.sum()),
        "superlines": int(np.sum(atom.lines.profile[lines] == Profile.TABULATED)),
        "continua": int(levels[atom.continua.lower].sum()),
        "member_levels": int(member_levels.sum()),
        "sum_g": float(atom.member_levels.g[member_levels].sum()),
        "member_lines": int(sums.count[levels].sum()),
        "sum_gf": float(sums.gf[levels].sum()),
    }
