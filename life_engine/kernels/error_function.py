"""The portable error function and its complement. Special values are those of C.

The complement is exp(-x * x) times a function g that changes slowly. A table holds Taylor's series of g around each
multiple of 1 / 8. Its coefficients follow from g' = 2 x g - 2 / sqrt(pi).
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from decimal import Decimal

from life_engine.kernels import pairs
from life_engine.kernels.exponentials import exp_parts
from life_engine.kernels.jit import infallible, primitive
from life_engine.kernels.machine import fused
from life_engine.kernels.pairs import Pair
from life_engine.kernels.precise import PI, many_digits, polynomial, split, table

with many_digits():
    _EXACT_SLOPE = 2 / PI.sqrt()  # of the error function at 0
_SLOPE = split(_EXACT_SLOPE)
_from_cube = polynomial((-1) ** n / (math.factorial(n) * (2 * n + 1)) for n in range(1, 10))
_DEGREE, _LAST = 12, 28  # beyond the last, the complement rounds to 0
_SMALL = 0.25


def _slow_part(x: Decimal) -> Decimal:
    """g, by a series near 0 and by Laplace's continued fraction further out."""
    if x < 4:
        term, total = x, Decimal(0)
        for odd in range(3, 400, 2):
            total, term = total + term, term * 2 * x * x / odd
        return (x * x).exp() - _EXACT_SLOPE * total
    fraction = x
    for level in range(300, 0, -1):
        fraction = x + level / (2 * fraction)
    return _EXACT_SLOPE / (2 * fraction)


@table
def _series() -> Iterator[tuple[float, ...]]:
    """The first two coefficients as pairs, and then the others from the highest down."""
    for step in range(8 * _LAST + 1):
        x = Decimal(step) / 8
        terms = [_slow_part(x)]
        terms.append(2 * x * terms[0] - _EXACT_SLOPE)
        for power in range(2, _DEGREE + 1):
            terms.append(2 * (x * terms[-1] + terms[-2]) / power)
        yield *split(terms[0]), *split(terms[1]), *map(float, terms[:1:-1])


@infallible
def _complement(x: float) -> tuple[int, Pair]:
    """The complement for an `x` from 0 to _LAST: an exponent of 2, and the pair that it scales."""
    step = int(8.0 * x + 0.5)
    row, rest = _series(step), x - step / 8.0
    higher = 0.0
    for column in range(4, len(row)):
        higher = fused(higher, rest, row[column])
    slope = pairs.ordered_sum(row[2], fused(higher, rest, row[3]))
    slow = pairs.plus((row[0], row[1]), pairs.times(slope, (rest, 0.0)))
    exponent, high, low = exp_parts(pairs.exact_product(x, -x))
    return exponent, pairs.times(slow, pairs.ordered_sum(high, low))


@primitive
def _less_complement(whole: float, x: float) -> float:
    exponent, (high, low) = _complement(min(x, 7.0))
    scale = pairs.power_of_two(exponent)
    return pairs.minus((whole, 0.0), (high * scale, low * scale))[0]


@infallible
def erf(x: float) -> float:
    """The error function of `x`."""
    if abs(x) >= _SMALL:
        return math.copysign(_less_complement(1.0, abs(x)), x)
    large = x * pairs.power_of_two(200)  # so that no part of the product underflows
    series = pairs.ordered_sum(large, large * (x * x) * _from_cube(x * x))
    return math.copysign(pairs.times(series, _SLOPE)[0] * pairs.power_of_two(-200), x)


@infallible
def erfc(x: float) -> float:
    """1 less the error function of `x`."""
    if x < 0.0:
        return _less_complement(2.0, -x)
    if not x < _LAST:
        return 0.0 if x > 0.0 else x
    exponent, value = _complement(x)
    return pairs.scaled(value[0], exponent)
