"""The files of a model atom: a folder with one Parquet file a table, and `atom.json`.

A two-dimensional column is stored as a list in each row. A table without rows has no file, and a
table that `atom.json` does not list is empty, so older atoms stay readable as tables are added.
"""

from __future__ import annotations

import hashlib
import json
import os
import shutil
import tempfile
from collections.abc import Container, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import fields
from pathlib import Path
from typing import Any, TypeVar, get_type_hints

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from pyarrow import parquet

from atomprep.schema import streams
from atomprep.schema.atom import Atom
from atomprep.schema.columns import PACKING, from_arrow, to_arrow
from atomprep.schema.tables import MemberLines, Table

FORMAT_VERSION = 1

_DISPOSABLE = {".snakemake_timestamp", ".DS_Store"}

Record = TypeVar("Record")


class AtomFormatError(ValueError):
    """A folder does not hold what this version can read. The message names it and the cause."""


def write_atom(atom: Atom, directory: str | os.PathLike[str]) -> None:
    """Store `atom`, replacing an atom that is there. Equal atoms give byte-identical files."""
    write_record(atom, Path(directory), "atom")


def read_atom(directory: str | os.PathLike[str], *, cross_sections: bool = True) -> Atom:
    """The atom that `write_atom` stored; `AtomFormatError` if it is absent, damaged or newer.

    Without `cross_sections`, that table is left empty. It is the largest; only a solver uses it.
    """
    return read_record(Atom, Path(directory), "atom", () if cross_sections else ("cross_sections",))


def write_record(
    record: Any, directory: Path, kind: str, unchanged: Mapping[str, Path] | None = None
) -> None:
    """Store a dataclass of tables and JSON values as a folder that appears whole or not at all.

    `unchanged` names tables with the folders they were read from, whose files are then shared.
    """
    directory = directory.resolve()
    _check_replaceable(record, directory, kind)
    directory.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=directory.parent, prefix=".writing-") as scratch:
        new, old = Path(scratch, "new"), Path(scratch, "old")
        new.mkdir()
        _write_files(record, new, kind, unchanged or {})
        if directory.exists():
            directory.rename(old)
        new.rename(directory)


def read_record(
    cls: type[Record], directory: Path, kind: str, skipped: Container[str] = ()
) -> Record:
    """The inverse of `write_record`. The `skipped` tables come back empty."""
    header = _read_header(directory, kind)
    values: dict[str, Any] = {}
    try:
        for name, hint in get_type_hints(cls).items():
            if isinstance(hint, type) and issubclass(hint, Table):
                rows = 0 if name in skipped else header["tables"].get(name, 0)
                values[name] = _read_table(hint, directory / f"{name}.parquet", rows)
            elif name in header:
                values[name] = _from_json(header[name], hint)
        return cls(**values)
    except (KeyError, TypeError, AttributeError) as error:
        raise AtomFormatError(f"{directory / kind}.json is incomplete: {error}") from None


def read_approximations(directory: Path, kind: str) -> list[str]:
    """Those of a stored atom or ion, without its tables."""
    return list(_read_header(directory, kind).get("approximations", ()))


def table_digest(table: Table) -> str:
    """A checksum of the values, which does not depend on where the chunks of a stream end."""
    digests = {column.name: hashlib.sha256() for column in fields(table)}
    for part in _parts(table):
        for name, digest in digests.items():
            values = np.ascontiguousarray(getattr(part, name))
            digest.update(repr(values.tolist()).encode() if values.dtype == object else values.data)
    return hashlib.sha256(b"".join(digest.digest() for digest in digests.values())).hexdigest()


def _parts(table: Table) -> Iterable[Table]:
    return streams.chunks(table) if isinstance(table, MemberLines) else filter(len, [table])


def _check_replaceable(record: Any, directory: Path, kind: str) -> None:
    """Refuse to replace anything but an empty folder or an earlier record of this kind."""
    if not directory.exists():
        return
    if directory.is_dir():
        names = {path.name for path in directory.iterdir()} - _DISPOSABLE
        tables = {f"{item.name}.parquet" for item in fields(record)}
        if not names or names - tables == {f"{kind}.json"}:
            return
    raise AtomFormatError(
        f"{directory} holds something other than a stored {kind} and is left as it is; "
        "name a new or an empty folder"
    )


