"""The SimulationManager: sets a simulation up, runs one tick at a time, and evaluates its indicators."""

from __future__ import annotations

import hashlib
import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from life_engine.base.errors import ModelError
from life_engine.base.indicators import IndicatorValue, Raster
from life_engine.base.inputs import Inputs
from life_engine.base.schema import AgentLayerSchema, BasicLayerSchema, IndicatorSchema
from life_engine.compiler.program import AgentMethod, Phase
from life_engine.distribution import summaries
from life_engine.distribution.cluster import Cluster
from life_engine.modelling.model import Model
from life_engine.runtime.checkpoints import Checkpoint
from life_engine.runtime.compiled_model import CompiledModel
from life_engine.runtime.container import LayerContainer
from life_engine.runtime.hooks import Extension
from life_engine.runtime.phases import run_simultaneously
from life_engine.storage.table import Table

_REBALANCE_EVERY = 16  # ticks


class _Step(NamedTuple):
    """A part of a tick that runs once in `every` ticks: a phase of agents, or else the code of a model or layer."""

    every: int
    run: Callable[[], None]
    phase: Phase | None = None


class SimulationManager:
    """Every rank runs one, in step with the others, so that no rank is a bottleneck. Its methods are collective.

    Attributes:
        compiled: The model and its machine code.
        schema: The model's description.
        cluster: The run's ranks.
        container: This rank's share of the simulation.
        extensions: What else takes part in the run, such as behaviour scripts.
        hooks: The `setup` and phase methods of the model and its layers, ready to call.
        compile_seconds: How long it took to get the agents' methods ready.
    """

    inputs: Inputs

    def __init__(
        self,
        model: type[Model] | CompiledModel,
        cluster: Cluster | None = None,
        *,
        interpret: bool = False,
        extensions: Sequence[Extension] = (),
        twin: SimulationManager | None = None,
    ) -> None:
        """Make an empty world of a model, and compile its agents' methods unless that has been done.

        Args:
            model: A model's class. A CompiledModel spares reading and checking the class again.
            cluster: The run's ranks. With None, this process runs alone.
            interpret: Run the agents' methods as ordinary Python.
            extensions: What else takes part in the run. Each belongs to this manager alone.
            twin: Another manager of the model. It is the same as giving `twin.compiled` for `model`.

        Raises:
            ModelError: The model is declared wrongly, or cannot be compiled.
        """
        began = time.perf_counter()
        given = twin.compiled if twin else model
        self.compiled: CompiledModel = given if isinstance(given, CompiledModel) else CompiledModel.of(given)
        self.schema, self.cluster = self.compiled.schema, cluster or Cluster()
        if self.cluster.rank == 0:
            self.compiled.warn()
        self.container = LayerContainer(self.schema, self.cluster, None if interpret else self.compiled.translations)
        self.extensions = tuple(extensions)
        self._replaced: dict[tuple[str, str], AgentMethod] = {}
        self._added: list[Phase] = []
        self._tick: Callable[[], None] = self._run_phases
        for extension in self.extensions:
            extension.attach(self)
            self._tick = partial(extension.run_tick, self._tick)
        self._setup = self._schedule("setup", self.schema.creation_order)
        self._steps = [
            step for name in self.schema.model.phases for step in self._schedule(name, tuple(self.schema.layers))
        ]
        self._phases = [*(step.phase for step in self._steps if step.phase), *self._added]
        self.hooks = [step.run for step in (*self._setup, *self._steps) if not step.phase]
        self.compile_seconds = time.perf_counter() - began

    def add_phase(self, layer: str, method: AgentMethod) -> Phase:
        """For an extension's `attach`: compile a `method` that the extension will run on the agents of `layer`."""
        self._added.append(self.container.program.phase(self.container.tables[layer], method))
        return self._added[-1]

    def replace_method(self, layer: str, name: str, method: AgentMethod) -> None:
        """For an extension's `attach`: compile `method`, and have the agents of `layer` run it in the phase `name`."""
        self.container.program.phase(self.container.tables[layer], method)
        self._replaced[layer, name] = method

    def _schedule(self, method: str, layers: tuple[str, ...]) -> list[_Step]:
        """All that has a method of this name: first the model, and then the layers in the given order."""
        container, model = self.container, self.container.world.model
        steps = []
        if callable(own := getattr(model, method, None)):
            steps.append(_Step(1, partial(container.run_model_code, method, own)))
        for layer in layers:
            declared, name = self.schema.layers[layer], f"{layer}.{method}"
            if isinstance(declared, AgentLayerSchema):
                if callable(code := self._replaced.get((layer, method)) or getattr(declared.agent, method, None)):
                    phase = container.program.phase(container.tables[layer], code)
                    steps.append(_Step(declared.every, partial(run_simultaneously, container, name, phase), phase))
            elif isinstance(declared, BasicLayerSchema) and callable(
                hook := getattr(container.world.layers[layer], method, None)
            ):
                steps.append(_Step(declared.every, partial(container.run_model_code, name, hook, model)))
        if not steps and method not in ("setup", "step"):
            problem = f'{self.schema.model.__name__}.phases names "{method}"'
            raise ModelError(f"{problem}, but no agent or layer has such a method.")
        return steps

    def initialise(self, inputs: Inputs, checkpoint: Checkpoint | None = None) -> None:
        """Fill the world from `inputs` and run every `setup`, or else go on from a `checkpoint` of such a run."""
        self.inputs = inputs
        self.container.load(inputs, checkpoint)
        if checkpoint is None:
            for layer in self.container.world.changing.values():
                layer._start()
            for step in self._setup:
                step.run()
            self.container.rebalance()
        for phase in self._phases:
            self.container.refresh(phase.footprint)
        for extension in self.extensions:
            extension.start(checkpoint)

    def step(self) -> None:
        """Run one tick. In each of its phases the model's own method runs, then each layer's, in declared order."""
        self._tick()

    def _run_phases(self) -> None:
        container = self.container
        for layer in container.world.changing.values():
            layer._begin_tick()
        for every, run, _ in self._steps:
            if container.tick % every == 0:
                run()
        for layer in container.world.changing.values():
            layer._end_tick(container.tick)
        container.enter(container.tick + 1)
        if container.tick % _REBALANCE_EVERY == 0:
            container.rebalance()

    def finished(self) -> bool:
        """Whether an extension has ended the run, or the model's stop condition holds."""
        if self.extensions and any(extension.finished() for extension in self.extensions):
            return True
        condition = getattr(self.container.world.model, "finished", None)
        return callable(condition) and bool(self.container.run_model_code("finished", condition))

    def written_fields(self) -> dict[Table, set[str]]:
        """For each layer's table, the fields that can change once the set-up is over."""
        written = {pair for phase in self._phases for pair in phase.footprint.written}
        written.update(*(extension.written_fields() for extension in self.extensions))
        tables = self.container.tables
        return {table: {field for layer, field in written if layer == name} for name, table in tables.items()}

    def indicators(self, *, everything: bool = False) -> dict[str, IndicatorValue]:
        """The indicators that are due at this tick, or with `everything` all of them, by name. Rasters are left out."""
        due = (each for each in self.schema.indicators if everything or self.container.tick % each.every == 0)
        return {each.name: self.evaluate(each) for each in due}

    def indicator(self, name: str) -> IndicatorValue:
        """The present value of the indicator `name`."""
        return self.evaluate(next(each for each in self.schema.indicators if each.name == name))

    def evaluate(self, indicator: IndicatorSchema) -> IndicatorValue:
        """The present value of an `indicator`. Raises a ModelError if it is not of the declared type."""
        value: Any = self.container.run_model_code(indicator.name, getattr(self.container.world.model, indicator.name))
        try:
            if indicator.result is float and not isinstance(value, str):
                return float(value)
            if indicator.result is int and value == int(value) and abs(value) < 2**63:
                return int(value)
            if (
                indicator.result is not int
                and isinstance(value, indicator.result)
                and isinstance(value, IndicatorValue)
            ):
                return value
        except (TypeError, ValueError, OverflowError):
            pass
        raise ModelError(
            f'The indicator "{indicator.name}" is declared as {indicator.result.__name__} but gave {value!r:.80}.'
        )

    def raster(self, name: str) -> NDArray[np.float64]:
        """The present cells of the indicator `name`, which gives a Raster, north row first."""
        world = self.container.world
        value, shape = (
            self.container.run_model_code(name, getattr(world.model, name)),
            (world.grid.height, world.grid.width),
        )
        if (
            not isinstance(value, Raster)
            or np.shape(value.values) != shape
            or np.asarray(value.values).dtype.kind not in "biuf"
        ):
            raise ModelError(f'The indicator "{name}" must give a Raster of {shape[0]} rows of {shape[1]} numbers.')
        return np.asarray(value.values, np.float64)

    def state_hash(self) -> str:
        """A digest of every agent, cell and number of the model, whatever their order and place."""
        container = self.container
        tables = {name: summaries.table_digest(self.cluster, table) for name, table in container.tables.items()}
        digest = hashlib.sha256(repr((container.tick, tables, container.world.numbers())).encode())
        for layer in container.world.changing.values():
            for array in layer._state().values():
                digest.update(np.ascontiguousarray(array).data)  # with no copy, which would be the peak of memory
        return digest.hexdigest()
