"""The format of converted tables: up to four Parquet files and `metadata.json` in a directory."""

from __future__ import annotations

import json
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from atomprep._core.errors import DataError
from atomprep._core.staging import staged_files
from atomprep._readers.lists import DAMPING, UNKNOWN_PARITY, Columns, IonList, Species
from atomprep.schema.columns import PACKING, to_arrow

FORMAT, VERSION = "atomprep-tables", 1
METADATA = "metadata.json"

_SPECIES = [("atomic_number", pa.int16()), ("charge", pa.int16())]
_COLUMNS = {
    "levels": [
        ("index", pa.int32()),
        ("energy", pa.float64()),
        ("g", pa.float64()),
        ("parity", pa.int8()),
        ("predicted", pa.bool_()),
        ("label", pa.string()),
        *[(name, pa.float64()) for name in DAMPING],
        *[(name, pa.int16()) for name in ("multiplicity", "orbital", "rank", "core", "principal")],
    ],
    "lines": [
        ("lower", pa.int32()),
        ("upper", pa.int32()),
        ("wavelength", pa.float64()),
        ("gf", pa.float64()),
        *[(name, pa.float32()) for name in DAMPING],
    ],
    "photoionization": [
        ("level", pa.int32()),
        ("frequency", pa.float64()),
        ("cross_section", pa.float64()),
    ],
    "collisions": [
        ("lower", pa.int32()),
        ("upper", pa.int32()),  # -1 for ionisation.
        ("temperature", pa.float64()),
        ("upsilon", pa.float64()),
    ],
}
SCHEMAS = {
    name: pa.schema(_SPECIES + columns, {"format": FORMAT, "version": str(VERSION)})
    for name, columns in _COLUMNS.items()
}


class TableWriter(ExitStack):
    """Writes ions one after the other. The directory changes only if the `with` block succeeds."""

    def __init__(self, directory: Path) -> None:
        super().__init__()
        names = [f"{table}.parquet" for table in SCHEMAS]
        self._staging = self.enter_context(staged_files(directory, [*names, METADATA]))
        self._writers: dict[str, pq.ParquetWriter] = {}
        self._ions: list[dict[str, Any]] = []

    def add(self, ion: IonList) -> dict[str, Any]:
        """Append an ion to the tables, and return its entry in the metadata."""
        g = ion.levels["g"]
        self._write("levels", ion.species, ion.levels | {"index": np.arange(len(g))})
        lines, sum_gf = 0, 0.0
        for chunk in ion.lines:
            unknown = {name: np.zeros(len(chunk["gf"])) for name in DAMPING}
            self._write("lines", ion.species, unknown | chunk)
            lines += len(chunk["gf"])
            sum_gf += float(chunk["gf"].sum())
        points = np.empty(0)
        if ion.photoionization is not None:
            self._write("photoionization", ion.species, ion.photoionization)
            points = ion.photoionization["level"]
        if ion.collisions is not None:
            self._write("collisions", ion.species, ion.collisions)
        self._ions.append(
            ion.species._asdict()
            | {
                "name": str(ion.species),
                "ionization_energy": ion.ionization_energy,
                "levels": len(g),
                "predicted_levels": int(ion.levels["predicted"].sum()),
                "sum_g": float(g.sum()),
                "lines": lines,
                "sum_gf": float(f"{sum_gf:.12g}"),  # The last digits depend on the chunks.
                "photoionization_levels": len(np.unique(points)),
                "photoionization_points": len(points),
                "line_list": ion.line_list,
                "warnings": ion.warnings,
            }
        )
        return self._ions[-1]

    def finish(self, sources: list[dict[str, Any]], notes: list[str]) -> dict[str, Any]:
        """Write the metadata and return it."""
        if not self._ions:
            self._writer("levels"), self._writer("lines")
            notes = [*notes, "The files hold no individual level or line; the tables are empty."]
        metadata = {
            "format": FORMAT,
            "version": VERSION,
            "sources": sources,
            "ions": self._ions,
            "notes": notes,
        }
        (self._staging / METADATA).write_text(json.dumps(metadata, indent=1) + "\n", "utf-8")
        return metadata

    def _writer(self, table: str) -> pq.ParquetWriter:
        if table not in self._writers:
            path = self._staging / f"{table}.parquet"
            writer = pq.ParquetWriter(path, SCHEMAS[table], **PACKING)
            self._writers[table] = self.enter_context(writer)
        return self._writers[table]

    def _write(self, table: str, species: Species, columns: Columns) -> None:
        rows = len(columns[_COLUMNS[table][0][0]])
        columns = columns | {
            name: np.full(rows, n, np.int16) for name, n in species._asdict().items()
        }
        arrays = []
        for column in SCHEMAS[table]:
            values = columns.get(column.name)
            if values is None:
                arrays.append(pa.nulls(rows, column.type))
            else:
                known = values != UNKNOWN_PARITY if column.name == "parity" else None
                arrays.append(to_arrow(np.asarray(values), known).cast(column.type))
        self._writer(table).write_table(pa.Table.from_arrays(arrays, schema=SCHEMAS[table]))


def read_metadata(directory: Path) -> dict[str, Any]:
    """The sources, ions and notes of a directory of converted tables."""
    path = Path(directory) / METADATA
    try:
        metadata = json.loads(path.read_text("utf-8"))
    except (OSError, ValueError) as error:
        raise DataError(f"{directory} does not hold converted tables: {error}") from error
    if not isinstance(metadata, dict) or metadata.get("format") != FORMAT:
        raise DataError(f"{path} was not written by `atomprep convert`")
    if metadata.get("version") != VERSION:
        raise DataError(
            f"{path} has version {metadata.get('version')}, but this atomprep reads version "
            f"{VERSION}; convert the files again"
        )
    return metadata
