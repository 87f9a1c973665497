"""Evaluates a model again and again, with its machine code and its inputs kept in between."""

from __future__ import annotations

import dataclasses
import gc
import time
from collections import defaultdict
from collections.abc import Iterator, Mapping

from deimos.compilation import Compilation
from exploration.definition import Definition
from exploration.objectives import Series
from exploration.residents.inputs import InputCache
from exploration.residents.messages import Outcome, Task
from exploration.space import Point
from life_engine.base.errors import UserError
from life_engine.base.indicators import IndicatorValue
from life_engine.behaviour.runner import ScriptRunner
from life_engine.behaviour.scripted_model import ScriptedModel
from life_engine.distribution.cluster import Cluster
from life_engine.modelling.loading import load_model
from life_engine.runtime.compiled_model import CompiledModel
from life_engine.runtime.hooks import ResultSink
from life_engine.runtime.loop import UntilFinished, run_loop
from life_engine.runtime.manager import SimulationManager
from shuttle.interface import interface_of
from shuttle.job import Job
from shuttle.rank import print_notice
from shuttle.simconfig import order_key

_COLLECT_SECONDS = 0.2


class _History(ResultSink):
    """Keeps every value of the indicators that are numbers, and the latest of the others."""

    def __init__(self) -> None:
        self.numbers: dict[str, list[float]] = defaultdict(list)
        self.latest: Mapping[str, IndicatorValue] = {}

    def record(self, indicators: Mapping[str, IndicatorValue], *, is_last: bool) -> None:
        self.latest = indicators
        for name, value in indicators.items():
            if isinstance(value, int | float):
                self.numbers[name].append(float(value))


class ResidentModel:
    """A model that is compiled once, and then evaluated for many tasks without storing results."""

    def __init__(self, job: Job, study: Definition, cluster: Cluster) -> None:
        """Compile the model of `job` for the ranks of `cluster`, and map its inputs.

        Raises `UserError` if the mapping is wrong, or an objective of `study` names an indicator that is not a number.
        """
        self._model, self._mapping, self._cluster = load_model(job.model), study.applied_to(job.mapping), cluster
        self._threads = job.threads
        self._by_orders: dict[frozenset[tuple[str, str]], ScriptedModel | CompiledModel] = {}
        managers = [self._new_manager(each) for each in self._each_order(study)]  # before any time limit runs
        print_notice(max(managers, key=lambda manager: bool(manager.notice)))
        schema = managers[0].schema
        numbers = {each.name for each in schema.indicators if each.result in (int, float)}
        for name, objective in study.objectives.items():
            if objective.indicator not in numbers:
                raise UserError(
                    f'objectives.{name}: the indicator "{objective.indicator}" is not a number. Choose another.'
                )
        assert job.compilation
        self._inputs = InputCache(interface_of(schema), self._mapping, Compilation(job.compilation))
        self._collected = time.monotonic()
        gc.freeze()  # which makes the collections below cheap

    def _each_order(self, study: Definition) -> Iterator[Point]:
        """A point that changes nothing, and one for each other order that `study` gives to a layer."""
        yield {}
        for key in (key for key in map(order_key, self._mapping.orders) if key in study.parameters):
            yield from ({key: order} for order in (study.parameters[key].values or [])[1:])

    def _new_manager(self, point: Point) -> SimulationManager:
        """An empty world with the orders of `point`. The model is compiled once for each choice of orders."""
        orders, behaviour = self._mapping.with_values(point).orders, self._mapping.behaviour
        if (key := frozenset(orders.items())) not in self._by_orders:
            self._by_orders[key] = (
                ScriptedModel(self._model, behaviour, order=orders, portable=self._mapping.portable)
                if behaviour.scripts
                else CompiledModel.of(self._model, orders, portable=self._mapping.portable)
            )
        if isinstance(model := self._by_orders[key], ScriptedModel):
            return ScriptRunner(model).new_manager(self._cluster, threads=self._threads)
        return SimulationManager(model, self._cluster, threads=self._threads)

    def evaluate(self, task: Task) -> Outcome:
        """Run the model with the parameters and seed of `task`. Collective.

        The ticks, indicators and state hash are the same as those of a full run. If the work cannot be split, only
        rank 0 does it, and the others return an empty outcome.
        """
        if time.monotonic() - self._collected > _COLLECT_SECONDS:  # reference cycles hold the last world's arrays
            gc.collect()
            self._collected = time.monotonic()
        manager = self._new_manager(task.parameters)
        if manager.cluster is not manager.launched and manager.launched.rank != 0:
            return Outcome()
        inputs = self._inputs.of(task)
        manager.initialise(inputs)
        history = _History()
        history.record(manager.indicators(everything=True), is_last=False)
        run_loop(manager, [UntilFinished(manager)], [history])
        every, tick = {each.name: each.every for each in manager.schema.indicators}, manager.container.tick
        return Outcome(
            series={
                name: Series(every=every[name], last_tick=tick, values=each) for name, each in history.numbers.items()
            },
            final={
                name: {
                    key: list(part) if isinstance(part, tuple) else part
                    for key, part in dataclasses.asdict(value).items()
                }
                for name, value in history.latest.items()
                if not isinstance(value, int | float)
            },
            ticks=inputs.clock.ticks,
            state_hash=manager.state_hash(),
        )
