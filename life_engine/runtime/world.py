"""Creates a model's layers in the order of their dependencies, and injects them."""

from __future__ import annotations

from collections.abc import Mapping
from datetime import datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from life_engine.base.advice import advice_for_assigning
from life_engine.base.errors import UserError, did_you_mean
from life_engine.base.fields import Field
from life_engine.base.inputs import Inputs
from life_engine.base.orders import Mode
from life_engine.base.scenario import Grid
from life_engine.base.schema import AgentLayerSchema, DataLayerSchema, ModelSchema
from life_engine.base.threads import Threads
from life_engine.distribution.split_links import SplitLinks
from life_engine.kernels import gis
from life_engine.kernels import slots as control_slots
from life_engine.kernels.arena import ARENA_SLOTS, Arena
from life_engine.kernels.outbox import Outbox
from life_engine.kernels.shapes import MAX_CORNERS
from life_engine.kernels.slots import Block, Own, Slots, SlotValue
from life_engine.kernels.turns import MOVE_WORDS
from life_engine.modelling.access import MODEL_CODE_ONLY, ContainerAccess, cannot_change_model
from life_engine.modelling.collections import ModelList, ModelTable
from life_engine.modelling.layers.data import ChangingLayer, DataLayer, describe_grid
from life_engine.modelling.model import Calendar
from life_engine.storage.event_queue import EventQueue
from life_engine.storage.index import CellIndex
from life_engine.storage.list_heap import ListHeap
from life_engine.storage.table import Table

_CALENDAR_SLOTS = 10


