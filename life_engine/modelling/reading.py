"""Reads a model's classes into its schema, and says which declaration is wrong."""

from __future__ import annotations

import graphlib
import inspect
import typing
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from life_engine.base.errors import did_you_mean
from life_engine.base.fields import Field, FieldType
from life_engine.base.indicators import Cells, Histogram, Raster
from life_engine.base.schema import (
    BUILT_IN_FIELDS,
    AgentLayerSchema,
    BasicLayerSchema,
    DataLayerSchema,
    Handler,
    IndicatorSchema,
    LayerSchema,
    ModelSchema,
)
from life_engine.modelling import usage
from life_engine.modelling.agent import Agent, Edge
from life_engine.modelling.declarations import Agents, Array, Indicator, Linked, Published
from life_engine.modelling.field_reading import annotations_of, own_fields, read_array, read_field
from life_engine.modelling.introspection import (
    declaration_error,
    field_type,
    first_paragraph,
    marked_methods,
    resolve_hints,
)
from life_engine.modelling.layers.agents import AgentLayer
from life_engine.modelling.layers.data import DataLayer
from life_engine.modelling.layers.grid import GridLayer
from life_engine.modelling.layers.links import LinkLayer
from life_engine.modelling.link_reading import polygon_layer, read_link_layer
from life_engine.modelling.model import Layer, Model
from life_engine.modelling.ordering import check_local_reaches, ordered_layers
from life_engine.modelling.polygon_agent import PolygonAgent


def read_schema(model: type[Model], order: Mapping[str, str] | None = None) -> ModelSchema:
    """Read the schema from the class `model`, with the `order` of some layers replaced, by their names.

    Raises a ModelError that names the first wrong declaration, or a UserError if `order` is wrong.
    """
    declared = dict(annotations_of(model))
    if not isinstance(model.torus, bool):
        raise declaration_error(model, "torus", "it is True or False.")
    if not (model.phases and isinstance(model.phases, tuple | list) and all(isinstance(n, str) for n in model.phases)):
        raise declaration_error(model, "phases", 'it is a tuple of names, as in ("move", "eat"), or ("move",) for one.')
    layer_types = {name: hint for name, hint in declared.items() if _is_layer(hint)}
    layers = {name: _layer(model, name, layer_types) for name in layer_types}
    fields, collections = own_fields(model, {name: hint for name, hint in declared.items() if name not in layers})
    layers |= ordered_layers(
        model, [each for each in layers.values() if isinstance(each, AgentLayerSchema)], order or {}
    )
    needs = {
        n: set(each.injected.values()) if isinstance(each, BasicLayerSchema) else set() for n, each in layers.items()
    }
    for each in [each for each in layers.values() if isinstance(each, AgentLayerSchema) and each.has_polygons]:
        polygons = polygon_layer(each.name)
        layers[polygons.name], needs[polygons.name] = polygons, {each.name}
    try:
        created = tuple(graphlib.TopologicalSorter(needs).static_order())
    except graphlib.CycleError as error:
        cycle = error.args[1]
        raise declaration_error(
            model, cycle[0], f"the layers {' -> '.join(cycle)} need each other. Reach one through `world`."
        ) from None
    marked = list(_indicators(model))
    indicators, rasters = (tuple(each for each in marked if (each.result is Raster) == kind) for kind in (False, True))
    schema = ModelSchema(model, fields, layers, created, indicators, rasters, model.torus, collections)
    _check_agent_classes(schema)
    check_local_reaches(schema)
    return _with_usage(schema)


def _with_usage(schema: ModelSchema) -> ModelSchema:
    """A copy of `schema` that says which of the engine's features the model's code calls."""
    _, *others = classes = usage.classes_of(schema)
    functions = usage.user_functions(classes)
    is_hidden = schema.model.schedule is not Model.schedule or "schedule" in schema.layers
    others_have_one = any(hasattr(each, "schedule") for each in others)
    return replace(
        schema,
        has_events=not is_hidden and usage.calls_schedule(functions, schema.model, others_have_one=others_have_one),
        assigns_columns=any("assign" in names for names in functions.values()),
    )


