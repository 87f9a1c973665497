"""Reads a model's classes into the one description from which all else is derived."""

from __future__ import annotations

import graphlib
import inspect
import re
import typing
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from life_engine.agent import Agent, Edge
from life_engine.declarations import Agents, Array, Indicator, Published
from life_engine.errors import ModelError, Place, did_you_mean
from life_engine.fields import FLOAT, INT, NOBODY, Field, FieldType, field_type
from life_engine.indicators import Cells, Histogram, Raster
from life_engine.layers.agents import AgentLayer
from life_engine.layers.data import DataLayer
from life_engine.layers.grid import GridLayer
from life_engine.model import Layer, Model

BUILT_IN_FIELDS = (Field("id", INT), Field("x", FLOAT), Field("y", FLOAT))
_FIELD_TYPES = "float, int, bool, an Enum, a narrower NumPy number, or `Other | None` for an agent"
_MAX_ARRAY = 64


@dataclass(frozen=True, eq=False)
class Handler:
    """A remote method. An argument is a field type, or the class of an agent."""

    name: str
    function: Callable[..., None]
    arguments: dict[str, FieldType | type[Agent]]


@dataclass(frozen=True, eq=False)
class AgentLayerSchema:
    name: str
    agent: type[Agent]
    fields: dict[str, Field]  # id, x and y first
    arrays: dict[str, tuple[str, ...]]  # the fields that hold an array's items
    handlers: tuple[Handler, ...]
    layer: type[AgentLayer[Any]]
    exclusive: bool
    reach: float
    every: int
    description: str


@dataclass(frozen=True, eq=False)
class DataLayerSchema:
    name: str
    layer: type[DataLayer]
    published: bool
    default: float | None  # its value everywhere, if it needs no data
    edges: AgentLayerSchema | None
    unit: str
    description: str
    covers: str = ""


@dataclass(frozen=True, eq=False)
class BasicLayerSchema:
    name: str
    layer: type[Layer]
    fields: dict[str, Field]
    injected: dict[str, str]  # attribute to the name of a layer
    every: int


LayerSchema = AgentLayerSchema | DataLayerSchema | BasicLayerSchema


@dataclass(frozen=True)
class IndicatorSchema:
    name: str
    result: type
    unit: str
    every: int
    description: str


@dataclass(frozen=True, eq=False)
class ModelSchema:
    model: type[Model]
    fields: dict[str, Field]
    layers: dict[str, LayerSchema]  # in the order they step
    creation_order: tuple[str, ...]
    indicators: tuple[IndicatorSchema, ...]
    rasters: tuple[IndicatorSchema, ...] = ()  # the indicators that give a Raster, which are stored apart

    @property
    def agent_layers(self) -> list[AgentLayerSchema]:
        return [layer for layer in self.layers.values() if isinstance(layer, AgentLayerSchema)]

    @property
    def parameters(self) -> dict[str, Field]:
        """The published numbers of the model, and of its basic layers as `layer.name`."""
        found = dict(self.fields)
        for layer in self.layers.values():
            if isinstance(layer, BasicLayerSchema):
                found |= {f"{layer.name}.{name}": field for name, field in layer.fields.items()}
        return {name: field for name, field in found.items() if field.published}

    def layer_of(self, agent: type[Agent]) -> AgentLayerSchema:
        return next(layer for layer in self.tabled_layers if layer.agent is agent)

    @property
    def tabled_layers(self) -> list[AgentLayerSchema]:
        """The layers of agents, and the edges of networks."""
        return self.agent_layers + [
            each.edges for each in self.layers.values() if isinstance(each, DataLayerSchema) and each.edges
        ]


