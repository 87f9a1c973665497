"""Arithmetic with about twice a float's digits. A `Pair` stands for the sum of a float and a far smaller one."""

from __future__ import annotations

import math

from life_engine.kernels.jit import primitive
from life_engine.kernels.machine import bits_float, fused

Pair = tuple[float, float]

ROUNDER = 1.5 * 2**52  # a sum with this is rounded to a whole number, which its lowest bits then hold


@primitive
def exact_sum(a: float, b: float) -> Pair:
    """The sum of `a` and `b`, and what its rounding has lost."""
    total = a + b
    share = total - a
    return total, (a - (total - share)) + (b - share)


@primitive
def ordered_sum(large: float, small: float) -> Pair:
    """Like `exact_sum`, and quicker. `large` must be 0, or at least of the size of `small`."""
    total = large + small
    return total, (large - total) + small


@primitive
def exact_product(a: float, b: float) -> Pair:
    """The product of `a` and `b`, and what its rounding has lost."""
    rounded = a * b
    return rounded, fused(a, b, -rounded)


@primitive
def plus(a: Pair, b: Pair) -> Pair:
    """The sum of `a` and `b`."""
    high, low = exact_sum(a[0], b[0])
    return exact_sum(high, low + (a[1] + b[1]))


@primitive
def minus(a: Pair, b: Pair) -> Pair:
    """`a` less `b`."""
    return plus(a, (-b[0], -b[1]))


@primitive
def times(a: Pair, b: Pair) -> Pair:
    """The product of `a` and `b`."""
    high, low = exact_product(a[0], b[0])
    return ordered_sum(high, low + (a[0] * b[1] + a[1] * b[0]))


@primitive
def over(a: Pair, b: Pair) -> Pair:
    """`a` divided by `b`."""
    high = a[0] / b[0]
    return ordered_sum(high, (fused(-high, b[0], a[0]) + (a[1] - high * b[1])) / b[0])


@primitive
def root(a: Pair) -> Pair:
    """The square root of `a`, which is 0 or more."""
    high = math.sqrt(a[0])
    return ordered_sum(high, (fused(-high, high, a[0]) + a[1]) / (2.0 * high)) if high else (0.0, 0.0)


@primitive
def power_of_two(exponent: int) -> float:
    """2 to the power of an `exponent` from -1022 to 1023."""
    power: float = bits_float((exponent + 1023) << 52)
    return power


@primitive
def scaled(value: float, exponent: int) -> float:
    """A `value` near 1 times 2 to the power of an `exponent` from -2000 to 2000. It may overflow or underflow."""
    return value * power_of_two(exponent >> 1) * power_of_two(exponent - (exponent >> 1))
