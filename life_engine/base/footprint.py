"""What a phase or a summary can touch. The compiler works it out, and the engine does no work for the rest."""

from __future__ import annotations

import math
from dataclasses import dataclass

from life_engine.base.event_kinds import EventKind
from life_engine.base.schema import BasicLayerSchema, ModelSchema


@dataclass(frozen=True)
class Reference:
    """The `field` of the layer `holder`, which names agents of the layer `target`. "" is a model or a basic layer."""

    holder: str
    field: str
    target: str


@dataclass(frozen=True)
class LinkedAgents:
    """The agents of `layer` that code reaches through `links`: from the running agent, or else `from_anywhere`."""

    links: str
    layer: str
    from_anywhere: bool


@dataclass(frozen=True)
class Footprint:
    """The layers and fields that some code reads or changes.

    Layers are given by name, in the order in which the model declares them.

    Attributes:
        queried: The layers whose agents are looked for. They need shadows and an index.
        frozen: For a layer, the fields that are both changed and seen by others. They are copied before the phase.
        called: The layers whose agents get remote calls.
        changed: The layers that change in any way, births and deaths included.
        moved: The layers whose agents may move.
        born: The layers that may gain agents.
        written: The fields that may be set, as (layer, field).
        references: The references that are followed.
        reference_depth: How many of them can be followed one after another, or 0 if there is no known limit.
        edited: The layers of data to which changes are posted.
        listed: The layers whose agents are drawn at random, or taken in the order of their ids.
        found_by_id: The layers in which an agent is looked up by its id.
        events: The kinds of event that may be scheduled.
        linked: The agents that are reached through links.
        whole_links: The layers of links in which others than the running agent's are looked at.
        routed: The networks in which compiled code finds routes.
        counted: The networks whose travellers are counted, edge by edge.
        is_thread_safe: Whether several threads can run it at once, each with its own slots.
    """

    queried: tuple[str, ...] = ()
    frozen: tuple[tuple[str, tuple[str, ...]], ...] = ()
    called: tuple[str, ...] = ()
    changed: tuple[str, ...] = ()
    moved: tuple[str, ...] = ()
    born: tuple[str, ...] = ()
    written: frozenset[tuple[str, str]] = frozenset()
    references: tuple[Reference, ...] = ()
    edited: tuple[str, ...] = ()
    listed: tuple[str, ...] = ()
    found_by_id: tuple[str, ...] = ()
    events: frozenset[EventKind] = frozenset()
    linked: tuple[LinkedAgents, ...] = ()
    whole_links: tuple[str, ...] = ()
    routed: tuple[str, ...] = ()
    counted: tuple[str, ...] = ()
    is_thread_safe: bool = False
    reference_depth: int = 0

    @property
    def touched(self) -> set[str]:
        """The layers of agents that it reads or changes in any way."""
        return {
            *self.queried,
            *self.changed,
            *self.listed,
            *self.found_by_id,
            *(each.target for each in self.references),
            *(each.layer for each in self.linked),
        }


def references_of(schema: ModelSchema) -> tuple[Reference, ...]:
    """All fields of the model with this `schema` that name agents, one or a list of them. Edges do not count."""
    holders = [(each.name, each.fields) for each in schema.tabled_layers]
    holders += [
        ("", each.collections)
        for each in (schema, *schema.layers.values())
        if isinstance(each, ModelSchema | BasicLayerSchema)
    ]
    targets = {layer.agent: layer.name for layer in schema.agent_layers}
    return tuple(
        Reference(holder, name, targets[target])
        for holder, fields in holders
        for name, field in fields.items()
        if (target := (field.type.item or field.type).target) and target in targets
    )


def whole_footprint(schema: ModelSchema, changing: tuple[str, ...], *, in_turns: bool) -> Footprint:
    """The footprint of code that may do anything in the model with this `schema`, simultaneously or `in_turns`.

    `changing` names the model's layers of data that can change.
    """
    layers = schema.agent_layers
    names = tuple(layer.name for layer in layers)
    wholly_seen = tuple(layer.name for layer in layers if in_turns or layer.visible_within == math.inf)
    return Footprint(
        queried=()
        if in_turns
        else tuple(layer.name for layer in layers if layer.visible_within),  # chains of cells come on demand
        frozen=tuple((layer.name, tuple(layer.fields)[1:]) for layer in layers),
        called=tuple(layer.name for layer in layers if layer.handlers),
        changed=names,
        moved=names,
        born=names,
        written=frozenset((layer.name, field) for layer in layers for field in layer.fields),
        references=references_of(schema),
        edited=changing,
        listed=names if schema.has_events else wholly_seen,
        found_by_id=wholly_seen,
        counted=tuple(each.name for each in schema.tabled_layers if each.name not in names),
        whole_links=tuple(each.name for each in schema.link_layers),
        linked=tuple(
            LinkedAgents(each.name, layer, from_anywhere=True)
            for each in schema.link_layers
            for layer in dict.fromkeys((each.tails, each.heads))
        ),
    )
