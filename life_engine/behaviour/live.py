"""A run with scripts that has a results folder: it keeps its pace, takes inputs, and tells how it stands."""

from __future__ import annotations

import json
import math
import time
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from life_engine.behaviour.bulletin import Bulletin
from life_engine.behaviour.commands import CLOCK, FROM_OUTSIDE
from life_engine.behaviour.config import BehaviourConfig
from life_engine.behaviour.exchange import Input
from life_engine.behaviour.manager import BehaviourManager
from life_engine.behaviour.postbox import Postbox
from life_engine.behaviour.views import Views
from life_engine.distribution.cluster import Cluster
from life_engine.manager import Turn
from life_engine.model import Model

if TYPE_CHECKING:
    from life_engine.checkpoints import Checkpoint

_EXTRA = "behaviour"
_NAP_SECONDS = 0.004
_CATCH_UP_SECONDS = 0.25  # a run that is further behind real time does not hurry to make it up


class _Plan(NamedTuple):
    """What rank 0, which alone looks at the clock and the inbox, decides for all."""

    inputs: list[Input]
    turn: Turn
    nap: float
    status: bool
    views: bool


class LiveManager(BehaviourManager):
    def __init__(
        self,
        model: type[Model],
        config: BehaviourConfig,
        results: Path,
        cluster: Cluster | None = None,
        *,
        interpret: bool = False,
        replay: str | None = None,
    ) -> None:
        """`replay` is a log of inputs, which the run repeats as fast as it can. It then takes no others."""
        super().__init__(model, config, cluster, interpret=interpret)
        self._results, self._replay = results, replay
        views = Views(self.container, self.publication, self.columns)
        self._bulletin = Bulletin(results, self.container, self.director, self.columns, views)
        self._bulletin.played = {layer for call in self.library.calls("!createAvatar") for layer in call.layers}
        self._tick_began = 0.0  # by the wall clock, as it should have

    def _begin(self, checkpoint: Checkpoint | None) -> None:
        tick, director = self.container.tick, self.director
        if checkpoint and _EXTRA in checkpoint.record.extras:
            saved, fork = json.loads(checkpoint.record.extras[_EXTRA]), checkpoint.results != self._results
            director.restore(saved, fork=fork)
            self._bulletin.timeline_bytes = 0 if fork else saved["timeline_bytes"]
        inputs: list[Input] = []
        if self.cluster.rank == 0:
            clock = any(call.subject in CLOCK for call in self.library.calls(*FROM_OUTSIDE))
            self._postbox = Postbox(self._results, self._replay, (tick, director.round), clock=clock)
            inputs = self._postbox.take(tick, 0, time.monotonic(), held=False) if director.round < 0 else []
        if director.round < 0:
            self._first_round(self.cluster.gather(inputs)[0])
        self._tick_began = time.monotonic()

    def _plan(self) -> _Plan:
        now, effects, postbox = time.monotonic(), self.director.effects, self._postbox
        inputs = postbox.take(self.container.tick, self.director.round + 1, now, held=not effects.running)
        postbox.write_log()
        status, views = self._bulletin.due(now)
        if inputs or not effects.running:
            self._tick_began = self._tick_began if effects.running else now
            turn = Turn.END if not inputs and (postbox.exhausted or self.director.over) else Turn.WAIT
            return _Plan(inputs, turn, 0.0 if inputs else _NAP_SECONDS, status, views)
        if effects.speed == math.inf or postbox.repeating:
            self._tick_began = now
            return _Plan([], Turn.STEP, 0.0, status, views)
        clock, tick = self.inputs.clock, self.container.tick
        due = self._tick_began + (clock.time(tick + 1) - clock.time(tick)).total_seconds() / effects.speed
        if now < due:
            return _Plan([], Turn.WAIT, min(due - now, _NAP_SECONDS), status, views)
        self._tick_began = max(due, now - _CATCH_UP_SECONDS)
        return _Plan([], Turn.STEP, 0.0, status, views)

    def turn(self) -> Turn:
        cluster = self.cluster
        plan = self._plan() if cluster.size == 1 else cluster.gather(self._plan() if cluster.rank == 0 else None)[0]
        assert plan
        if plan.inputs:
            self.take(plan.inputs)
            self._bulletin.await_effect()
        if plan.views:
            self._bulletin.write_views()
        if plan.turn is Turn.END:
            self._conclude()
        elif plan.status:
            self._bulletin.write_status()
        if plan.nap and not plan.views:
            time.sleep(plan.nap)
        return plan.turn

    def step(self) -> None:
        super().step()
        if self.container.tick == self.inputs.clock.ticks:
            self._conclude()

    def finished(self) -> bool:
        if finished := super().finished():
            self._conclude()
        return finished

    def _conclude(self) -> None:
        self.director.close_timeline()
        self._bulletin.write_status()

    def extras(self) -> dict[str, str]:
        self._conclude()
        return {_EXTRA: json.dumps(self.director.saved() | {"timeline_bytes": self._bulletin.timeline_bytes})}
