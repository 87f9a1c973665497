"""Moves numbers between Arrow and NumPy by their buffers, since PyArrow's own ways load pandas, which is slow."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray


def _bits(buffer: pa.Buffer, array: pa.Array) -> NDArray[np.bool_]:
    bits = np.unpackbits(np.frombuffer(buffer, np.uint8), count=array.offset + len(array), bitorder="little")
    return bits[array.offset :].view(bool)


def _dtype(kind: pa.DataType) -> str:
    if pa.types.is_timestamp(kind):
        return f"datetime64[{kind.unit}]"
    return "bool" if pa.types.is_boolean(kind) else f"{'f' if pa.types.is_floating(kind) else 'i'}{kind.byte_width}"


def _joined(parts: list[NDArray[Any]], dtype: str) -> NDArray[Any]:
    return parts[0] if len(parts) == 1 else np.concatenate([np.empty(0, dtype), *parts])


def _chunks(column: pa.Array | pa.ChunkedArray) -> list[pa.Array]:
    return [chunk for chunk in getattr(column, "chunks", [column]) if len(chunk)]


def missing_of(column: pa.Array | pa.ChunkedArray) -> NDArray[np.bool_]:
    parts = [~_bits(c.buffers()[0], c) if c.null_count else np.zeros(len(c), bool) for c in _chunks(column)]
    return _joined(parts, "bool")


def values_of(column: pa.Array | pa.ChunkedArray) -> NDArray[Any]:
    """Of numbers, truth values or times. What stands in a missing value's place is arbitrary."""
    dtype, parts = _dtype(column.type), []
    for chunk in _chunks(column):
        data = chunk.buffers()[1]
        stop = chunk.offset + len(chunk)
        parts.append(_bits(data, chunk) if dtype == "bool" else np.frombuffer(data, dtype, stop)[chunk.offset :])
    return _joined(parts, dtype).astype("datetime64[D]") if pa.types.is_date32(column.type) else _joined(parts, dtype)


def floats_of(column: pa.Array | pa.ChunkedArray) -> NDArray[np.float64]:
    """NaN for a missing value."""
    values = values_of(column).astype(np.float64, copy=False)
    return np.where(missing_of(column), np.nan, values) if column.null_count else values


def arrow_of(values: NDArray[Any]) -> pa.Array:
    values = np.ascontiguousarray(values)
    data = np.packbits(values, bitorder="little") if values.dtype == bool else values.view(np.uint8)
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), [None, pa.py_buffer(data)])
