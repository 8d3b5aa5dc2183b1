"""One ion's tidy lists, from a folder of converted tables or straight from a packaged atom."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import parquet

from atomprep._conversion.convert import convert
from atomprep._core.errors import DataError
from atomprep._core.periodic import Ion
from atomprep._core.tidy_tables import read_metadata
from atomprep._curation.sources import PACKAGED_ATOMS, Origin, missing_data
from atomprep._formulae.constants import SPEED_OF_LIGHT
from atomprep._readers.lists import UNKNOWN_PARITY, Columns, LineList, concatenate
from atomprep._readers.source import Source
from atomprep._readers.tlusty import metal_lists as tlusty_lists
from atomprep._readers.tlusty.packaged import describe_file, packaged_file
from atomprep.schema import MemberLines
from atomprep.schema.columns import from_arrow
from atomprep.schema.streams import CHUNK_ROWS, stream
from atomprep.schema.tables import Floats

# The columns that curation uses, with what stands for a null.
LEVEL_COLUMNS = {"energy": 0, "g": 0, "parity": UNKNOWN_PARITY, "predicted": False, "label": ""}
_TERM_COLUMNS = dict.fromkeys(("multiplicity", "orbital", "core", "principal"), 0)
_LINE_COLUMNS = dict.fromkeys(
    ("lower", "upper", "gf", "radiative_damping", "stark_damping", "van_der_waals_damping"), 0
)
_POINT_COLUMNS = dict.fromkeys(("level", "frequency", "cross_section"), 0)
_COLLISION_COLUMNS = dict.fromkeys(("lower", "upper", "temperature", "upsilon"), 0)


@dataclass(frozen=True, eq=False)
class Lists:
    """Levels by rising energy, which the other tables name by row. A table may have no rows."""

    source: Origin
    levels: Columns
    lines: MemberLines
    """With 0 for an unknown width."""
    photoionization: Columns
    collisions: Columns
    terms: Columns
    """The quantum numbers of the Opacity Project's levels."""
    ionization_energy: float | None
    files: list[dict[str, Any]]
    notes: list[str]
    line_list: LineList | None = "model atom"
    """None for tables that were converted before this was recorded."""
    warnings: Sequence[str] = ()
    sum_gf: float = 0.0


def packaged_lists(ion: Ion) -> Lists:
    """What `converted_lists` would give after the ion's packaged atom was converted."""
    source = Source(packaged_file(PACKAGED_ATOMS[ion.name]))
    read = tlusty_lists.read_ion(source)
    lines = concatenate(list(read.lines))
    lines = {name: lines.get(name, np.zeros(len(lines["gf"]))) for name in _LINE_COLUMNS}
    return Lists(
        source="packaged",
        levels=read.levels,
        lines=_member_lines(source.path, lines, read.levels["energy"]),
        photoionization=read.photoionization or _no_rows(_POINT_COLUMNS),
        collisions=read.collisions or _no_rows(_COLLISION_COLUMNS),
        terms={},
        ionization_energy=read.ionization_energy,
        files=[describe_file(source.path) | {"records": source.records.as_json()}],
        notes=read.notes,
    )


def file_lists(ion: Ion, files: Sequence[Path]) -> Lists:
    """The ion's part of raw files, which are converted on the way."""
    with TemporaryDirectory(prefix="atomprep-") as folder:
        convert(files, folder, ion=ion.name)
        return converted_lists(ion, Path(folder), " and ".join(map(str, files)))


def converted_lists(ion: Ion, folder: Path, origin: str | None = None) -> Lists:
    """The ion's rows in the output of `atomprep convert`. Long lists of lines stay on disk."""
    metadata = read_metadata(folder)
    species = (ion.element.atomic_number, ion.charge)
    entries = [e for e in metadata["ions"] if (e["atomic_number"], e["charge"]) == species]
    if not entries:
        raise DataError(f"{origin or folder}: {missing_data(ion)}")
    path = folder / "levels.parquet"
    levels, terms = (_read(path, ion, columns) for columns in (LEVEL_COLUMNS, _TERM_COLUMNS))
    _check_count(path, ion, len(levels["g"]), entries[0]["levels"])
    if np.any(np.diff(levels["energy"]) < 0):
        raise DataError(f"{path}: the levels are not in order of energy")
    return Lists(
        source="opacity_project" if terms["multiplicity"].any() else _origin(metadata["sources"]),
        levels=levels,
        lines=_lines(folder / "lines.parquet", ion, levels["energy"], entries[0]["lines"]),
        photoionization=_read(folder / "photoionization.parquet", ion, _POINT_COLUMNS),
        collisions=_read(folder / "collisions.parquet", ion, _COLLISION_COLUMNS),
        terms=terms,
        ionization_energy=entries[0]["ionization_energy"],
        files=metadata["sources"],
        notes=metadata["notes"],
        line_list=entries[0].get("line_list"),
        warnings=entries[0].get("warnings", ()),
        sum_gf=entries[0]["sum_gf"],
    )


def _origin(files: list[dict[str, Any]]) -> Origin:
    formats = " ".join(file["format"] for file in files).lower()
    return "packaged" if "tlusty" in formats else "kurucz" if "kurucz" in formats else "files"


def _no_rows(columns: Mapping[str, Any]) -> Columns:
    return {name: np.empty(0, np.int32) for name in columns}


def _read(path: Path, ion: Ion, columns: Mapping[str, Any]) -> Columns:
    parts = list(_batches(_open(path), path, ion, columns)) if path.exists() else []
    return concatenate(parts) if parts else _no_rows(columns)


def _lines(path: Path, ion: Ion, energy: Floats, count: int) -> MemberLines:
    if not count:
        return MemberLines()
    file = _open(path)  # It stays readable after a temporary folder has gone.

    def produce() -> Iterator[MemberLines]:
        rows = 0
        for part in _batches(file, path, ion, _LINE_COLUMNS):
            rows += len(part["gf"])
            yield _member_lines(path, part, energy)
        _check_count(path, ion, rows, count)

    return stream(produce, count)


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, KeyError, ValueError, pa.ArrowException) as error:
        raise DataError(f"{path} cannot be read; convert the files again: {error}") from None


def _open(path: Path) -> parquet.ParquetFile:
    with _reading(path):
        return parquet.ParquetFile(path, pre_buffer=False)


def _batches(
    file: parquet.ParquetFile, path: Path, ion: Ion, columns: Mapping[str, Any]
) -> Iterator[Columns]:
    species = {"atomic_number": ion.element.atomic_number, "charge": ion.charge}
    with _reading(path):
        for batch in file.iter_batches(CHUNK_ROWS, columns=[*species, *columns], use_threads=False):
            own = np.all([from_arrow(batch[name]) == species[name] for name in species], axis=0)
            rows = slice(None) if own.all() else own
            yield {name: from_arrow(batch[name], null)[rows] for name, null in columns.items()}


def _check_count(path: Path, ion: Ion, rows: int, written: int) -> None:
    if rows != written:
        raise DataError(
            f"{path} has {rows} {path.stem} of {ion.name}, but {written} were written; "
            "convert the files again"
        )


def _member_lines(path: Path, lines: Columns, energy: Floats) -> MemberLines:
    lower, upper = lines["lower"], lines["upper"]
    if np.any(wrong := (lower < 0) | (lower >= upper) | (upper >= len(energy))):
        raise DataError(
            f"{path}: a line from level {lower[wrong][0]} up to level "
            f"{upper[wrong][0]} does not fit levels.parquet"
        )
    return MemberLines(frequency=SPEED_OF_LIGHT * (energy[upper] - energy[lower]), **lines)
