"""Agents as Python objects, for code that is not compiled. Each is a row of its table, in a subclass of the user's."""

from __future__ import annotations

import enum
import inspect
import operator
import sys
import weakref
from collections.abc import Callable, Iterator
from functools import partial
from types import FrameType
from typing import Any

from life_engine.base.advice import advice_for_assigning
from life_engine.base.errors import Place, UsageError, is_user_code
from life_engine.base.fields import Field
from life_engine.base.orders import Mode
from life_engine.base.schema import Handler
from life_engine.compiler.link_views import LinkViews
from life_engine.kernels import arithmetic, directory, following, live, slots, turns
from life_engine.modelling.access import CANNOT_REMOVE_SHADOW, WorldAccess, cannot_change_shadow
from life_engine.modelling.agent import Agent
from life_engine.modelling.list_view import ListView
from life_engine.modelling.queries import forget
from life_engine.storage.births import sized, stored_value
from life_engine.storage.table import Table


class Role(enum.Enum):
    """What an object is to the code that holds it."""

    SHADOW = enum.auto()  # another agent in a simultaneous phase, or an edge
    OWN = enum.auto()  # the running agent in a simultaneous phase
    LIVE = enum.auto()  # any agent in a turn
    HELD = enum.auto()  # an agent that a model's own code holds. It finds its row again after rows have moved


