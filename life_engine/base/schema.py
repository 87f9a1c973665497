"""The plain description of a model, from which storage, SHUTTLE's form, shadows and output columns all follow."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from life_engine.base.fields import FLOAT, INT, Field, FieldType, is_nan
from life_engine.base.orders import Mode, Order

BUILT_IN_FIELDS = (Field("id", INT), Field("x", FLOAT), Field("y", FLOAT))


@dataclass(frozen=True)
class Handler:
    """A remote method. An argument is a field type, or the class of an agent."""

    name: str
    function: Callable[..., None]
    arguments: dict[str, FieldType | type[Any]]


@dataclass(frozen=True)
class AgentLayerSchema:
    """A layer of agents, or the edges of a network.

    Attributes:
        agent: The agents' class.
        fields: The agents' fields, with id, x and y first.
        arrays: For each array, the fields that hold its items.
        handlers: The agents' remote methods. A call names one by its position here.
        layer: The layer's class.
        on_grid: Whether the agents stand at the centres of cells.
        exclusive: Whether a cell holds at most one agent.
        reach: How far a query may look into the layer: in cells on a grid, and otherwise in the scenario's units.
        every: The layer steps once in this many ticks.
        order: How its agents act in a phase.
        declared_order: The order that the model itself gives, which a scenario may have replaced.
        group: Layers with the same group take their turns in one order, and share their cells. "" for none.
        compiled: False if its agents' methods always run as ordinary Python.
        has_polygons: Whether its agents are PolygonAgents.
    """

    name: str
    agent: type[Any]
    fields: dict[str, Field]
    arrays: dict[str, tuple[str, ...]]
    handlers: tuple[Handler, ...]
    layer: type[Any]
    on_grid: bool
    exclusive: bool
    reach: float
    every: int
    description: str
    order: Order = "simultaneous"
    declared_order: Order = "simultaneous"
    group: str = ""
    compiled: bool = True
    has_polygons: bool = False

    @property
    def mode(self) -> Mode:
        """The rules under which its agents act."""
        return Mode.of(self.order)

    @property
    def shown_fields(self) -> dict[str, Field]:
        """Its fields without the engine's own, which begin with an underscore."""
        return {name: each for name, each in self.fields.items() if not name.startswith("_")}

    def is_watched(self, name: str) -> bool:
        """Whether NaN in the field `name` is worth a warning. It is not if the field is declared with NaN."""
        found = self.fields.get(name)
        return bool(found and found.type.kind == "float" and name not in ("x", "y") and not is_nan(found.default))

    @property
    def visible_within(self) -> float:
        """How far simultaneous code may look into the layer. One process holds all agents that take turns."""
        return self.reach or (math.inf if self.mode is Mode.TURNS else 0.0)


@dataclass(frozen=True)
class LinkSchema:
    """The links of one layer.

    Attributes:
        name: That of the layer.
        link: The links' class.
        tails: The layer of the agents at which links begin.
        heads: The layer of the agents at which they end.
        directed: Whether a link from one agent to another differs from the link back.
        fields: The links' fields, without their ends.
    """

    name: str
    link: type[Any]
    tails: str
    heads: str
    directed: bool
    fields: dict[str, Field]

    @property
    def is_symmetric(self) -> bool:
        """Whether the two ends of a link can change places. The lower id is then its tail."""
        return self.tails == self.heads and not self.directed


@dataclass(frozen=True)
class DataLayerSchema:
    """A layer without agents, such as a raster, vector features, a time series, a network or links.

    Attributes:
        layer: The layer's class.
        published: Whether a scenario may give it data.
        default: Its value everywhere, if it needs no data.
        edges: The edges, if it is a network.
        covers: For a raster that must cover the grid, the file and line that ask for it.
        links: The links, if it is a layer of them.
    """

    name: str
    layer: type[Any]
    published: bool
    default: float | None
    edges: AgentLayerSchema | None
    unit: str
    description: str
    covers: str = ""
    links: LinkSchema | None = None


