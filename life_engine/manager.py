"""The SimulationManager: sets a run up, drives its ticks, and records what they yield."""

from __future__ import annotations

import hashlib
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from life_engine import summaries
from life_engine.compiler.jit import compile_seconds
from life_engine.container import LayerContainer
from life_engine.distribution.cluster import Cluster
from life_engine.errors import ModelError
from life_engine.inputs import Inputs
from life_engine.layers.agents import Histogram
from life_engine.model import Layer, Model
from life_engine.program import Phase
from life_engine.results.manifest import Seconds, Summary
from life_engine.results.writer import IndicatorValue, ResultWriter
from life_engine.schema import AgentLayerSchema, IndicatorSchema, read_schema

_REBALANCE_EVERY = 32  # ticks
_TOLERATED_LOAD = 1.15  # the fullest rank's, over the mean


class SimulationManager:
    """Every rank runs one, in step with the others, so that no rank is a bottleneck. Rank 0's speaks for the run."""

    def __init__(self, model: type[Model], cluster: Cluster | None = None, *, interpret: bool = False) -> None:
        """Compile the model, or say why it cannot be compiled."""
        self._began, self._compiled_before = time.perf_counter(), compile_seconds()
        self.schema = read_schema(model)
        self.cluster = cluster or Cluster()
        self.container = LayerContainer(self.schema, self.cluster, interpret=interpret)
        self._phases: list[Phase] = []
        self._setup = self._schedule("setup", self.schema.creation_order)
        self._steps = self._schedule("step", tuple(self.schema.layers))

    def _schedule(self, method: str, order: tuple[str, ...]) -> list[tuple[int, Callable[[], None]]]:
        """What has a method of this name, and once in how many ticks it runs."""
        container, model = self.container, self.container.world.model
        schedule: list[tuple[int, Callable[[], None]]] = []
        if callable(own := getattr(model, method, None)):
            schedule.append((1, partial(container.run_model_code, method, own)))
        for name in order:
            declared, layer = self.schema.layers[name], container.world.layers[name]
            if isinstance(declared, AgentLayerSchema) and callable(getattr(declared.agent, method, None)):
                self._phases.append(container.program.phase(container.tables[name], method))
                schedule.append((declared.every, partial(container.run_phase, f"{name}.{method}", self._phases[-1])))
            elif isinstance(layer, Layer) and callable(hook := getattr(layer, method, None)):
                schedule.append((1, partial(container.run_model_code, f"{name}.{method}", hook, model)))
        return schedule

    def initialise(self, inputs: Inputs) -> None:
        self.inputs = inputs
        self.container.load(inputs)
        self.container.enter(0)
        for _, setup in self._setup:
            setup()
        for phase in self._phases:
            self.container.prepare(phase.footprint)

    def step(self) -> None:
        """One tick: the model's own step, then each layer's, in declared order."""
        container = self.container
        for every, run in self._steps:
            if container.tick % every == 0:
                run()
        container.enter(container.tick + 1)
        if self.cluster.size > 1 and container.tick % _REBALANCE_EVERY == 0:
            loads = self.cluster.gather(sum(table.real / table.layer.every for table in container.tables.values()))
            if max(loads) * len(loads) > _TOLERATED_LOAD * sum(loads):
                container.repartition()

    def indicators(self) -> dict[str, IndicatorValue]:
        """The indicators that are due at this tick."""
        tick = self.container.tick
        due = (each for each in self.schema.indicators if tick % each.every == 0 or tick == self.inputs.clock.ticks)
        return {each.name: self._evaluate(each) for each in due}

    def _evaluate(self, indicator: IndicatorSchema) -> IndicatorValue:
        value: Any = self.container.run_model_code(indicator.name, getattr(self.container.world.model, indicator.name))
        try:
            if indicator.result is Histogram and isinstance(value, Histogram):
                return value
            if indicator.result is float and not isinstance(value, str):
                return float(value)
            if indicator.result is int and value == int(value) and abs(value) < 2**63:
                return int(value)
        except (TypeError, ValueError, OverflowError):
            pass
        raise ModelError(
            f'The indicator "{indicator.name}" is declared as {indicator.result.__name__} but gave {value!r}.'
        )

    def state_hash(self) -> str:
        """A digest of every agent and every number of the model, whatever their order and place."""
        tables = {name: summaries.table_digest(self.cluster, table) for name, table in self.container.tables.items()}
        return hashlib.sha256(repr((self.container.tick, tables, self.container.world.numbers())).encode()).hexdigest()

    def run(self, inputs: Inputs, folder: Path) -> Summary:
        """Run from the first tick to the last, streaming results into a folder."""
        self.initialise(inputs)
        writer = ResultWriter(folder, self.schema, inputs, self.container.tables, self.cluster)
        indicators = self.indicators()
        writer.record(0, indicators)
        ready, compiled_when_ready = time.perf_counter(), compile_seconds()
        for tick in range(1, inputs.clock.ticks + 1):
            self.step()
            indicators = self.indicators()
            writer.record(tick, indicators)
        seconds = Seconds(
            compile=compile_seconds() - self._compiled_before,
            init=ready - self._began - (compiled_when_ready - self._compiled_before),
            steps=time.perf_counter() - ready - (compile_seconds() - compiled_when_ready),
        )
        counts = {name: self.cluster.total(table.real) for name, table in self.container.tables.items()}
        summary = Summary(
            ticks=inputs.clock.ticks,
            state_hash=self.state_hash(),
            agents=counts,
            indicators=indicators,
            seconds=seconds,
        )
        writer.finish(summary)
        return summary
