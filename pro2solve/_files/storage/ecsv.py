"""Tables as ECSV 1.0 (Astropy Proposal for Enhancement 6).

They are written and read directly, which the tests check against astropy. Measured with astropy 8.0
in CPU seconds: loading its ECSV reader takes 0.56, half the solution of a small model; and for
100,000 rows of three columns it takes 0.82 to write and 0.42 to read, against 0.29 and 0.14 here.
Numbers keep all their digits, so a table reloads exactly.
"""

from __future__ import annotations

import csv
from collections.abc import Iterable, Mapping, Sequence
from itertools import takewhile
from pathlib import Path
from typing import Any, NamedTuple, TextIO

import numpy as np
import pyarrow as pa
import yaml
from numpy.typing import NDArray
from pyarrow import csv as arrow_csv

from pro2solve._core.errors import InputError
from pro2solve._files.storage.atomic import replacing
from pro2solve._files.storage.formats import check_stamp, stamp

_LONG = 5000  # rows
FLUX_UNIT = "erg / (s cm2 Angstrom)"
FLUX_CONVENTION = (
    "Surface flux F_lambda = 4 pi H_lambda, whose integral is sigma Teff^4, at vacuum wavelengths"
)


class Column(NamedTuple):
    """One column. `unit` is as astropy spells it, and empty for a pure number."""

    name: str
    unit: str
    description: str
    values: NDArray[Any]
    """Numbers, truth values or text."""


def write_ecsv(
    path: Path, columns: Sequence[Column], kind: str, meta: Mapping[str, Any] | None = None
) -> None:
    """Write equally long columns, with `meta` (plain Python values) and the stamp of `kind`."""
    header = {
        "datatype": [_declaration(column) for column in columns],
        "meta": {**stamp(kind), **(meta or {})},
    }
    header_lines = yaml.safe_dump(header, sort_keys=False, width=200).splitlines()
    with replacing(path) as partial, partial.open("w", encoding="utf-8") as file:
        file.writelines(f"# {line}\n" for line in ["%ECSV 1.0", "---", *header_lines])
        file.write(" ".join(column.name for column in columns) + "\n")
        if len(columns[0].values) > _LONG and {*map(_datatype, columns)} == {"float64"}:
            _write_numbers(columns, file)
        else:
            rows = zip(*map(_cells, columns), strict=True)
            file.writelines(" ".join(row) + "\n" for row in rows)


def _write_numbers(columns: Sequence[Column], file: TextIO) -> None:
    """Arrow finds the same digits as `repr`, five times as fast."""
    values = [np.ascontiguousarray(column.values, float) for column in columns]
    arrays = [pa.Array.from_buffers(pa.float64(), x.size, [None, pa.py_buffer(x)]) for x in values]
    table = pa.Table.from_arrays(arrays, [str(k) for k in range(len(arrays))])
    file.flush()
    options = arrow_csv.WriteOptions(include_header=False, delimiter=" ")
    arrow_csv.write_csv(table, file.buffer, options)


def _datatype(column: Column) -> str:
    return {"U": "string", "b": "bool"}.get(np.asarray(column.values).dtype.kind, "float64")


def _cells(column: Column) -> Iterable[str]:
    if _datatype(column) == "string":
        return ('"' + " ".join(text.split()).replace('"', '""') + '"' for text in column.values)
    return map(repr, np.asarray(column.values, _datatype(column)).tolist())


def _declaration(column: Column) -> dict[str, str]:
    unit = {"unit": column.unit} if column.unit else {}
    about = {"datatype": _datatype(column), "description": column.description}
    return {"name": column.name, **unit, **about}


def read_ecsv(path: Path, kind: str) -> tuple[dict[str, NDArray[Any]], dict[str, Any]]:
    """The columns, in the file's units, and the metadata of a table of this `kind`."""
    try:
        text = path.read_text(encoding="utf-8")
        lines = text.splitlines()
        header = list(takewhile(lambda line: line.startswith("#"), lines))
        declared = yaml.safe_load("\n".join(line[2:] for line in header[2:]))
        meta = dict(declared.get("meta", {})) if isinstance(declared, dict) else {}
        check_stamp(meta, kind, path)
        if not text.endswith("\n") or len(lines) == len(header):
            raise ValueError("it is cut off")
        types = [column["datatype"] for column in declared["datatype"]]
        columns = _columns(lines[len(header) + 1 :], types)
        return dict(zip(lines[len(header)].split(), columns, strict=True)), meta
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except (KeyError, TypeError, ValueError, yaml.YAMLError) as error:
        raise InputError(f"{path} is damaged: {str(error).splitlines()[0]}") from None


def _columns(rows: Sequence[str], types: Sequence[str]) -> list[NDArray[Any]]:
    """Only a table with text, which lists what was found, may be without rows."""
    if "string" not in types:
        if not rows:
            raise ValueError("it is cut off")
        return list(np.loadtxt(rows, ndmin=2).T.copy())
    cells = np.array(list(csv.reader(rows, delimiter=" ")), str).reshape(len(rows), len(types))
    return [
        x if kind == "string" else x == "True" if kind == "bool" else x.astype(np.float64)
        for x, kind in zip(cells.T, types, strict=True)
    ]