class Views:
    """Makes the objects for the agents and edges of one world.

    Attributes:
        moves: The places at which positions have been assigned in turns, each with its number from 1.
    """

    def __init__(self, world: WorldAccess) -> None:
        """Make objects for `world`. Their classes are made on first use."""
        self._world, self._control = world, world.slots.control
        self._classes: dict[tuple[Table, Role], type[Any]] = {}
        self._live: weakref.WeakValueDictionary[tuple[Table, Role, int], Agent] = weakref.WeakValueDictionary()
        self._links: dict[str, LinkViews] = {}
        self.moves: dict[Place, int] = {}

    def view(self, table: Table, row: int, role: Role) -> Agent:
        """The agent in a `row` of `table` in this `role`. In a turn, one agent is one object, so that `is` works."""
        key = table, role, table.columns["id"].item(row) if role is Role.HELD else row
        if role in (Role.LIVE, Role.HELD) and (known := self._live.get(key)) is not None:
            return known
        if (table, role) not in self._classes:
            self._classes[table, role] = self._make_class(table, role)
        agent: Agent = object.__new__(self._classes[table, role])
        vars(agent)["_id" if role is Role.HELD else "_row"] = key[2]
        if role in (Role.LIVE, Role.HELD):
            self._live[key] = agent
        return agent

    def other(self, table: Table, row: int) -> Agent:
        """The agent or edge in a `row` of `table`, as the running code sees any but its own."""
        world = self._world
        if world.mode is Mode.SIMULTANEOUS or table.layer.name not in world.tables:
            return self.view(table, row, Role.SHADOW)
        return self.view(table, row, Role.HELD if world.writable else Role.LIVE)

    def follow(self, table: Table, agent_id: int) -> Agent | None:
        """The agent or edge of `table` that has `agent_id`, or None if it is gone."""
        world = self._world
        if world.mode is Mode.SIMULTANEOUS or table.layer.name not in world.tables:
            row = directory.find(table.directory, agent_id)
        else:
            row = following.follow(self._control, self._index(table), agent_id, world.mode is Mode.LOCAL)
        return self.other(table, row) if row >= 0 else None

    def link(self, layer: str, record: int) -> Any:
        """The link of `layer` whose `record` lies at this address."""
        if layer not in self._links:
            self._links[layer] = LinkViews(self._world, layer)
        return self._links[layer].view(record)

    def _index(self, table: Table) -> int:
        return self._world.container.live(table).index.block

    def _note_move(self, table: Table, row: int) -> None:
        frame: FrameType | None = sys._getframe(1)
        while frame and not is_user_code(frame.f_code.co_filename):
            frame = frame.f_back
        place = Place(frame.f_code.co_filename, frame.f_lineno, frame.f_code.co_name) if frame else Place("", 0)
        turns.note_move(self._control, self._index(table), row, self.moves.setdefault(place, len(self.moves) + 1))

    def _make_class(self, table: Table, role: Role) -> type[Any]:
        layer = table.layer
        members: dict[str, Any] = {
            name: property(self._reader(table, role, each)) for name, each in layer.fields.items()
        }
        members |= {name: property(partial(_ArrayView, parts=parts)) for name, parts in layer.arrays.items()}
        members |= {"_table": table, "_real": role is not Role.SHADOW, "__setattr__": self._writer(table, role)}
        members["_layer"] = self._world.layers[layer.name]
        members["__eq__"] = lambda a, b: isinstance(b, Agent) and a._table is b._table and a.id == b.id
        members["__hash__"] = lambda agent: agent.id
        plain = [
            name
            for name, field in layer.fields.items()
            if not ((field.type.item or field.type).target or name[0] == "_")
        ]
        members["__repr__"] = lambda a: f"{layer.agent.__name__}({', '.join(f'{n}={getattr(a, n)!r}' for n in plain)})"
        return type(layer.agent.__name__, (layer.agent,), members | self._life(table, role))

    def _life(self, table: Table, role: Role) -> dict[str, Any]:
        """The members by which an agent in this role is called, removed and found."""
        if role is Role.SHADOW:
            senders = {each.name: self._sender(table, number, each) for number, each in enumerate(table.layer.handlers)}
            return senders | {"_agent_is_there": lambda _: True, "_remove_agent": _refuse_removal}
        if role is Role.OWN:
            return {
                "_agent_is_there": lambda a: not table.is_leaving(a._row),
                "_remove_agent": lambda a: table.mark_leaving(a._row),
            }

        def leave(agent: Agent) -> None:
            if agent._agent_is_there():
                forget(self._world, agent)
                turns.remove(self._control, self._index(table), agent._row, self._world.mode is Mode.LOCAL)

        if role is Role.LIVE:
            return {"_agent_is_there": lambda agent: not table.is_leaving(agent._row), "_remove_agent": leave}

        def row_of(agent: Any) -> int:
            if self._world.mode is not Mode.TURNS:
                raise UsageError("a simultaneous layer cannot use an agent that the model's code holds. Keep its id")
            if (row := live.row_of(self._index(table), agent._id)) < 0:
                raise UsageError(f'the agent {agent._id} of "{table.layer.name}" is gone. Test its `alive` first')
            return row

        return {
            "id": property(lambda agent: agent._id),
            "_row": property(row_of),
            "_agent_is_there": lambda agent: live.find(self._index(table), agent._id) >= 0,
            "_remove_agent": leave,
        }

    def _reader(self, table: Table, role: Role, field: Field) -> Callable[[Agent], Any]:
        name, type, is_shadow = field.name, field.type, role is Role.SHADOW
        refusal = cannot_change_shadow(table.layer.agent.__name__, name) if is_shadow else ""

        def read(agent: Agent) -> Any:
            row = agent._row  # first, since finding it may move the columns
            stored = (table.seen if is_shadow else table.columns)[name].item(row)
            if type.item:
                return ListView(self._world, table.heap, stored, type, lambda: refusal)
            return self.follow(self._world.by_class[type.target], stored) if type.target else type.decode(stored)

        return read

    def _writer(self, table: Table, role: Role) -> Callable[[Agent, str, Any], None]:
        layer = table.layer

        def assign(agent: Agent, name: str, value: Any) -> None:
            if role is Role.SHADOW:
                raise AttributeError(cannot_change_shadow(layer.agent.__name__, name))
            if name in layer.arrays:
                for part, item in zip(layer.arrays[name], sized(value, len(layer.arrays[name])), strict=True):
                    assign(agent, part, item)
                return
            if name == "id":
                raise AttributeError("an agent's id cannot be changed")
            if name not in layer.fields:
                advice = advice_for_assigning(layer.agent, name, layer.fields)
                raise AttributeError(f'"{name}" is not a field that can be set.{advice}')
            row = agent._row
            if isinstance(value, ListView) and name in table.list_fields and value.address == table.columns[name][row]:
                return  # as it is after `+=`
            stored = stored_value(table, name, value)
            if name in ("x", "y") and role is not Role.OWN:
                self._note_move(table, row)
            table.columns[name][row] = stored

        return assign

    def _sender(self, table: Table, number: int, handler: Handler) -> Callable[..., None]:
        """The method of a shadow that posts a call to `handler`, in place of running it."""
        signature = inspect.signature(handler.function)

        def send(agent: Agent, *arguments: Any, **keywords: Any) -> None:
            bound = signature.bind(agent, *arguments, **keywords)
            bound.apply_defaults()
            words = []
            for name, carried in handler.arguments.items():
                given = bound.arguments[name]
                if isinstance(carried, type) and getattr(given, "_table", None) is not self._world.by_class[carried]:
                    raise TypeError(f'"{name}" must be a {carried.__name__}')
                words.append(given._row if isinstance(carried, type) else carried.encode(given))
            table.calls.put(agent._row, self._control.ints.item(slots.KEY), number, *words)

        vars(send)["_handler"] = handler.function
        return send


def _refuse_removal(agent: Agent) -> None:
    raise AttributeError(CANNOT_REMOVE_SHADOW)


class _ArrayView:
    """An agent's array field. A loop sees the values as they were when it began."""

    def __init__(self, agent: Agent, parts: tuple[str, ...]) -> None:
        self._agent, self._parts = agent, parts

    def __len__(self) -> int:
        return len(self._parts)

    def __iter__(self) -> Iterator[Any]:
        return iter([getattr(self._agent, part) for part in self._parts])

    def __getitem__(self, position: int | slice) -> Any:
        if isinstance(position, slice):
            return list(self)[position]
        return getattr(self._agent, self._parts[arithmetic.index(operator.index(position), len(self))])

    def __setitem__(self, position: int, value: Any) -> None:
        setattr(self._agent, self._parts[arithmetic.index(operator.index(position), len(self))], value)

    def __repr__(self) -> str:
        return repr(list(self))
