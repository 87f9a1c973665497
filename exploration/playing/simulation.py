"""A Simulation whose world, data and scripts come from a SimConfig."""

from __future__ import annotations

from collections.abc import Mapping as Values
from dataclasses import replace
from typing import Any

from deimos.compilation import Compilation
from exploration.residents.inputs import InputCache
from exploration.residents.messages import Task
from life_engine.base.errors import UserError, did_you_mean
from life_engine.base.inputs import Inputs
from life_engine.behaviour.runner import ScriptRunner
from life_engine.behaviour.scripted_model import ScriptedModel
from life_engine.modelling.model import Model
from life_engine.runtime.compiled_model import CompiledModel
from life_engine.runtime.given_warnings import warn_caller
from life_engine.runtime.manager import SimulationManager
from life_engine.runtime.play.controls import plain
from life_engine.runtime.simulation import Simulation
from shuttle.interface import interface_of
from shuttle.simconfig import Mapping
from shuttle.values import parameter_value


def depends_on_time(compilation: Compilation) -> bool:
    """Whether any data in `compilation` has times, and so is cut to the scenario's period."""
    return any(
        dataset.kind == "stack" or (dataset.kind == "table" and "time" in compilation.table(name).places.column_names)
        for name, dataset in compilation.manifest.datasets.items()
    )


class ConfiguredSimulation(Simulation[Any]):
    """A Simulation that was opened from a SimConfig. Its model is compiled once, and its inputs are kept.

    It can step past the scenario's end, unless some of its data has times.
    """

    def __init__(
        self, model: type[Model], mapping: Mapping, compilation: Compilation, *, threads: int, interpret: bool = False
    ) -> None:
        """Compile `model`, fill it with the `mapping` of a `compilation`, and run every `setup`.

        `threads` and `interpret` are as for a Simulation. Raises UserError if the model or the mapping is wrong.
        """
        self._threads, self._interpret, self._warned = threads, interpret, set()
        orders, portable = mapping.orders, mapping.portable
        self._compiled = (
            ScriptedModel(model, mapping.behaviour, interpret=interpret, order=orders, portable=portable)
            if mapping.behaviour.scripts
            else CompiledModel.of(model, orders, portable=portable)
        )
        manager = self._new_manager()
        interface = interface_of(manager.schema)
        self._fields = {field.name: field for field in interface.parameters}
        self._inputs, self._data = InputCache(interface, mapping, compilation), compilation.manifest.hash
        self._last_tick = compilation.manifest.scenario.clock.ticks if depends_on_time(compilation) else None
        self._begin(manager, self._inputs_of({}, mapping.seed))

    def _new_manager(self) -> SimulationManager:
        if isinstance(self._compiled, ScriptedModel):
            return ScriptRunner(self._compiled).new_manager(threads=self._threads)
        return SimulationManager(self._compiled, interpret=self._interpret, threads=self._threads)

    def _inputs_of(self, parameters: Values[str, Any], seed: int) -> Inputs:
        given = {}
        for name, value in parameters.items():
            if name not in self._fields:
                raise UserError(f"The model has no parameter {name!r:.60}.{did_you_mean(str(name), self._fields)}")
            try:
                given[name] = parameter_value(value if (known := plain(value)) is None else known, self._fields[name])
            except UserError as error:
                raise UserError(f'The parameter "{name}" is wrong: {error.message}') from None
        return replace(self._inputs.of(Task(parameters=given, seed=seed)), compilation=self._data)

    def _has_stopped(self, ticks_done: int) -> bool:
        return self._manager.container.tick == self._last_tick or super()._has_stopped(ticks_done)

    def step(self, ticks: int = 1) -> ConfiguredSimulation:
        """Run this many `ticks`, or fewer if the model finishes or its data ends, and return this simulation."""
        wanted = self._manager.container.tick + ticks
        super().step(ticks)
        if self._manager.container.tick == self._last_tick and wanted > self._last_tick:
            warn_caller(f"The scenario's data ends at tick {self._last_tick:,}, so the simulation stops there.")
        return self

    def run(self) -> ConfiguredSimulation:
        """Run to the scenario's end, or until the model finishes, and return this simulation."""
        return self.step(max(0, self._manager.inputs.clock.ticks - self._manager.container.tick))
