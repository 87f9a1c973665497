"""One end of a layer's links, from which the agents there see the other end."""

from __future__ import annotations

from typing import Any

from life_engine.kernels import adjacency, arena, link_sensing, links, slots
from life_engine.kernels.link_sensing import LinkCursor
from life_engine.modelling.access import WorldAccess
from life_engine.modelling.agent import Agent
from life_engine.modelling.found import Found, held
from life_engine.modelling.queries import follows_link, in_turn, is_local, link_at, shadow
from life_engine.storage.links import LinkStore

_AHEAD = 16  # ids


class LinkSide:
    """The links as they are entered under their tails or under their heads. Its methods are compiled.

    Attributes:
        own: The name of the layer of the agents at this end.
    """

    def __init__(self, world: WorldAccess, store: LinkStore, *, is_tail: bool) -> None:
        """Describe a side of the links in `store`, in `world`: that of their tails if `is_tail`."""
        schema = store.schema
        self.own, others = (schema.tails, schema.heads) if is_tail else (schema.heads, schema.tails)
        self._world, self._name, self._control = world, schema.name, world.slots.control
        self._links, self._side, self._width = store.block, store.tails if is_tail else store.heads, store.width
        self._table, self._index = world.tables[others], world.indexes[others].block  # of the agents at the other end
        self._directory = self._table.directory
        self._scratch = world.slots.control.part(slots.SCRATCH, arena.ARENA_SLOTS)

    def degree(self, agent_id: int) -> int:
        """The number of links of `agent_id`."""
        return adjacency.degree(self._side, agent_id)

    def has(self, agent_id: int, other_id: int) -> bool:
        """Whether `agent_id` has a link with `other_id`."""
        return adjacency.find(self._side, agent_id, other_id, self._width) != 0

    def link_with(self, agent_id: int, other_id: int) -> Any:
        """The link of `agent_id` with `other_id`, or None."""
        entry = adjacency.find(self._side, agent_id, other_id, self._width)
        return self.link(agent_id, entry) if entry else None

    def link(self, agent_id: int, entry: int) -> Any:
        """The link for which `agent_id` has an `entry`."""
        return link_at(
            self, link_sensing.record_of(self._links, self._side, self._scratch, agent_id, entry, self._width)
        )

    def neighbours(self, agent_id: int) -> Found[Any]:
        """The agents that `agent_id` is linked with."""
        return held(self, Found(self._control, self._cursor(agent_id), self._next, self._agent, self._guess))

    def links(self, agent_id: int) -> Found[Any]:
        """The links of `agent_id`."""
        return held(self, Found(self._control, self._cursor(agent_id), self._next, self._link, self._guess))

    def links_from(self, agent_id: int) -> Found[Any]:
        """On the tails' side, the links whose tail is `agent_id`."""
        adjacency.prefetch_entries(self._side, agent_id + _AHEAD)  # a summary asks for one agent after another
        cursor = link_sensing.from_own_id(self._links, self._cursor(agent_id), self._width)
        return Found(self._control, cursor, self._next, self._link)

    def other_end(self, agent_id: int) -> Any:
        """The agent at the other end of a link, by its `agent_id`."""
        follows_link(self)
        if is_local(self):
            return shadow(self, link_sensing.row_within_reach(self._control, self._index, agent_id))
        if in_turn(self):
            return shadow(self, link_sensing.row_in_turn(self._directory, self._index, agent_id))
        return shadow(self, link_sensing.row_of_shadow(self._directory, agent_id))

    def remove_all_of(self, agent: Agent) -> None:
        """In a turn, remove the links of `agent`."""
        if is_local(self):
            self.neighbours(agent.id).count()  # each must lie within the reach
        links.remove_all_of(self._control, self._links, self._side, agent.id)

    def _cursor(self, agent_id: int) -> LinkCursor:
        return link_sensing.entries_of(self._links, self._side, self._scratch, agent_id, self._width, in_turn(self))

    def _next(self, cursor: LinkCursor) -> LinkCursor:
        return link_sensing.next_entry(self._links, self._side, cursor, self._width, in_turn(self))

    def _guess(self, cursor: LinkCursor, attempt: int) -> LinkCursor:
        return link_sensing.guess_entry(
            self._control, self._links, self._side, cursor, attempt, self._width, in_turn(self)
        )

    def _agent(self, cursor: LinkCursor) -> Any:
        return self.other_end(link_sensing.other_id(cursor[0]))

    def _link(self, cursor: LinkCursor) -> Any:
        return self.link(cursor[3], cursor[0])
