"""Evaluates a model again and again, with its machine code and its inputs kept in between."""

from __future__ import annotations

import dataclasses
import gc
import time
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence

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
from life_engine.modelling.model import Model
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


class WarmModel:
    """A model that is compiled once, and then evaluated for many tasks without storing results.

    Attributes:
        schema: The model's description.
    """

    def __init__(self, model: type[Model], job: Job, cluster: Cluster, orders: Sequence[Point] = ()) -> None:
        """Compile the class `model` for the ranks of `cluster`, and map the inputs of `job`.

        It is also compiled for each of the other `orders` that tasks may ask for, so that this is done before any time
        limit runs. Raises `UserError` if the mapping is wrong.
        """
        self._model, self._mapping, self._cluster, self._threads = model, job.mapping, cluster, job.threads
        self._by_orders: dict[frozenset[tuple[str, str]], ScriptedModel | CompiledModel] = {}
        managers = [self._new_manager(each) for each in ({}, *orders)]
        print_notice(max(managers, key=lambda manager: bool(manager.notice)))
        self.schema = managers[0].schema
        assert job.compilation
        self._inputs = InputCache(interface_of(self.schema), self._mapping, Compilation(job.compilation))
        self._collected = time.monotonic()
        gc.freeze()  # which makes the collections below cheap

    def require_number(self, indicator: str, place: str) -> None:
        """Raise `UserError` unless the model's `indicator` is a number. The message begins with `place`."""
        if not any(each.name == indicator and each.result in (int, float) for each in self.schema.indicators):
            raise UserError(f'{place}: the indicator "{indicator}" is not a number. Choose another.')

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

    def evaluate(self, task: Task, complete: Callable[[Outcome, SimulationManager], None] | None = None) -> Outcome:
        """Run the model with the parameters and seed of `task`. Collective.

        The ticks, indicators and state hash are the same as those of a full run. If the work cannot be split, only
        rank 0 does it, and the others return an empty outcome. `complete` adds to the outcome from the ended world.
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
        outcome = Outcome(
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
        if complete:
            complete(outcome, manager)
        return outcome


class ResidentModel(WarmModel):
    """The model of a study."""

    def __init__(self, job: Job, study: Definition, cluster: Cluster) -> None:
        """Compile the model of `job` for the ranks of `cluster`, and map its inputs.

        Raises `UserError` if the mapping is wrong, or an objective of `study` names an indicator that is not a number.
        """
        job = job.model_copy(update={"mapping": study.applied_to(job.mapping)})
        varied = [key for key in map(order_key, job.mapping.orders) if key in study.parameters]
        orders = [{key: order} for key in varied for order in (study.parameters[key].values or [])[1:]]
        super().__init__(load_model(job.model), job, cluster, orders)
        for name, objective in study.objectives.items():
            self.require_number(objective.indicator, f"objectives.{name}")