def read_schema(model: type[Model]) -> ModelSchema:
    """Describe a model, or say which declaration is wrong."""
    declared = dict(_annotations(model))
    if not isinstance(model.torus, bool):
        raise _wrong(model, "torus", "it is True or False.")
    if not (model.phases and isinstance(model.phases, tuple | list) and all(isinstance(n, str) for n in model.phases)):
        raise _wrong(model, "phases", 'it is a tuple of names, as in ("move", "eat"), or ("move",) for one.')
    layer_types = {name: hint for name, hint in declared.items() if _is_layer(hint)}
    layers = {name: _layer(model, name, layer_types) for name in layer_types}
    fields = {name: _field(model, name, hint) for name, hint in declared.items() if name not in layers}
    needs = {
        n: set(each.injected.values()) if isinstance(each, BasicLayerSchema) else set() for n, each in layers.items()
    }
    try:
        order = tuple(graphlib.TopologicalSorter(needs).static_order())
    except graphlib.CycleError as error:
        cycle = error.args[1]
        raise _wrong(
            model, cycle[0], f"the layers {' -> '.join(cycle)} need each other. Reach one through `world`."
        ) from None
    marked = list(_indicators(model))
    indicators, rasters = (tuple(each for each in marked if (each.result is Raster) == kind) for kind in (False, True))
    schema = ModelSchema(model, fields, layers, order, indicators, rasters)
    _check_agent_classes(schema)
    return schema


def _wrong(owner: type, name: str, problem: str) -> ModelError:
    """An error at the line where a class, or one of its bases, declares a name."""
    for cls in owner.__mro__:
        try:
            lines, first = inspect.getsourcelines(cls)
        except (OSError, TypeError):
            continue
        for number, line in enumerate(lines, first):
            if re.match(rf"\s+(def )?{re.escape(name)}\s*[:(=]", line):
                return ModelError(f"{Place(inspect.getfile(cls), number)}: {owner.__name__}.{name}: {problem}")
    return ModelError(f"{owner.__name__}.{name}: {problem}")


def _hints(owner: type, name: str, annotations: dict[str, Any], scope: dict[str, Any]) -> dict[str, Any]:
    try:
        return typing.get_type_hints(type("Holder", (), {"__annotations__": annotations}), scope, {})
    except Exception as error:
        raise _wrong(owner, name, f"the annotation cannot be read ({error}). Define it at module level.") from None


def _annotations(owner: type) -> Iterator[tuple[str, Any]]:
    for cls in reversed(owner.__mro__):
        if cls in (object, Agent, Model, Layer):
            continue
        for name, annotation in inspect.get_annotations(cls).items():
            hint = _hints(owner, name, {name: annotation}, vars(inspect.getmodule(cls) or cls).copy())[name]
            if typing.ClassVar in (hint, typing.get_origin(hint)):
                continue
            if name in ("torus", "phases") and issubclass(owner, Model):
                continue
            if name.startswith("_"):
                raise _wrong(owner, name, "names that start with an underscore are the engine's. Rename it.")
            yield name, hint
        for name, value in vars(cls).items():
            if isinstance(value, Published | Agents | Array) and name not in inspect.get_annotations(cls):
                example = {Agents: "AgentLayer[Tree]", Array: "list[float]"}.get(type(value), "float")
                raise _wrong(owner, name, f"it has no type. Annotate it, as in `{name}: {example} = ...`.")


def _is_layer(hint: Any) -> bool:
    cls = typing.get_origin(hint) or hint
    return isinstance(cls, type) and issubclass(cls, AgentLayer | DataLayer | Layer)


def _field(owner: type, name: str, hint: Any, given: Any = None) -> Field:
    stored, given = field_type(hint), getattr(owner, name, None) if given is None else given
    if stored is None:
        raise _wrong(owner, name, f"{getattr(hint, '__name__', hint)} cannot be stored in a table. Use {_FIELD_TYPES}.")
    if not all(member.name.isidentifier() for member in stored.members):
        raise _wrong(owner, name, f"the members of {stored} must be named like Python variables.")
    if stored.target and not issubclass(owner, Agent):
        raise _wrong(owner, name, "only an agent's field can name an agent. Keep its id in an int.")
    if stored.target and (given is None or isinstance(given, Published)):
        return Field(name, stored, NOBODY, given is not None, description=given.description if given else "")
    if isinstance(given, Published):
        field = Field(name, stored, given.default, True, given.unit, given.description, given.ge, given.le)
    elif given is None:
        raise _wrong(owner, name, "it has no value. Give it a default, or `published()` to take it from data.")
    else:
        field = Field(name, stored, given)
    try:
        if field.default is not None:
            stored.encode(field.default)
    except (TypeError, OverflowError) as error:
        raise _wrong(owner, name, f"the default is wrong: {error}.") from None
    return field


