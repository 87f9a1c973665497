"""Runs a model's methods as ordinary Python, on the same tables and draws as compiled code."""

from __future__ import annotations

import bdb
import functools
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from types import CodeType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from life_engine.base.errors import AgentFailure, Place, user_frames
from life_engine.base.event_kinds import EventKind
from life_engine.base.fields import FieldType
from life_engine.base.footprint import whole_footprint
from life_engine.base.orders import Mode
from life_engine.compiler.depth import limited_depth
from life_engine.compiler.program import AgentFunction, AgentMethod, EventHandlers, Phase, SummaryTerms, Turns
from life_engine.compiler.views import Role, Views
from life_engine.kernels import arena, call_layout, cells, events, live, randomness, reach, slots, turn_order, turns
from life_engine.kernels.outbox import words_at
from life_engine.modelling.access import WorldAccess
from life_engine.modelling.agent import Agent
from life_engine.modelling.portable_code import IS_PORTABLE
from life_engine.modelling.scheduling import argument_types
from life_engine.storage.table import STATE, Table


class Interpreter:
    """The Program that runs Python. It does not analyse the code, so it assumes that a phase may touch everything.

    Attributes:
        views: Makes the objects through which that code reads and writes agents.
    """

    def __init__(self, world: WorldAccess) -> None:
        """Run the code of `world`."""
        self._world, self._control, self.views = world, world.slots.control, Views(world)
        self._argument_types = functools.cache(functools.partial(argument_types, world.schema))
        self._tables, self._recursive = list(world.tables.values()), set[CodeType]()
        self._simultaneous, self._in_turns = (
            whole_footprint(world.schema, tuple(world.changing), in_turns=each) for each in (False, True)
        )

    def limit_depth(self, recursive: Iterable[CodeType]) -> None:
        """Count the open calls of these `recursive` functions from now on, as compiled code does."""
        self._recursive.update(recursive)

    def phase(self, table: Table, method: AgentMethod) -> Phase:
        """Prepare `method` to run on the agents of `table`, one object at a time."""

        def run(start: int, stop: int) -> None:
            rows = _real_rows(table, start, stop)
            with self._running():
                for row in sorted(rows, key=table.columns["id"].item) if self._world.schema.has_events else rows:
                    method(self._activate(table, row, Role.OWN), self._world.model)

        return Phase(table, self._simultaneous, run, self._deliver)

    def _deliver(self, table: Table, calls: NDArray[np.int64]) -> None:
        agent = None
        with self._running():
            for call in calls:
                if agent is None or agent._row != call[call_layout.TARGET]:
                    agent = self._activate(table, call.item(call_layout.TARGET), Role.OWN)
                handler = table.layer.handlers[call[call_layout.HANDLER]]
                arguments = {
                    name: self.views.other(self._world.by_class[carried], call.item(word))
                    if isinstance(carried, type)
                    else _decoded(carried, call, word)
                    for word, (name, carried) in enumerate(handler.arguments.items(), call_layout.ARGUMENTS)
                }
                handler.function(agent, self._world.model, **arguments)

    def turns(self, members: Sequence[tuple[Table, AgentMethod]], mode: Mode) -> Turns:
        """Prepare the method of each of the `members` to run on its table in turns, under this `mode`."""
        control = self._control

        def run(start: int, stop: int) -> int:
            order = words_at(control.ints.item(slots.ORDER), stop)
            with self._running():
                for position in range(start, stop):
                    entry = order.item(position)
                    row = entry & turn_order.ROW_MASK
                    table, method = members[entry >> turn_order.MEMBER_SHIFT & turn_order.MEMBER_MASK]
                    if table.columns[STATE][row] == cells.REAL:
                        index = self._world.indexes[table.layer.name].block
                        randomness.start_stream(control, index.ints.item(live.BASE), table.columns["id"].item(row))
                        if mode is Mode.LOCAL:
                            turn_order.enter_tile(control, entry)
                            reach.begin_local_turn(control, index, row)
                        self._take_turn(table, row, method)
                    if control.ints[slots.CROWDED]:
                        return position + 1
            return stop

        return Turns(tuple(table for table, _ in members), mode, self._in_turns, run)

    def _take_turn(self, table: Table, row: int, method: Callable[..., object], *arguments: object) -> None:
        self._enter(table, row)
        self._control.ints[slots.TURN_BIRTHS] = 0
        method(self.views.view(table, row, Role.LIVE), self._world.model, *arguments)
        turns.settle_moves(self._control, self._world.mode is Mode.LOCAL)

    def events(self, kinds: frozenset[EventKind], native: Callable[[float, int], None] | None = None) -> EventHandlers:
        """Prepare to run events of any kind. `native` runs those of these `kinds` whose layers are compiled."""
        ints = self._control.ints

        def run(until: float, most: int) -> None:
            while True:
                if native:
                    native(until, most)
                if (
                    ints[events.DONE] >= most
                    or ints[slots.CROWDED]
                    or (record := self._world.events.first_before(until)) is None
                ):
                    return
                with self._running():
                    self._run_event(record)

        return EventHandlers(replace(self._in_turns, events=kinds), run)

    def _run_event(self, record: NDArray[np.int64]) -> None:
        world, kind = self._world, EventKind.of(record.item(events.KIND))
        if (row := live.find(world.indexes[kind.layer].block, record.item(events.AGENT))) < 0:
            events.drop_first(self._control)
            return
        events.begin_first(self._control)
        arguments = [
            type
            and (
                self.views.follow(world.by_class[type.target], record.item(word))
                if type.target
                else _decoded(type, record, word)
            )
            for word, type in enumerate(self._argument_types(kind), events.ARGUMENTS)
        ]
        table = world.tables[kind.layer]
        self._take_turn(table, row, getattr(table.layer.agent, kind.method), *arguments)

    def summary(self, table: Table, value: AgentFunction | None, where: AgentFunction | None) -> SummaryTerms:
        """Prepare to call `where` and `value` on a shadow of each agent of `table`."""

        def fill(start: int, stop: int, out: NDArray[np.float64]) -> int:
            count = 0
            with self._running():
                for row in _real_rows(table, start, stop):
                    agent = self._activate(table, row, Role.SHADOW)
                    if where is None or where(agent):
                        out[count] = 0.0 if value is None else value(agent)
                        count += 1
            return count

        reading = replace(self._simultaneous, frozen=(), called=(), changed=(), moved=(), born=(), listed=(), edited=())
        return SummaryTerms(reading, fill)

    @contextmanager
    def _running(self) -> Iterator[None]:
        ints, before = self._control.ints, IS_PORTABLE.set(self._world.schema.portable)
        try:
            with limited_depth(self._recursive):
                yield
        except bdb.BdbQuit:
            raise KeyboardInterrupt from None
        except (Exception, SystemExit) as error:
            layer = self._tables[ints[slots.LAYER]].layer.name
            raise AgentFailure(layer, ints.item(slots.ROW), self.frames_of(error), error) from error
        finally:
            IS_PORTABLE.reset(before)

    def frames_of(self, error: BaseException) -> list[Place]:
        """The user's traceback for an `error` of Python code. A move is judged later, so its own line is named."""
        if move := self._control.ints.item(slots.FAILED_MOVE):
            self._control.ints[slots.FAILED_MOVE] = 0
            return [list(self.views.moves)[move - 1]]
        frames = user_frames(error)
        if isinstance(error, RecursionError):  # the last is the call that did not begin, and the rest repeat
            return list({frame.function: frame for frame in frames[:-1]}.values())[:-1] + frames[-2:-1]
        return frames

    def _enter(self, table: Table, row: int) -> None:
        self._control.ints[slots.ROW], self._control.ints[slots.LAYER] = row, self._tables.index(table)
        self._control.ints[slots.SCRATCH + arena.NEXT] = self._control.ints[slots.SCRATCH + arena.START]

    def _activate(self, table: Table, row: int, role: Role) -> Agent:
        """Make the agent in `row` the running one: note its row and starting position, and start its random stream."""
        self._enter(table, row)
        self._control.floats[slots.HOME_X], self._control.floats[slots.HOME_Y] = (
            table.seen[axis][row] for axis in "xy"
        )
        randomness.activate(self._control, table.columns["id"].item(row))
        return self.views.view(table, row, role)


def _decoded(type: FieldType, record: NDArray[np.int64], word: int) -> Any:
    return type.decode(record.view(type.word).item(word))


def _real_rows(table: Table, start: int, stop: int) -> list[int]:
    rows: list[int] = (np.flatnonzero(table[STATE][start:stop] == cells.REAL) + start).tolist()
    return rows
