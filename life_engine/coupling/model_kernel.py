"""A LIFE model or an automaton as a kernel. In each step it receives, runs one tick, and sends."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from life_engine.base.files import write_whole
from life_engine.base.inputs import GridStack, Inputs
from life_engine.base.scenario import Clock, Grid
from life_engine.base.schema import DataLayerSchema, ModelSchema
from life_engine.coupling.clients.kernel import Kernel
from life_engine.coupling.conduits.regridding import Floats, Regridding
from life_engine.coupling.coordination.recorder import ModelLayers
from life_engine.coupling.description.declarations import Array, Declarations, Port
from life_engine.modelling.layers.data import ChangingLayer
from life_engine.modelling.layers.raster import RasterLayer
from life_engine.modelling.layers.series import TimeSeriesLayer
from life_engine.results.manifest import AGENTS
from life_engine.results.planning import empty_manifest
from life_engine.results.records import checkpoint_ticks
from life_engine.results.snapshots import plan_layer
from life_engine.results.writer import ResultWriter
from life_engine.runtime import checkpoints
from life_engine.runtime.hooks import Action, TickHook
from life_engine.runtime.loop import run_loop
from life_engine.runtime.manager import SimulationManager
from life_engine.runtime.nan_watch import NanWatch

_TYPES = {"float": "float64", "int": "int64", "bool": "uint8"}
_MOST_SNAPSHOTS = 200  # unless a SimConfig says otherwise. It is low because each is stored as a chunk of its own


def _ports(schema: ModelSchema, shape: tuple[int, int]) -> Iterator[Port]:
    def port(direction: Any, name: str, kind: str, shape: tuple[int, ...], unit: str, per: Any = "any") -> Port:
        return Port(direction=direction, name=name, type=_TYPES[kind], shape=shape, unit=unit, per=per)

    for name, layer in schema.layers.items():
        if isinstance(layer, DataLayerSchema) and issubclass(layer.layer, RasterLayer | TimeSeriesLayer):
            yield port("inlet", name, "float", shape, layer.unit)
            if issubclass(layer.layer, RasterLayer):
                yield port("outlet", name, "float", shape, layer.unit)
    for agents in schema.agent_layers:
        yield port("outlet", agents.name, "float", shape, "", "cell")
        for name, field in agents.shown_fields.items():
            if field.type.kind in _TYPES and name not in ("id", "x", "y"):
                yield port("outlet", f"{agents.name}.{name}", "float", shape, field.unit, "")
    for name, field in schema.parameters.items():
        if field.type.kind in _TYPES:
            yield port("inlet", name, field.type.kind, (), field.unit)
    for indicator in schema.indicators:
        if indicator.result in (int, float):
            yield port("outlet", indicator.name, indicator.result.__name__, (), indicator.unit)
    for indicator in schema.rasters:
        yield port("outlet", indicator.name, "float", shape, indicator.unit)


def declarations_of(schema: ModelSchema, grid: Grid) -> Declarations:
    """The ports of a model with this `schema` on `grid`, found without starting it.

    Its state is listed only so that alternatives can be compared.
    """
    states = [
        Array(name=f"{layer.name}.{name}", type=field.type.dtype.name, shape=())
        for layer in schema.agent_layers
        for name, field in layer.fields.items()
    ]
    for name, layer in schema.layers.items():
        if isinstance(layer, DataLayerSchema) and issubclass(layer.layer, ChangingLayer):
            states.append(Array(name=name, type="float64", shape=()))
    return Declarations(ports=list(_ports(schema, (grid.height, grid.width))), states=states)


class ModelKernel(TickHook):
    """Steers the run loop of a model by the steps of a coupled run."""

    def __init__(self, manager: SimulationManager, name: str, scenario: Inputs, out: Path, scratch: Path) -> None:
        """Declare the model's ports. The model is initialised later, with the first messages.

        Args:
            manager: The model's manager, not yet initialised.
            name: The kernel's name, which is put before the names of its stored layers.
            scenario: The model's inputs, at the scenario's scale.
            out: The results folder of the coupled run.
            scratch: A folder that lasts for the run, and holds the checkpoint that a swap hands over.
        """
        self._manager, self._name, self._scenario, self._out, self._scratch = manager, name, scenario, out, scratch
        self._kernel = kernel = Kernel()
        self._inputs = _at_scale(scenario, kernel)
        ports = list(_ports(manager.schema, kernel.shape))
        inlets = [kernel.inlet(each.name, each.type, each.shape) for each in ports if each.direction == "inlet"]
        outlets = [kernel.outlet(each.name, each.type, each.shape) for each in ports if each.direction == "outlet"]
        self._inlets = [each for each in inlets if each.connected]
        self._outlets = [each for each in outlets if each.connected]
        self._hash = kernel.state("hash", np.zeros(32, np.uint8))
        self._steps, self._step = iter(kernel.steps()), 0
        self._writer: ResultWriter | None = None  # None until the model is set up
        self._stored_until = -1  # the scenario's last tick for which the agents are stored

    def run(self) -> None:
        """Take part in the coupled run until it ends, or until this kernel is swapped out, which saves a checkpoint."""
        try:
            run_loop(self._manager, [self])
        except SystemExit:  # it is swapped out
            if self._writer is not None:
                container, planned = self._manager.container, empty_manifest(self._inputs, 1)
                checkpoints.save(container.world, container.tick, self._inputs, self._scratch, planned, {})
            raise

    def next_action(self) -> Action:
        """Receive the next step's messages. A model that has finished stands still, and sends its last values again."""
        if (step := next(self._steps, None)) is None:
            return Action.END
        self._step, received = step, {inlet.name: inlet.receive() for inlet in self._inlets}
        if self._writer is None:
            self._set_up(received, step)
        if self._manager.container.tick and self._manager.finished():
            self.after_tick()
            return Action.WAIT
        self._apply_messages(received)
        return Action.STEP

    def after_tick(self) -> None:
        """Send this step's messages, and store the agents."""
        for outlet in self._outlets:
            outlet.send(self._value(outlet.name))
        self._store(self._step + 1)
        self._look_for_nan()
        if self._step + 1 == self._kernel.step_count:
            self._hash[:] = list(bytes.fromhex(self._manager.state_hash()))
            self._write_layers()

    def _data(self, name: str, values: Floats) -> Floats | GridStack:
        inputs = self._inputs
        if isinstance(self._manager.container.world.layers[name], TimeSeriesLayer):
            return GridStack(np.array([inputs.clock.start], "datetime64[us]"), values[None], inputs.grid)
        return values if inputs.mask is None else np.where(inputs.mask, values, np.nan)

    def _set_up(self, received: Mapping[str, Any], step: int) -> None:
        """Initialise the model, or restore it after a swap. Its `setup` sees the first messages."""
        manager, parameters = self._manager, self._manager.schema.parameters
        numbers = {name: parameters[name].type.decode(value) for name, value in received.items() if name in parameters}
        fields = {name: self._data(name, value) for name, value in received.items() if name not in parameters}
        inputs = replace(self._inputs, parameters={**self._inputs.parameters, **numbers})
        self._inputs = inputs = replace(inputs, data={**inputs.data, **fields}, output={})
        checkpoint = checkpoints.Checkpoint(self._scratch) if checkpoint_ticks(self._scratch) else None
        if checkpoint:
            checkpoint.check(manager.container.world, inputs, fork=True)
        for name in fields:
            if isinstance(layer := manager.container.world.layers[name], RasterLayer):
                layer._is_reloaded = True
        manager.initialise(inputs, checkpoint)
        manifest, tables = empty_manifest(self._scenario, 1), {}
        layers_file = self._out / ModelLayers.file(self._name)
        earlier = ModelLayers.model_validate_json(layers_file.read_bytes()).layers if checkpoint else []
        for number, table in enumerate(manager.container.tables.values()):
            stored = plan_layer(table, table.real, self._scenario, table.layer.shown_fields)
            stored.name, wanted = f"{self._name}_{stored.name}", self._scenario.output.get(stored.name)
            if wanted is None or wanted.every is None:
                stored.every = max(stored.every, -(-self._scenario.clock.ticks // _MOST_SNAPSHOTS))
            stored = earlier[number] if earlier else stored
            manifest.layers.append(stored)
            tables[stored.name] = table
        self._writer = ResultWriter(self._out, manifest, self._scenario, manager.cluster, tables=tables)
        self._stored_until = self._last_tick_before(step + 1) if checkpoint else -1
        self._store(step)
        self._nan_watch = NanWatch(manager)
        self._write_layers()
        self._look_for_nan()

    def _look_for_nan(self) -> None:
        assert self._writer
        self._nan_watch.look()
        if warning := self._nan_watch.report():
            message = f'In the kernel "{self._name}", by its own ticks: {warning.message}'
            self._writer.warn(warning.model_copy(update={"message": message, "tick": self._stored_until}))
            self._write_layers()

    def _apply_messages(self, received: Mapping[str, Any]) -> None:
        container, parameters = self._manager.container, self._manager.schema.parameters
        world = container.world
        for name, value in received.items():
            if name in parameters:
                layer, _, field = name.rpartition(".")
                setattr(world.layers[layer] if layer else world.model, field, parameters[name].type.decode(value))
            elif name in world.changing:
                world.layers[name].values[:] = self._data(name, value)
            else:
                world.layers[name]._load(self._data(name, value))
        container.enter(container.tick)

    def _value(self, port: str) -> Any:
        manager, (name, _, field) = self._manager, port.partition(".")
        if any(each.name == name for each in manager.schema.rasters):
            return manager.raster(name)
        if name not in manager.schema.layers:
            return manager.indicator(name)
        if name not in manager.container.tables:
            return manager.container.world.layers[name].values
        grid = self._inputs.grid
        counts, sums = np.zeros((2, grid.height * grid.width))
        for rows in manager.container.tables[name].real_blocks({"x", "y", field or "x"}, 1 << 20):
            down = ((grid.ymax - rows["y"]) / grid.cell_size).astype(np.intp).clip(0, grid.height - 1)
            across = ((rows["x"] - grid.xmin) / grid.cell_size).astype(np.intp).clip(0, grid.width - 1)
            counts += np.bincount(cells := down * grid.width + across, minlength=len(counts))
            if field:
                sums += np.bincount(cells, rows[field], len(counts))
        with np.errstate(invalid="ignore"):
            return (sums / counts if field else counts).reshape(grid.height, grid.width)

    def _last_tick_before(self, step: int) -> int:
        """The scenario's last tick before the time at which this kernel's `step` begins."""
        ticks = self._scenario.clock.ticks
        return min(ticks, -(-step * ticks // self._kernel.step_count) - 1)

    def _store(self, steps: int) -> None:
        """Store the agents as they are after so many `steps`, at each of the scenario's ticks until the next step."""
        until = self._last_tick_before(steps + 1)
        assert self._writer
        for tick in range(self._stored_until + 1, until + 1):
            self._writer.record_state(tick)
            if tick == self._scenario.clock.ticks:
                self._writer.record_state(tick, the_rest=True)
            self._writer.flush_agents()  # the recorder may publish this tick at any moment
        self._stored_until = until

    def _write_layers(self) -> None:
        assert self._writer
        layers = self._writer.manifest.layers
        tables = self._manager.container.tables.values()
        counts = {layer.name: table.real for layer, table in zip(layers, tables, strict=True)}
        record = ModelLayers(layers=layers, counts=counts, warnings=self._writer.manifest.warnings)
        (self._out / AGENTS).mkdir(parents=True, exist_ok=True)
        write_whole(self._out / ModelLayers.file(self._name), record.model_dump_json())


def _at_scale(scenario: Inputs, kernel: Kernel) -> Inputs:
    milliseconds = Fraction(scenario.clock.step_milliseconds * scenario.clock.ticks, kernel.step_count)
    inputs = replace(
        scenario, seed=kernel.seed, clock=Clock(scenario.clock.start, kernel.step_count, int(milliseconds))
    )
    if (grid := replace(scenario.grid, cell_size=kernel.cell_size)) == scenario.grid:
        return inputs
    regrid = Regridding(scenario.grid, grid)
    data = {name: regrid(each) if isinstance(each, np.ndarray) else each for name, each in inputs.data.items()}
    mask = None if inputs.mask is None else regrid(inputs.mask.astype(np.float64)) > 0
    return replace(inputs, grid=grid, data=data, mask=mask)
