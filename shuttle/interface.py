"""What a model publishes, as plain data: SHUTTLE works from this, and never from the model's code."""

from __future__ import annotations

import enum
import inspect
from typing import Literal, Self

from pydantic import BaseModel, computed_field, model_validator

from life_engine.base.fields import Field
from life_engine.base.inputs import DataKind
from life_engine.base.model_kinds import MODEL_KINDS, Capabilities, KindName
from life_engine.base.orders import Order
from life_engine.base.schema import AgentLayerSchema, DataLayerSchema, LinkSchema, ModelSchema
from life_engine.behaviour.language.vocabulary import Vocabulary
from life_engine.coupling.description.status import Coupling


class PublishedField(BaseModel):
    """A parameter, or a field of agents or edges, that a SimConfig can set."""

    name: str
    type: Literal["float", "int", "bool", "enum", "reference", "text"]
    dtype: str
    choices: list[str]
    default: bool | int | float | str | None
    required: bool
    unit: str
    description: str
    ge: float | None
    le: float | None
    target: str | None = None  # the layer of a reference, which is stored as that agent's id, or -1 for none


class PublishedLayer(BaseModel):
    """A layer that a SimConfig can fill with agents or data."""

    name: str
    kind: Literal["agents", DataKind]
    unit: str = ""
    description: str
    fields: list[PublishedField] = []  # of its agents, edges or links
    required: bool = True  # whether a data layer must be mapped
    covers: str = ""  # for a raster that must cover the grid: the file and line that ask for it
    stored_bytes: dict[str, int] = {}  # of each of its agents' fields, published or not
    order: Order = "simultaneous"  # of its agents, as the model declares it
    group: str = ""  # the layers of one group have one order
    compiled: bool = True  # False if its agents' methods run as ordinary Python
    has_reach: bool = True  # which the order "local" needs. It is also True where that is not known
    has_polygons: bool = False  # whether each of its agents keeps the polygon that it is made from
    tail_layer: str = ""  # of links: the layer of the agents at which they begin
    head_layer: str = ""  # and of those at which they end
    directed: bool = False  # of links


class ModelInterface(BaseModel):
    """What a model publishes: the layers and parameters that a SimConfig fills, and the indicators that it gives."""

    name: str
    description: str
    layers: list[PublishedLayer]
    parameters: list[PublishedField]
    indicators: list[str]
    coupling: Coupling | None = None  # the graph of a coupled model
    vocabulary: Vocabulary = Vocabulary()  # for scripts
    warnings: list[str] = []  # about likely errors in the code; each begins with its place
    kind: KindName = "python"
    has_events: bool = False  # whether its code schedules any
    start_only: list[str] = []  # parameters that are known to be read only in the set-up, which a fork skips

    @model_validator(mode="after")
    def _kind_of_a_stored_one(self) -> Self:
        """The first release stored no kind. An automaton of that time counts as Python, and can do the same."""
        self.kind = "coupled" if self.coupling else self.kind
        return self

    @computed_field  # type: ignore[prop-decorator]
    @property
    def capabilities(self) -> Capabilities:
        """What a run of this kind of model can do."""
        return MODEL_KINDS[self.kind].can


def _published(schema: ModelSchema, name: str, field: Field) -> PublishedField:
    return PublishedField(
        name=name,
        type=field.type.kind,
        dtype=field.type.dtype.name,
        choices=[member.name for member in field.type.members],
        default=None
        if field.type.target
        else field.default.name
        if isinstance(field.default, enum.Enum)
        else field.default,
        target=field.type.target and schema.layer_of(field.type.target).name,
        required=field.default is None,
        unit=field.unit,
        description=field.description,
        ge=field.ge,
        le=field.le,
    )


def interface_of(schema: ModelSchema) -> ModelInterface:
    """Describe the model with this `schema` as plain data. The caller sets `kind`, `warnings` and `start_only`."""
    from life_engine.behaviour.agents.publishing import Publication  # loads LLVM, which only an engine needs

    layers = []
    for name, layer in schema.layers.items():
        items = (layer.edges or layer.links) if isinstance(layer, DataLayerSchema) else layer
        declared = items.fields.values() if isinstance(items, AgentLayerSchema | LinkSchema) else ()
        fields = [_published(schema, each.name, each) for each in declared if each.published]
        if isinstance(layer, AgentLayerSchema):
            sizes = {each.name: each.type.dtype.itemsize for each in layer.shown_fields.values()}
            layers.append(
                PublishedLayer(
                    name=name,
                    kind="agents",
                    description=layer.description,
                    fields=fields,
                    stored_bytes=sizes,
                    order=layer.declared_order,
                    group=layer.group,
                    compiled=layer.compiled,
                    has_reach=bool(schema.local_reach(layer)[0]),
                    has_polygons=layer.has_polygons,
                )
            )
        elif isinstance(layer, DataLayerSchema) and layer.published:
            layers.append(
                PublishedLayer(
                    name=name,
                    kind=layer.layer._kind,
                    unit=layer.unit,
                    description=layer.description,
                    fields=fields,
                    required=layer.default is None and layer.links is None,
                    covers=layer.covers,
                    tail_layer=layer.links.tails if layer.links else "",
                    head_layer=layer.links.heads if layer.links else "",
                    directed=bool(layer.links and layer.links.directed),
                )
            )
    return ModelInterface(
        name=schema.model.__name__,
        description=inspect.cleandoc(schema.model.__doc__ or ""),
        layers=layers,
        parameters=[_published(schema, name, field) for name, field in schema.parameters.items()],
        indicators=[indicator.name for indicator in schema.indicators],
        vocabulary=Publication(schema).vocabulary,
        has_events=schema.has_events,
    )
