"""The functions of Python, `math` and NumPy that native code can call. None of them fails.

Each takes the `code` that is being written, and then the numbers that are its arguments.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import numpy as np

from life_engine.native.instructions import Code
from life_engine.native.operators import has_wrong_sign, quotient_and_remainder
from life_engine.native.values import BOOL, FLOAT, INT, Number, Unsupported, Value, constant

_PURE = "nounwind willreturn memory(none)"
_IN_LLVM = "ceil copysign cos exp fabs floor log log10 pow rint sin sqrt trunc"
_IN_C = "acos acosh asin asinh atan atan2 atanh cosh erf erfc expm1 hypot log1p log2 sinh tan tanh"
_NUMPY_NAMES = {"fabs": "abs", "pow": "power"}


def _in_llvm(name: str, code: Code, *arguments: Number) -> Number:
    return code.intrinsic(name, *code.widened(*arguments, at_least=FLOAT))


def _in_c(name: str, code: Code, *arguments: Number) -> Number:
    if any(each.lanes > 1 for each in arguments):
        raise Unsupported(f"{name} takes one number at a time")
    operands = map(str, code.widened(*arguments, at_least=FLOAT))
    return code.result(FLOAT, code.declared(name, "double", *operands, attributes=_PURE))


def _whole(name: str, code: Code, value: Number) -> Number:
    return code.as_type(code.intrinsic(name, value) if value.type is FLOAT else value, INT)


def _abs(code: Code, value: Number) -> Number:
    (value,) = code.widened(value, at_least=INT)
    if value.type is FLOAT:
        return code.intrinsic("fabs", value)
    return code.select(code.compare("<", value, constant(0)), code.binary("sub", constant(0), value), value)


def _extreme(symbol: str, code: Code, *values: Number) -> Number:
    """As in Python, a later value wins only if it compares so, which NaN never does."""
    return reduce(lambda best, each: code.select(code.compare(symbol, each, best), each, best), code.widened(*values))


def _numpy_extreme(symbol: str, code: Code, first: Number, second: Number) -> Number:
    """As in NumPy, NaN wins."""
    first, second = code.widened(first, second, at_least=FLOAT)
    return code.select(code.binary("or", code.compare(symbol, first, second), _is_nan(code, first)), first, second)


def _numpy_mod(code: Code, dividend: Number, divisor: Number) -> Number:
    dividend, divisor = code.widened(dividend, divisor, at_least=FLOAT)
    remainder = code.binary("frem", dividend, divisor)
    return code.binary("fadd", remainder, code.select(has_wrong_sign(code, remainder, divisor), divisor, constant(0.0)))


def _on_floats(instruction: str, code: Code, left: Number, right: Number) -> Number:
    return code.binary(instruction, *code.widened(left, right, at_least=FLOAT))


def _is_nan(code: Code, value: Number) -> Number:
    return code.compare("!=", value, value)


def _to_infinity(symbol: str, code: Code, value: Number) -> Number:
    return code.compare(symbol, _abs(code, value), constant(math.inf))


def _elementary() -> dict[Any, Callable[..., Value]]:
    functions: dict[Any, Callable[..., Value]] = {}
    for names, emit in ((_IN_LLVM, _in_llvm), (_IN_C, _in_c)):
        for name in names.split():
            for function in (getattr(math, name, None), getattr(np, _NUMPY_NAMES.get(name, name), None)):
                if function:
                    functions[function] = partial(emit, name)
    return functions


LIBRARY: dict[Any, Callable[..., Value]] = _elementary() | {
    abs: _abs,
    bool: lambda code, value: code.as_type(value, BOOL),
    divmod: lambda code, *values: quotient_and_remainder(code, *code.widened(*values, at_least=INT)),
    float: lambda code, value: code.as_type(value, FLOAT),
    int: lambda code, value: code.as_type(value, INT),
    max: partial(_extreme, ">"),
    min: partial(_extreme, "<"),
    math.ceil: partial(_whole, "ceil"),
    math.degrees: lambda code, value: _on_floats("fmul", code, value, constant(180 / math.pi)),
    math.floor: partial(_whole, "floor"),
    math.isfinite: partial(_to_infinity, "<"),
    math.isinf: partial(_to_infinity, "=="),
    math.isnan: _is_nan,
    math.radians: lambda code, value: _on_floats("fmul", code, value, constant(math.pi / 180)),
    math.trunc: partial(_whole, "trunc"),
    np.divide: partial(_on_floats, "fdiv"),
    np.isnan: _is_nan,
    np.maximum: partial(_numpy_extreme, ">="),
    np.minimum: partial(_numpy_extreme, "<="),
    np.mod: _numpy_mod,
    np.square: lambda code, value: _on_floats("fmul", code, value, value),
}
