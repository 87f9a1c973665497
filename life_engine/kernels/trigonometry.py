"""Portable sines, cosines and tangents, and their inverses. Special values are those of C.

An angle is split into a multiple of pi / 64, whose sine and cosine are in a table, and a rest for Taylor's series. An
inverse goes the other way, from a table of the arctangents of multiples of 1 / 64.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from decimal import Decimal

from life_engine.kernels import pairs
from life_engine.kernels.jit import infallible, primitive
from life_engine.kernels.machine import float_bits, fused, high_product, wrapping_add, wrapping_mul
from life_engine.kernels.pairs import ROUNDER, Pair
from life_engine.kernels.precise import PI, many_digits, polynomial, scaled_arctangent, scaled_pi, split, table

with many_digits():
    _STEP, _STEPS_IN_ONE, _PI, _HALF_PI = split(PI / 64), float(64 / PI), split(PI), split(PI / 2)
    _REST_OF_STEP = float(PI / 64 - Decimal(_STEP[0]) - Decimal(_STEP[1]))
_sine_from_cube = polynomial((-1 / 6, 1 / 120, -1 / 5040))
_cosine_from_square = polynomial((-1 / 2, 1 / 24, -1 / 720, 1 / 40320))
_arctangent_from_cube = polynomial((-1 / 3, 1 / 5, -1 / 7, 1 / 9))
_QUARTER_TURN = 32  # steps
_LARGE_EXPONENT = 26
_TINY, _LARGE = 1 / 2**28, float(2**_LARGE_EXPONENT)
_SIGN_BIT = -(2**63)
_ONE = (1.0, 0.0)


def _sine_of_steps(steps: int) -> Decimal:
    if steps >= 64:
        return -_sine_of_steps(steps - 64)
    angle = PI * min(steps, 64 - steps) / 64
    term, total = angle, Decimal(0)
    for power in range(1, 60, 2):
        total, term = total + term, -term * angle * angle / ((power + 1) * (power + 2))
    return total


@table
def _sines() -> Iterator[tuple[float, ...]]:
    return (split(_sine_of_steps(steps)) for steps in range(128))


@table
def _turns() -> Iterator[tuple[int, ...]]:
    """For each exponent of a large float, the turns that its lowest bit stands for: 192 bits after the point."""
    turns_in_one = (1 << 2 * 1400) // (2 * scaled_pi(1400))
    for exponent in range(_LARGE_EXPONENT, 1024):
        bits = turns_in_one >> (1400 - 192 - (exponent - 52))
        yield tuple(bits >> shift & 2**64 - 1 for shift in (128, 64, 0))


@table
def _arctangents() -> Iterator[tuple[float, ...]]:
    return (split(Decimal(scaled_arctangent(step, 64, 160)) / 2**160) for step in range(65))


@infallible
def _reduced_large(x: float) -> tuple[int, Pair]:
    """Whole turns overflow and are lost, and 128 bits of the last turn are left (the method of Payne and Hanek)."""
    bits = float_bits(abs(x))
    digits = bits & 0xFFFFFFFFFFFFF | 1 << 52
    first, second, third = _turns((bits >> 52) - 1023 - _LARGE_EXPONENT)
    carried = high_product(digits, third)
    lower = wrapping_add(wrapping_mul(digits, second), carried)
    has_overflowed = lower ^ _SIGN_BIT < carried ^ _SIGN_BIT
    upper = wrapping_add(wrapping_mul(digits, first), high_product(digits, second) + has_overflowed)
    steps, left = wrapping_add(upper, 1 << 56) >> 57, upper << 7 >> 7
    middle = (left & 15) << 48 | lower >> 16 & 0xFFFFFFFFFFFF
    share = pairs.exact_sum((left >> 4) * pairs.power_of_two(-53), middle * pairs.power_of_two(-105))
    share = pairs.plus(share, ((lower & 0xFFFF) * pairs.power_of_two(-121), 0.0))
    high, low = pairs.times(share, _STEP)
    return (steps, (high, low)) if x > 0.0 else (-steps, (-high, -low))


@primitive
def _reduced(x: float) -> tuple[int, Pair]:
    """A finite `x` as a number of steps, of which only the lowest 7 bits count, and a rest of at most half a step."""
    if abs(x) >= _LARGE:
        return _reduced_large(x)
    rounded = fused(x, _STEPS_IN_ONE, ROUNDER)
    steps = rounded - ROUNDER
    second = pairs.exact_product(steps, _STEP[1])
    high, low = pairs.exact_sum(fused(-steps, _STEP[0], x), -second[0])
    return float_bits(rounded) & 127, (high, low - fused(steps, _REST_OF_STEP, second[1]))


@primitive
def _sine(steps: int, rest: Pair) -> Pair:
    sine, cosine, small = _sines(steps & 127), _sines((steps + _QUARTER_TURN) & 127), rest[0]
    square, linear = small * small, pairs.exact_product(cosine[0], small)
    high, low = pairs.ordered_sum(sine[0], linear[0])
    low += fused(cosine[0], rest[1], linear[1]) + fused(cosine[1], small, sine[1])
    bend = fused(sine[0], _cosine_from_square(square), linear[0] * _sine_from_cube(square))
    return pairs.ordered_sum(high, fused(square, bend, low))


@infallible
def sin(x: float) -> float:
    """The sine of `x`, in radians."""
    if not _TINY < abs(x) < math.inf:
        return x if abs(x) <= _TINY else math.nan
    steps, rest = _reduced(x)
    return _sine(steps, rest)[0]


@infallible
def cos(x: float) -> float:
    """The cosine of `x`, in radians."""
    if not abs(x) < math.inf:
        return math.nan
    steps, rest = _reduced(x)
    return _sine(steps + _QUARTER_TURN, rest)[0]


@infallible
def tan(x: float) -> float:
    """The tangent of `x`, in radians."""
    if not _TINY < abs(x) < math.inf:
        return x if abs(x) <= _TINY else math.nan
    steps, rest = _reduced(x)
    return pairs.over(_sine(steps, rest), _sine(steps + _QUARTER_TURN, rest))[0]


@infallible
def _angle(rise: Pair, run: Pair, is_backwards: bool) -> float:
    """The angle of a slope, or pi less that if it `is_backwards`. Neither part is negative, and one is near 1."""
    is_steep = rise[0] > run[0]
    slope = pairs.over(run if is_steep else rise, rise if is_steep else run)
    step = int(64.0 * slope[0] + 0.5)
    known = step / 64.0
    high, low = pairs.exact_product(slope[0], known)
    below, lost = pairs.ordered_sum(1.0, high)
    rest = pairs.over(pairs.exact_sum(slope[0] - known, slope[1]), (below, lost + fused(slope[1], known, low)))
    square = rest[0] * rest[0]
    angle = pairs.plus(_arctangents(step), (rest[0], fused(square * rest[0], _arctangent_from_cube(square), rest[1])))
    if is_steep:
        return (pairs.plus(_HALF_PI, angle) if is_backwards else pairs.minus(_HALF_PI, angle))[0]
    return pairs.minus(_PI, angle)[0] if is_backwards else angle[0]


@infallible
def atan2(y: float, x: float) -> float:
    """The angle from the x axis to the point `x`, `y`, from -pi to pi."""
    if x != x or y != y:
        return math.nan
    rise, run, is_backwards = abs(y), abs(x), math.copysign(1.0, x) < 0.0
    if rise == math.inf or run == math.inf:
        rise, run = float(rise == math.inf), float(run == math.inf)
    if rise == 0.0 or rise * 1e20 < run:
        return math.copysign(_PI[0] if is_backwards else rise / run if rise else 0.0, y)
    scale = pairs.power_of_two(-600 if max(rise, run) > 1e150 else 600 if max(rise, run) < 1e-150 else 0)
    return math.copysign(_angle((rise * scale, 0.0), (run * scale, 0.0), is_backwards), y)


@infallible
def atan(x: float) -> float:
    """The angle whose tangent is `x`."""
    return math.copysign(_angle((min(abs(x), 1e30), 0.0), _ONE, False), x) if abs(x) > _TINY else x


@primitive
def _other_side(x: float) -> Pair:
    return pairs.root(pairs.minus(_ONE, pairs.exact_product(x, x)))


@infallible
def asin(x: float) -> float:
    """The angle whose sine is `x`."""
    if not _TINY < abs(x) <= 1.0:
        return x if abs(x) <= _TINY else math.nan
    return math.copysign(_angle((abs(x), 0.0), _other_side(x), False), x)


@infallible
def acos(x: float) -> float:
    """The angle whose cosine is `x`."""
    return _angle(_other_side(x), (abs(x), 0.0), x < 0.0) if abs(x) <= 1.0 else math.nan
