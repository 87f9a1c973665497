from __future__ import annotations

from datetime import datetime

import pytest

from life_engine import Model, indicator, published
from life_engine.inputs import Clock, Grid, Inputs
from life_engine.runtime.hooks import Action, ResultSink, TickHook
from life_engine.runtime.loop import UntilFinished, run_loop
from life_engine.runtime.manager import SimulationManager


class Counter(Model):
    total: int = 0
    limit: int = published(default=100)

    def step(self) -> None:
        self.total += 1

    def finished(self) -> bool:
        return self.total >= self.limit

    @indicator(every=2)
    def count(self) -> int:
        return self.total


class Notes(ResultSink):
    def __init__(self):
        self.events = []

    def record(self, indicators, *, is_last):
        self.events.append((indicators.get("count"), is_last))

    def end(self):
        self.events.append("end")


class Following(TickHook):
    def __init__(self, *actions):
        self.actions = list(actions)

    def next_action(self):
        return self.actions.pop(0)


def started(ticks, **parameters):
    manager = SimulationManager(Counter)
    manager.initialise(Inputs(Grid(0, 0, 1, 1, 1), Clock(datetime(2000, 1, 1), ticks), parameters=parameters))
    return manager


@pytest.mark.parametrize(("ticks", "limit"), [(3, 100), (100, 3)])
def test_the_last_tick_has_every_indicator_whatever_ends_the_run(ticks, limit):
    manager = started(ticks, limit=limit)
    assert run_loop(manager, [UntilFinished(manager)], [notes := Notes()])
    assert notes.events == [(None, False), (2, False), (3, True), "end"]


def test_hooks_can_wait_pause_and_end_and_the_first_one_decides():
    manager, notes = started(10), Notes()
    first = Following(Action.WAIT, Action.STEP, Action.STEP, Action.PAUSE, Action.STEP, Action.END)
    second = Following(Action.WAIT, Action.STEP, Action.STEP)
    assert not run_loop(manager, [first, second], [notes])
    assert notes.events == [(None, False)]
    assert run_loop(manager, [first, second], [notes])
    assert notes.events == [(None, False), (2, False), "end"]
    assert first.actions == second.actions == []
