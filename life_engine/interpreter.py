"""Runs a model's methods as ordinary Python, on the same tables and draws as compiled code."""

from __future__ import annotations

import bdb
import inspect
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from life_engine.agent import Agent
from life_engine.compiler import slots
from life_engine.compiler.native import cells, mail, randomness
from life_engine.errors import did_you_mean, users_frames
from life_engine.fields import Field
from life_engine.program import AgentFailure, AgentFunction, Footprint, Phase, Probe
from life_engine.schema import Handler
from life_engine.storage.index import CellIndex
from life_engine.storage.table import STATE, Table
from life_engine.world import World


class Interpreter:
    """It does not analyse the code, so it assumes that a phase may touch everything."""

    def __init__(self, world: World, indexes: dict[Table, CellIndex], control: slots.Block) -> None:
        self._world, self._indexes, self._control = world, indexes, control
        self._by_class = {table.layer.agent: table for table in indexes}
        self._classes = {(table, real): self._view_class(table, real) for table in indexes for real in (True, False)}
        self._queried = tuple(table for table in indexes if table.layer.reach > 0)
        self._table: Table | None = None  # of the agent whose code is running

    def phase(self, table: Table, method: str) -> Phase:
        def run() -> None:
            with self._running(table):
                for row in np.flatnonzero(table[STATE] == cells.REAL).tolist():
                    getattr(self._activate(table, row, real=True), method)(self._world.model)

        tables = tuple(self._indexes)
        frozen = tuple((each, tuple(each.layer.fields)[1:]) for each in tables)
        called = tuple(each for each in tables if each.layer.handlers)
        return Phase(table, Footprint(self._queried, frozen, called, tables, tables, tables), run, self._deliver)

    def _deliver(self, table: Table, calls: NDArray[np.int64]) -> None:
        agent = None
        with self._running(table):
            for call in calls:
                if agent is None or agent._row != call[mail.TARGET]:
                    agent = self._activate(table, call.item(mail.TARGET), real=True)
                handler = table.layer.handlers[call[mail.HANDLER]]
                arguments = {}
                for word, (name, carried) in enumerate(handler.arguments.items(), mail.ARGUMENTS):
                    if isinstance(carried, type):
                        arguments[name] = self._view(self._by_class[carried], call.item(word), real=False)
                    else:
                        arguments[name] = carried.decode(
                            (call.view(np.float64) if carried.kind == "float" else call).item(word)
                        )
                handler.function(agent, self._world.model, **arguments)

    def probe(self, table: Table, value: AgentFunction | None, where: AgentFunction | None) -> Probe:
        def fill(start: int, stop: int, out: NDArray[np.float64]) -> int:
            count = 0
            with self._running(table):
                for row in (np.flatnonzero(table[STATE][start:stop] == cells.REAL) + start).tolist():
                    agent = self._activate(table, row, real=False)
                    if where is None or where(agent):
                        out[count] = 0.0 if value is None else value(agent)
                        count += 1
            return count

        return Probe(Footprint(queried=self._queried), fill)

    def near(self, table: Table, agent: Agent, radius: float) -> Iterator[Any]:
        if self._table is None or not isinstance(agent, Agent):
            raise TypeError("near(agent, radius) is for agents' code, and looks around an agent")
        index, x, y = self._indexes[table], agent.x, agent.y
        left, right, bottom, top = cells.window(self._control, index.block, x, y, radius)
        columns, itself = index.block.ints.item(cells.COLUMNS), agent.id if agent._table is table else -1
        for cell_row in range(bottom, top + 1):
            start, stop = index.starts[cell_row * columns + left], index.starts[cell_row * columns + right + 1]
            dx, dy = table.seen["x"][start:stop] - x, table.seen["y"][start:stop] - y
            found = (dx * dx + dy * dy <= radius * radius) & (table.seen["id"][start:stop] != itself)
            for row in (np.flatnonzero(found) + start).tolist():
                yield self._view(table, row, real=False)

    @contextmanager
    def _running(self, table: Table) -> Iterator[None]:
        self._table = table
        try:
            yield
        except bdb.BdbQuit:
            raise KeyboardInterrupt from None
        except (Exception, SystemExit) as error:
            raise AgentFailure(table, self._control.ints.item(slots.ROW), users_frames(error), error) from error
        finally:
            self._table = None

    def _activate(self, table: Table, row: int, *, real: bool) -> Agent:
        self._control.ints[slots.ROW] = row
        self._control.floats[slots.HOME_X], self._control.floats[slots.HOME_Y] = (
            table.seen["x"][row],
            table.seen["y"][row],
        )
        randomness.activate(self._control, table.columns["id"].item(row))
        return self._view(table, row, real=real)

    def _view(self, table: Table, row: int, *, real: bool) -> Agent:
        agent: Agent = object.__new__(self._classes[table, real])
        vars(agent)["_row"] = row
        return agent

    def _view_class(self, table: Table, real: bool) -> type[Any]:
        """A subclass of the user's class whose fields are a row of the table."""
        layer = table.layer

        def assign(agent: Agent, name: str, value: object) -> None:
            if not real:
                raise AttributeError(
                    f'this {layer.agent.__name__} is a read-only shadow. Set "{name}" in a @remote method'
                )
            if name not in layer.fields or name == "id":
                raise AttributeError(
                    f'"{name}" is not a field that can be set.{did_you_mean(name, set(layer.fields) - {"id"})}'
                )
            table.columns[name][agent._row] = layer.fields[name].type.encode(value)

        def reader(field: Field) -> property:
            return property(
                lambda agent: field.type.decode((table.columns if real else table.seen)[field.name].item(agent._row))
            )

        members: dict[str, Any] = {name: reader(field) for name, field in layer.fields.items()}
        members["_table"], members["__setattr__"] = table, assign
        members["__eq__"] = lambda a, b: isinstance(b, Agent) and a._table is b._table and a.id == b.id
        members["__hash__"] = lambda agent: agent.id
        members["__repr__"] = lambda a: (
            f"{layer.agent.__name__}({', '.join(f'{n}={getattr(a, n)!r}' for n in layer.fields)})"
        )
        if not real:
            members |= {
                handler.name: self._sender(table, number, handler) for number, handler in enumerate(layer.handlers)
            }
            if "alive" not in layer.fields and layer.agent.alive is Agent.alive:
                members["alive"] = True
            if layer.agent.remove is Agent.remove:
                members["remove"] = _refuse_removal
        return type(layer.agent.__name__, (layer.agent,), members)

    def _sender(self, table: Table, number: int, handler: Handler) -> Callable[..., None]:
        signature = inspect.signature(handler.function)

        def send(agent: Agent, *arguments: Any, **keywords: Any) -> None:
            bound = signature.bind(agent, *arguments, **keywords)
            bound.apply_defaults()
            words = []
            for name, carried in handler.arguments.items():
                given = bound.arguments[name]
                if isinstance(carried, type) and getattr(given, "_table", None) is not self._by_class[carried]:
                    raise TypeError(f'"{name}" must be a {carried.__name__}')
                words.append(given._row if isinstance(carried, type) else carried.encode(given))
            table.calls.put(agent._row, self._control.ints.item(slots.KEY), number, *words)

        return send


def _refuse_removal(agent: Agent) -> None:
    raise AttributeError("a shadow cannot be removed. Call a @remote method in which the agent removes itself")


def birth_record(table: Table, given: dict[str, Any]) -> list[float]:
    """A newborn's fields after its id, as an outbox stores them."""
    fields = dict(list(table.layer.fields.items())[1:])
    for name in given.keys() - fields.keys():
        raise TypeError(f'{table.layer.agent.__name__} has no field "{name}" to give.{did_you_mean(name, fields)}')
    for name, field in fields.items():
        if name not in given and field.default is None:
            raise TypeError(f'spawn needs a value for "{name}", which has no default')
    record = [field.type.encode(given.get(name, field.default)) for name, field in fields.items()]
    if math.isnan(record[0]) or math.isnan(record[1]):
        raise ValueError("the position is not a number")
    return record
