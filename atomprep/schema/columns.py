"""Columns between NumPy and Arrow, and how the long ones are packed in Parquet.

They pass through their buffers, because Arrow's own conversions import pandas, which takes longer
than all the work on a small atom.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

_REPETITIVE = ["atomic_number", "charge", "gf", "stark_damping", "van_der_waals_damping"]
_SPLIT = ["lower", "upper", "frequency", "wavelength", "radiative_damping", "sigma.list.element"]

PACKING = {
    "compression": "zstd",
    "use_dictionary": _REPETITIVE,
    "column_encoding": dict.fromkeys(_SPLIT, "BYTE_STREAM_SPLIT")
    | dict.fromkeys(("line", "sample"), "DELTA_BINARY_PACKED"),
    "write_statistics": False,
}
"""Options of `ParquetWriter`. With plain columns, long tables take twice the time and more room."""


def to_arrow(values: NDArray[Any], known: NDArray[np.bool_] | None = None) -> Any:
    """A column, with nulls where it is not `known`. The rows of a matrix become lists."""
    if values.ndim == 2:
        return pa.FixedSizeListArray.from_arrays(to_arrow(values.ravel()), values.shape[1])
    data: list[Any]
    if values.dtype.kind in "OU":
        texts = [text.encode() for text in values.tolist()]
        offsets = np.cumsum([0, *map(len, texts)], dtype=np.int32)
        kind, data = pa.string(), [offsets, b"".join(texts)]
    elif values.dtype.kind == "b":
        kind, data = pa.bool_(), [np.packbits(values, bitorder="little")]
    else:
        kind, data = pa.from_numpy_dtype(values.dtype), [np.ascontiguousarray(values)]
    valid = None if known is None else pa.py_buffer(np.packbits(known, bitorder="little"))
    return pa.Array.from_buffers(kind, len(values), [valid, *map(pa.py_buffer, data)])


def from_arrow(column: Any, null: Any = None) -> NDArray[Any]:
    """The inverse of `to_arrow`, with `null` for the gaps. Numbers share the column's memory."""
    if isinstance(column, pa.ChunkedArray):
        column = column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()
    if pa.types.is_fixed_size_list(column.type) or pa.types.is_list(column.type):
        return from_arrow(column.flatten(), null).reshape(len(column), -1)
    if column.null_count and null is None:
        raise ValueError(f"a column of {column.type} has {column.null_count} gaps")
    is_number = pa.types.is_integer(column.type) or pa.types.is_floating(column.type)
    is_plain = is_number or pa.types.is_boolean(column.type)
    dtype = np.dtype(column.type.to_pandas_dtype() if is_plain else object)
    if column.null_count or not is_number or not len(column):
        return np.array([null if item is None else item for item in column.to_pylist()], dtype)
    return np.frombuffer(column.buffers()[1], dtype, len(column), column.offset * dtype.itemsize)
