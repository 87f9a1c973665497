"""Moves numbers between Arrow and NumPy by their buffers, since PyArrow's own ways load pandas, which is slow."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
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
    """Whether each value of `column` is missing."""
    parts = [~_bits(c.buffers()[0], c) if c.null_count else np.zeros(len(c), bool) for c in _chunks(column)]
    return _joined(parts, "bool")


def values_of(column: pa.Array | pa.ChunkedArray) -> NDArray[Any]:
    """The values of a `column` of numbers, truth values or times. The place of a missing value holds anything.

    The result may share the column's memory.
    """
    dtype, parts = _dtype(column.type), []
    for chunk in _chunks(column):
        data = chunk.buffers()[1]
        stop = chunk.offset + len(chunk)
        parts.append(_bits(data, chunk) if dtype == "bool" else np.frombuffer(data, dtype, stop)[chunk.offset :])
    return _joined(parts, dtype).astype("datetime64[D]") if pa.types.is_date32(column.type) else _joined(parts, dtype)


def floats_of(column: pa.Array | pa.ChunkedArray) -> NDArray[np.float64]:
    """The numbers of `column` as floats, with NaN for a missing value."""
    values = values_of(column).astype(np.float64, copy=False)
    return np.where(missing_of(column), np.nan, values) if column.null_count else values


def _present(missing: NDArray[np.bool_] | None) -> pa.Buffer | None:
    return pa.py_buffer(np.packbits(~missing, bitorder="little")) if missing is not None and missing.any() else None


def _offsets(lengths: list[int]) -> pa.Buffer:
    return pa.py_buffer(np.array([0, *itertools.accumulate(lengths)], np.int32))


def arrow_of(values: NDArray[Any], missing: NDArray[np.bool_] | None = None) -> pa.Array:
    """An Arrow array of `values`, which is null where `missing` is true. It may share their memory."""
    values = np.ascontiguousarray(values)
    data = np.packbits(values, bitorder="little") if values.dtype == bool else values.view(np.uint8)
    return pa.Array.from_buffers(
        pa.from_numpy_dtype(values.dtype), len(values), [_present(missing), pa.py_buffer(data)]
    )


def arrow_of_objects(values: Sequence[Any], kind: pa.DataType) -> pa.Array:
    """An Arrow array of the type `kind`, from Python objects.

    The `values` are numbers, times, texts, sequences, or objects whose attributes are a struct's fields. None is a
    missing value. Sequences of floats may all be NumPy arrays, in which NaN is a missing value.
    """
    missing = np.fromiter((each is None for each in values), bool, len(values))
    buffers, children = [_present(missing)], None
    if pa.types.is_struct(kind):
        children = [arrow_of_objects([each and getattr(each, f.name) for each in values], f.type) for f in kind]
    elif pa.types.is_list(kind):
        lists = [() if each is None else each for each in values]
        buffers.append(_offsets(list(map(len, lists))))
        if arrays := [each for each in lists if isinstance(each, np.ndarray)]:
            numbers = np.concatenate(arrays)
            children = [arrow_of(numbers, np.isnan(numbers))]
        else:
            children = [arrow_of_objects(list(itertools.chain.from_iterable(lists)), kind.value_type)]
    elif pa.types.is_string(kind):
        texts = [(each or "").encode() for each in values]
        buffers += _offsets(list(map(len, texts))), pa.py_buffer(b"".join(texts))
    else:
        objects = np.fromiter(values, object, len(values))
        objects[missing] = 0
        return arrow_of(objects.astype(_dtype(kind)), missing)
    return pa.Array.from_buffers(kind, len(values), buffers, children=children)
