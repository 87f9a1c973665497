"""The built-in and `math` functions that agents can call, with Python's results and errors."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial, reduce
from typing import Any

from life_engine.compiler.native import arithmetic
from life_engine.compiler.translate.kinds import BOOL, FLOAT, INT, Refused, TupleKind, Value, constant, misfit
from life_engine.compiler.translate.operators import after, number, once, real, truth
from life_engine.compiler.translate.scope import Scope


def _plain(name: str, kind: Any, scope: Scope, *arguments: Value) -> Value:
    return Value(f"math.{name}({', '.join(real(scope, each) for each in arguments)})", kind)


def _partial(name: str, scope: Scope, argument: Value) -> Value:
    """A function for which Python raises where C gives NaN or infinity."""
    first, kept = once(scope, Value(real(scope, argument), FLOAT))
    return Value(scope.call(arithmetic.defined, first, f"math.{name}({kept.code})"), FLOAT)


def _log(scope: Scope, argument: Value, base: Value | None = None) -> Value:
    logarithm = _partial("log", scope, argument)
    return logarithm if base is None else Value(f"({logarithm.code} / {_partial('log', scope, base).code})", FLOAT)


def _native(function: Any, scope: Scope, *arguments: Value) -> Value:
    return Value(scope.call(function, *(real(scope, each) for each in arguments)), FLOAT)


def _to_whole(rounding: str, scope: Scope, argument: Value) -> Value:
    argument = number(scope, argument)
    return (
        argument if argument.kind is INT else Value(scope.call(arithmetic.whole, f"{rounding}({argument.code})"), INT)
    )


def _extreme(name: str, native: Any, scope: Scope, *arguments: Value) -> Value:
    first = ""
    if len(arguments) == 1 and isinstance(kind := arguments[0].kind, TupleKind):
        first, kept = once(scope, arguments[0])
        arguments = tuple(Value(f"{kept.code}[{position}]", item) for position, item in enumerate(kind.items))
    numbers = [number(scope, each) for each in arguments]
    if all(each.kind is INT for each in numbers):
        return after([first], reduce(lambda a, b: Value(f"{name}({a.code}, {b.code})", INT), numbers))
    return after([first], reduce(partial(_native, native, scope), numbers))


def _abs(scope: Scope, argument: Value) -> Value:
    argument = number(scope, argument)
    return Value(f"abs({argument.code})", argument.kind)


def _len(scope: Scope, argument: Value) -> Value:
    if not isinstance(argument.kind, TupleKind):
        raise Refused(f"a tuple is needed here, not {misfit(argument.kind)}")
    return constant(len(argument.kind.items))


# For each function: the fewest and the most arguments, and what writes its call.
LIBRARY: dict[Any, tuple[int, int, Callable[..., Value]]] = {
    abs: (1, 1, _abs),
    bool: (1, 1, lambda scope, argument: Value(truth(scope, argument), BOOL)),
    float: (1, 1, lambda scope, argument: Value(real(scope, argument), FLOAT)),
    int: (1, 1, partial(_to_whole, "")),
    len: (1, 1, _len),
    max: (1, 99, partial(_extreme, "max", arithmetic.larger)),
    min: (1, 99, partial(_extreme, "min", arithmetic.smaller)),
    round: (1, 1, partial(_to_whole, "np.rint")),
    math.ceil: (1, 1, partial(_to_whole, "np.ceil")),
    math.floor: (1, 1, partial(_to_whole, "np.floor")),
    math.trunc: (1, 1, partial(_to_whole, "")),
    math.hypot: (2, 2, partial(_native, arithmetic.hypot)),
    math.log: (1, 2, _log),
    math.pow: (2, 2, partial(_native, arithmetic.float_power)),
    math.sqrt: (1, 1, partial(_native, arithmetic.square_root)),
}
for _name in ["acos", "acosh", "asin", "atanh", "cos", "cosh", "exp", "expm1", "log10", "log1p", "log2"]:
    LIBRARY[getattr(math, _name)] = (1, 1, partial(_partial, _name))
for _name in ["sin", "sinh", "tan"]:
    LIBRARY[getattr(math, _name)] = (1, 1, partial(_partial, _name))
for _name in ["asinh", "atan", "degrees", "erf", "erfc", "fabs", "radians", "tanh"]:
    LIBRARY[getattr(math, _name)] = (1, 1, partial(_plain, _name, FLOAT))
for _name in ["atan2", "copysign"]:
    LIBRARY[getattr(math, _name)] = (2, 2, partial(_plain, _name, FLOAT))
for _name in ["isfinite", "isinf", "isnan"]:
    LIBRARY[getattr(math, _name)] = (1, 1, partial(_plain, _name, BOOL))
