"""Portable exponential and hyperbolic functions. Special values are those of C.

An argument is split into a multiple of ln(2) / 128, whose power is in a table, and a rest for Taylor's series.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from decimal import Decimal

from life_engine.kernels import pairs
from life_engine.kernels.jit import infallible, primitive
from life_engine.kernels.machine import float_bits, fused
from life_engine.kernels.pairs import ROUNDER, Pair
from life_engine.kernels.precise import LN2, many_digits, polynomial, split, table

with many_digits():
    _STEP, _STEPS_IN_ONE = split(LN2 / 128), float(128 / LN2)
_from_square = polynomial(1 / math.factorial(power) for power in range(2, 6))
_from_cube = polynomial(1 / math.factorial(power) for power in range(3, 15))
_TINY = 1 / 2**28  # below this, an odd function that begins with x rounds to x
_ONE = (1.0, 0.0)


@table
def _powers_of_two() -> Iterator[tuple[float, ...]]:
    return (split((LN2 * Decimal(step) / 128).exp()) for step in range(128))


@primitive
def exp_parts(x: Pair) -> tuple[int, float, float]:
    """e to the power of `x`, which lies within 1000 of 0: an exponent of 2, and two floats whose sum it scales."""
    rounded = fused(x[0], _STEPS_IN_ONE, ROUNDER)
    steps, count = rounded - ROUNDER, float_bits(rounded) - float_bits(ROUNDER)
    rest = fused(-steps, _STEP[0], x[0]) + fused(-steps, _STEP[1], x[1])
    high, low = _powers_of_two(count & 127)
    return count >> 7, high, fused(high, fused(rest * rest, _from_square(rest), rest), low)


@primitive
def exp_of_pair(x: Pair) -> float:
    """e to the power of `x`."""
    if not abs(x[0]) < 1000.0:
        return 0.0 if x[0] < 0.0 else x[0] + math.inf
    exponent, high, low = exp_parts(x)
    return (high + low) * pairs.power_of_two(exponent) if abs(x[0]) < 700.0 else pairs.scaled(high + low, exponent)


@infallible
def exp(x: float) -> float:
    """e to the power of `x`."""
    return exp_of_pair((x, -0.0))


@infallible
def _less_one(x: float) -> Pair:
    """e to the power of `x`, less 1, for a size from _TINY to 100."""
    if abs(x) < 0.25:
        square = pairs.exact_product(x, x)
        high, low = pairs.ordered_sum(x, 0.5 * square[0])
        return pairs.ordered_sum(high, low + fused(square[0] * x, _from_cube(x), 0.5 * square[1]))
    exponent, high, low = exp_parts((x, 0.0))
    scale = pairs.power_of_two(exponent)
    return pairs.minus(pairs.ordered_sum(high * scale, low * scale), _ONE)


@infallible
def expm1(x: float) -> float:
    """e to the power of `x`, less 1."""
    if abs(x) < _TINY:
        return fused(0.5 * x, x, x) if x else x
    return _less_one(x)[0] if abs(x) < 100.0 else exp(x) - 1.0


@primitive
def _half_of_exp(size: float) -> float:
    if not size < 1000.0:
        return size + math.inf
    exponent, high, low = exp_parts((size, 0.0))
    return pairs.scaled(high + low, exponent - 1)


@infallible
def sinh(x: float) -> float:
    """The hyperbolic sine of `x`."""
    if abs(x) < _TINY:
        return x
    if not abs(x) < 40.0:
        return math.copysign(_half_of_exp(abs(x)), x)
    grown = _less_one(abs(x))
    return math.copysign(0.5 * pairs.plus(grown, pairs.over(grown, pairs.plus(grown, _ONE)))[0], x)


@infallible
def cosh(x: float) -> float:
    """The hyperbolic cosine of `x`."""
    if abs(x) < _TINY:
        return 1.0
    if not abs(x) < 40.0:
        return _half_of_exp(abs(x))
    power = pairs.plus(_less_one(abs(x)), _ONE)
    return 0.5 * pairs.plus(power, pairs.over(_ONE, power))[0]


@infallible
def tanh(x: float) -> float:
    """The hyperbolic tangent of `x`."""
    if not abs(x) >= _TINY:
        return x
    if abs(x) > 20.0:
        return math.copysign(1.0, x)
    grown = _less_one(2.0 * abs(x))
    return math.copysign(pairs.over(grown, pairs.plus(grown, (2.0, 0.0)))[0], x)
