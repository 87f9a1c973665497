"""The built-in and `math` functions on numbers that agents can call, with Python's results and errors."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial, reduce
from typing import Any, NamedTuple

from life_engine.compiler.frontend.operators import as_bool, as_float, as_number
from life_engine.compiler.frontend.scope import Scope
from life_engine.compiler.frontend.types import TupleType, Type, lowered
from life_engine.compiler.frontend.values import Value, after
from life_engine.compiler.ir import nodes as ir
from life_engine.compiler.ir.types import BOOL, FLOAT, INT
from life_engine.kernels import arithmetic, portable


class LibraryFunction(NamedTuple):
    """The fewest and the most arguments of a function, and what translates its call from the scope and those."""

    fewest: int
    most: int
    translate: Callable[..., Value]


def _math(name: str, result: Type, *arguments: Value) -> Value:
    return Value(ir.CallMath(lowered(result), name, tuple(each.node for each in arguments)), result)


def _defined_everywhere(name: str, result: Type, scope: Scope, *arguments: Value) -> Value:
    if scope.environment.is_portable and name in portable.FUNCTIONS:
        return _kernel(portable.FUNCTIONS[name], scope, *arguments)
    return _math(name, result, *(as_float(scope, each) for each in arguments))


def _defined_in_part(name: str, scope: Scope, argument: Value) -> Value:
    """A function for which Python raises where C gives NaN or infinity."""
    first, kept = scope.once(as_float(scope, argument))
    return scope.kernel(arithmetic.defined, FLOAT, first, _defined_everywhere(name, FLOAT, scope, kept))


def _log(scope: Scope, argument: Value, base: Value | None = None) -> Value:
    logarithm = _defined_in_part("log", scope, argument)
    if base is None:
        return logarithm
    divisor = _defined_in_part("log", scope, base)
    return Value(ir.Binary(FLOAT, "/", logarithm.node, divisor.node, checked=True, line=scope.line), FLOAT)


def _kernel(native: Any, scope: Scope, *arguments: Value) -> Value:
    return scope.kernel(native, FLOAT, *(as_float(scope, each) for each in arguments))


def _either_kernel(usual: Any, if_portable: Any, scope: Scope, *arguments: Value) -> Value:
    return _kernel(if_portable if scope.environment.is_portable else usual, scope, *arguments)


def _to_int(rounding: str | None, scope: Scope, argument: Value) -> Value:
    argument = as_number(scope, argument)
    if argument.type is INT:
        return argument
    return scope.kernel(arithmetic.whole, INT, _math(rounding, FLOAT, argument) if rounding else argument)


def _extreme(name: str, native: Any, scope: Scope, *arguments: Value) -> Value:
    before = []
    if len(arguments) == 1 and isinstance(type := arguments[0].type, TupleType):
        first, kept = scope.once(arguments[0])
        before, arguments = [first], tuple(map(kept.item, range(len(type.items))))
    numbers = [as_number(scope, each) for each in arguments]
    if all(each.type is INT for each in numbers):
        return after(before, reduce(partial(_math, name, INT), numbers))
    return after(before, reduce(partial(_kernel, native, scope), numbers))


def _abs(scope: Scope, argument: Value) -> Value:
    argument = as_number(scope, argument)
    return _math("abs", argument.type, argument)


def _of_math(names: str, count: int, translate: Callable[[str], Callable[..., Value]]) -> dict[Any, LibraryFunction]:
    return {getattr(math, name): LibraryFunction(count, count, translate(name)) for name in names.split()}


LIBRARY: dict[Any, LibraryFunction] = {
    abs: LibraryFunction(1, 1, _abs),
    bool: LibraryFunction(1, 1, as_bool),
    float: LibraryFunction(1, 1, as_float),
    int: LibraryFunction(1, 1, partial(_to_int, None)),
    max: LibraryFunction(1, 99, partial(_extreme, "max", arithmetic.larger)),
    min: LibraryFunction(1, 99, partial(_extreme, "min", arithmetic.smaller)),
    round: LibraryFunction(1, 1, partial(_to_int, "rint")),
    math.trunc: LibraryFunction(1, 1, partial(_to_int, None)),
    math.hypot: LibraryFunction(2, 2, partial(_either_kernel, arithmetic.hypot, arithmetic.portable_hypot)),
    math.log: LibraryFunction(1, 2, _log),
    math.pow: LibraryFunction(2, 2, partial(_either_kernel, arithmetic.float_power, arithmetic.portable_power)),
    math.sqrt: LibraryFunction(1, 1, partial(_kernel, arithmetic.square_root)),
    **_of_math("ceil floor", 1, lambda name: partial(_to_int, name)),
    **_of_math(
        "acos acosh asin atanh cos cosh exp expm1 log10 log1p log2 sin sinh tan",
        1,
        lambda name: partial(_defined_in_part, name),
    ),
    **_of_math(
        "asinh atan degrees erf erfc fabs radians tanh", 1, lambda name: partial(_defined_everywhere, name, FLOAT)
    ),
    **_of_math("atan2 copysign", 2, lambda name: partial(_defined_everywhere, name, FLOAT)),
    **_of_math("isfinite isinf isnan", 1, lambda name: partial(_defined_everywhere, name, BOOL)),
}
