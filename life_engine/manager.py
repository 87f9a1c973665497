"""The SimulationManager: sets a simulation up, drives its ticks, and evaluates its indicators."""

from __future__ import annotations

import enum
import hashlib
import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from life_engine import oversights, summaries
from life_engine.container import LayerContainer
from life_engine.distribution.cluster import Cluster
from life_engine.errors import ModelError
from life_engine.indicators import IndicatorValue, Raster
from life_engine.inputs import Inputs
from life_engine.model import Model
from life_engine.program import AgentMethod, Phase
from life_engine.schema import AgentLayerSchema, BasicLayerSchema, IndicatorSchema, ModelSchema, read_schema
from life_engine.storage.table import Table

if TYPE_CHECKING:
    from life_engine.checkpoints import Checkpoint

_REBALANCE_EVERY = 16  # ticks


class Turn(enum.Enum):
    """What a run is to do between two ticks."""

    STEP = enum.auto()
    WAIT = enum.auto()  # and ask again
    END = enum.auto()


class SimulationManager:
    """Every rank runs one, in step with the others, so that no rank is a bottleneck. Rank 0's speaks for the run."""

    def __init__(
        self,
        model: type[Model],
        cluster: Cluster | None = None,
        *,
        interpret: bool = False,
        twin: SimulationManager | None = None,
    ) -> None:
        """Compile the model, or say why it cannot be compiled. A twin of the same model spares that work."""
        began = time.perf_counter()
        self.schema: ModelSchema = twin.schema if twin else self._describe(model)
        self.cluster = cluster or Cluster()
        if not twin:
            oversights.check_hooks(self.schema)
            for place, doubt in oversights.doubts(self.schema) if self.cluster.rank == 0 else ():
                warnings.warn_explicit(doubt, UserWarning, place.file, place.line)
        program = twin.container.program if twin else None
        self.container: LayerContainer = LayerContainer(self.schema, self.cluster, interpret=interpret, twin=program)
        self._phases: list[Phase] = []
        self.hooks: list[Callable[[], None]] = []  # the model's and its layers' own code
        self._setup = self._schedule("setup", self.schema.creation_order)
        self._phases.clear()
        self._steps = [step for phase in model.phases for step in self._schedule(phase, tuple(self.schema.layers))]
        self.compile_seconds = time.perf_counter() - began

    def _describe(self, model: type[Model]) -> ModelSchema:
        return read_schema(model)

    def _agent_code(self, layer: AgentLayerSchema, method: str) -> AgentMethod | None:
        """What a layer's agents run in a phase."""
        code = getattr(layer.agent, method, None)
        return code if callable(code) else None

    def _schedule(self, method: str, order: tuple[str, ...]) -> list[tuple[int, Callable[[], None]]]:
        """What has a method of this name, and once in how many ticks it runs."""
        container, model = self.container, self.container.world.model
        schedule: list[tuple[int, Callable[[], None]]] = []
        if callable(own := getattr(model, method, None)):
            self.hooks.append(partial(container.run_model_code, method, own))
            schedule.append((1, self.hooks[-1]))
        for name in order:
            declared, layer = self.schema.layers[name], container.world.layers[name]
            if isinstance(declared, AgentLayerSchema) and (code := self._agent_code(declared, method)):
                self._phases.append(container.program.phase(container.tables[name], code))
                schedule.append((declared.every, partial(container.run_phase, f"{name}.{method}", self._phases[-1])))
            elif isinstance(declared, BasicLayerSchema) and callable(hook := getattr(layer, method, None)):
                self.hooks.append(partial(container.run_model_code, f"{name}.{method}", hook, model))
                schedule.append((declared.every, self.hooks[-1]))
        if not schedule and method not in ("setup", "step"):
            raise ModelError(
                f'{self.schema.model.__name__}.phases names "{method}", but no agent or layer has such a method.'
            )
        return schedule

    def initialise(self, inputs: Inputs, checkpoint: Checkpoint | None = None) -> None:
        self.inputs = inputs
        self.container.load(inputs, checkpoint)
        if checkpoint is None:
            for layer in self.container.world.changing.values():
                layer._start()
            for _, setup in self._setup:
                setup()
            self.container.rebalance()
        for phase in self._phases:
            self.container.refresh(phase.footprint)

    def step(self) -> None:
        """One tick. In each of its phases the model's own method runs, then each layer's, in declared order."""
        container = self.container
        for layer in container.world.changing.values():
            layer._begin_tick()
        for every, run in self._steps:
            if container.tick % every == 0:
                run()
        for layer in container.world.changing.values():
            layer._end_tick(container.tick)
        container.enter(container.tick + 1)
        if container.tick % _REBALANCE_EVERY == 0:
            container.rebalance()

    def turn(self) -> Turn:
        """A manager that keeps pace with the real world waits here, a moment at a time. Collective."""
        return Turn.STEP

    def extras(self) -> dict[str, str]:
        """State of its own for a checkpoint, which `initialise` finds in the checkpoint's record. Collective."""
        return {}

    def finished(self) -> bool:
        """Whether the model's stop condition holds."""
        condition = getattr(self.container.world.model, "finished", None)
        return callable(condition) and bool(self.container.run_model_code("finished", condition))

    def written_fields(self) -> dict[Table, set[str]]:
        """The fields that can change once the set-up is over."""
        written = [pair for phase in self._phases for pair in phase.footprint.written]
        return {table: {name for of, name in written if of is table} for table in self.container.tables.values()}

    def indicators(self, *, everything: bool = False) -> dict[str, IndicatorValue]:
        """The indicators that are due at this tick."""
        due = (each for each in self.schema.indicators if everything or self.container.tick % each.every == 0)
        return {each.name: self.evaluate(each) for each in due}

    def evaluate(self, indicator: IndicatorSchema) -> IndicatorValue:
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
        """The cells of an indicator that gives a Raster."""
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