@dataclass(frozen=True)
class BasicLayerSchema:
    """A layer that has fields and code of its own, but no agents and no data.

    Attributes:
        layer: The layer's class.
        injected: For each attribute that holds another layer, the name of that layer.
        every: The layer steps once in this many ticks.
        collections: Its lists and tables, which are not among its `fields`.
    """

    name: str
    layer: type[Any]
    fields: dict[str, Field]
    injected: dict[str, str]
    every: int
    collections: dict[str, Field] = field(default_factory=dict)


LayerSchema = AgentLayerSchema | DataLayerSchema | BasicLayerSchema


@dataclass(frozen=True)
class IndicatorSchema:
    """An indicator, which gives a value of the type `result` once in `every` ticks."""

    name: str
    result: type
    unit: str
    every: int
    description: str


@dataclass(frozen=True)
class ModelSchema:
    """A whole model.

    Attributes:
        model: The model's class.
        fields: The model's own fields that hold one value each.
        layers: All layers by name, in the order in which they step.
        creation_order: The layers' names, in the order in which they are created.
        indicators: The indicators, except for the rasters.
        rasters: The indicators that give a Raster, which are stored apart.
        wraps: Whether the world is a torus.
        collections: The model's own lists and tables.
        has_events: Whether any of its code schedules events.
        assigns_columns: Whether any of its code may call a layer's `assign`.
        portable: Whether it runs with the engine's own elementary functions, which are the same on every machine.
    """

    model: type[Any]
    fields: dict[str, Field]
    layers: dict[str, LayerSchema]
    creation_order: tuple[str, ...]
    indicators: tuple[IndicatorSchema, ...]
    rasters: tuple[IndicatorSchema, ...]
    wraps: bool
    collections: dict[str, Field] = field(default_factory=dict)
    has_events: bool = False
    assigns_columns: bool = False
    portable: bool = False

    @property
    def sequential_because(self) -> str:
        """Why one process must do all of this model's work, as a clause, or "" if the work can be split."""
        for layer in self.agent_layers:
            if layer.mode is Mode.TURNS:
                return f'the agents of "{layer.name}" take turns in {layer.order} order'
        return "the model schedules events" if self.has_events else ""

    def group_of(self, layer: AgentLayerSchema) -> list[AgentLayerSchema]:
        """The layers in the group of `layer`, in declared order. Without a group, it is alone."""
        return [each for each in self.agent_layers if each is layer or (layer.group and each.group == layer.group)]

    def local_reach(self, layer: AgentLayerSchema) -> tuple[float, bool]:
        """How far a turn of `layer` reaches under the order "local", and whether that counts cells.

        It is the reach that the layer declares, or else the one that its group or any other layer declares first.
        """
        giver = next((each for each in (layer, *self.group_of(layer), *self.agent_layers) if each.reach), layer)
        return giver.reach, giver.on_grid

    @property
    def agent_layers(self) -> list[AgentLayerSchema]:
        """The layers of agents, in the order in which they step. The edges of networks are left out."""
        return [layer for layer in self.layers.values() if isinstance(layer, AgentLayerSchema)]

    @property
    def link_layers(self) -> list[LinkSchema]:
        """The layers of links, in declared order."""
        return [each.links for each in self.layers.values() if isinstance(each, DataLayerSchema) and each.links]

    @property
    def parameters(self) -> dict[str, Field]:
        """The published numbers of the model, and of its basic layers as `layer.name`."""
        found = dict(self.fields)
        for layer in self.layers.values():
            if isinstance(layer, BasicLayerSchema):
                found |= {f"{layer.name}.{name}": each for name, each in layer.fields.items()}
        return {name: each for name, each in found.items() if each.published}

    def layer_of(self, agent: type[Any]) -> AgentLayerSchema:
        """The layer whose agents or edges are of the class `agent`. There must be one."""
        return next(layer for layer in self.tabled_layers if layer.agent is agent)

    @property
    def tabled_layers(self) -> list[AgentLayerSchema]:
        """The layers of agents, and the edges of networks."""
        return self.agent_layers + [
            each.edges for each in self.layers.values() if isinstance(each, DataLayerSchema) and each.edges
        ]
