"""A layer of links between agents."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from typing import Any, Generic, TypeVar, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from life_engine.base import texts
from life_engine.base.errors import UsageError, UserError
from life_engine.base.inputs import Links, LinkSource
from life_engine.base.schema import DataLayerSchema
from life_engine.distribution.cluster import Cluster
from life_engine.distribution.split_links import SplitLinks
from life_engine.kernels import link_sensing, links
from life_engine.kernels.outbox import words_at
from life_engine.modelling import link_fields
from life_engine.modelling.access import WorldAccess
from life_engine.modelling.agent import Agent
from life_engine.modelling.found import Found, anything
from life_engine.modelling.layers.data import ChangingLayer
from life_engine.modelling.layers.link_sides import LinkSide
from life_engine.modelling.link import Link
from life_engine.modelling.queries import (
    changes,
    counted_links,
    for_model_code,
    in_turn,
    lives_in,
    needs_all_links,
    reads_links_of,
    refuse,
    tests_links_of,
)
from life_engine.modelling.stored_values import decoded_column
from life_engine.storage.links import links_of

L_co = TypeVar("L_co", bound=Link[Any, Any], covariant=True)
T = TypeVar("T", bound=Agent)
H = TypeVar("H", bound=Agent)

_NO_ID = 1 << 62  # which no agent has


class LinkLayer(ChangingLayer, Generic[L_co]):
    """Links between the agents of one layer or of two. A pair has at most one, and it goes when either agent goes.

    In a turn, changes apply at once. In a simultaneous layer they apply when the phase ends, agent by agent in a random
    order, and the agents at the other ends are shadows. Links need no `reach`, except under the order "local": there,
    a linked agent must lie within it to be looked at, and so must all that are linked to an agent that is removed.

    If the links are directed, `neighbours`, `of` and `degree` are about those that leave an agent. The methods from
    `column` on are for the code of a model or layer.

    Example:
        class Person(Agent):
            informed: bool = False

            def step(self, world: Village) -> None:
                if world.friends.neighbours(self).any(lambda friend: friend.informed):
                    self.informed = True

        class Friendship(Link[Person, Person]):
            trust: float = 0.5

        class Village(Model):
            people: AgentLayer[Person] = agents()
            friends: LinkLayer[Friendship] = links()
    """

    _kind = "links"
    _slot_count = 0

    def __init__(self, world: WorldAccess, declared: DataLayerSchema) -> None:
        """The engine creates the empty layer that is `declared` in the model of `world`."""
        super().__init__(world, declared)
        assert declared.links
        self._schema = schema = declared.links
        self._store = SplitLinks(schema, world.slots)
        self._block, self._control = self._store.block, world.slots.control
        self._tails, self._heads = (LinkSide(world, self._store, is_tail=each) for each in (True, False))
        self._is_directed, self._is_symmetric = schema.directed, schema.is_symmetric
        tails, heads = (world.tables[name].layer.agent.__name__ for name in (schema.tails, schema.heads))
        joins = f"lead from a {tails} to a {heads}" if schema.directed else f"join a {tails} and a {heads}"
        self._misfit = f'the links of "{self._name}" {joins}, and this is another kind of agent or None'

    @property
    def _split(self) -> SplitLinks | None:
        return self._store if self._store.is_split else None

    @overload
    def neighbours(self: LinkLayer[Link[T, H]], agent: T) -> Found[H]: ...
    @overload
    def neighbours(self: LinkLayer[Link[T, H]], agent: H) -> Found[T]: ...  # type: ignore[overload-cannot-match]
    def neighbours(self, agent: Agent) -> Found[Any]:
        """The agents at the other ends of the links of `agent`, by id."""
        reads_links_of(self, agent)
        if lives_in(self._tails, agent):
            return self._tails.neighbours(agent.id)
        return self._heads.neighbours(self._id_as_head(agent))

    def of(self, agent: Agent) -> Found[L_co]:
        """The links of `agent`, in the order of `neighbours`.

        Example:
            for link in world.friends.of(self):
                self.informed |= link.other(self).informed and world.chance(link.trust)
        """
        reads_links_of(self, agent)
        if lives_in(self._tails, agent):
            return self._tails.links(agent.id)
        return self._heads.links(self._id_as_head(agent))

    def incoming(self, agent: Agent) -> Found[L_co]:
        """The links that lead to `agent`, by the ids of their tails. If they are undirected, it is the same as `of`."""
        if not self._is_directed:
            return self.of(agent)
        reads_links_of(self, agent)
        if lives_in(self._heads, agent):
            return self._heads.links(agent.id)
        if not lives_in(self._tails, agent):
            refuse(self._misfit)
        return self._heads.links(_NO_ID)

    def degree(self, agent: Agent) -> int:
        """The number of `neighbours` of `agent`. It takes constant time."""
        tests_links_of(self, agent, agent)
        if lives_in(self._tails, agent):
            return self._tails.degree(agent.id)
        return self._heads.degree(self._id_as_head(agent))

    def has(self, a: Agent, b: Agent) -> bool:
        """Whether there is a link from `a` to `b`, or if links are undirected between them."""
        tests_links_of(self, a, b)
        tail, head = self._ends(a, b)
        return self._tails.has(tail, head)

    def get(self, a: Agent, b: Agent) -> L_co | None:
        """The link from `a` to `b`, or None if there is none."""
        reads_links_of(self, a)
        tail, head = self._ends(a, b)
        link: L_co | None = self._tails.link_with(tail, head)
        return link

    def random(self) -> L_co | None:
        """One of all links, each as likely as the others, or None if there are none.

        An end of it, chosen by the toss of a coin, is an agent that is drawn in proportion to its degree. Under the
        order "local" it needs `reach=math.inf`. A model's own code can call it wherever it counts as a turn.
        """
        needs_all_links(self)
        if links.count(self._block) == 0:
            return None
        tail, entry = link_sensing.guess_link(self._control, self._block)
        link: L_co = self._tails.link(tail, entry)
        return link

    def count(self, where: Callable[[L_co], object] | None = None) -> int:
        """The number of links. The code of a model or layer can also count just those for which `where` is true."""
        return links.count(counted_links(self)) if where is None else int(self._total(_one, where))

    def add(self, a: Agent, b: Agent, /, **fields: Any) -> None:
        """Link `a` to `b`, with these `fields` and defaults for the others. If they are linked, nothing changes."""
        self._edit(links.ADD, a, b, fields)

    def update(self, a: Agent, b: Agent, /, **fields: Any) -> None:
        """Set `fields` of the link from `a` to `b`, if there is one."""
        self._edit(links.UPDATE, a, b, fields)

    def remove(self, a: Agent, b: Agent) -> None:
        """Remove the link from `a` to `b`, if there is one."""
        self._begin(links.REMOVE, 0, a, b)
        self._finish()

    @for_model_code
    def column(self, field: str) -> NDArray[Any]:
        """A copy of a `field` of all links, or the ids of their ends for "tail" and "head", sorted by tail and head."""
        self._world.require_model_code("read a column of")
        if field in ("tail", "head"):
            return self._store.columns()[field]
        link_fields.check_names(self._schema, [field])
        return decoded_column(self._schema.fields[field].type, self._store.columns()[field])

    @for_model_code
    def degrees(self) -> NDArray[np.int64]:
        """The `degree` of each agent of the tails' layer, in the order of their ids."""
        return self._store.degrees(self._ids(self._schema.tails))

    @for_model_code
    def sum(self, value: Callable[[L_co], float], where: Callable[[L_co], object] = anything) -> float:
        """The sum of `value` over the links for which `where` is true. Both are compiled like an agent's methods.

        Example:
            across = self.friends.sum(lambda link: link.trust, lambda link: link.tail.informed != link.head.informed)
        """
        return self._total(value, where)

    @for_model_code
    def mean(self, value: Callable[[L_co], float], where: Callable[[L_co], object] = anything) -> float:
        """The mean of `value` over the links for which `where` is true, or NaN if there are none."""
        count = self.count(None if where is anything else where)
        return self._total(value, where) / count if count else math.nan

    @for_model_code
    def add_all(self, tails: ArrayLike, heads: ArrayLike, /, **fields: Any) -> None:
        """Add a link from each id in `tails` to the id in `heads`, at once. `fields` has one value, or one for each.

        Example:
            ids = self.people.column("id")
            self.friends.add_all(ids[:-1], ids[1:], trust=0.9)
        """
        given = link_fields.given_links(self._schema, tails, heads, fields)
        link_fields.check_ends(self._schema, given, self._ids)
        if self._store.count:
            self._store.edit(links.ADD, given)
        else:
            self._store.fill(given)

    @for_model_code
    def remove_all(self, tails: ArrayLike, heads: ArrayLike) -> None:
        """Remove the link from each id in `tails` to the id in `heads` at once, where there is one."""
        self._world.require_model_code("remove from")
        self._store.edit(links.REMOVE, link_fields.given_ends(tails, heads))

    @for_model_code
    def clear(self) -> None:
        """Remove all links at once."""
        self._world.require_model_code("clear")
        self._store.fill(self._uniform(0.0))

    def _ids(self, layer: str) -> NDArray[np.int64]:
        return self._world.container.column(self._world.tables[layer], "id")

    def _total(self, value: Callable[[Any], float], where: Callable[[Any], object]) -> float:
        self._world.require_model_code("summarise")

        def of_agent(agent: Agent) -> float:
            total = 0.0
            for link in self._tails.links_from(agent.id):
                if where(link):
                    total += value(link)
            return total

        total: float = self._world.layers[self._schema.tails].sum(of_agent)
        return total

    def _id_as_head(self, agent: Agent) -> int:
        """The id under which the heads' side has the links of `agent`. No directed link leaves it."""
        if not lives_in(self._heads, agent):
            refuse(self._misfit)
        return _NO_ID if self._is_directed else agent.id

    def _ends(self, a: Agent, b: Agent) -> tuple[int, int]:
        if lives_in(self._tails, a) and lives_in(self._heads, b):
            return a.id, b.id
        if self._is_directed or not lives_in(self._heads, a) or not lives_in(self._tails, b):
            refuse(self._misfit)
        return b.id, a.id

    def _other(self, link: Link[Any, Any], agent: Agent) -> Any:
        if lives_in(self._tails, agent) and lives_in(self._heads, agent):
            if agent.id == link._tail_id or agent.id == link._head_id:
                return self._tails.other_end(link._tail_id ^ link._head_id ^ agent.id)
        elif lives_in(self._tails, agent):
            if agent.id == link._tail_id:
                return link.head
        elif lives_in(self._heads, agent):
            if agent.id == link._head_id:
                return link.tail
        else:
            refuse(self._misfit)
        raise ValueError("the agent is at neither end of this link")

    def _edit(self, kind: int, a: Agent, b: Agent, given: dict[str, Any]) -> None:
        """What `add` and `update` do in Python. The compiler translates them by itself, into the same three steps."""
        chosen, values = link_fields.values_of_edit(self._schema, kind, given)
        words = {word: link_fields.stored_word(field, value) for word, (field, value) in values.items()}
        record = words_at(self._begin(kind, chosen, a, b), links.FIELDS + len(self._schema.fields))
        for word, stored in words.items():
            record[word] = stored
        self._finish()

    def _begin(self, kind: int, chosen: int, a: Agent, b: Agent) -> int:
        changes(self)
        tail, head = self._ends(a, b)
        if in_turn(self):
            kind = kind if a.alive and b.alive else links.NOTHING
            return links.begin(self._control, self._block, links.APPLIED, kind, chosen, tail, head)
        return links.begin(self._control, self._block, links.POSTED, kind, chosen, tail, head)

    def _finish(self) -> None:
        if in_turn(self):
            links.apply_latest(self._block)

    def _watches(self, layer: str) -> bool:
        return layer in (self._schema.tails, self._schema.heads)

    def _forget(self, agent: Agent) -> None:
        changes(self)
        if lives_in(self._tails, agent):
            self._tails.remove_all_of(agent)
        if lives_in(self._heads, agent) and not self._is_symmetric:
            self._heads.remove_all_of(agent)

    def _uniform(self, value: float) -> Links:
        return Links(np.empty(0, np.int64), np.empty(0, np.int64))

    def _load(self, data: LinkSource) -> None:
        counts = {name: source.count for name, source in self._world.inputs.agents.items()}
        try:
            link_fields.check_source(self._schema, data, lambda name: counts.get(name, 0))
        except UsageError as error:
            raise ValueError(str(error)) from None
        self._store.load(data)

    def _state(self) -> dict[str, NDArray[Any]]:
        return self._store.columns()

    def _hashed(self) -> Iterable[NDArray[Any]]:
        return (rows[name] for name in ("tail", "head", *self._schema.fields) for rows in self._store.blocks())

    def _texts(self) -> Iterable[str]:
        names = [name for name, field in self._schema.fields.items() if field.type.kind == "text"]
        blocks = self._store.held_blocks() if names else ()
        return {text for rows in blocks for name in names for text in texts.categories(rows[name])[1]}

    def _restore(self, state: dict[str, NDArray[Any]]) -> None:
        stored = {name: values.dtype for name, values in state.items() if name not in ("tail", "head")}
        if "tail" not in state or stored != {name: field.type.dtype for name, field in self._schema.fields.items()}:
            raise UserError(f'The checkpoint was written by a model with other fields in "{self._name}". Use that one.')
        self._store.load(links_of(state))

    def _end_tick(self, tick: int) -> None:
        self._store.collect()

    def _apply(self, cluster: Cluster) -> None:
        self._store.share_edits(cluster)

    def _end_phase(self) -> None:
        self._store.apply_waiting()


def _one(_: object) -> float:
    return 1.0
