"""Runs the events that are due after a tick's last phase, and gives the queue's state for checkpoints and hashes."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from life_engine.base.errors import UserError
from life_engine.base.event_kinds import AGENT_OF, EventKind
from life_engine.base.orders import Mode
from life_engine.compiler.program import EventHandlers
from life_engine.kernels import events, slots
from life_engine.modelling.scheduling import argument_types
from life_engine.runtime.container import LayerContainer

# After so many events, the rows of removed agents are given up. That changes which agent a draw gives, so it follows a
# count and not the state of memory.
_BATCH = 1 << 16
_AT_ONE_INSTANT, _AT_ONE_INSTANT_FOR_EACH_AGENT = 100_000, 100


class EventRunner:
    """Runs the events of one world, which one process holds."""

    def __init__(self, container: LayerContainer, kinds: Iterable[EventKind]) -> None:
        """Compile the `kinds` of event that the phases of the world in `container` can schedule."""
        self._container, self._queue = container, container.world.events
        self._queue.kinds.update(kinds)
        self._handlers: EventHandlers | None = None
        if self._queue.kinds:
            self.prepare()

    def prepare(self) -> EventHandlers:
        """The code for all kinds of event so far. It is made anew when Python code has scheduled a new kind."""
        if self._handlers is None or not self._queue.kinds <= self._handlers.footprint.events:
            for kind in self._queue.kinds:
                try:
                    argument_types(self._container.world.schema, kind)
                except LookupError:
                    raise UserError(
                        f'An event waits for the method "{kind.method}" of "{kind.layer}", which this model lacks or '
                        "declares with other parameters. Keep the methods that the checkpoint's events call."
                    ) from None
            self._handlers = self._container.program.events(frozenset(self._queue.kinds))
        return self._handlers

    def run_due(self) -> None:
        """Run the events before the next tick as turns, in the order of their times and then of their scheduling."""
        container, control = self._container, self._container.world.slots.control
        container.end_model_turn()
        until, layers = container.tick + 1.0, container.live_layers
        agents = sum(table.real for table in container.tables.values())
        control.ints[events.MOST_AT_INSTANT] = _AT_ONE_INSTANT + _AT_ONE_INSTANT_FOR_EACH_AGENT * agents
        control.floats[events.INSTANT], control.ints[events.AT_INSTANT] = -math.inf, 0
        control.ints[events.BASE] = container.start_streams("events")
        while self._queue.first_before(until) is not None:
            handlers = self.prepare()
            footprint, control.ints[events.DONE] = handlers.footprint, 0
            container.prepare_networks(footprint)
            layers.open(footprint)
            while True:
                container.run_agents(handlers.run, until, _BATCH, mode=Mode.TURNS)
                if not control.ints[slots.CROWDED]:
                    break
                layers.make_room(footprint.born)
            container.share_changes(footprint)
            container.note_changes(footprint.changed, layers.close(footprint.moved))
            container.world.collect_lists()
        control.ints[events.MOST_AT_INSTANT] = 0


def digest_of_events(container: LayerContainer) -> bytes:
    """The events that will still run in the world of `container`, in a form that is the same compiled and interpreted.

    An argument that is not annotated may be an int in one and a float in the other, or None and an agent that is gone.
    """
    queue, parts = container.world.events, []
    waiting, ids = queue.waiting(), {name: table["id"][table.real_rows()] for name, table in container.tables.items()}
    methods, arguments = np.zeros(len(waiting["kind"]), np.int64), waiting["arguments"].astype(np.float64)
    will_run = np.zeros(len(methods), bool)
    for kind in map(EventKind.of, np.unique(waiting["kind"]).tolist()):
        rows = waiting["kind"] == kind.code
        methods[rows], will_run[rows] = (
            EventKind(kind.layer, kind.method, ()).code,
            np.isin(waiting["agent"][rows], ids[kind.layer]),
        )
        for word, type in enumerate(kind.arguments):
            given = waiting["arguments"][rows, word]
            if type.startswith(AGENT_OF):
                arguments[rows, word] = np.where(np.isin(given, ids[type.removeprefix(AGENT_OF)]), given, -1)
            elif type in ("float", "none"):
                arguments[rows, word] = given.view(np.float64) if type == "float" else -1
    for column in (
        waiting["time"],
        waiting["handle"],
        methods,
        waiting["agent"],
        np.where(np.isnan(arguments), np.nan, arguments),
    ):
        parts.append(column[will_run].tobytes())
    return b"".join([*parts, str(queue.last_handle).encode()])
