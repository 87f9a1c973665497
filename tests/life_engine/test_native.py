"""Native functions give what Python gives for the same text."""

from __future__ import annotations

import itertools
import math
import pickle

import numpy as np
import pytest

from life_engine.kernels.cells import Floats, Int32s
from life_engine.kernels.jit import apart, fallible, kernel, primitive
from life_engine.native.values import Unsupported

INTS = [0, 1, -1, 2, -2, 7, -7, 2**31, -(2**40) - 3, 2**62]
FLOATS = [0.0, -0.0, 1.0, -1.0, 0.1, -7.5, 1e300, -1e-300, 5e-324, 2.0**53, math.inf, -math.inf, math.nan]
TABLE = (1, 2.5, True, 4, 5, -6)


def outcome(function, *arguments):
    try:
        return repr(function(*arguments))
    except ArithmeticError as error:
        return type(error)


@fallible
def on_ints(a: int, b: int) -> tuple[int, int, tuple[int, int], int, int, bool, int]:
    return a // b, a % b, (min(a, b, 3), max(a, b)), a & ~b ^ 5 | 8, abs(a) >> 3, -3 <= a < b != 7, (a and b) or 9


@fallible
def on_floats(a: float, b: float) -> tuple[float, float, float, float, float, bool, bool, float]:
    return a // b, a % b, a / b, min(a, b), max(a, b), a != b, (a, 1) < (b + 0.0, 2), -a if not b > 1 else abs(a)


def test_operators_on_ints_and_floats():
    for function, values in ((on_ints, INTS), (on_floats, FLOATS)):
        for a, b in itertools.product(values, repeat=2):
            assert outcome(function, a, b) == outcome(function.function, a, b), (a, b)


@primitive
def as_numpy(a: float, b: float) -> tuple[float, float, float, float, float]:
    return np.minimum(a, b), np.maximum(a, b), np.mod(a, b), a / b, np.rint(a)


def test_a_function_that_cannot_fail_divides_as_numpy_does():
    with np.errstate(all="ignore"):
        for a, b in itertools.product(map(np.float64, FLOATS), repeat=2):
            assert np.array_equal(as_numpy(a, b), as_numpy.function(a, b), equal_nan=True), (a, b)


@apart
def digits(value: int) -> int:
    return 1 + digits(value // 10) if value > 9 else 1


@kernel
def loops(start: int, stop: int, step: int) -> float:
    total = 0
    for each in range(start, stop, step):
        if (rest := each % 5) == 1:
            continue
        for item in TABLE:
            total += item * TABLE[rest - 3]
            if total > 500:
                break
        while total > 100:
            total /= 2
    return total + 0.0


def test_loops_tuples_recursion_and_variables_that_widen():
    for bounds in itertools.product([-9, 0, 4, 2**63 - 9], [-20, 3, 30], [-(2**62), 2**62 + 1]):
        assert loops(*bounds) == loops.function(*bounds)
    for bounds in itertools.product([-9, 0, 40], [-20, 0, 3, 30], [-7, -1, 1, 3]):
        assert loops(*bounds) == loops.function(*bounds)
    assert digits(10**17) == 18
    with pytest.raises(ValueError, match="must not be zero"):
        loops(0, 1, 0)


@kernel
def spread(values: Floats, counts: Int32s, first: int, limits: tuple[int, float]) -> None:
    counts[first:] = 7
    for value in values[first : first + limits[0]]:
        if value > limits[1]:
            raise LookupError('"too large" \\ é')
        counts[int(value)] += 1


def test_arrays_are_sliced_and_changed_in_place():
    values = pickle.loads(pickle.dumps(np.array([0.5, 1.5, 1.25, 3.0, 2.0])))  # which has a dtype of its own
    for first, count in itertools.product(range(7), repeat=2):
        counts, expected = np.zeros(4, np.int32), np.zeros(4, np.int32)
        assert spread(values, counts, first, (count, 9)) is spread.function(values, expected, first, (count, 9)) is None
        assert counts.tolist() == expected.tolist()
    with pytest.raises(LookupError, match=r'^"too large" \\ é$'):
        spread(values, counts, 0, (5, 2.5))


@pytest.mark.parametrize(
    "wrong",
    [np.zeros(4, np.int64), np.zeros(8, np.int32)[::2], np.zeros((2, 2), np.int32), np.zeros(4, ">i4"), [0], None],
)
def test_an_array_of_another_kind_is_refused(wrong):
    with pytest.raises(TypeError, match="a contiguous array of int32 is needed"):
        spread(np.zeros(1), wrong, 0, (1, 1.0))


def test_numbers_are_converted_or_refused():
    assert [digits(each) for each in (np.int16(300), 99.9, np.True_, np.float32(1e3), np.uint64(10))] == [3, 2, 1, 4, 2]
    for wrong, error in (("12", TypeError), (None, TypeError), (2**63, OverflowError), (math.nan, ValueError)):
        with pytest.raises(error):
            digits(wrong)
    with pytest.raises(TypeError, match="digits takes 1 arguments, not 2"):
        digits(1, 2)
    with pytest.raises(TypeError, match="a tuple of numbers is needed"):
        spread(np.zeros(1), np.zeros(1, np.int32), 0, (1,))


@kernel
def truncating(value: float) -> int:
    return value


def test_what_cannot_be_compiled_is_refused_at_its_line():
    with pytest.raises(Unsupported, match=rf"test_native.py:{truncating.function.__code__.co_firstlineno + 2}"):
        truncating(1.5)
