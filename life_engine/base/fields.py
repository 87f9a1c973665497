"""The types that a field can have, and how their values are stored."""

from __future__ import annotations

import enum
import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from life_engine.base import packed_lists, texts

NO_AGENT = object()  # the default of a reference, since a default of None means that a value must be given

_NARROW = (np.float32, np.float64, np.int8, np.int16, np.int32, np.int64, np.uint8, np.uint16, np.uint32)


@dataclass(frozen=True)
class FieldType:
    """What a field holds, and how that is stored.

    An enum is stored as its member's position, a reference as an id or -1, and text as its code. A list is stored as
    its address, and its items as 8-byte words. Only a model or layer can have a table, which is a NumPy array.

    Attributes:
        target: The class of the agents that a reference names.
        item: The type of the items of a list or a table.
        dimensions: Those of a table, or 0 if its declaration does not tell.
    """

    kind: Literal["float", "int", "bool", "enum", "reference", "text", "list", "table"]
    dtype: np.dtype[Any]
    enum_class: type[enum.Enum] | None = None
    target: type[Any] | None = None
    item: FieldType | None = None
    dimensions: int = 0

    @cached_property
    def members(self) -> tuple[enum.Enum, ...]:
        """The enum's members, in the order of their stored numbers. It is empty for any other type."""
        return tuple(self.enum_class or ())

    @cached_property
    def limits(self) -> tuple[int, int]:
        """The lowest and the highest number that can be stored. Only types stored as integers have limits."""
        info = np.iinfo(self.dtype)
        return int(info.min), int(info.max)

    def __str__(self) -> str:
        if self.item:
            return f"{self.kind}[{str(self.item).removesuffix(' | None')}]"
        if self.kind == "text":
            return "str"
        if self.target:
            return f"{self.target.__name__} | None"
        return self.enum_class.__name__ if self.enum_class else self.kind

    def encode(self, value: object) -> float | int:
        """The number to store for `value`. It refuses what the compiler would refuse in the same assignment.

        Raises:
            TypeError: The value is of another type.
            OverflowError: An integer does not fit.
        """
        if self.kind == "float" and isinstance(value, int | float | np.number):
            return float(value)
        if self.kind == "bool" and isinstance(value, bool | np.bool_):
            return bool(value)
        if self.kind == "int" and isinstance(value, int | np.integer):
            if not self.limits[0] <= value <= self.limits[1]:
                raise OverflowError(f"{value} does not fit a field of type {self.dtype}")
            return int(value)
        if self.enum_class and isinstance(value, self.enum_class):
            return self.members.index(value)
        if self.kind == "text" and isinstance(value, str):
            return texts.code_of(value)
        if self.target and (value is None or value is NO_AGENT):
            return -1
        if self.target and isinstance(value, self.target) and value._table.layer.agent is self.target:
            return int(value.id)
        raise TypeError(f"{value!r} cannot be stored as {self}")

    def decode(self, stored: Any) -> Any:
        """The Python value of a `stored` number. A reference stays an id, or -1."""
        if self.kind == "enum":
            return self.members[stored]
        if self.kind == "text":
            return texts.text_of(stored)
        return bool(stored) if self.kind == "bool" else stored

    @property
    def word(self) -> type[np.float64 | np.int64]:
        """The type of the 8-byte word that holds a value in a slot, an outbox or a list."""
        return np.float64 if self.kind == "float" else np.int64

    def pack(self, values: object) -> bytes:
        """The words of a list of this type that holds `values`. It raises as `encode` does."""
        assert self.item
        if isinstance(values, str | bytes | dict | set | frozenset) or not isinstance(values, Iterable):
            raise TypeError(f"{values!r:.60} cannot be stored as {self}")
        return np.array([self.encode_item(each) for each in values], self.item.word).tobytes()

    def encode_item(self, value: object) -> float | int:
        """The number to store for `value` in a list of this type. It raises as `encode` does."""
        assert self.item
        if value is None:
            raise TypeError(f"None cannot be stored in a {self}")
        return self.item.encode(value)

    def unpack(self, packed: bytes) -> list[Any]:
        """The Python values of a `packed` list of this type. Agents stay ids."""
        assert self.item
        return list(map(self.item.decode, np.frombuffer(packed, self.item.word).tolist()))

    def filled(self, value: object, count: int) -> NDArray[Any]:
        """A read-only column in which `count` agents all have this `value`. It raises as `encode` does."""
        one = packed_lists.column_of([self.pack(value)]) if self.item else np.array(self.encode(value), self.dtype)
        return np.broadcast_to(one, count)


FLOAT = FieldType("float", np.dtype(np.float64))
INT = FieldType("int", np.dtype(np.int64))
BOOL = FieldType("bool", np.dtype(np.bool_))
TEXT = FieldType("text", np.dtype(np.int64))


def value_type(annotation: object) -> FieldType | None:
    """The field type for an `annotation` that names a number, a truth value, text or an enum. None for any other."""
    for python_type, known in ((float, FLOAT), (int, INT), (bool, BOOL), (np.bool_, BOOL), (str, TEXT)):
        if annotation is python_type:
            return known
    for narrow in _NARROW:
        if annotation is narrow:
            return FieldType("float" if issubclass(narrow, np.floating) else "int", np.dtype(narrow))
    if isinstance(annotation, type) and issubclass(annotation, enum.Enum) and not issubclass(annotation, enum.Flag):
        return FieldType("enum", np.dtype(np.int8 if len(annotation) < 128 else np.int32), annotation)
    return None


@dataclass(frozen=True)
class TableDefault:
    """The default of a table, in a form that cannot change and that `==` compares."""

    shape: tuple[int, ...]
    data: bytes


@dataclass(frozen=True)
class Field:
    """A field of an agent, a model or a layer. A default of None means that it must be given."""

    name: str
    type: FieldType
    default: Any = None
    published: bool = False
    unit: str = ""
    description: str = ""
    ge: float | None = None
    le: float | None = None


def is_nan(value: object) -> bool:
    """Whether `value`, which may be of any type, is NaN."""
    return isinstance(value, float | np.floating) and math.isnan(value)
