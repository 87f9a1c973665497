"""Evaluates a model again and again, with its machine code and its inputs kept in between."""

from __future__ import annotations

import dataclasses
import gc
import time

from deimos.compilation import Compilation
from exploration.definition import Definition
from exploration.objectives import Series
from exploration.residents.inputs import KeptInputs
from exploration.residents.messages import Outcome, Task
from life_engine.behaviour.manager import BehaviourManager
from life_engine.distribution.cluster import Cluster
from life_engine.errors import UserError
from life_engine.indicators import IndicatorValue
from life_engine.loading import load_model
from life_engine.manager import SimulationManager
from shuttle.interface import interface_of
from shuttle.job import Job

_COLLECT_SECONDS = 0.2


class ResidentModel:
    def __init__(self, job: Job, study: Definition, cluster: Cluster) -> None:
        self._job, self._cluster = job, cluster
        self._model = load_model(job.model)
        self._twin = self._manager(None)  # it never runs, and only holds what is compiled
        schema = self._twin.schema
        numbers = {each.name for each in schema.indicators if each.result in (int, float)}
        for name, objective in study.objectives.items():
            if objective.indicator not in numbers:
                raise UserError(f'objectives.{name}: the indicator "{objective.indicator}" is no number. Choose one.')
        assert job.compilation
        self._inputs = KeptInputs(interface_of(schema), study.applied_to(job.mapping), Compilation(job.compilation))
        self._collected = time.monotonic()
        gc.freeze()  # which makes the collections below cheap

    def _manager(self, twin: SimulationManager | None) -> SimulationManager:
        if not (behaviour := self._job.mapping.behaviour).scripts:
            return SimulationManager(self._model, self._cluster, twin=twin)
        assert twin is None or isinstance(twin, BehaviourManager)
        return BehaviourManager(self._model, behaviour, self._cluster, twin=twin)

    def evaluate(self, task: Task) -> Outcome:
        """The same ticks, indicators and state hash as a run with these parameters and this seed. Collective."""
        if time.monotonic() - self._collected > _COLLECT_SECONDS:  # the last world's arrays hang in cycles
            gc.collect()
            self._collected = time.monotonic()
        manager, inputs = self._manager(self._twin), self._inputs.of(task)
        manager.initialise(inputs)
        latest: dict[str, IndicatorValue] = manager.indicators(everything=True)
        courses = {name: [float(value)] for name, value in latest.items() if isinstance(value, int | float)}
        last = False
        while not last:
            manager.step()
            last = manager.container.tick == inputs.clock.ticks or manager.finished()
            latest = manager.indicators(everything=last)
            for name, value in latest.items():
                if isinstance(value, int | float):
                    courses[name].append(value)
        every, tick = {each.name: each.every for each in manager.schema.indicators}, manager.container.tick
        return Outcome(
            series={
                name: Series(every=every[name], last_tick=tick, values=list(each)) for name, each in courses.items()
            },
            final={
                name: {
                    key: list(part) if isinstance(part, tuple) else part
                    for key, part in dataclasses.asdict(value).items()
                }
                for name, value in latest.items()
                if not isinstance(value, int | float)
            },
            ticks=inputs.clock.ticks,
            state_hash=manager.state_hash(),
        )
