"""The two kinds of function that native code can call: those written in Python, and single machine operations."""

from __future__ import annotations

import ast
import functools
import linecache
import typing
from collections.abc import Callable, Collection
from dataclasses import dataclass
from types import FunctionType
from typing import Any

from life_engine.native.values import INT, Type, Value, type_from_hint

WIDTH = 16  # the rows that run side by side, each in a lane


@dataclass(frozen=True, eq=False)
class Operation:
    """Something that Python cannot express. Only native code can call it.

    Attributes:
        emit: Writes its instructions, and is called as `emit(code, *arguments)`.
        parameters: The types to which its arguments are widened.
        has_lanes: Whether it also works on arguments with several lanes.
        region: The memory that it reads or writes, if it takes an address and an index, and perhaps a value.
    """

    emit: Callable[..., Value]
    parameters: tuple[Type, ...]
    has_lanes: bool = False
    region: str = ""

    def __call__(self, *arguments: Any) -> Any:
        raise TypeError("only native code can call a machine operation")


class Definition:
    """A Python function with one signature.

    Attributes:
        function: As it was written.
        fails: Whether it can raise. If not, a division by 0 gives infinity, NaN or 0.
        is_inlined: Whether it is copied into its callers.
        is_shared: Whether it is compiled once for all its callers. If not, it is compiled with each.
    """

    def __init__(self, function: Callable[..., Any], *, fails: bool, is_inlined: bool, is_shared: bool) -> None:
        """Describe `function` with the attributes `fails`, `is_inlined` and `is_shared`."""
        self.function = typing.cast(FunctionType, function)
        self.fails, self.is_inlined, self.is_shared = fails, is_inlined, is_shared

    @functools.cached_property
    def hints(self) -> dict[str, Any]:
        """The function's annotations, by the names of its arguments and then under "return"."""
        return typing.get_type_hints(self.function)

    @functools.cached_property
    def parameters(self) -> tuple[Type, ...]:
        """The types of its arguments."""
        return tuple(type_from_hint(hint) for name, hint in self.hints.items() if name != "return")

    @functools.cached_property
    def result(self) -> Type:
        """The type of its result."""
        return type_from_hint(self.hints["return"])

    @functools.cached_property
    def module_source(self) -> str:
        """The text of the file that defines it."""
        linecache.checkcache(file := self.function.__code__.co_filename)
        return "".join(linecache.getlines(file, self.function.__globals__))

    @functools.cached_property
    def tree(self) -> ast.FunctionDef:
        """Its syntax."""
        return _functions_by_line(self.module_source)[self.function.__code__.co_firstlineno]


class InLanes(Definition):
    """Runs a function for several rows side by side. That takes the address of some slots and a row, and gives a bool.

    This takes that address, the first row, and the number of rows, up to WIDTH. It gives a bit for each that has
    dropped out, and one for each for which the function has given True. A row drops out where it would fail, or do
    what cannot be done side by side. It may have changed its own items of arrays by then, but nothing else.

    Attributes:
        own_slots: The slots of which each row has its own, for the length of the call.
    """

    parameters, result = (INT, INT, INT), (INT, INT)

    def __init__(self, function: Callable[..., Any], own_slots: Collection[int]) -> None:
        """Describe `function`, whose rows have these `own_slots`."""
        super().__init__(function, fails=False, is_inlined=True, is_shared=False)
        self.one_row = Definition(function, fails=True, is_inlined=True, is_shared=False)
        self.own_slots = own_slots


@functools.lru_cache(64)
def _functions_by_line(source: str) -> dict[int, ast.FunctionDef]:
    functions = (each for each in ast.parse(source).body if isinstance(each, ast.FunctionDef))
    return {each.decorator_list[0].lineno if each.decorator_list else each.lineno: each for each in functions}
