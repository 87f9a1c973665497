"""Model interfaces, as a runner would publish them, and the agents that a mapping gives for them."""

import numpy as np

from life_engine.base.inputs import BLOCK_ROWS
from shuttle.interface import ModelInterface, PublishedField, PublishedLayer
from shuttle.mapping import map_inputs
from shuttle.simconfig import Mapping

DTYPES = {"float": "float64", "int": "int64", "bool": "bool", "enum": "uint8", "reference": "int64", "text": "int64"}


def field(name, type="float", **given):
    blank = {"choices": [], "default": None, "required": True, "unit": "", "description": "", "ge": None, "le": None}
    return PublishedField(**blank | {"name": name, "type": type, "dtype": DTYPES[type]} | given)


def layer(name, *fields, kind="agents", unit=""):
    return PublishedLayer(name=name, kind=kind, unit=unit, description="", fields=list(fields))


def interface(*layers, parameters=()):
    return ModelInterface(name="Test", description="", layers=list(layers), parameters=list(parameters), indicators=[])


def agents(compilation, published, seed=0, **given):
    """The columns of the layer "a", made in blocks as a run makes them."""
    source = map_inputs(interface(published), Mapping(seed=seed, layers={"a": given}), compilation).agents["a"]
    blocks = [
        source.block(start, min(start + BLOCK_ROWS, source.count)) for start in range(0, source.count, BLOCK_ROWS)
    ]
    return {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]}