def _layer(model: type[Model], name: str, layer_types: dict[str, Any]) -> LayerSchema:
    hint, given = layer_types[name], getattr(model, name, None)
    cls, stepping = typing.get_origin(hint) or hint, given if isinstance(given, Agents) else Agents()
    if not stepping.reach >= 0 or not isinstance(stepping.every, int) or stepping.every < 1:
        raise _wrong(model, name, "`reach` must be 0 or more, and `every` a whole number from 1.")
    if stepping.exclusive and not issubclass(cls, GridLayer):
        raise _wrong(model, name, "only a GridLayer can be exclusive.")
    if issubclass(cls, AgentLayer):
        return _agent_layer(model, name, cls, typing.get_args(hint), stepping)
    if issubclass(cls, DataLayer):
        kind, marker = getattr(cls, "_kind", None), given if isinstance(given, Published) else Published()
        shown = kind is not None and (cls._needs_data or isinstance(given, Published))
        if marker.default is not None and (
            kind not in ("raster", "series") or not isinstance(marker.default, int | float)
        ):
            raise _wrong(model, name, "only a raster or a time series can have a default, which is a number.")
        edges = (
            _agent_layer(model, name, AgentLayer, typing.get_args(hint) or (Edge,), Agents())
            if kind == "network"
            else None
        )
        if edges and not issubclass(edges.agent, Edge):
            raise _wrong(model, name, "the class of a network's edges must extend Edge.")
        return DataLayerSchema(
            name, cls, shown, marker.default if shown else 0.0, edges, marker.unit, marker.description, marker.covers
        )
    fields, injected = {}, {}
    for attribute, wanted in _annotations(hint):
        if not _is_layer(wanted):
            fields[attribute] = _field(hint, attribute, wanted)
            continue
        fitting = [other for other, its_type in layer_types.items() if its_type == wanted]
        if attribute not in fitting and len(fitting) != 1:
            advice = did_you_mean(attribute, fitting) or " Add one to the model."
            raise _wrong(hint, attribute, f"{model.__name__} has no such layer to inject.{advice}")
        injected[attribute] = attribute if attribute in fitting else fitting[0]
    return BasicLayerSchema(name, hint, fields, injected, stepping.every)


def _agent_layer(
    model: type[Model], name: str, cls: type[AgentLayer[Any]], arguments: tuple[Any, ...], marker: Agents
) -> AgentLayerSchema:
    (agent,) = arguments or (None,)
    if not isinstance(agent, type):
        raise _wrong(model, name, f"name the agents' class, as in `{cls.__name__}[Tree]`.")
    if not issubclass(agent, Agent):
        raise _wrong(model, name, f"{agent.__name__} must extend life_engine.Agent.")
    fields, arrays = {field.name: field for field in BUILT_IN_FIELDS}, {}
    for attribute, annotation in dict(_annotations(agent)).items():
        if isinstance(given := getattr(agent, attribute, None), Array):
            parts = _array(agent, attribute, annotation, given)
            arrays[attribute] = tuple(part.name for part in parts)
        elif typing.get_origin(annotation) in (list, tuple):
            raise _wrong(agent, attribute, "give a list a fixed size, as in `visits: list[int] = array(7)`.")
        else:
            parts = [_field(agent, attribute, annotation)]
        for part in parts:
            if part.name in fields or part.name in ("tick", "time"):
                raise _wrong(agent, attribute, f'results already have a column "{part.name}". Rename it.')
            fields[part.name] = part
    handlers = tuple(_handler(agent, *method) for method in _marked(agent, "_remote"))
    description = marker.description or _summary(agent)
    return AgentLayerSchema(
        name, agent, fields, arrays, handlers, cls, marker.exclusive, float(marker.reach), marker.every, description
    )


