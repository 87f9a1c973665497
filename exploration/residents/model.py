"""Evaluates a model again and again, with its machine code and its inputs kept in between."""

from __future__ import annotations

import dataclasses
import gc
import time
from collections import defaultdict
from collections.abc import Mapping

from deimos.compilation import Compilation
from exploration.definition import Definition
from exploration.objectives import Series
from exploration.residents.inputs import InputCache
from exploration.residents.messages import Outcome, Task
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
        self._job, self._cluster = job, cluster
        model, behaviour = load_model(job.model), job.mapping.behaviour
        self._model = ScriptedModel(model, behaviour) if behaviour.scripts else CompiledModel.of(model)
        schema = self._new_manager().schema  # which compiles the model before any evaluation's time limit runs
        numbers = {each.name for each in schema.indicators if each.result in (int, float)}
        for name, objective in study.objectives.items():
            if objective.indicator not in numbers:
                raise UserError(
                    f'objectives.{name}: the indicator "{objective.indicator}" is not a number. Choose another.'
                )
        assert job.compilation
        self._inputs = InputCache(interface_of(schema), study.applied_to(job.mapping), Compilation(job.compilation))
        self._collected = time.monotonic()
        gc.freeze()  # which makes the collections below cheap

    def _new_manager(self) -> SimulationManager:
        if isinstance(self._model, ScriptedModel):
            return ScriptRunner(self._model).new_manager(self._cluster)
        return SimulationManager(self._model, self._cluster)

    def evaluate(self, task: Task) -> Outcome:
        """Run the model with the parameters and seed of `task`. Collective.

        The ticks, indicators and state hash are the same as those of a full run.
        """
        if time.monotonic() - self._collected > _COLLECT_SECONDS:  # reference cycles hold the last world's arrays
            gc.collect()
            self._collected = time.monotonic()
        manager, inputs = self._new_manager(), self._inputs.of(task)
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
