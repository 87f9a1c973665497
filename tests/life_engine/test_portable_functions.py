"""The portable elementary functions, against mpmath and against the special values of C."""

import ctypes
import hashlib
import itertools
import math

import mpmath
import numpy as np
import pytest

from life_engine.kernels.portable import FUNCTIONS
from life_engine.kernels.portable_numpy import compute

TWO_ARGUMENTS = ("atan2", "hypot", "pow")
SPECIAL = [0.0, 5e-324, 2.2250738585072014e-308, 1e-200, 0.5, 1.0, 2.0, 3.0, 2.5, 709.0, 710.0, 711.0, 746.0]
SPECIAL += [2.0**53 - 1, 2.0**53, 1e200, 1.7976931348623157e308, math.inf]
SPECIAL += [-each for each in SPECIAL] + [math.nan]
# The floats that lie closest to a multiple of pi / 2: of all, and of some smaller sizes.
HARD_ANGLES = [6381956970095103 * 2.0**797, 45.553093477052, 14461176.67027838, math.pi, math.pi / 2, 1e22, 2.0**26]


def arguments(name, count, seed=1):
    """Rows of arguments: of all sizes, in the usual range, and where the function is hard. Made by exact operations."""
    generator = np.random.default_rng(seed)

    def between(low, high):
        return low + (high - low) * generator.random(count)

    def sized(low, high):
        return np.ldexp(between(1, 2), generator.integers(low, high, count))

    def signed(values):
        return values * generator.choice([-1.0, 1.0], len(values))

    anything, small, near_one = sized(-1074, 1023), sized(-60, 0), 1 + signed(sized(-53, -1))
    if name == "pow":
        whole, close = generator.integers(-30, 30, count), signed(sized(-50, -5))
        bases = anything, between(0, 10), between(-10, 0), 1 + close, between(1.9, 2.1)
        powers = between(-1, 1), between(-10, 10), whole, between(-700, 700) / close, between(-1100, 1100)
        return np.column_stack([np.concatenate(bases), np.concatenate(powers)])
    if name in TWO_ARGUMENTS:
        first = anything, anything, between(0, 4), sized(-1074, -1000)
        second = sized(-1074, 1023), anything * small, between(0, 4), sized(-1074, -1000)
        return np.column_stack([signed(np.concatenate(first)), signed(np.concatenate(second))])
    if name in ("log", "log2", "log10"):
        parts = [anything, near_one, between(0, 4), between(0.98, 1.02)]
    elif name == "log1p":
        parts = [anything, signed(small), between(-1, 2), small - 1, between(-0.02, 0.02)]
    elif name == "acosh":
        parts = [1 + anything, 1 + small, between(1, 10), sized(1, 40)]
    elif name in ("asin", "acos", "atanh"):
        parts = [signed(each) for each in (small, 1 - sized(-53, 0), between(0, 1), sized(-1074, 0))]
    elif name in ("sin", "cos", "tan"):
        multiples = generator.integers(1, 2**27, count) * (math.pi / 2)
        parts = [signed(each) for each in (anything, small, between(0, 7), sized(0, 40), multiples)] + [HARD_ANGLES]
    elif name in ("erf", "erfc"):
        parts = [signed(small), between(-6, 6), between(0, 28), between(-1, 1), sized(-1074, -1000)]
    else:
        parts = [signed(each) for each in (small, between(0, 1), between(0, 45), between(0, 750), between(700, 746))]
        parts += [signed(anything)] * (name in ("atan", "asinh"))
    return np.concatenate(parts)[:, None]


def error_in_ulps(name, row):
    with mpmath.workprec(160):
        exact = getattr(mpmath, "power" if name == "pow" else name)(*map(mpmath.mpf, row))
        found = FUNCTIONS[name](*row)
        if math.isinf(nearest := float(exact)):
            return 0.0 if found == nearest else math.inf
        exponent = mpmath.frexp(exact)[1] if exact else -1074
        return float(abs(found - exact) / mpmath.ldexp(1, max(exponent - 53, -1074)))


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_is_within_one_ulp_of_the_truth(name):
    rows = [row for row in arguments(name, 250).tolist() if 0.0 not in row]
    assert [row for row in rows if not error_in_ulps(name, row) < 0.8] == []


@pytest.mark.parametrize("name", FUNCTIONS)
def test_special_values_are_those_of_c(name):
    count = 1 + (name in TWO_ARGUMENTS)
    in_c = ctypes.CFUNCTYPE(*[ctypes.c_double] * (count + 1))((name, ctypes.CDLL(None)))
    for row in itertools.product(SPECIAL, repeat=count):
        found, expected = FUNCTIONS[name](*row), in_c(*row)
        if expected == 0.0 or not math.isfinite(expected):
            assert repr(found) == repr(expected), row
        else:
            assert abs(found - expected) <= 2 * math.ulp(expected), row


def test_results_that_are_floats_are_met_exactly():
    power, log2, log10 = (FUNCTIONS[name] for name in ("pow", "log2", "log10"))
    assert [power(base, n) for base in (-3, 7, 10) for n in range(19)] == [b**n for b in (-3, 7, 10) for n in range(19)]
    assert [power(n * n, 0.5) for n in range(1000)] == list(range(1000))
    assert [log2(power(2, n)) for n in range(-1074, 1024)] == list(range(-1074, 1024))
    assert [log10(10**n) for n in range(23)] == list(range(23))


def test_no_bit_of_a_result_has_changed():
    """Stored results depend on them, so being accurate is not enough."""
    digest = hashlib.sha256()
    for name, function in sorted(FUNCTIONS.items()):
        digest.update(repr([function(*row) for row in arguments(name, 2000).tolist()]).encode())
    assert digest.hexdigest()[:32] == "e1913bac52aeaacb883f0ca4ccfbb12d"


def test_arrays_are_broadcast_and_get_what_single_numbers_get():
    bases, exponents = np.linspace(0.1, 9, 24).reshape(4, 6)[:, ::2], np.array([1, -2, 3])
    expected = [[FUNCTIONS["pow"](base, n) for base, n in zip(row, exponents, strict=True)] for row in bases]
    assert compute(np.power, bases, exponents, portable=True).tolist() == expected
    assert compute(np.arcsin, np.array(0.3), portable=True) == FUNCTIONS["asin"](0.3)
    assert compute(np.arctan2, [], 1.0, portable=True).shape == (0,)
