"""The types that a field can have, and how their values are stored."""

from __future__ import annotations

import enum
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np

NO_AGENT = object()  # the default of a reference, since a default of None means that a value must be given

_NARROW = (np.float32, np.float64, np.int8, np.int16, np.int32, np.int64, np.uint8, np.uint16, np.uint32)


@dataclass(frozen=True)
class FieldType:
    """A number, a truth value, an enum stored as its member's position, or a reference stored as an id or -1."""

    kind: Literal["float", "int", "bool", "enum", "reference"]
    dtype: np.dtype[Any]
    enum_class: type[enum.Enum] | None = None
    target: type[Any] | None = None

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
        if self.target and (value is None or value is NO_AGENT):
            return -1
        if self.target and isinstance(value, self.target) and value._table.layer.agent is self.target:
            return int(value.id)
        raise TypeError(f"{value!r} cannot be stored as {self}")

    def decode(self, stored: Any) -> Any:
        """The Python value of a `stored` number. A reference stays an id, or -1."""
        if self.kind == "enum":
            return self.members[stored]
        return bool(stored) if self.kind == "bool" else stored


FLOAT = FieldType("float", np.dtype(np.float64))
INT = FieldType("int", np.dtype(np.int64))
BOOL = FieldType("bool", np.dtype(np.bool_))


def value_type(annotation: object) -> FieldType | None:
    """The field type for an `annotation` that names a number, a truth value or an enum. None for any other."""
    for python_type, known in ((float, FLOAT), (int, INT), (bool, BOOL), (np.bool_, BOOL)):
        if annotation is python_type:
            return known
    for narrow in _NARROW:
        if annotation is narrow:
            return FieldType("float" if issubclass(narrow, np.floating) else "int", np.dtype(narrow))
    if isinstance(annotation, type) and issubclass(annotation, enum.Enum) and not issubclass(annotation, enum.Flag):
        return FieldType("enum", np.dtype(np.int8 if len(annotation) < 128 else np.int32), annotation)
    return None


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
