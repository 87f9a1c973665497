"""The plain description of a model, from which storage, SHUTTLE's form, shadows and output columns all follow."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from life_engine.base.fields import FLOAT, INT, Field, FieldType

BUILT_IN_FIELDS = (Field("id", INT), Field("x", FLOAT), Field("y", FLOAT))


@dataclass(frozen=True)
class Handler:
    """A remote method. An argument is a field type, or the class of an agent."""

    name: str
    function: Callable[..., None]
    arguments: dict[str, FieldType | type[Any]]


@dataclass(frozen=True)
class AgentLayerSchema:
    name: str
    agent: type[Any]
    fields: dict[str, Field]  # id, x and y first
    arrays: dict[str, tuple[str, ...]]  # the fields that hold an array's items
    handlers: tuple[Handler, ...]
    layer: type[Any]
    on_grid: bool  # whether its agents stand at the centres of cells
    exclusive: bool
    reach: float
    every: int
    description: str


@dataclass(frozen=True)
class DataLayerSchema:
    name: str
    layer: type[Any]
    published: bool
    default: float | None  # its value everywhere, if it needs no data
    edges: AgentLayerSchema | None
    unit: str
    description: str
    covers: str = ""


@dataclass(frozen=True)
class BasicLayerSchema:
    name: str
    layer: type[Any]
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


@dataclass(frozen=True)
class ModelSchema:
    model: type[Any]
    fields: dict[str, Field]
    layers: dict[str, LayerSchema]  # in the order they step
    creation_order: tuple[str, ...]
    indicators: tuple[IndicatorSchema, ...]
    rasters: tuple[IndicatorSchema, ...]  # the indicators that give a Raster, which are stored apart
    wraps: bool  # whether the world is a torus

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

    def layer_of(self, agent: type[Any]) -> AgentLayerSchema:
        return next(layer for layer in self.tabled_layers if layer.agent is agent)

    @property
    def tabled_layers(self) -> list[AgentLayerSchema]:
        """The layers of agents, and the edges of networks."""
        return self.agent_layers + [
            each.edges for each in self.layers.values() if isinstance(each, DataLayerSchema) and each.edges
        ]
