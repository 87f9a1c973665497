"""Python's arithmetic where the processor's differs from it, in its results or in its errors."""

from __future__ import annotations

import math

from life_engine.kernels import logarithms, pairs
from life_engine.kernels.jit import fallible, infallible, primitive
from life_engine.kernels.machine import c_pow, checked_mul, fused, rounded_to_float32


@fallible
def defined(argument: float, result: float) -> float:
    """Give the `result` that a `math` function had for `argument`. Raises ValueError where Python's would fail."""
    if not abs(result) < math.inf and argument == argument and (result != result or abs(argument) < math.inf):
        raise ValueError("math domain or range error")
    return result


@fallible
def position(coordinate: float) -> float:
    """Give `coordinate` unchanged. Raises ValueError if it is NaN."""
    if coordinate != coordinate:
        raise ValueError("the position is not a number")
    return coordinate


@fallible
def square_root(value: float) -> float:
    """The square root of `value`. Raises ValueError if the value is negative."""
    if value < 0.0:
        raise ValueError("math domain error")
    return math.sqrt(value)


@fallible
def whole(value: float) -> int:
    """Round `value` towards 0. Raises ValueError if it is not finite or does not fit 64 bits."""
    if not abs(value) < 9.223372036854775e18:
        raise ValueError("cannot convert NaN, infinity or a number beyond 64 bits to an integer")
    return int(value)


@fallible
def within(value: int, low: int, high: int) -> int:
    """Give `value` unchanged. Raises OverflowError unless it lies from `low` to `high`, both included."""
    if not low <= value <= high:
        raise OverflowError("the value does not fit the field's type")
    return value


@fallible
def index(position: int, size: int) -> int:
    """The index for `position` in an array of `size` items, from the end if it is negative. Raises IndexError."""
    if not -size <= position < size:
        raise IndexError("array index out of range")
    return position + size if position < 0 else position


@fallible
def step(size: int) -> int:
    """Give the `size` of a range's step unchanged. Raises ValueError if it is 0."""
    if size == 0:
        raise ValueError("range() arg 3 must not be zero")
    return size


@fallible
def present(row: int) -> int:
    """Give an agent's `row` unchanged. Raises AttributeError if it is negative, which stands for None."""
    if row < 0:
        raise AttributeError("the agent is None")
    return row


@fallible
def assigned(flag: bool) -> bool:
    """Raise UnboundLocalError unless `flag` says that a local variable has a value."""
    if not flag:
        raise UnboundLocalError("a variable is read before it has a value")
    return flag


@fallible
def _real_power(base: float, exponent: float, result: float) -> float:
    if not abs(result) < math.inf and abs(base) < math.inf and abs(exponent) < math.inf:
        raise ValueError("the power has no finite, real value")
    return result


@fallible
def float_power(base: float, exponent: float) -> float:
    """`base` to the power of `exponent`. Raises ValueError if finite numbers have no finite, real power."""
    return _real_power(base, exponent, c_pow(base, exponent))


@fallible
def portable_power(base: float, exponent: float) -> float:
    """Like `float_power` of `base` and `exponent`, with the same result on every machine."""
    return _real_power(base, exponent, base * base if exponent == 2.0 else logarithms.power(base, exponent))


@fallible
def int_power(base: int, exponent: int) -> int:
    """`base` to the power of `exponent`.

    Raises ValueError for a negative exponent, and OverflowError if the result does not fit 64 bits.
    """
    if exponent < 0:
        raise ValueError("a whole number to a negative power is not a whole number; write the base as a float")
    result = 1
    while exponent:
        if exponent & 1:
            result = checked_mul(result, base)
        exponent >>= 1
        if exponent:
            base = checked_mul(base, base)
    return result


@fallible
def shift_left(value: int, bits: int) -> int:
    """Shift `value` left by `bits`. Raises ValueError for a negative count, and OverflowError beyond 64 bits."""
    if bits < 0:
        raise ValueError("negative shift count")
    if value != 0 and (bits > 63 or (value << bits) >> bits != value):
        raise OverflowError("the result does not fit 64 bits")
    return value << min(bits, 63)


@fallible
def shift_right(value: int, bits: int) -> int:
    """Shift `value` right by `bits`, which may be more than 63. Raises ValueError for a negative count."""
    if bits < 0:
        raise ValueError("negative shift count")
    return value >> min(bits, 63)


@fallible
def float_modulo(value: float, divisor: float) -> float:
    """`value` modulo `divisor` as in Python, with no division if the value is already in range."""
    return value if 0.0 < value < divisor else value % divisor


@primitive
def smaller(a: float, b: float) -> float:
    """The smaller of `a` and `b`. As with Python's `min`, it is the first if either is NaN."""
    return b if b < a else a


@primitive
def larger(a: float, b: float) -> float:
    """The larger of `a` and `b`. As with Python's `max`, it is the first if either is NaN."""
    return b if b > a else a


@primitive
def _length(big: float, small: float) -> float:
    """One Newton step on the exact sum of squares, which must neither overflow nor underflow."""
    big2, small2 = big * big, small * small
    total = big2 + small2
    error: float = (small2 - (total - big2)) + fused(big, big, -big2) + fused(small, small, -small2)
    root = math.sqrt(total)
    error += fused(-root, root, total)
    return float(root + error / (2.0 * root))


@primitive
def hypot(a: float, b: float) -> float:
    """The length of the vector with the parts `a` and `b`. It is correctly rounded as Python's is, unlike C's."""
    big, small = max(abs(a), abs(b)), min(abs(a), abs(b))
    if not 1e-140 < big < 1e140 or small != small:
        return math.hypot(a, b)
    return _length(big, small)


@infallible
def _extreme_hypot(a: float, b: float) -> float:
    if a == math.inf or b == math.inf:
        return math.inf
    if not a + b > 0.0:
        return a + b
    scale = pairs.power_of_two(-600 if a + b > 1.0 else 700)
    return _length(max(a, b) * scale, min(a, b) * scale) / scale


@primitive
def portable_hypot(a: float, b: float) -> float:
    """Like `hypot` of `a` and `b`, with the same result on every machine."""
    big, small = max(abs(a), abs(b)), min(abs(a), abs(b))
    return _length(big, small) if 1e-140 < big < 1e140 and b == b else _extreme_hypot(abs(a), abs(b))


@primitive
def as_float32(value: float) -> float:
    """`value` as a field of 32 bits holds it."""
    rounded: float = rounded_to_float32(value)
    return rounded
