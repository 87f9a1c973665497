"""The types and values of native code, while it is being written."""

from __future__ import annotations

import enum
import struct
import typing
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np


class Unsupported(Exception):
    """The code is outside the part of Python that can be compiled."""


class Scalar(enum.Enum):
    """A single value, with the name of its type in LLVM. Each can be widened to the next."""

    BOOL = "i1"
    INT = "i64"
    FLOAT = "double"


BOOL, INT, FLOAT = Scalar
_WIDTHS = {BOOL: 0, INT: 1, FLOAT: 2}
_SCALARS = {bool: BOOL, int: INT, float: FLOAT, type(None): None, None: None}


@dataclass(frozen=True)
class ArrayType:
    """A contiguous array, by the name of its NumPy type."""

    dtype: str


Type = Scalar | ArrayType | tuple["Type", ...] | None


@dataclass(slots=True)
class Number:
    """A register or a constant.

    Attributes:
        text: Its name in LLVM.
        known: Its value, if it is a constant.
        lanes: How many values it holds side by side.
        first: The value of its first lane, if each of the others has one more than that before it.
        bit: The bool that it has been widened from, if it has lanes.
        is_small_product: Whether it is known to be the product of two numbers of 32 bits.
    """

    type: Scalar
    text: str
    known: bool | int | float | None = None
    lanes: int = 1
    first: Number | None = None
    bit: Number | None = None
    is_small_product: bool = False

    @property
    def llvm_type(self) -> str:
        """The name of its type in LLVM."""
        return repeated(self.type.value, self.lanes)

    def __str__(self) -> str:
        return f"{self.llvm_type} {self.text}"


@dataclass(slots=True)
class Array:
    """An array, as the address of its first item and the number of items."""

    dtype: str
    address: Number
    size: Number


Value = Number | Array | tuple["Value", ...] | None


def repeated(llvm_type: str, lanes: int) -> str:
    """The LLVM type that holds so many `lanes` of `llvm_type`."""
    return llvm_type if lanes == 1 else f"<{lanes} x {llvm_type}>"


def constant(value: bool | int | float) -> Number:
    """`value` as a Number. An int from 2 ** 63 on stands for the negative one with the same bits."""
    if isinstance(value, bool):
        return Number(BOOL, "true" if value else "false", value)
    if isinstance(value, int):
        value = (value + 2**63) % 2**64 - 2**63
        return Number(INT, str(value), value)
    return Number(FLOAT, f"0x{struct.pack('>d', value).hex()}", value)


def type_from_hint(hint: Any) -> Type:
    """The type that an annotation's `hint` names."""
    if hint in _SCALARS:
        return _SCALARS[hint]
    if typing.get_origin(hint) is tuple:
        return tuple(map(type_from_hint, typing.get_args(hint)))
    item = typing.get_args(hint)[-1]  # of an NDArray
    return ArrayType(np.dtype((typing.get_args(item) or (item,))[0]).name)


def type_of(value: Value) -> Type:
    """The type of `value`."""
    if isinstance(value, Number):
        return value.type
    if isinstance(value, Array):
        return ArrayType(value.dtype)
    return None if value is None else tuple(map(type_of, value))


def widest(one: Type, other: Type) -> Type:
    """The narrowest type that holds both `one` and `other`. Raises Unsupported if there is none."""
    if one == other:
        return one
    if isinstance(one, Scalar) and isinstance(other, Scalar):
        return one if _WIDTHS[one] > _WIDTHS[other] else other
    if isinstance(one, tuple) and isinstance(other, tuple) and len(one) == len(other):
        return tuple(map(widest, one, other))
    raise Unsupported(f"no type holds both {one} and {other}")


def scalars_of(type: Type) -> list[Scalar]:
    """The types of the registers that hold a value of `type`."""
    if isinstance(type, Scalar):
        return [type]
    return [INT, INT] if isinstance(type, ArrayType) else [each for item in type or () for each in scalars_of(item)]


def numbers_of(value: Value) -> list[Number]:
    """The registers that hold `value`."""
    if isinstance(value, Number):
        return [value]
    if isinstance(value, Array):
        return [value.address, value.size]
    return [each for item in value or () for each in numbers_of(item)]


def assembled(type: Type, numbers: Iterator[Number]) -> Value:
    """The value of `type` that the next of these `numbers` hold."""
    if isinstance(type, Scalar):
        return next(numbers)
    if isinstance(type, ArrayType):
        return Array(type.dtype, next(numbers), next(numbers))
    return None if type is None else tuple(assembled(item, numbers) for item in type)


def number(value: Value) -> Number:
    """`value` itself. Raises Unsupported unless it is a single number."""
    if not isinstance(value, Number):
        raise Unsupported(f"a number is needed, not {type_of(value)}")
    return value
