"""Finds the first field of a run that becomes NaN, and guesses where that came from."""

from __future__ import annotations

import contextlib
import inspect
import math
import re
from typing import NamedTuple

import numpy as np

from life_engine.base.fields import is_nan
from life_engine.kernels.cells import REAL
from life_engine.kernels.slots import WROTE_NAN
from life_engine.modelling.layers.raster import RasterLayer
from life_engine.modelling.layers.series import TimeSeriesLayer
from life_engine.results.manifest import NAN_FIELD, RunWarning
from life_engine.runtime.manager import SimulationManager
from life_engine.storage.table import STATE, Table

_ARITHMETIC = "a calculation such as inf - inf, or a mean of nothing"


class _Found(NamedTuple):
    """NaN in a field on one rank. The least, as tuples compare, is the run's first."""

    tick: int
    order: int  # among the watched fields
    agent: int
    count_here: int
    place: tuple[float, float] | None


class NanWatch:
    """Watches the fields of the initialised `manager`. One that is declared with NaN as its default is left alone.

    Attributes:
        is_done: Whether the first NaN has been reported, so that there is no need to look.
    """

    def __init__(self, manager: SimulationManager, *, is_done: bool = False) -> None:
        self._manager, self.is_done = manager, is_done
        tables, parameters = manager.container.tables.values(), manager.schema.parameters
        self._fields = [(each, name) for each in tables for name in each.layer.fields if each.layer.is_watched(name)]
        self._numbers = [
            name
            for name, value in manager.container.world.numbers().items()
            if isinstance(value, float)
            and not is_nan(value)
            and not (name in parameters and is_nan(parameters[name].default))
        ]
        self._control = manager.container.world.slots.control.ints
        self._control[WROTE_NAN] = 1  # data and checkpoints are not watched as they are read
        self._found: _Found | None = None

    @property
    def has_news(self) -> bool:
        """Whether this rank has found a NaN that is not reported yet."""
        return self._found is not None and not self.is_done

    def look(self) -> None:
        """Look at this rank's agents and at the model. Call it after each tick. Collective."""
        if self.is_done:
            return
        is_due = self._manager.cluster.total(self._control.item(WROTE_NAN))  # its agent may have gone to another rank
        self._control[WROTE_NAN] = 0
        if self._found:
            return
        tick, world = self._manager.container.tick, self._manager.container.world
        for order, name in enumerate(self._numbers, -len(self._numbers)):  # the model's own code runs first
            if math.isnan(world.number(name)):
                self._found = _Found(tick, order, 0, 0, None)
                return
        if is_due:
            found = (_among_agents(table, name, tick, order) for order, (table, name) in enumerate(self._fields))
            self._found = next(filter(None, found), None)

    def report(self) -> RunWarning | None:
        """The warning, once: when any rank has found a NaN. Collective."""
        if self.is_done or not (everyones := [each for each in self._manager.cluster.gather(self._found) if each]):
            return None
        self.is_done, first = True, min(everyones)
        when = f"at tick {first.tick:,}" if first.tick else "in the set-up"
        if first.place is None:
            name, model = self._numbers[first.order], self._manager.schema
            layer = name.rpartition(".")[0]
            source = self._source(type(self._manager.container.world.layers[layer]) if layer else model.model, None)
            message = f'The field "{name}" became NaN {when}. {source}'
            return RunWarning(code=NAN_FIELD, message=message, tick=first.tick, name=name)
        table, name = self._fields[first.order]
        others = sum(each.count_here for each in everyones if each[:2] == first[:2]) - 1
        who = (
            f"agent {first.agent} at x = {first.place[0]:.7g}, y = {first.place[1]:.7g}"
            + f", and {others:,} more" * bool(others)
        )
        name = f"{table.layer.name}.{name}"
        message = f'The field "{name}" became NaN {when}, in {who}. {self._source(table.layer.agent, first.place)}'
        return RunWarning(code=NAN_FIELD, message=message, tick=first.tick, name=name, agent=first.agent)

    def _source(self, owner: type, place: tuple[float, float] | None) -> str:
        """Sentences on what may have given NaN to the code of the class `owner`, for an agent at `place`."""
        code = ""
        for each in owner.__mro__:
            with contextlib.suppress(OSError, TypeError):
                code += "" if each.__module__.startswith("life_engine.") else inspect.getsource(each)
        layers = {
            name: layer
            for name, layer in self._manager.container.world.layers.items()
            if isinstance(layer, RasterLayer | TimeSeriesLayer)
        }
        read = [name for name in layers if re.search(rf"\.{name}\.at\((?![^\n]*default)", code)]
        empty = [name for name, layer in layers.items() if place and math.isnan(layer.at(*place))]
        advice = "Fill its gaps with no_data in the layer's mapping, or have the model test for NaN."
        if likely := [name for name in read if name in empty] or empty:
            return f'The likely source is the layer "{likely[0]}", which has no data there. {advice}'
        if patchy := [name for name in read if layers[name]._has_gaps()]:
            return f'The likely source is the layer "{patchy[0]}", which has no data in places. {advice}'
        return f"No layer lacks data there, so the likely source is another agent's field, or {_ARITHMETIC}."


def _among_agents(table: Table, name: str, tick: int, order: int) -> _Found | None:
    """Unused rows and shadows may hold anything."""
    if not len(rows := np.flatnonzero(np.isnan(table[name]) & (table[STATE] == REAL))):
        return None
    row = rows[table["id"][rows].argmin()]
    return _Found(tick, order, int(table["id"][row]), len(rows), (float(table["x"][row]), float(table["y"][row])))
