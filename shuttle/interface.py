"""What a model publishes, as plain data: SHUTTLE works from this, and never from the model's code."""

from __future__ import annotations

import enum
import inspect
from typing import Literal

from pydantic import BaseModel

from life_engine.fields import Field
from life_engine.schema import AgentLayerSchema, DataLayerSchema, ModelSchema


class PublishedField(BaseModel):
    name: str
    type: Literal["float", "int", "bool", "enum", "reference"]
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
    name: str
    kind: Literal["agents", "raster", "vector", "series", "network"]
    unit: str = ""
    description: str
    fields: list[PublishedField] = []  # of its agents or edges
    required: bool = True  # whether a data layer must be mapped


class ModelInterface(BaseModel):
    name: str
    description: str
    layers: list[PublishedLayer]
    parameters: list[PublishedField]
    indicators: list[str]


def _published(name: str, field: Field) -> PublishedField:
    return PublishedField(
        name=name,
        type=field.type.kind,
        dtype=field.type.dtype.name,
        choices=[member.name for member in field.type.members],
        default=field.default.name if isinstance(field.default, enum.Enum) else field.default,
        required=field.default is None,
        unit=field.unit,
        description=field.description,
        ge=field.ge,
        le=field.le,
    )


def interface_of(schema: ModelSchema) -> ModelInterface:
    layers = []
    for name, layer in schema.layers.items():
        if isinstance(layer, AgentLayerSchema):
            fields = [_published(field.name, field) for field in layer.fields.values() if field.published]
            layers.append(PublishedLayer(name=name, kind="agents", description=layer.description, fields=fields))
        elif isinstance(layer, DataLayerSchema):
            kind = layer.layer._kind
            layers.append(PublishedLayer(name=name, kind=kind, unit=layer.unit, description=layer.description))
    return ModelInterface(
        name=schema.model.__name__,
        description=inspect.cleandoc(schema.model.__doc__ or ""),
        layers=layers,
        parameters=[_published(name, field) for name, field in schema.parameters.items()],
        indicators=[indicator.name for indicator in schema.indicators],
    )
