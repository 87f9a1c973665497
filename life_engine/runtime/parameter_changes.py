"""Repeats the changes of parameters that were made in a play, so that a run ends in the same state."""

from __future__ import annotations

import json
from collections import deque
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from life_engine.runtime.checkpoints import CHANGED_PARAMETERS, Checkpoint
from life_engine.runtime.hooks import Action, Extension, ManagerAccess


class Change(NamedTuple):
    """The `value` that the parameter `name` gets once so many ticks are complete: `tick` of them."""

    tick: int
    name: str
    value: Any


class ParameterChanges(Extension):
    """Sets parameters between ticks, and ends the run where the play ended."""

    def __init__(
        self, changes: Sequence[Change], last_tick: int | None, results: Path, keep_log: Callable[[], None]
    ) -> None:
        """Prepare to repeat a play.

        Args:
            changes: In the order of their ticks.
            last_tick: Where the play ended. With None, the run goes to its own end.
            results: The run's folder.
            keep_log: Stores the log there, for a resume. Rank 0 calls it once the world is set up.
        """
        self._due, self._last_tick, self._results, self._keep_log = deque(changes), last_tick, results, keep_log
        self._changed: set[str] = set()

    def attach(self, manager: ManagerAccess) -> None:
        self._container = manager.container

    def start(self, checkpoint: Checkpoint | None) -> None:
        if self._container.cluster.rank == 0:
            self._keep_log()
        while self._due and self._due[0].tick < self._container.tick:
            self._due.popleft()
        if checkpoint and checkpoint.results == self._results:  # a fork has the parameters that it was given
            saved = checkpoint.parameters_changed_on_the_way
            self._container.world.restore_numbers({name: checkpoint.record.numbers[name] for name in saved})
            self._changed = set(saved)

    def next_action(self) -> Action:
        while self._due and self._due[0].tick == self._container.tick:
            change = self._due.popleft()
            self._container.world.set_parameter(change.name, change.value)
            self._changed.add(change.name)
        return Action.STEP

    def is_last_tick(self) -> bool:
        return self._container.tick == self._last_tick

    def checkpoint_state(self) -> dict[str, str]:
        return {CHANGED_PARAMETERS: json.dumps(sorted(self._changed))}
