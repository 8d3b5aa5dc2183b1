"""`populations.parquet`: one row a level and depth, depth running fastest.

Columns go to and from Arrow as plain buffers, because its own conversions import pandas.
"""

from __future__ import annotations

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from pyarrow import parquet

from pro2solve._core.atmosphere import Atmosphere, Floats
from pro2solve._core.errors import InputError
from pro2solve._files.storage.atomic import replacing
from pro2solve._files.storage.formats import check_stamp, stamp

_KIND = "populations"
_METADATA_KEY = b"pro2solve"
UNITS = {"energy": "1 / cm", "population": "1 / cm3"}


def write_populations(atmosphere: Atmosphere, path: Path) -> None:
    """Write the populations and departure coefficients. `level` counts from 0 within each ion."""
    atoms, (levels, depths) = atmosphere.atoms, atmosphere.populations.shape
    charges = [atom.levels.charge for atom in atoms]

    def by_level(parts: list[NDArray[Any]], dtype: type) -> NDArray[Any]:
        return np.repeat(np.concatenate(parts), depths).astype(dtype)

    columns = {
        "depth": np.tile(np.arange(depths, dtype=np.int32), levels),
        "atomic_number": by_level(
            [np.full(len(atom.levels), atom.atomic_number) for atom in atoms], np.int32
        ),
        "charge": by_level(charges, np.int32),
        "level": by_level([np.arange(len(c)) - np.searchsorted(c, c) for c in charges], np.int32),
        "energy": by_level([atom.levels.energy for atom in atoms], np.float64),
        "population": atmosphere.populations.ravel(),
        "departure": atmosphere.departures.ravel(),
    }
    table = pa.Table.from_arrays(
        [_to_arrow(values) for values in columns.values()],
        names=list(columns),
        metadata={_METADATA_KEY: json.dumps({**stamp(_KIND), "units": UNITS})},
    )
    with replacing(path) as partial, partial.open("wb") as file:
        parquet.write_table(table, file, compression="zstd", write_page_checksum=True)


def read_population_columns(path: Path) -> dict[str, NDArray[Any]]:
    """All columns, by name."""
    try:
        with path.open("rb") as file:
            table = parquet.ParquetFile(file, page_checksum_verification=True).read()
    except (OSError, pa.ArrowException) as error:
        raise InputError(f"cannot read {path}: {error}") from None
    check_stamp(json.loads((table.schema.metadata or {}).get(_METADATA_KEY, "{}")), _KIND, path)
    return {
        name: np.from_dlpack(table[name].combine_chunks()).copy() for name in table.column_names
    }


def read_populations(path: Path, levels: int, depths: int) -> tuple[Floats, Floats]:
    """The populations and the departure coefficients, each of shape (level, depth)."""
    columns = read_population_columns(path)
    if (rows := len(columns["depth"])) != levels * depths:
        raise InputError(f"{path} has {rows} rows; expected {levels} levels at {depths} depths")
    shape = (levels, depths)
    return columns["population"].reshape(shape), columns["departure"].reshape(shape)


def ion_fractions(columns: Mapping[str, NDArray[Any]]) -> dict[int, dict[int, Floats]]:
    """By atomic number and charge, the part of the element in that stage at each depth."""
    fractions = {}
    for z in np.unique(columns["atomic_number"]).tolist():
        own = columns["atomic_number"] == z
        charges, stage = np.unique(columns["charge"][own], return_inverse=True)
        numbers = np.zeros((len(charges), columns["depth"].max() + 1))
        np.add.at(numbers, (stage, columns["depth"][own]), columns["population"][own])
        fractions[z] = dict(zip(charges.tolist(), numbers / numbers.sum(axis=0), strict=True))
    return fractions


def _to_arrow(values: NDArray[Any]) -> Any:
    buffers = [None, pa.py_buffer(np.ascontiguousarray(values))]
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), buffers)