def _write_files(record: Any, directory: Path, kind: str, unchanged: Mapping[str, Path]) -> None:
    header: dict[str, Any] = {"format": f"atomprep {kind}", "version": FORMAT_VERSION, "tables": {}}
    for item in fields(record):
        value, path = getattr(record, item.name), directory / f"{item.name}.parquet"
        if not isinstance(value, Table):
            header[item.name] = value
        elif item.name in unchanged and len(value):
            _link(unchanged[item.name] / path.name, path)
            header["tables"][item.name] = len(value)
        elif rows := _write_table(value, path):
            header["tables"][item.name] = rows
    entries = ",\n".join(f' "{key}": {_json_text(header[key])}' for key in sorted(header))
    (directory / f"{kind}.json").write_text(f"{{\n{entries}\n}}\n", encoding="utf-8")


def _link(source: Path, path: Path) -> None:
    try:
        path.hardlink_to(source.resolve())
    except OSError:  # Another file system, or one without links.
        shutil.copyfile(source, path)


def _json_text(value: Any) -> str:
    """An array takes one line, which is many times quicker to write."""
    indent = None if isinstance(value, np.ndarray) else 1
    return json.dumps(value, indent=indent, sort_keys=True, default=_to_json).replace("\n", "\n ")


def _write_table(table: Table, path: Path) -> int:
    """Write the file, unless there are no rows, and return their number."""
    rows = 0
    with ExitStack() as stack:
        for part in _parts(table):
            names = [column.name for column in fields(part)]
            columns = pa.Table.from_arrays([to_arrow(getattr(part, n)) for n in names], names)
            if not rows:
                writer = parquet.ParquetWriter(
                    path, columns.schema, write_page_checksum=True, **PACKING
                )
                stack.enter_context(writer)
            writer.write_table(columns, row_group_size=streams.CHUNK_ROWS)
            rows += len(part)
    return rows


def _to_json(value: Any) -> Any:
    if not isinstance(value, np.ndarray | np.generic):
        raise TypeError(f"{value!r} cannot be stored as JSON")
    return value.tolist()


def _read_header(directory: Path, kind: str) -> dict[str, Any]:
    path = directory / f"{kind}.json"
    try:
        header = json.loads(path.read_bytes())
    except OSError as error:
        raise AtomFormatError(f"no {kind} in {directory}: {path.name}: {error.strerror}") from None
    except ValueError as error:
        raise AtomFormatError(f"{path} is damaged: {error}") from None
    if not isinstance(header, dict) or header.get("format") != f"atomprep {kind}":
        raise AtomFormatError(f"{path} does not describe an atomprep {kind}")
    if header.get("version") not in range(1, FORMAT_VERSION + 1):
        raise AtomFormatError(
            f"{path} has format version {header.get('version')}, and this atomprep reads versions "
            f"up to {FORMAT_VERSION}; update pro2solve or build the {kind} again"
        )
    return header


def _from_json(value: Any, hint: Any) -> Any:
    if hint == NDArray[np.float64]:
        return np.array(value, dtype=np.float64)
    return tuple(value) if getattr(hint, "__origin__", None) is tuple else value


def _read_table(cls: type[Table], path: Path, rows: int) -> Table:
    if not rows:
        return cls()
    with _readable(path):
        file = parquet.ParquetFile(path, page_checksum_verification=True)
    if file.metadata.num_rows != rows:
        raise AtomFormatError(f"{path} has {file.metadata.num_rows} rows; {rows} were written")

    def row_groups() -> Iterator[Any]:
        with _readable(path):
            for group in range(file.num_row_groups):
                stored = file.read_row_group(group, use_threads=False)
                yield cls(**{c.name: _from_arrow(stored[c.name], c.metadata) for c in fields(cls)})

    if cls is MemberLines and rows > streams.ROWS_HELD:
        # The file stays open, so the lines outlive a replacement of the folder.
        return streams.stream(row_groups, rows)
    with file:
        whole = _gathered(cls, row_groups(), rows)
    # Arrow would keep its buffers, which are several times the size of a row group.
    pa.default_memory_pool().release_unused()
    return whole


def _gathered(cls: type[Table], parts: Iterable[Table], rows: int) -> Table:
    """The parts in one table, without all of them in memory beside it."""
    columns: dict[str, NDArray[Any]] = {}
    done = 0
    for part in parts:
        for name, values in vars(part).items():
            if not done:
                columns[name] = np.empty((rows, *values.shape[1:]), values.dtype)
            columns[name][done : done + len(part)] = values
        done += len(part)
    return cls(**columns)


@contextmanager
def _readable(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, KeyError, ValueError, pa.ArrowException) as error:
        raise AtomFormatError(f"{path} cannot be read: {error}") from None


def _from_arrow(column: Any, declared: Mapping[str, Any]) -> NDArray[Any]:
    values = from_arrow(column)
    if values.dtype != declared["dtype"]:
        raise ValueError(f"a column of {values.dtype}; expected {np.dtype(declared['dtype'])}")
    return values
