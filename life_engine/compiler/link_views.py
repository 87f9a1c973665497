"""Links as Python objects, for code that is not compiled."""

from __future__ import annotations

from typing import Any

from life_engine.base.errors import UsageError
from life_engine.base.fields import Field
from life_engine.base.orders import Mode
from life_engine.kernels import adjacency, links
from life_engine.kernels.outbox import words_at
from life_engine.modelling.access import WorldAccess, cannot_change_link
from life_engine.modelling.link import Link


class LinkViews:
    """Makes the objects for the links of one layer. Each is of a subclass of the user's, and knows its link's ends."""

    def __init__(self, world: WorldAccess, name: str) -> None:
        """Make objects for the layer of `world` with this `name`."""
        self._world, self._layer, self._store = world, world.layers[name], world.links[name]
        link, fields = self._store.schema.link, self._store.schema.fields
        members: dict[str, Any] = {
            each.name: self._reader(word, each) for word, each in enumerate(fields.values(), links.FIELDS)
        }
        members["_layer"], members["__setattr__"] = self._layer, lambda link, *given: self._assign(link, *given)
        members["__eq__"] = lambda a, b: type(a) is type(b) and (a._tail_id, a._head_id) == (b._tail_id, b._head_id)
        members["__hash__"] = lambda each: hash((each._tail_id, each._head_id))
        members["__repr__"] = lambda each: f"{link.__name__}(from {each._tail_id} to {each._head_id})"
        self._class = type(link.__name__, (link,), members)

    def view(self, record: int) -> Link[Any, Any]:
        """The link whose `record` lies at this address."""
        link: Link[Any, Any] = object.__new__(self._class)
        tail, head = words_at(record, links.FIELDS).tolist()
        vars(link).update(_tail_id=tail, _head_id=head, _record=record, _generation=self._store.generation)
        return link

    def _record(self, link: Any) -> int:
        store = self._store
        if link._generation == store.generation:
            return int(link._record)
        if not (entry := adjacency.find(store.tails, link._tail_id, link._head_id, store.width)):
            raise UsageError(f"the link from {link._tail_id} to {link._head_id} is gone. Test its `alive` first")
        return int(words_at(entry, store.width)[1])

    def _reader(self, word: int, field: Field) -> property:
        type = field.type
        return property(lambda link: type.decode(words_at(self._record(link), word + 1).view(type.word).item(word)))

    def _assign(self, link: Link[Any, Any], name: str, value: object) -> None:
        if self._world.mode is Mode.SIMULTANEOUS:
            raise AttributeError(cannot_change_link(self._store.schema.name, name))
        self._layer.update(link.tail, link.head, **{name: value})
