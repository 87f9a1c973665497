"""Converts whole columns between what a field stores and what a model's own code sees."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from life_engine.base import texts
from life_engine.base.fields import FieldType


def decoded_column(type: FieldType, stored: NDArray[Any]) -> NDArray[Any]:
    """The `stored` values of a field of this `type`, with enum members, text and lists as Python objects."""
    if type.item:
        return np.fromiter(map(type.unpack, stored), object, len(stored))
    if type.kind == "text":
        positions, names = texts.categories(stored.ravel())
        return np.array(names, object)[positions].reshape(stored.shape)
    return np.fromiter(type.members, object)[stored] if type.members else stored


def encoded_column(type: FieldType, values: Any) -> NDArray[Any]:
    """What a field of this `type`, which is no list, stores for `values`. It raises as `FieldType.encode` does."""
    array = np.asarray(values, object if type.members or type.kind == "text" else None)
    if array.dtype == object or array.size == 0:
        ids = (each if type.target and isinstance(each, int | np.integer) else type.encode(each) for each in array.flat)
        return np.fromiter(ids, type.dtype, array.size).reshape(array.shape)
    if array.dtype.kind not in {"float": "biuf", "bool": "b"}.get(type.kind, "biu"):
        raise TypeError(f"values of the type {array.dtype} cannot be stored as {type}. Convert them with .astype()")
    if type.kind == "int":
        for extreme in (array.min(), array.max()):
            type.encode(int(extreme))
    return array
