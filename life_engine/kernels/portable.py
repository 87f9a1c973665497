"""The elementary functions of a portable run, which give the same bits on every machine, within 1 ulp of the truth.

They use only what IEEE 754 defines exactly: + - * /, square roots, fused multiply-adds and operations on bits. Stored
results depend on every bit of them, so a released one may not change.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from life_engine.kernels import arithmetic, error_function, exponentials, logarithms, trigonometry
from life_engine.kernels.jit import Native, kernel
from life_engine.native.definitions import Operation
from life_engine.native.instructions import Code
from life_engine.native.machine_code import address_of
from life_engine.native.values import FLOAT, INT, Number

Floats = NDArray[np.float64]

# By their names in `math`.
FUNCTIONS: dict[str, Callable[..., float]] = {
    name: getattr(module, name)
    for module, names in (
        (exponentials, "cosh exp expm1 sinh tanh"),
        (logarithms, "acosh asinh atanh log log10 log1p log2"),
        (trigonometry, "acos asin atan atan2 cos sin tan"),
        (error_function, "erf erfc"),
    )
    for name in names.split()
} | {"hypot": arithmetic.portable_hypot, "pow": logarithms.power}

# By the functions of NumPy that they replace.
OF_NUMPY: dict[Any, Callable[..., float]] = {
    getattr(np, name): function for name, function in FUNCTIONS.items() if hasattr(np, name)
} | {np.float_power: logarithms.power}


def _call(code: Code, address: Number, *arguments: Number) -> Number:
    return code.result(FLOAT, f"call double {code.pointer(address)}({', '.join(map(str, arguments))})")


_call_with_one, _call_with_two = Operation(_call, (INT, FLOAT)), Operation(_call, (INT, FLOAT, FLOAT))


@kernel
def _apply(function: int, first: Floats, second: Floats, out: Floats) -> None:
    """`function` is an address. If it takes one argument, `second` is empty."""
    for at in range(len(out)):
        out[at] = (
            _call_with_two(function, first[at], second[at]) if len(second) else _call_with_one(function, first[at])
        )


def on_arrays(function: Callable[..., float], *arguments: ArrayLike) -> Any:
    """One of the FUNCTIONS, the `function`, for each item of the `arguments`, which are broadcast as in NumPy."""
    first, *others = np.broadcast_arrays(*(np.asarray(each, np.float64) for each in arguments))
    out, second = np.empty(first.shape), others[0].ravel() if others else np.empty(0)
    _apply(address_of(cast(Native, function)), first.ravel(), second, out.reshape(-1))
    return out[()]
