"""Creates a model's layers in the order of their dependencies, and injects them."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from datetime import datetime
from typing import Any

from life_engine.compiler.native import gis
from life_engine.compiler.slots import Block, Slots, SlotValue
from life_engine.errors import UserError, did_you_mean
from life_engine.fields import Field
from life_engine.inputs import Inputs
from life_engine.layers.data import DataLayer, describe_grid
from life_engine.model import Calendar, Model
from life_engine.schema import AgentLayerSchema, DataLayerSchema, ModelSchema

_CALENDAR_SLOTS = 10


class World:
    """The objects that model code sees. Their numbers live in slots, where compiled code reads them too."""

    def __init__(
        self, schema: ModelSchema, slots: Slots, make_agent_layer: Callable[[AgentLayerSchema], object]
    ) -> None:
        self.schema = schema
        self.writable = True  # False while agents run
        self.layers: dict[str, Any] = {}
        self._numbers: dict[str, tuple[SlotValue, Block]] = {}  # by `name` or `layer.name`
        for name in schema.creation_order:
            layer = schema.layers[name]
            if isinstance(layer, AgentLayerSchema):
                self.layers[name] = make_agent_layer(layer)
            elif isinstance(layer, DataLayerSchema):
                self.layers[name] = layer.layer(slots)
            else:
                injected = {attribute: self.layers[other] for attribute, other in layer.injected.items()}
                block = slots.block(len(layer.fields))
                self.layers[name] = self._instance(layer.layer, layer.fields, block, 0, injected, f"{name}.")
        self._block = slots.block(gis.GRID_SLOTS + 1 + len(schema.fields))
        self._calendar = slots.block(_CALENDAR_SLOTS)
        given = {"now": Calendar(self._calendar), "_control": slots.control}
        if "now" in schema.fields or getattr(schema.model, "now", None):
            del given["now"]
        self.model: Model = self._instance(
            schema.model, schema.fields, self._block, gis.GRID_SLOTS + 1, given | self.layers, ""
        )
        self._data_layers = [layer for layer in self.layers.values() if isinstance(layer, DataLayer)]

    def _instance(
        self, cls: type, fields: Mapping[str, Field], block: Block, first: int, attributes: dict[str, Any], prefix: str
    ) -> Any:
        """An object of a subclass, in which a user's own names hide the built-in ones."""
        numbers = {name: SlotValue(slot, field.type) for slot, (name, field) in enumerate(fields.items(), first)}

        def assign(_: object, name: str, value: object) -> None:
            if name not in numbers:
                raise AttributeError(
                    f'"{name}" is not a number that {cls.__name__} declares.{did_you_mean(name, numbers)}'
                )
            if not self.writable:
                raise AttributeError(f'an agent writes only to itself, so it cannot set "{name}"')
            numbers[name].write(block, value)

        for name, number in numbers.items():
            self._numbers[prefix + name] = number, block
            if fields[name].default is not None:
                number.write(block, fields[name].default)
        members = {"_block": block, "__setattr__": assign, "__module__": cls.__module__, **attributes, **numbers}
        return object.__new__(type(cls.__name__, (cls,), members))

    def load(self, inputs: Inputs) -> None:
        self._mask = None if inputs.mask is None else inputs.mask.astype(bool, order="C", copy=False)
        if self._mask is not None and self._mask.shape != (inputs.grid.height, inputs.grid.width):
            raise UserError(f"The boundary's mask has {self._mask.shape} cells, which is not the scenario's grid.")
        describe_grid(self._block, inputs.grid, 0 if self._mask is None else self._mask.ctypes.data)
        self._set_parameters(inputs.parameters)
        for name, layer in self.layers.items():
            if isinstance(layer, DataLayer):
                if name not in inputs.data:
                    raise UserError(f'The layer "{name}" has no data. Map a dataset to it.')
                try:
                    layer._load(inputs.data[name], inputs.grid)
                except ValueError as error:
                    raise UserError(f'The layer "{name}" cannot be filled: {error}.') from None

    def _set_parameters(self, given: Mapping[str, Any]) -> None:
        parameters = self.schema.parameters
        for name in given.keys() - parameters.keys():
            raise UserError(f'The model has no parameter "{name}".{did_you_mean(name, parameters)}')
        for name, field in parameters.items():
            if name not in given and field.default is None:
                raise UserError(f'The parameter "{name}" has no default. Give it a value.')
            number, block = self._numbers[name]
            value = given.get(name, field.default)
            if isinstance(value, str):
                value = next((member for member in field.type.members if member.name == value), value)
            try:
                number.write(block, value)
            except (TypeError, OverflowError) as error:
                raise UserError(f'The parameter "{name}" is wrong: {error}.') from None

    def enter(self, tick: int, start: datetime, end: datetime) -> None:
        """Set the time to the beginning of a tick."""
        self._block.ints[gis.GRID_SLOTS] = tick
        moment = start.timetuple()
        self._calendar.ints[:8] = moment[:8]
        seconds = (end - start).total_seconds()
        self._calendar.floats[8:] = seconds / 86_400, seconds
        for layer in self._data_layers:
            layer._enter(start, end)

    def numbers(self) -> dict[str, Any]:
        return {name: number.read(block) for name, (number, block) in self._numbers.items()}
