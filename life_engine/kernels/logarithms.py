"""Portable logarithms, powers and inverse hyperbolic functions. Special values are those of C.

An argument is scaled by a power of 2 to lie from 0.75 to 1.5, and multiplied by a short factor from a table, which
leaves exactly 1 and a small rest. The factor's logarithm is in the table, and the rest goes into Taylor's series.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from decimal import Decimal

from life_engine.kernels import pairs
from life_engine.kernels.exponentials import exp_of_pair
from life_engine.kernels.jit import infallible, primitive
from life_engine.kernels.machine import bits_float, float_bits, fused
from life_engine.kernels.pairs import Pair
from life_engine.kernels.precise import LN2, many_digits, polynomial, split, table


def _split_short(number: Decimal) -> tuple[float, float]:
    """The first part has so few bits that its products with exponents, and sums of those, are exact."""
    high = round(number * 2**42) / 2**42
    return high, float(number - Decimal(high))


with many_digits():
    _LN2_SHORT, _LN2, _OVER_LN2, _OVER_LN10 = _split_short(LN2), split(LN2), split(1 / LN2), split(1 / Decimal(10).ln())
_from_square = polynomial((1 if power % 2 else -1) / power for power in range(2, 9))
_from_cube = polynomial((1 if power % 2 else -1) / power for power in range(3, 11))
_FIRST = 0x3FE8000000000000 - (1 << 44)  # the bits of 0.75, less half of the width of a row
_SMALLEST_NORMAL, _TWO_TO_54 = 1 / 2**1022, float(2**54)
_TINY, _HUGE = 1 / 2**28, float(2**28)
_ONE = (1.0, 0.0)


@table
def _factors() -> Iterator[tuple[float, ...]]:
    for row in range(128):
        centre, unit = (Decimal(192 + row) / 256, 128) if row < 64 else (Decimal(64 + row) / 128, 256)
        factor = Decimal(round(unit / centre)) / unit
        yield float(factor), *_split_short(-factor.ln())


@primitive
def _reduced(x: float) -> tuple[float, float, float]:
    """Two floats and a rest, such that the logarithm of a finite `x` above 0 is their sum and that of 1 + rest."""
    bits = float_bits(x)
    if x < _SMALLEST_NORMAL:
        bits = float_bits(x * _TWO_TO_54) - (54 << 52)
    exponent = (bits - _FIRST) >> 52
    factor, high, low = _factors((bits - _FIRST) >> 45 & 127)
    rest = fused(bits_float(bits - (exponent << 52)), factor, -1.0)
    return fused(exponent, _LN2_SHORT[0], high), fused(exponent, _LN2_SHORT[1], low), rest


@primitive
def _log_pair(x: float) -> Pair:
    """The logarithm of a finite `x` above 0, to about 68 bits."""
    known, known_low, rest = _reduced(x)
    square = pairs.exact_product(rest, rest)
    linear, first_low = pairs.ordered_sum(known, rest)
    high, second_low = pairs.ordered_sum(linear, -0.5 * square[0])
    low = (first_low + second_low) + fused(-0.5, square[1], known_low)
    return pairs.ordered_sum(high, fused(square[0] * rest, _from_cube(rest), low))


@infallible
def _log_of_pair(x: Pair) -> Pair:
    high, low = _log_pair(x[0])
    return pairs.ordered_sum(high, low + x[1] / x[0])


@primitive
def _log_at_the_edge(x: float) -> float:
    return -math.inf if x == 0.0 else math.nan if x < 0.0 else x


@infallible
def log(x: float) -> float:
    """The natural logarithm of `x`."""
    if not 0.0 < x < math.inf:
        return _log_at_the_edge(x)
    known, known_low, rest = _reduced(x)
    high, low = pairs.ordered_sum(known, rest)
    return high + float(fused(rest * rest, _from_square(rest), low + known_low))


@infallible
def log2(x: float) -> float:
    """The logarithm of `x` to the base 2."""
    return pairs.times(_log_pair(x), _OVER_LN2)[0] if 0.0 < x < math.inf else _log_at_the_edge(x)


@infallible
def log10(x: float) -> float:
    """The logarithm of `x` to the base 10."""
    return pairs.times(_log_pair(x), _OVER_LN10)[0] if 0.0 < x < math.inf else _log_at_the_edge(x)


@infallible
def log1p(x: float) -> float:
    """The natural logarithm of 1 + `x`."""
    if abs(x) < 0.001:
        return fused(x * x, _from_square(x), x) if x else x
    return _log_of_pair(pairs.exact_sum(1.0, x))[0] if -1.0 < x < math.inf else _log_at_the_edge(1.0 + x)


@primitive
def _positive_power(base: float, exponent: float) -> float:
    logarithm = _log_pair(base)
    high, low = pairs.exact_product(exponent, logarithm[0])
    return exp_of_pair((high, fused(exponent, logarithm[1], low)))


@infallible
def power(base: float, exponent: float) -> float:
    """`base` to the power of `exponent`."""
    if exponent == 2.0:
        return base * base
    size, is_odd = abs(base), False
    if not (0.0 < base < math.inf and abs(exponent) < math.inf):
        if exponent == 0.0 or base == 1.0 or (size == 1.0 and abs(exponent) == math.inf):
            return 1.0
        if base != base or exponent != exponent:
            return math.nan
        is_whole = abs(exponent) >= _TWO_TO_54 or exponent == int(exponent)
        is_odd = abs(exponent) < _TWO_TO_54 and is_whole and int(exponent) & 1 == 1
        if size == 0.0 or size == math.inf or abs(exponent) == math.inf:
            limit = math.inf if (size > 1.0) == (exponent > 0.0) else 0.0
            return math.copysign(limit, base) if is_odd else limit
        if not is_whole:
            return math.nan
    result = _positive_power(size, exponent)
    return -result if is_odd else result


@primitive
def _log_of_twice(x: float) -> float:
    return pairs.plus(_log_of_pair((x, 0.0)), _LN2)[0]


@infallible
def asinh(x: float) -> float:
    """The number whose hyperbolic sine is `x`."""
    size = abs(x)
    if not _TINY < size < math.inf:
        return x
    if size > _HUGE:
        return math.copysign(_log_of_twice(size), x)
    root = pairs.root(pairs.plus(pairs.exact_product(size, size), _ONE))
    return math.copysign(_log_of_pair(pairs.plus(root, (size, 0.0)))[0], x)


@infallible
def acosh(x: float) -> float:
    """The number of 0 or more whose hyperbolic cosine is `x`."""
    if not 1.0 <= x < math.inf:
        return math.nan if x < 1.0 else x
    if x > _HUGE:
        return _log_of_twice(x)
    return _log_of_pair(pairs.plus(pairs.root(pairs.minus(pairs.exact_product(x, x), _ONE)), (x, 0.0)))[0]


@infallible
def atanh(x: float) -> float:
    """The number whose hyperbolic tangent is `x`."""
    size = abs(x)
    if not size > _TINY:
        return x
    if size >= 1.0:
        return x * math.inf if size == 1.0 else math.nan
    ratio = pairs.over(pairs.exact_sum(1.0, size), pairs.exact_sum(1.0, -size))
    return math.copysign(0.5 * _log_of_pair(ratio)[0], x)
