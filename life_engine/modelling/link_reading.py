"""Reads the declaration of a layer of links."""

from __future__ import annotations

import inspect
import typing
from typing import Any

from life_engine.base.fields import Field
from life_engine.base.schema import (
    DataLayerSchema,
    LinkSchema,
)
from life_engine.kernels.links import MAX_FIELDS
from life_engine.modelling.declarations import Linked
from life_engine.modelling.field_reading import annotations_of, read_field
from life_engine.modelling.introspection import (
    declaration_error,
    field_type,
    first_paragraph,
    resolve_hints,
)
from life_engine.modelling.layers.agents import AgentLayer
from life_engine.modelling.layers.polygons import Polygons
from life_engine.modelling.link import Link
from life_engine.modelling.model import Model


def read_link_layer(model: type[Model], name: str, layer_types: dict[str, Any], marker: Linked) -> DataLayerSchema:
    """The layer `name` of `model`, as its `marker` declares it. `layer_types` has the annotations of all layers."""
    (link,) = typing.get_args(layer_types[name]) or (None,)
    cls = typing.get_origin(link) or link
    if not (isinstance(cls, type) and issubclass(cls, Link)):
        raise declaration_error(model, name, "name a class that extends Link, as in `LinkLayer[Friendship]`.")
    if not isinstance(marker.directed, bool):
        raise declaration_error(model, name, "`directed` is True or False.")
    bases = (link, *(base for each in cls.__mro__ for base in vars(each).get("__orig_bases__", ())))
    ends = next((typing.get_args(base) for base in bases if typing.get_origin(base) is Link), None)
    if ends is None:
        problem = f"name the classes of the agents at the two ends, as in `class {cls.__name__}(Link[Person, Person])`."
        raise declaration_error(model, name, problem)
    homes = {
        typing.get_args(hint): other
        for other, hint in layer_types.items()
        if issubclass(typing.get_origin(hint) or hint, AgentLayer)
    }
    layers = []
    for end in resolve_hints(
        model, name, dict(zip("ab", ends, strict=True)), vars(inspect.getmodule(cls) or cls).copy()
    ).values():
        if (end,) not in homes:
            raise declaration_error(model, name, f"the model has no layer of {getattr(end, '__name__', end)}. Add one.")
        layers.append(homes[end,])
    schema = LinkSchema(name, cls, layers[0], layers[1], marker.directed, _link_fields(cls))
    description = marker.description or ("" if cls is Link else first_paragraph(cls))
    return DataLayerSchema(name, typing.get_origin(layer_types[name]), True, 0.0, None, "", description, links=schema)


def _link_fields(link: type) -> dict[str, Field]:
    fields: dict[str, Field] = {}
    for name, hint in dict(annotations_of(link)).items():
        if name in (*vars(Link), "tick", "time"):
            raise declaration_error(link, name, f'a link already has "{name}". Rename it.')
        if (stored := field_type(hint)) is None or stored.item or stored.target:
            raise declaration_error(link, name, "a link's field is a float, int, bool, str, Enum or NumPy number.")
        if len(fields) == MAX_FIELDS:
            raise declaration_error(link, name, f"a link has at most {MAX_FIELDS} fields.")
        fields[name] = read_field(link, name, hint)
    return fields


def polygon_layer(agents: str) -> DataLayerSchema:
    """The engine's own layer that holds the polygons of the layer `agents`, and links those that touch."""
    name = f"_touching_{agents}"
    return DataLayerSchema(
        name, Polygons, False, 0.0, None, "", "", links=LinkSchema(name, Link, agents, agents, False, {})
    )
