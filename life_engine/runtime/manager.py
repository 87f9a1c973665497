"""The SimulationManager: sets a simulation up, runs one tick at a time, and evaluates its indicators."""

from __future__ import annotations

import hashlib
import time
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from life_engine.base.errors import CompileError, ModelError
from life_engine.base.indicators import IndicatorValue, Raster
from life_engine.base.inputs import Inputs
from life_engine.base.orders import Mode
from life_engine.base.schema import AgentLayerSchema, BasicLayerSchema, IndicatorSchema
from life_engine.compiler.program import AgentMethod, Phase, Turns
from life_engine.distribution import summaries
from life_engine.distribution.cluster import Cluster
from life_engine.modelling.model import Model
from life_engine.modelling.ordering import replaced_orders
from life_engine.runtime.checkpoints import Checkpoint
from life_engine.runtime.compiled_model import CompiledModel
from life_engine.runtime.container import LayerContainer
from life_engine.runtime.events import EventRunner, digest_of_events
from life_engine.runtime.hooks import Extension
from life_engine.runtime.phases import run_phase
from life_engine.storage.table import Table

_REBALANCE_EVERY = 16  # ticks


class _Step(NamedTuple):
    """A part of a tick: a phase of agents, or else the code of a model or layer, which runs once in `every` ticks."""

    every: int
    run: Callable[[], None]
    phase: Phase | Turns | None = None