def _is_layer(hint: Any) -> bool:
    cls = typing.get_origin(hint) or hint
    return isinstance(cls, type) and issubclass(cls, AgentLayer | DataLayer | Layer)


def _layer(model: type[Model], name: str, layer_types: dict[str, Any]) -> LayerSchema:
    hint, given = layer_types[name], getattr(model, name, None)
    cls, stepping = typing.get_origin(hint) or hint, given if isinstance(given, Agents) else Agents()
    if not stepping.reach >= 0 or not isinstance(stepping.every, int) or stepping.every < 1:
        raise declaration_error(model, name, "`reach` must be 0 or more, and `every` a whole number from 1.")
    if stepping.exclusive and not issubclass(cls, GridLayer):
        raise declaration_error(model, name, "only a GridLayer can be exclusive.")
    if isinstance(given, Linked) != issubclass(cls, LinkLayer) and given is not None:
        problem = "links are declared as in `friends: LinkLayer[Friendship] = links()`."
        raise declaration_error(model, name, problem)
    if issubclass(cls, LinkLayer):
        return read_link_layer(model, name, layer_types, given or Linked())
    if issubclass(cls, AgentLayer):
        return _agent_layer(model, name, cls, typing.get_args(hint), stepping)
    if issubclass(cls, DataLayer):
        kind, marker = getattr(cls, "_kind", None), given if isinstance(given, Published) else Published()
        shown = kind is not None and (cls._needs_data or isinstance(given, Published))
        if marker.default is not None and (
            kind not in ("raster", "series") or not isinstance(marker.default, int | float)
        ):
            raise declaration_error(
                model, name, "only a raster or a time series can have a default, which is a number."
            )
        edges = (
            _agent_layer(model, name, AgentLayer, typing.get_args(hint) or (Edge,), Agents())
            if kind == "network"
            else None
        )
        if edges and not issubclass(edges.agent, Edge):
            raise declaration_error(model, name, "the class of a network's edges must extend Edge.")
        return DataLayerSchema(
            name, cls, shown, marker.default if shown else 0.0, edges, marker.unit, marker.description, marker.covers
        )
    own, injected = {}, {}
    for attribute, wanted in annotations_of(hint):
        if not _is_layer(wanted):
            own[attribute] = wanted
            continue
        fitting = [other for other, its_type in layer_types.items() if its_type == wanted]
        if attribute not in fitting and len(fitting) != 1:
            advice = did_you_mean(attribute, fitting) or " Add one to the model."
            raise declaration_error(hint, attribute, f"{model.__name__} has no such layer to inject.{advice}")
        injected[attribute] = attribute if attribute in fitting else fitting[0]
    fields, collections = own_fields(hint, own)
    return BasicLayerSchema(name, hint, fields, injected, stepping.every, collections)