class World:
    """The objects that model code sees. Their numbers live in slots, where compiled code reads them too.

    `WorldAccess` describes its attributes. It also has `collections`, with the lists and tables of the model and of
    its basic layers, by "field" or "layer.field".
    """

    inputs: Inputs
    grid: Grid
    mask: NDArray[np.bool_] | None

    def __init__(self, schema: ModelSchema, container: ContainerAccess, threads: Threads) -> None:
        """Make the empty layers of the model with this `schema`, for a `container` to fill and run on `threads`."""
        self.schema, self.container = schema, container
        self.slots = slots = Slots()
        slots.control.ints[control_slots.PORTABLE] = schema.portable
        self.wraps = schema.wraps
        self.writable = True  # False while agents run
        self.mode = Mode.TURNS if schema.sequential_because else Mode.SIMULTANEOUS
        self.acting: tuple[str, ...] = ()
        self.events, self.heap = EventQueue(slots.control), ListHeap(slots)
        self._scratch = Arena(slots.control.part(control_slots.SCRATCH, ARENA_SLOTS))
        self._moves = Outbox(slots.control.part(control_slots.MOVES, 3), MOVE_WORDS)
        self.collections: dict[str, ModelList | ModelTable] = {}
        self._corners, self.corners = np.empty(2 * MAX_CORNERS), slots.block(1)  # of the shape that is being queried
        self.corners.ints[0] = self._corners.ctypes.data
        slots.own |= {
            control_slots.SCRATCH: Own.ARENA,
            control_slots.MOVES: Own.RECORDS,
            self.corners.offset: Own.CORNERS,
        }
        self.tables = {layer.name: Table(layer, slots, threads) for layer in schema.agent_layers}
        self.indexes = {name: CellIndex(table, slots) for name, table in self.tables.items()}
        self.layers: dict[str, Any] = {}
        self._numbers: dict[str, tuple[SlotValue, Block]] = {}  # by `name` or `layer.name`
        for name in schema.creation_order:
            layer = schema.layers[name]
            if isinstance(layer, AgentLayerSchema):
                self.layers[name] = layer.layer(self.indexes[name], container, self)
            elif isinstance(layer, DataLayerSchema):
                self.layers[name] = layer.layer(self, layer)
            else:
                injected = {attribute: self.layers[other] for attribute, other in layer.injected.items()}
                block = slots.block(len(layer.fields))
                self.layers[name] = self._instance(
                    layer.layer, layer.fields | layer.collections, block, 0, injected, f"{name}."
                )
        self._block = slots.block(gis.GRID_SLOTS + 1 + len(schema.fields))
        self._calendar = slots.block(_CALENDAR_SLOTS)
        given = {"now": Calendar(self._calendar), "_control": slots.control, "_wraps": self.wraps, "_world": self}
        if "now" in schema.fields or getattr(schema.model, "now", None):
            del given["now"]
        self.model: Any = self._instance(
            schema.model, schema.fields | schema.collections, self._block, gis.GRID_SLOTS + 1, given | self.layers, ""
        )
        self._data_layers = [layer for layer in self.layers.values() if isinstance(layer, DataLayer)]
        self.changing: dict[str, Any] = {
            name: layer for name in schema.layers if isinstance(layer := self.layers[name], ChangingLayer)
        }
        self.links: dict[str, SplitLinks] = {each.name: self.layers[each.name]._store for each in schema.link_layers}
        self.by_class: dict[type[Any], Table] = {
            each.agent: self.layers[each.name]._table for each in schema.tabled_layers
        }

    @property
    def shown_links(self) -> dict[str, SplitLinks]:
        """The `links` without the engine's own, whose names begin with an underscore."""
        return {name: each for name, each in self.links.items() if not name.startswith("_")}

    def require_model_code(self, verb: str) -> None:
        """Raise a TypeError if an agent is running. `verb` says what it cannot do to a whole layer, as in "count"."""
        if not self.writable:
            raise TypeError(MODEL_CODE_ONLY.format(verb))

    def _instance(
        self, cls: type, fields: Mapping[str, Field], block: Block, first: int, attributes: dict[str, Any], prefix: str
    ) -> Any:
        """Create an object of a subclass of `cls` whose `fields` are stored in `block`, from the slot `first` on.

        A user's own names hide the built-in ones.
        """
        single = {name: field for name, field in fields.items() if not field.type.item}
        numbers = {name: SlotValue(slot, field.type) for slot, (name, field) in enumerate(single.items(), first)}
        collections = {
            name: (ModelList if field.type.kind == "list" else ModelTable)(self, field)
            for name, field in fields.items()
            if name not in single
        }
        self.collections |= {prefix + name: each for name, each in collections.items()}

        def assign(owner: object, name: str, value: object) -> None:
            if name not in fields:
                problem = f'"{name}" is not a number that {cls.__name__} declares.'
                raise AttributeError(problem + advice_for_assigning(cls, name, fields), name="", obj=owner)
            if not (self.writable or self.mode is Mode.TURNS):
                raise AttributeError(cannot_change_model(name, self.mode))
            if name in collections:
                collections[name].assign(value)
            else:
                numbers[name].write(block, value)

        for name, number in numbers.items():
            self._numbers[prefix + name] = number, block
            if fields[name].default is not None:
                number.write(block, fields[name].default)
        members = {"_block": block, "__setattr__": assign, "__module__": cls.__module__, **attributes}
        return object.__new__(type(cls.__name__, (cls,), members | numbers | collections))

    def load(self, inputs: Inputs) -> None:
        """Take the grid and parameters from `inputs`, and fill the data layers. The container adds the agents.

        Raises:
            UserError: A parameter or a layer's data is missing or wrong, or the mask does not fit the grid.
        """
        self.inputs, self.grid = inputs, inputs.grid
        self.mask = None if inputs.mask is None else inputs.mask.astype(bool, order="C", copy=False)
        if self.mask is not None and self.mask.shape != (inputs.grid.height, inputs.grid.width):
            raise UserError(f"The boundary's mask has {self.mask.shape} cells, which is not the scenario's grid.")
        describe_grid(self._block, inputs.grid, 0 if self.mask is None else self.mask.ctypes.data, wraps=self.wraps)
        self._set_parameters(inputs.parameters)
        for each in self.collections.values():
            if isinstance(each, ModelList):
                each.assign(each.field.default)
        for name, declared in self.schema.layers.items():
            if isinstance(declared, DataLayerSchema):
                if name not in inputs.data and declared.default is None:
                    raise UserError(f'The layer "{name}" has no data. Map a dataset to it.')
                layer = self.layers[name]
                try:
                    layer._load(inputs.data[name] if name in inputs.data else layer._uniform(declared.default))
                except ValueError as error:
                    raise UserError(f'The layer "{name}" cannot be filled: {error}.') from None

    def _set_parameters(self, given: Mapping[str, Any]) -> None:
        parameters = self.schema.parameters
        if unknown := [name for name in given if name not in parameters]:
            raise UserError(f'The model has no parameter "{unknown[0]}".{did_you_mean(unknown[0], parameters)}')
        for name, field in parameters.items():
            if name not in given and field.default is None:
                raise UserError(f'The parameter "{name}" has no default. Give it a value.')
            self.set_parameter(name, given.get(name, field.default))

    def set_parameter(self, name: str, value: Any) -> None:
        """Give the parameter `name` this `value`, or the member of that name. Raises UserError if it does not fit."""
        number, block = self._numbers[name]
        if isinstance(value, str):
            value = next((member for member in number.type.members if member.name == value), value)
        try:
            number.write(block, value)
        except (TypeError, OverflowError) as error:
            raise UserError(f'The parameter "{name}" is wrong: {error}.') from None

    def enter(self, tick: int, start: datetime, end: datetime) -> None:
        """Set the time to the beginning of the tick numbered `tick`, which lasts from `start` up to `end`."""
        self._block.ints[gis.GRID_SLOTS] = self.slots.control.floats[control_slots.TIME] = tick
        moment = start.timetuple()
        self._calendar.ints[:8] = moment[:8]
        seconds = (end - start).total_seconds()
        self._calendar.floats[8:] = seconds / 86_400, seconds
        for layer in self._data_layers:
            layer._enter(start, end)

    def collect_lists(self) -> None:
        """Free the memory of lists that are no longer used, where there is much of it. Call it between phases."""
        for table in self.tables.values():
            table.collect_lists()
        if self.collections and self.heap.is_wasteful:
            self.heap.collect([each.block.ints for each in self.collections.values() if isinstance(each, ModelList)])

    def numbers(self) -> dict[str, Any]:
        """The values of the fields of the model and of the user's own layers, by "field" or "layer.field"."""
        return {name: number.read(block) for name, (number, block) in self._numbers.items()}

    def number(self, name: str) -> Any:
        """The value of the field `name`, which is one of those in `numbers`."""
        number, block = self._numbers[name]
        return number.read(block)

    def stored_numbers(self) -> dict[str, int]:
        """The numbers of the model and its layers as their bits, which JSON keeps exactly."""
        return {name: block.ints.item(number.slot) for name, (number, block) in self._numbers.items()}

    def restore_numbers(self, stored: Mapping[str, int]) -> None:
        """Set the numbers to the `stored` bits that `stored_numbers` gave. Names that this model lacks are ignored."""
        for name in stored.keys() & self._numbers.keys():
            number, block = self._numbers[name]
            block.ints[number.slot] = stored[name]
