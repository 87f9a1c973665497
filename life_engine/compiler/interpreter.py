"""Runs a model's methods as ordinary Python, on the same tables and draws as compiled code."""

from __future__ import annotations

import bdb
import inspect
import operator
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from life_engine.base.advice import advice_for_assigning
from life_engine.base.errors import AgentFailure, user_frames
from life_engine.base.fields import Field
from life_engine.base.footprint import Footprint, Reference
from life_engine.base.schema import Handler
from life_engine.compiler.program import AgentFunction, AgentMethod, Phase, SummaryTerms
from life_engine.kernels import arithmetic, call_layout, cells, directory, randomness, slots
from life_engine.modelling.access import WorldAccess
from life_engine.modelling.agent import Agent
from life_engine.storage.births import sized
from life_engine.storage.table import STATE, Table


class Interpreter:
    """The Program that runs Python. It does not analyse the code, so it assumes that a phase may touch everything."""

    def __init__(self, world: WorldAccess) -> None:
        """Create the Python classes through which the agents and edges of `world` are read and written."""
        self._world, self._control, self._by_class = world, world.slots.control, world.by_class
        self._classes = {
            (table, real): self._view_class(table, real) for table in world.by_class.values() for real in (True, False)
        }
        agent_layers = world.tables.keys()
        self._queried = tuple(name for name, table in world.tables.items() if table.layer.reach > 0)
        self._references = tuple(
            Reference(layer.name, name, target)
            for layer in world.schema.tabled_layers
            for name, field in layer.fields.items()
            if field.type.target and (target := world.schema.layer_of(field.type.target).name) in agent_layers
        )

    def phase(self, table: Table, method: AgentMethod) -> Phase:
        """Prepare `method` to run on the agents of `table`, one object at a time."""

        def run(start: int, stop: int) -> None:
            with self._running(table):
                for row in _real_rows(table, start, stop):
                    method(self._activate(table, row, real=True), self._world.model)

        layers = self._world.schema.agent_layers
        names = tuple(layer.name for layer in layers)
        footprint = Footprint(
            queried=self._queried,
            frozen=tuple((layer.name, tuple(layer.fields)[1:]) for layer in layers),
            called=tuple(layer.name for layer in layers if layer.handlers),
            changed=names,
            moved=names,
            born=names,
            written=frozenset((layer.name, field) for layer in layers for field in layer.fields),
            references=self._references,
            edited=tuple(self._world.changing),
        )
        return Phase(table, footprint, run, self._deliver)

    def _deliver(self, table: Table, calls: NDArray[np.int64]) -> None:
        agent = None
        with self._running(table):
            for call in calls:
                if agent is None or agent._row != call[call_layout.TARGET]:
                    agent = self._activate(table, call.item(call_layout.TARGET), real=True)
                handler = table.layer.handlers[call[call_layout.HANDLER]]
                arguments = {}
                for word, (name, carried) in enumerate(handler.arguments.items(), call_layout.ARGUMENTS):
                    if isinstance(carried, type):
                        arguments[name] = self.view(self._by_class[carried], call.item(word), real=False)
                    else:
                        arguments[name] = carried.decode(
                            (call.view(np.float64) if carried.kind == "float" else call).item(word)
                        )
                handler.function(agent, self._world.model, **arguments)

    def summary(self, table: Table, value: AgentFunction | None, where: AgentFunction | None) -> SummaryTerms:
        """Prepare to call `where` and `value` on a shadow of each agent of `table`."""

        def fill(start: int, stop: int, out: NDArray[np.float64]) -> int:
            count = 0
            with self._running(table):
                for row in _real_rows(table, start, stop):
                    agent = self._activate(table, row, real=False)
                    if where is None or where(agent):
                        out[count] = 0.0 if value is None else value(agent)
                        count += 1
            return count

        return SummaryTerms(Footprint(queried=self._queried, references=self._references), fill)

    @contextmanager
    def _running(self, table: Table) -> Iterator[None]:
        try:
            yield
        except bdb.BdbQuit:
            raise KeyboardInterrupt from None
        except (Exception, SystemExit) as error:
            raise AgentFailure(
                table.layer.name, self._control.ints.item(slots.ROW), user_frames(error), error
            ) from error

    def _activate(self, table: Table, row: int, *, real: bool) -> Agent:
        """Make the agent in `row` the running one: note its row and starting position, and start its random stream."""
        self._control.ints[slots.ROW] = row
        self._control.floats[slots.HOME_X], self._control.floats[slots.HOME_Y] = (
            table.seen["x"][row],
            table.seen["y"][row],
        )
        randomness.activate(self._control, table.columns["id"].item(row))
        return self.view(table, row, real=real)

    def view(self, table: Table, row: int, *, real: bool) -> Agent:
        """The agent in a `row` of `table` as an object. It is writable if `real`, and a read-only shadow otherwise."""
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
            if name in layer.arrays:
                for part, item in zip(layer.arrays[name], sized(value, len(layer.arrays[name])), strict=True):
                    assign(agent, part, item)
                return
            if name == "id":
                raise AttributeError("an agent's id cannot be changed")
            if name not in layer.fields:
                advice = advice_for_assigning(layer.agent, name, layer.fields)
                raise AttributeError(f'"{name}" is not a field that can be set.{advice}')
            table.columns[name][agent._row] = layer.fields[name].type.encode(value)

        def reader(field: Field) -> property:
            def read(agent: Agent) -> Any:
                stored = (table.columns if real else table.seen)[field.name].item(agent._row)
                if not field.type.target:
                    return field.type.decode(stored)
                row = directory.find((target := self._by_class[field.type.target]).directory, stored)
                return self.view(target, row, real=False) if row >= 0 else None

            return property(read)

        members: dict[str, Any] = {name: reader(field) for name, field in layer.fields.items()}
        members |= {name: property(partial(_ArrayView, parts=parts)) for name, parts in layer.arrays.items()}
        members |= {"_table": table, "_real": real, "__setattr__": assign}
        members["__eq__"] = lambda a, b: isinstance(b, Agent) and a._table is b._table and a.id == b.id
        members["__hash__"] = lambda agent: agent.id
        plain = [name for name, field in layer.fields.items() if not field.type.target]
        members["__repr__"] = lambda a: f"{layer.agent.__name__}({', '.join(f'{n}={getattr(a, n)!r}' for n in plain)})"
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
        """The method of a shadow that posts a call to `handler`, in place of running it."""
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


def _real_rows(table: Table, start: int, stop: int) -> list[int]:
    rows: list[int] = (np.flatnonzero(table[STATE][start:stop] == cells.REAL) + start).tolist()
    return rows


def _refuse_removal(agent: Agent) -> None:
    raise AttributeError("a shadow cannot be removed. Call a @remote method in which the agent removes itself")


class _ArrayView:
    """An agent's array field. A loop sees the values as they were when it began."""

    def __init__(self, agent: Agent, parts: tuple[str, ...]) -> None:
        self._agent, self._parts = agent, parts

    def __len__(self) -> int:
        return len(self._parts)

    def __iter__(self) -> Iterator[Any]:
        return iter([getattr(self._agent, part) for part in self._parts])

    def __getitem__(self, position: int) -> Any:
        return getattr(self._agent, self._parts[arithmetic.index(operator.index(position), len(self))])

    def __setitem__(self, position: int, value: Any) -> None:
        setattr(self._agent, self._parts[arithmetic.index(operator.index(position), len(self))], value)

    def __repr__(self) -> str:
        return repr(list(self))