def _agent_layer(
    model: type[Model], name: str, cls: type[AgentLayer[Any]], arguments: tuple[Any, ...], marker: Agents
) -> AgentLayerSchema:
    (agent,) = arguments or (None,)
    if not isinstance(agent, type):
        raise declaration_error(model, name, f"name the agents' class, as in `{cls.__name__}[Tree]`.")
    if not issubclass(agent, Agent):
        raise declaration_error(model, name, f"{agent.__name__} must extend life_engine.Agent.")
    fields, arrays = {field.name: field for field in BUILT_IN_FIELDS}, {}
    for attribute, annotation in dict(annotations_of(agent)).items():
        if isinstance(given := getattr(agent, attribute, None), Array):
            parts = read_array(agent, attribute, annotation, given)
            arrays[attribute] = tuple(part.name for part in parts)
        elif np.ndarray in (annotation, typing.get_origin(annotation)):
            raise declaration_error(
                agent, attribute, "an agent cannot have a table. Use a list, or give it to the model."
            )
        else:
            parts = [read_field(agent, attribute, annotation)]
        for part in parts:
            if part.name in fields or part.name in ("tick", "time"):
                raise declaration_error(agent, attribute, f'results already have a column "{part.name}". Rename it.')
            fields[part.name] = part
    handlers = tuple(_handler(agent, *method) for method in marked_methods(agent, "_remote"))
    description = marker.description or first_paragraph(agent)
    return AgentLayerSchema(
        name=name,
        agent=agent,
        fields=fields,
        arrays=arrays,
        handlers=handlers,
        layer=cls,
        on_grid=issubclass(cls, GridLayer),
        exclusive=marker.exclusive,
        reach=float(marker.reach),
        every=marker.every,
        description=description,
        order=marker.order,
        declared_order=marker.order,
        group=marker.group,
        compiled=marker.compiled,
        has_polygons=issubclass(agent, PolygonAgent),
    )


def _handler(agent: type[Agent], name: str, function: Any) -> Handler:
    parameters = list(inspect.signature(function).parameters)
    if len(parameters) < 2:
        raise declaration_error(agent, name, "a remote method takes `self` and `world` first.")
    annotations = {each: function.__annotations__.get(each) for each in parameters[2:]}
    arguments: dict[str, FieldType | type[Agent]] = {}
    for parameter, hint in resolve_hints(agent, name, annotations, function.__globals__).items():
        carried = hint if isinstance(hint, type) and issubclass(hint, Agent) else field_type(hint)
        if carried is None or (isinstance(carried, FieldType) and (carried.target or carried.item)):
            raise declaration_error(
                agent, name, f'annotate "{parameter}" with float, int, bool, str, an Enum or the class of an agent.'
            )
        arguments[parameter] = carried
    return Handler(name, function, arguments)


def _indicators(model: type[Model]) -> Iterator[IndicatorSchema]:
    for name, function in marked_methods(model, "_indicator"):
        marker: Indicator = function._indicator
        annotation = {"result": function.__annotations__.get("return", float)}
        result = resolve_hints(model, name, annotation, function.__globals__)["result"]
        if result not in (float, int, Histogram, Cells, Raster):
            raise declaration_error(
                model, name, "an indicator returns a float, an int, a Histogram, Cells or a Raster."
            )
        if name in ("tick", "time") or not isinstance(marker.every, int) or marker.every < 1:
            raise declaration_error(
                model, name, "an indicator is not named tick or time, and `every` is a whole number from 1."
            )
        yield IndicatorSchema(name, result, marker.unit, marker.every, first_paragraph(function))


def _check_agent_classes(schema: ModelSchema) -> None:
    """A class names its layer in the annotations of remote methods, so it must have exactly one."""
    homes: dict[type[Agent], str] = {}
    for layer in schema.tabled_layers:
        if homes.setdefault(layer.agent, layer.name) != layer.name:
            problem = f"{layer.agent.__name__} already lives in {homes[layer.agent]}. Give this layer a subclass of it."
            raise declaration_error(schema.model, layer.name, problem)
    owners: list[tuple[type, dict[str, Field]]] = [(each.agent, each.fields) for each in schema.tabled_layers]
    owners += [(each.layer, each.collections) for each in schema.layers.values() if isinstance(each, BasicLayerSchema)]
    for owner, fields in (*owners, (schema.model, schema.collections)):
        for field in fields.values():
            if (target := (field.type.item or field.type).target) and target not in homes:
                raise declaration_error(owner, field.name, f"the model has no layer of {target.__name__}. Add one.")
    for layer in schema.tabled_layers:
        for handler in layer.handlers:
            for carried in handler.arguments.values():
                if isinstance(carried, type) and (carried not in homes or issubclass(carried, Edge)):
                    raise declaration_error(
                        layer.agent, handler.name, f"the model has no agent layer of {carried.__name__}. Add one."
                    )
