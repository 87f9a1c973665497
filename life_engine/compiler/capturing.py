"""Hands a summary's functions the variables that they take from around them, so that new values need no new code."""

from __future__ import annotations

import enum
import inspect
from collections.abc import Hashable
from types import CellType, FunctionType
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from life_engine.base import texts
from life_engine.base.errors import UsageError, is_user_code
from life_engine.compiler.frontend.entries import Captured, CapturedFunction
from life_engine.compiler.frontend.lookups import fingerprint
from life_engine.compiler.frontend.tables import item_type
from life_engine.compiler.frontend.types import TEXT, TableType, Type, Unsupported
from life_engine.compiler.ir.types import BOOL, FLOAT, INT
from life_engine.compiler.program import AgentFunction
from life_engine.kernels import slots, tables
from life_engine.modelling.access import WorldAccess
from life_engine.modelling.list_view import ListView
from life_engine.modelling.source import captured_variables


class Capture(NamedTuple):
    """What two functions have taken from around them.

    Attributes:
        key: It is the same for two calls if one translation serves both.
        variables: For each function, by name, a `Captured` or else the object that is compiled in.
        is_shared: Whether that translation serves any world of the model.
    """

    key: Hashable
    variables: tuple[dict[str, Any], dict[str, Any]]
    is_shared: bool


class Capturer:
    """Puts captured numbers, texts and tables into the control block of one world."""

    def __init__(self, world: WorldAccess, template: WorldAccess) -> None:
        """Capture for `world`, whose code is translated in the world `template`."""
        self._control = world.slots.control
        self._in_template = {id(layer): template.layers[name] for name, layer in world.layers.items()}
        self._in_template[id(world.model)] = template.model
        self._tables: list[NDArray[Any]] = []  # which the slots point to
        self._key: list[Hashable] = []
        self._slot, self._is_shared = slots.CAPTURED, True

    def capture(self, *functions: AgentFunction | None) -> Capture:
        """Store what the two `functions` take from around them, until the next call."""
        self._slot, self._is_shared, self._tables, self._key = slots.CAPTURED, True, [], []
        first, second = (self._take_all(function, captured_variables(function)) for function in functions)
        return Capture(tuple(self._key), (first, second), self._is_shared)

    def _take_all(self, function: Any, variables: dict[str, Any]) -> dict[str, Any]:
        code = getattr(function, "__code__", function)
        self._key += code, id(getattr(function, "__globals__", None))
        wraps_others = inspect.iscode(code) and not is_user_code(code.co_filename)
        return {
            name: self._closure(given) if wraps_others and inspect.isfunction(given) else self._take(name, given)
            for name, given in variables.items()
        }

    def _closure(self, function: FunctionType) -> CapturedFunction:
        """A user's function within one of the engine's. Its copy has empty cells, so that it keeps no world alive."""
        names, variables = function.__code__.co_freevars, captured_variables(function)
        copy = FunctionType(
            function.__code__, function.__globals__, None, function.__defaults__, (CellType(),) * len(names)
        )
        self._key.append(fingerprint(function.__defaults__))
        self._is_shared &= _is_plain(function.__defaults__)
        return CapturedFunction(copy, self._take_all(function, {name: variables[name] for name in names}))

    def _take(self, name: str, given: Any) -> Any:
        thing = given.copy() if isinstance(given, ListView) else given
        type = _type_of(thing, name)
        slot, size = self._slot, tables.TABLE_SLOTS if isinstance(type, TableType) else 1
        if type and slot + size <= slots.CAPTURED + slots.MAX_CAPTURED:
            self._store(slot, thing, type)
            self._slot += size
            self._key.append(type)
            return Captured(slot, type)
        self._is_shared &= id(thing) in self._in_template or _is_plain(thing)
        thing = self._in_template.get(id(thing), thing)
        self._key.append(fingerprint(thing))
        return thing

    def _store(self, slot: int, thing: Any, type: Type) -> None:
        if isinstance(type, TableType):
            self._tables.append(np.ascontiguousarray(thing))
            self._control.ints[slot : slot + tables.TABLE_SLOTS] = tables.describe(self._tables[-1])
        elif type == TEXT:
            self._control.ints[slot] = texts.code_of(thing)
        else:
            (self._control.floats if type is FLOAT else self._control.ints)[slot] = thing


def _type_of(thing: object, name: str = "") -> Type | None:
    if isinstance(thing, np.ndarray):
        try:
            return TableType(item_type(thing), thing.ndim)
        except Unsupported as error:
            raise UsageError(f'"{name}": {error}') from None
    if type(thing) in (bool, np.bool_):
        return BOOL
    if type(thing) is int or isinstance(thing, np.integer):
        return INT
    return FLOAT if isinstance(thing, float | np.floating) else TEXT if type(thing) in (str, np.str_) else None


def _is_plain(thing: object) -> bool:
    if isinstance(thing, tuple | list):
        return all(map(_is_plain, thing))
    return thing is None or isinstance(thing, enum.Enum | int | float | str | np.generic)
