"""The decorators that make native functions. `life_engine.native` says which part of Python they may use."""

from __future__ import annotations

import functools
import operator
from collections.abc import Callable
from typing import Any, TypeVar, cast

from life_engine.kernels import slots
from life_engine.native.calling import callable_from_python
from life_engine.native.definitions import Definition, InLanes

F = TypeVar("F", bound=Callable[..., Any])


class Native(Definition):
    """A function with one signature, read from its annotations. Python and compiled code can call it."""

    @functools.cached_property
    def compiled(self) -> Callable[..., Any]:
        """The function for Python. The first use compiles or loads it, and may wait for another process to do so."""
        return callable_from_python(self)

    __call__ = property(operator.attrgetter("compiled"))  # a method would take longer than most of these functions


def kernel(function: F) -> F:
    """Compile a `function` that can raise and is not inlined, such as a loop over arrays that Python calls."""
    return cast(F, Native(function, fails=True, is_inlined=False, is_shared=True))


def primitive(function: F) -> F:
    """Compile a small `function` that cannot raise. It is inlined into its compiled callers."""
    return cast(F, Native(function, fails=False, is_inlined=True, is_shared=False))


def infallible(function: F) -> F:
    """Compile a larger `function` that cannot raise, and is not worth inlining."""
    return cast(F, Native(function, fails=False, is_inlined=False, is_shared=True))


def fallible(function: F) -> F:
    """Compile a small, inlined `function` that can raise. Translated callers note their line before they call it."""
    return cast(F, Native(function, fails=True, is_inlined=True, is_shared=False))


def apart(function: F) -> F:
    """Compile a model's `function` with its callers, but without inlining it: it is large, or calls itself."""
    return cast(F, Native(function, fails=True, is_inlined=False, is_shared=False))


def in_lanes(function: Callable[[int, int], bool]) -> Any:
    """Compile a model's `function` of the slots and a row so that it runs for several rows, as `InLanes` describes."""
    return InLanes(function, (slots.ROW, slots.KEY, slots.STREAM, slots.HOME_X, slots.HOME_Y, slots.POSTS))
