"""What a sensor finds, and the few operations that the compiler translates by itself.

Layers write their vocabulary as plain Python on top of these, so that one source serves compiled and interpreted runs.
"""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable, Iterator
from typing import Any, Generic, Protocol, TypeVar, overload

from life_engine.kernels import randomness
from life_engine.kernels.slots import Block
from life_engine.modelling.access import WorldAccess
from life_engine.modelling.agent import Agent
from life_engine.storage.table import Table

T = TypeVar("T")
D = TypeVar("D")
F = TypeVar("F", bound=Callable[..., object])


def for_model_code(method: F) -> F:
    """Mark a layer's `method` that works on the whole layer, so that the compiler refuses it in an agent's code."""
    method.__dict__["_for_model_code"] = True
    return method


def is_for_model_code(function: object) -> bool:
    """Whether `for_model_code` has marked `function`."""
    return inspect.isfunction(function) and "_for_model_code" in vars(function)


def anything(_: object) -> bool:
    return True


class Found(Generic[T]):
    """Agents, cells or edges in a fixed order. Loop over them, or ask one question; `where` picks those that count."""

    def __init__(self, control: Block, cursor: Any, advance: Callable[[Any], Any], item: Callable[[Any], T]) -> None:
        """A cursor is a tuple whose first number is negative once nothing is left."""
        self._control, self._cursor, self._advance, self._item = control, cursor, advance, item

    def __iter__(self) -> Iterator[T]:
        cursor = self._cursor
        while (cursor := self._advance(cursor))[0] >= 0:
            yield self._item(cursor)

    def count(self, where: Callable[[T], object] = anything) -> int:
        """How many there are."""
        count = 0
        for each in self:
            count = count + 1 if where(each) else count
        return count

    def any(self, where: Callable[[T], object] = anything) -> bool:
        """Whether there is one."""
        for each in self:  # noqa: SIM110
            if where(each):
                return True
        return False

    def sum(self, value: Callable[[T], float], where: Callable[[T], object] = anything) -> float:
        """The sum of a value over them."""
        total = 0.0
        for each in self:
            if where(each):
                total += value(each)
        return total

    def mean(self, value: Callable[[T], float], default: float = math.nan) -> float:
        """The mean of a value over them, or `default` if there is none."""
        total, count = 0.0, 0
        for each in self:
            total += value(each)
            count += 1
        return total / count if count else default

    @overload
    def random(self, where: Callable[[T], object] = ...) -> T | None: ...
    @overload
    def random(self, where: Callable[[T], object] = ..., *, default: D) -> T | D: ...
    def random(self, where: Callable[[T], object] = anything, *, default: Any = None) -> Any:
        """One of them, each as likely as the others, or `default` if there is none."""
        chosen, seen = default, 0
        for each in self:
            if where(each):
                seen += 1
                if seen == 1 or randomness.integer(self._control, 0, seen) == 0:
                    chosen = each
        return chosen

    @overload
    def best(self, score: Callable[[T], float]) -> T | None: ...
    @overload
    def best(self, score: Callable[[T], float], *, default: D) -> T | D: ...
    def best(self, score: Callable[[T], float], *, default: Any = None) -> Any:
        """The one with the highest score, drawn fairly among equals, or `default` if there is none."""
        chosen, highest, equals = default, -math.inf, 0
        for each in self:
            its = score(each)
            if its > highest:
                chosen, highest, equals = each, its, 1
            elif its == highest:
                equals += 1
                if randomness.integer(self._control, 0, equals) == 0:
                    chosen = each
        return chosen


class HasTable(Protocol):
    _table: Table
    _world: WorldAccess


def looks_into(layer: HasTable) -> None:
    """Says that the code needs a layer's shadows and index."""
    if layer._world.writable:
        raise TypeError("sensors are for agents' code. A model or layer can use a summary, such as count(where=...)")


def shadow(layer: HasTable, row: int) -> Any:
    """The read-only agent or edge in a row."""
    return layer._world.container.shadow(layer._table, row)


def own_id(layer: HasTable, agent: Agent) -> int:
    """An agent's id if it lives in this layer, else -1."""
    return agent.id if agent._table is layer._table else -1


def own_row(layer: HasTable, agent: Agent) -> int:
    """The row of the agent whose code is running, which must live in this layer."""
    if agent._table is not layer._table or not agent._real:
        raise TypeError(f'only an agent of "{layer._table.layer.name}" can do this, and only for itself')
    return agent._row


def changes(layer: object) -> None:
    """Says that the code posts changes, which the layer must apply on all ranks."""


def callback(method: Callable[..., None]) -> tuple[int, int, int]:
    """The layer, handler and row of a call that the engine makes later, with one float."""
    agent: Any = getattr(method, "__self__", None)
    if not isinstance(agent, Agent) or not agent._real:
        raise TypeError(NO_CALLBACK)
    return agent._table.block.offset, callback_number(agent._table, getattr(method, "__func__", None)), agent._row


NO_CALLBACK = "`then` must be a @remote method of the agent itself that takes one float, as in then=self.eat"


def callback_number(table: Table, function: object) -> int:
    for number, handler in enumerate(table.layer.handlers):
        if handler.function is function and [str(each) for each in handler.arguments.values()] == ["float"]:
            return number
    raise TypeError(NO_CALLBACK)