class SimulationManager:
    """Every rank runs one, in step with the others, so that no rank is a bottleneck. Its methods are collective.

    Attributes:
        compiled: The model and its machine code.
        schema: The model's description.
        launched: All ranks that were started for the run.
        cluster: The ranks that share its work. It is this one alone if the work cannot be split.
        notice: What to tell the user if that leaves ranks with nothing to do, or "".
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
        order: Mapping[str, str] | None = None,
        portable: bool = False,
        threads: int = 1,
    ) -> None:
        """Make an empty world of a model, and compile its agents' methods unless that has been done.

        Args:
            model: A model's class. A CompiledModel spares reading and checking the class again.
            cluster: The run's ranks. With None, this process runs alone.
            interpret: Run the agents' methods as ordinary Python.
            extensions: What else takes part in the run. Each belongs to this manager alone.
            twin: Another manager of the model. It is the same as giving `twin.compiled` for `model`.
            order: Replaces the order of layers, by their names. A CompiledModel already has its orders.
            portable: Use the engine's own elementary functions. A CompiledModel has already chosen.
            threads: The most threads that share this rank's work.

        Raises:
            ModelError: The model is declared wrongly, or cannot be compiled.
        """
        began = time.perf_counter()
        given = twin.compiled if twin else model
        self.compiled: CompiledModel = (
            given if isinstance(given, CompiledModel) else CompiledModel.of(given, order, portable=portable)
        )
        self.schema, self.launched = self.compiled.schema, cluster or Cluster()
        reason = max(self.schema.sequential_because, *(each.sequential_because() for each in extensions), "")
        self.cluster, self.notice = self.launched, ""
        if reason and self.launched.size > 1:
            self.cluster = Cluster()
            self.notice = (
                f"One of the {self.launched.size} processes does all the work, since {reason}. "
                'Without events, the orders "local" and "simultaneous" are split between them.'
            )
        if self.launched.rank == 0:
            self.compiled.warn()
            if self.notice:
                warnings.warn(self.notice, stacklevel=2)
        self.container = LayerContainer(
            self.schema, self.cluster, None if interpret else self.compiled.translations, threads
        )
        self.extensions = tuple(extensions)
        self._replaced: dict[tuple[str, str], AgentMethod] = {}
        self._added: list[Phase | Turns] = []
        self._tick: Callable[[], None] = self._run_phases
        with self._naming_replaced_orders():
            for extension in self.extensions:
                extension.attach(self)
                self._tick = partial(extension.run_tick, self._tick)
            self._setup = self._schedule("setup", self.schema.creation_order)
            layers = tuple(self.schema.layers)
            self._steps = [step for name in self.schema.model.phases for step in self._schedule(name, layers)]
            footprints = [
                each.footprint
                for each in (*(step.phase for step in (*self._setup, *self._steps)), *self._added)
                if each
            ]
            self.events = EventRunner(self.container, (kind for each in footprints for kind in each.events))
        self._phases = [*(step.phase for step in self._steps if step.phase), *self._added]
        self.hooks = [step.run for step in (*self._setup, *self._steps) if not step.phase]
        self.compile_seconds = time.perf_counter() - began

    @contextmanager
    def _naming_replaced_orders(self) -> Iterator[None]:
        """A model may fail only because its order has been replaced, so its errors say so."""
        try:
            yield
        except ModelError as error:
            if (note := replaced_orders(self.schema)) and note not in error.message:
                error.message = f"{error.message.removesuffix('.')}.{note}"
                error.args = (error.message,)
            raise

    def _phase_of(self, members: Sequence[tuple[Table, AgentMethod]]) -> Phase | Turns:
        """The code for layers of one group, each with its method. A simultaneous layer is alone."""
        mode = members[0][0].layer.mode
        return (
            self.container.program.phase(*members[0])
            if mode is Mode.SIMULTANEOUS
            else self.container.program.turns(members, mode)
        )

    def add_phase(self, layer: str, method: AgentMethod) -> Phase | Turns:
        """For an extension's `attach`: compile a `method` that the extension will run on the agents of `layer`."""
        self._added.append(self._phase_of([(self.container.tables[layer], method)]))
        return self._added[-1]

    def replace_method(self, layer: str, name: str, method: AgentMethod) -> None:
        """For an extension's `attach`: compile `method`, and have the agents of `layer` run it in the phase `name`."""
        self._phase_of([(self.container.tables[layer], method)])
        self._replaced[layer, name] = method

    def _schedule(self, method: str, layers: tuple[str, ...]) -> list[_Step]:
        """All that has a method of this name: first the model, and then the layers in the given order."""
        container, model = self.container, self.container.world.model
        steps = []
        if callable(own := getattr(model, method, None)) and getattr(own, "__func__", own) is not vars(Model).get(
            method
        ):
            steps.append(_Step(1, partial(container.run_model_code, method, own)))
        waiting = {
            each.name: (container.tables[each.name], code)
            for each in self.schema.agent_layers
            if callable(code := self._replaced.get((each.name, method)) or getattr(each.agent, method, None))
        }
        for layer in layers:
            declared, name = self.schema.layers[layer], f"{layer}.{method}"
            if isinstance(declared, AgentLayerSchema) and layer in waiting:
                group = [declared] if declared.mode is Mode.SIMULTANEOUS else self.schema.group_of(declared)
                members = [waiting.pop(each.name) for each in group if each.name in waiting]
                phases = self._local_setup(members) if method == "setup" and declared.mode is Mode.LOCAL else None
                for phase in phases or [self._phase_of(members)]:
                    steps.append(_Step(1, partial(run_phase, container, method, phase), phase))
            elif isinstance(declared, BasicLayerSchema) and callable(
                hook := getattr(container.world.layers[layer], method, None)
            ):
                steps.append(_Step(declared.every, partial(container.run_model_code, name, hook, model)))
        if not steps and method not in ("setup", "step"):
            problem = f'{self.schema.model.__name__}.phases names "{method}"'
            raise ModelError(f"{problem}, but no agent or layer has such a method.")
        return steps

    def _local_setup(self, members: Sequence[tuple[Table, AgentMethod]]) -> Sequence[Phase | Turns] | None:
        """Under "local", `setup` runs simultaneously if it can, so that it may place its agent anywhere."""
        with suppress(CompileError):
            return [self.container.program.phase(*member) for member in members]
        return None

    def initialise(self, inputs: Inputs, checkpoint: Checkpoint | None = None) -> None:
        """Fill the world from `inputs` and run every `setup`, or else go on from a `checkpoint` of such a run."""
        self.inputs = inputs
        self.container.load(inputs, checkpoint)
        if checkpoint is None:
            for layer in self.container.world.changing.values():
                layer._start()
            with self._naming_replaced_orders():
                for step in self._setup:
                    step.run()
            self.container.split.rebalance()
        if self.container.world.events.kinds:
            self.events.prepare()
        for phase in self._phases:
            if isinstance(phase, Phase):
                self.container.refresh(phase.footprint)
        for extension in self.extensions:
            extension.start(checkpoint)

    def step(self) -> None:
        """Run one tick. In each of its phases the model's own method runs, then each layer's, in declared order."""
        self.container.end_model_turn()
        try:
            self._tick()
        except ModelError:
            with self._naming_replaced_orders():
                raise

    def _run_phases(self) -> None:
        container = self.container
        for layer in container.world.changing.values():
            layer._begin_tick()
        for every, run, _ in self._steps:
            if container.tick % every == 0:
                run()
        if self.schema.has_events:
            self.events.run_due()
        for layer in container.world.changing.values():
            layer._end_tick(container.tick)
        container.world.collect_lists()
        container.enter(container.tick + 1)
        if container.tick % _REBALANCE_EVERY == 0:
            container.split.rebalance()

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
        written.update(self.container.agent_lists.fields)
        tables = self.container.tables
        if self.schema.assigns_columns or self.schema.sequential_because:  # the model's own code can change agents
            return {table: set(table.layer.fields) for table in tables.values()}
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
        """A digest of every agent, cell, event and field of the model, whatever their order and place."""
        container = self.container
        container.end_model_turn()
        tables = {name: summaries.table_digest(self.cluster, table) for name, table in container.tables.items()}
        digest = hashlib.sha256(repr((container.tick, tables, container.world.numbers())).encode())
        for layer in container.world.changing.values():
            for array in layer._hashed():
                digest.update(np.ascontiguousarray(array).data)  # with no copy, which would be the peak of memory
        for each in container.world.collections.values():
            values = each.state()
            if values.dtype.kind == "f":
                values = np.where(np.isnan(values), np.nan, values)  # one NaN for all
            digest.update(repr(values.shape).encode() + values.tobytes())
        if self.schema.has_events:
            digest.update(digest_of_events(container))
        return digest.hexdigest()
