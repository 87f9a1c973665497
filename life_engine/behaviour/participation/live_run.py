"""A run with scripts that has a results folder: it keeps its pace, takes inputs, and reports its status."""

from __future__ import annotations

import json
import math
import time
from pathlib import Path
from typing import NamedTuple

from life_engine.behaviour.language.commands import CLOCK, FROM_OUTSIDE
from life_engine.behaviour.participation.input_source import InputSource
from life_engine.behaviour.participation.status_writer import StatusWriter
from life_engine.behaviour.participation.views import Views
from life_engine.behaviour.run_files import Input
from life_engine.behaviour.runner import ScriptRunner
from life_engine.runtime.checkpoints import Checkpoint
from life_engine.runtime.hooks import Action, Extension, ManagerAccess

_EXTRA = "behaviour"
_SLEEP_SECONDS = 0.004
_CATCH_UP_SECONDS = 0.25  # a run that is further behind real time does not hurry to make it up


class _Plan(NamedTuple):
    """The next step for all ranks. Rank 0 decides it, since only that rank reads the clock and the inbox."""

    inputs: list[Input]
    action: Action
    sleep_seconds: float
    status: bool
    views: bool


class LiveRun(Extension):
    """The extension that connects a run's scripts to the wall clock and to the files in its results folder.

    It must come before its ScriptRunner among a manager's extensions, so that it can restore the scripts' state.
    """

    def __init__(self, scripts: ScriptRunner, results: Path, replay: str | None = None) -> None:
        """Prepare to take part in a run.

        Args:
            scripts: The run's scripts.
            results: Its results folder, through which inputs arrive and its status is reported.
            replay: A log of inputs, which the run repeats as fast as it can. It then takes no others.
        """
        self._scripts, self._results, self._replay = scripts, results, replay
        self._tick_began = 0.0  # when the last tick was due to begin, by `time.monotonic`

    def attach(self, manager: ManagerAccess) -> None:
        self._manager, self._container, self._cluster = manager, manager.container, manager.container.cluster

    def start(self, checkpoint: Checkpoint | None) -> None:
        model, tick = self._scripts.model, self._container.tick
        self._director = director = self._scripts.director
        director.tick = tick
        views = Views(self._container, model.publication, model.columns)
        self._status_writer = StatusWriter(self._results, self._container, director, model.columns, views)
        self._status_writer.played = {layer for call in model.library.calls("!createAvatar") for layer in call.layers}
        if checkpoint and _EXTRA in checkpoint.record.extras:
            saved, fork = json.loads(checkpoint.record.extras[_EXTRA]), checkpoint.results != self._results
            director.restore(saved, fork=fork)
            self._status_writer.timeline_bytes = 0 if fork else saved["timeline_bytes"]
        inputs: list[Input] = []
        if self._cluster.rank == 0:
            clock = any(call.subject in CLOCK for call in model.library.calls(*FROM_OUTSIDE))
            self._input_source = InputSource(self._results, self._replay, (tick, director.round), clock=clock)
            inputs = self._input_source.take(tick, 0, time.monotonic(), held=False) if director.round < 0 else []
        if director.round < 0:
            self._scripts.first_round(self._cluster.gather(inputs)[0])
        self._tick_began = time.monotonic()

    def _plan(self) -> _Plan:
        now, effects, input_source = time.monotonic(), self._director.effects, self._input_source
        inputs = input_source.take(self._container.tick, self._director.round + 1, now, held=not effects.running)
        input_source.write_log()
        status, views = self._status_writer.due(now)
        if inputs or not effects.running:
            self._tick_began = self._tick_began if effects.running else now
            action = Action.END if not inputs and (input_source.exhausted or self._director.over) else Action.WAIT
            return _Plan(inputs, action, 0.0 if inputs else _SLEEP_SECONDS, status, views)
        if effects.speed == math.inf or input_source.repeating:
            self._tick_began = now
            return _Plan([], Action.STEP, 0.0, status, views)
        clock, tick = self._manager.inputs.clock, self._container.tick
        due = self._tick_began + (clock.time(tick + 1) - clock.time(tick)).total_seconds() / effects.speed
        if now < due:
            return _Plan([], Action.WAIT, min(due - now, _SLEEP_SECONDS), status, views)
        self._tick_began = max(due, now - _CATCH_UP_SECONDS)
        return _Plan([], Action.STEP, 0.0, status, views)

    def next_action(self) -> Action:
        cluster = self._cluster
        plan = self._plan() if cluster.size == 1 else cluster.gather(self._plan() if cluster.rank == 0 else None)[0]
        assert plan
        if plan.inputs:
            self._scripts.take(plan.inputs)
            self._status_writer.await_effect()
        if self._director.ended:  # at once, so that no checkpoint can come between that input and the end
            return Action.END
        if plan.views:
            self._status_writer.write_views()
        if plan.status and plan.action is not Action.END:
            self._status_writer.write_status()
        if plan.sleep_seconds and not plan.views:
            time.sleep(plan.sleep_seconds)
        return plan.action

    def end(self) -> None:
        self._director.close_timeline()
        self._status_writer.write_status()

    def checkpoint_state(self) -> dict[str, str]:
        self.end()
        return {_EXTRA: json.dumps(self._director.saved() | {"timeline_bytes": self._status_writer.timeline_bytes})}
