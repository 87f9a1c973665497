"""Numbers to 80 digits, from which the portable functions derive their constants, and ways to compile those in.

Only whole numbers and `decimal` are used, so every machine derives the same. A table is computed when a function that
reads it is compiled, and then lies in its machine code.
"""

from __future__ import annotations

import decimal
import functools
import struct
from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager
from decimal import Decimal

from life_engine.native.definitions import Operation
from life_engine.native.instructions import Code
from life_engine.native.values import FLOAT, INT, Number, Value, constant

_GUARD_BITS = 32


def many_digits() -> AbstractContextManager[decimal.Context]:
    """Within this block, `decimal` works with 80 digits, whatever a user has set."""
    return decimal.localcontext(decimal.Context(80, decimal.ROUND_HALF_EVEN, -9999, 9999, traps=[]))


def scaled_arctangent(numerator: int, denominator: int, bits: int) -> int:
    """The arctangent of `numerator` over `denominator`, times 2 ** `bits`, by Euler's series."""
    squares = numerator**2 + denominator**2
    term, total, count = (numerator * denominator << bits + _GUARD_BITS) // squares, 0, 0
    while term:
        total, count = total + term, count + 2
        term = term * count * numerator**2 // ((count + 1) * squares)
    return total >> _GUARD_BITS


def scaled_pi(bits: int) -> int:
    """Pi times 2 ** `bits`, by Machin's formula."""
    return 4 * scaled_arctangent(1, 5, bits + 2) - scaled_arctangent(1, 239, bits + 2)


def split(number: Decimal) -> tuple[float, float]:
    """The float that is nearest to `number`, and that for what it leaves."""
    with many_digits():
        return float(number), float(number - Decimal(float(number)))


with many_digits():
    PI, LN2 = Decimal(scaled_pi(280)) / 2**280, Decimal(2).ln()


def table(make_rows: Callable[[], Iterable[Sequence[float]]]) -> Operation:
    """Turn `make_rows` into an operation that gives the row at an index, as a tuple. The index is not checked.

    The rows hold only floats, or only whole numbers from 0 to below 2 ** 64.
    """
    name = f"@{make_rows.__name__}"

    @functools.cache
    def rows() -> list[Sequence[float]]:
        with many_digits():
            return list(make_rows())

    def emit(code: Code, index: Number) -> Value:
        width, holds_floats = len(rows()[0]), isinstance(rows()[0][0], float)
        if name not in code.shared.declarations:
            content = b"".join(struct.pack(f"{width}{'d' if holds_floats else 'Q'}", *row) for row in rows())
            text = "\\" + content.hex("\\")
            code.shared.declarations[name] = f'{name} = private constant [{len(content)} x i8] c"{text}", align 8'
        start, first = code.result(INT, f"ptrtoint ptr {name} to i64"), code.binary("mul", index, constant(width))
        places = (code.binary("add", first, constant(column)) for column in range(width))
        return tuple(code.load("float64" if holds_floats else "int64", start, place, "fixed") for place in places)

    return Operation(emit, (INT,), has_lanes=True)


def polynomial(coefficients: Iterable[float]) -> Operation:
    """An operation that gives the polynomial with these `coefficients`, from the constant one on, at a number.

    It takes terms in pairs (Estrin's scheme), so that few steps have to wait for each other.
    """
    given = tuple(map(constant, coefficients))

    def emit(code: Code, power: Number) -> Number:
        terms = list(given)
        while len(terms) > 1:
            paired = [code.intrinsic("fma", terms[at + 1], power, terms[at]) for at in range(0, len(terms) - 1, 2)]
            terms, power = paired + terms[2 * len(paired) :], code.binary("fmul", power, power)
        return terms[0]

    return Operation(emit, (FLOAT,), has_lanes=True)