def _array(agent: type[Agent], name: str, annotation: Any, marker: Array) -> list[Field]:
    if typing.get_origin(annotation) is not list or not (
        isinstance(marker.size, int) and 1 <= marker.size <= _MAX_ARRAY
    ):
        raise _wrong(agent, name, f"an array is a list of 1 to {_MAX_ARRAY} values, as in `list[int] = array(7)`.")
    (item,) = typing.get_args(annotation)
    stored = field_type(item)
    if stored and stored.target:
        raise _wrong(agent, name, "an array cannot hold agents. Give each a field of its own.")
    default = stored.decode(0) if stored and marker.default == 0 else marker.default
    field = _field(agent, name, item, default)
    return [Field(f"{name}_{number}", field.type, default, unit=marker.unit) for number in range(marker.size)]


def _marked(owner: type, mark: str) -> list[tuple[str, Any]]:
    names = dict.fromkeys(name for cls in reversed(owner.__mro__) for name in vars(cls))
    members = ((name, inspect.getattr_static(owner, name)) for name in names)
    return [(name, member) for name, member in members if inspect.isfunction(member) and mark in vars(member)]


def _summary(documented: object) -> str:
    return " ".join(inspect.cleandoc(documented.__doc__ or "").split("\n\n")[0].split())


def _handler(agent: type[Agent], name: str, function: Any) -> Handler:
    parameters = list(inspect.signature(function).parameters)
    if len(parameters) < 2:
        raise _wrong(agent, name, "a remote method takes `self` and `world` first.")
    annotations = {each: function.__annotations__.get(each) for each in parameters[2:]}
    arguments: dict[str, FieldType | type[Agent]] = {}
    for parameter, hint in _hints(agent, name, annotations, function.__globals__).items():
        carried = hint if isinstance(hint, type) and issubclass(hint, Agent) else field_type(hint)
        if carried is None or getattr(carried, "target", None):
            raise _wrong(
                agent, name, f'annotate "{parameter}" with float, int, bool, an Enum or the class of an agent.'
            )
        arguments[parameter] = carried
    return Handler(name, function, arguments)


def _indicators(model: type[Model]) -> Iterator[IndicatorSchema]:
    for name, function in _marked(model, "_indicator"):
        marker: Indicator = function._indicator
        annotation = {"result": function.__annotations__.get("return", float)}
        result = _hints(model, name, annotation, function.__globals__)["result"]
        if result not in (float, int, Histogram, Cells, Raster):
            raise _wrong(model, name, "an indicator returns a float, an int, a Histogram, Cells or a Raster.")
        if name in ("tick", "time") or not isinstance(marker.every, int) or marker.every < 1:
            raise _wrong(model, name, "an indicator is not named tick or time, and `every` is a whole number from 1.")
        yield IndicatorSchema(name, result, marker.unit, marker.every, _summary(function))


def _check_agent_classes(schema: ModelSchema) -> None:
    """A class names its layer in the annotations of remote methods, so it must have exactly one."""
    homes: dict[type[Agent], str] = {}
    for layer in schema.tabled_layers:
        if homes.setdefault(layer.agent, layer.name) != layer.name:
            problem = f"{layer.agent.__name__} already lives in {homes[layer.agent]}. Give this layer a subclass of it."
            raise _wrong(schema.model, layer.name, problem)
    for layer in schema.tabled_layers:
        for field in layer.fields.values():
            if field.type.target and field.type.target not in homes:
                raise _wrong(
                    layer.agent, field.name, f"the model has no layer of {field.type.target.__name__}. Add one."
                )
        for handler in layer.handlers:
            for carried in handler.arguments.values():
                if isinstance(carried, type) and (carried not in homes or issubclass(carried, Edge)):
                    raise _wrong(
                        layer.agent, handler.name, f"the model has no agent layer of {carried.__name__}. Add one."
                    )
