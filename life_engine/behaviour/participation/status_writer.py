"""Writes the status, timeline, stage and views, through which others follow a run. Only rank 0 writes the files."""

from __future__ import annotations

import math
import sys
import time
from collections.abc import Mapping
from pathlib import Path

from life_engine.base.files import write_whole
from life_engine.behaviour.agents.columns import Columns
from life_engine.behaviour.language.commands import BUILT_IN_VALUES
from life_engine.behaviour.meta.director import Director
from life_engine.behaviour.participation.views import Views
from life_engine.behaviour.run_files import STAGE, STATUS, TIMELINE, VIEWS, Status, TimelineEntry
from life_engine.runtime.container import LayerContainer

_STATUS_SECONDS = 0.5
_VIEW_SECONDS = 0.08
_URGENT_SECONDS = 0.02  # between views that show what a press has done
_VIEW_TIME_SHARE = 0.2  # the largest share of its time that a run spends on views that nobody waits for


def count_states(container: LayerContainer, columns: Mapping[str, Columns]) -> dict[str, dict[str, int]]:
    """How many agents are in each state of each scenario, over all ranks. Collective.

    `columns` holds the script fields of the layers in `container`.
    """
    counts: dict[str, dict[str, int]] = {}
    for layer, its in columns.items():
        container.cluster.add_up(found := its.count(container.tables[layer]))
        for behaviour in its.behaviours:
            totals = counts.setdefault(behaviour.name, dict.fromkeys(behaviour.outline.states, 0))
            for state, number in zip(behaviour.outline.states, its.states[behaviour.name], strict=True):
                totals[state] += int(found[number])
    return counts


class StatusWriter:
    """Decides when the status and the participants' views are due, and writes them.

    Attributes:
        played: The layers that have avatars.
        timeline_bytes: The valid length of the timeline's file. Anything beyond it is cut off at the next write.
    """

    def __init__(
        self, results: Path, container: LayerContainer, director: Director, columns: Mapping[str, Columns], views: Views
    ) -> None:
        """Prepare to write, but write nothing yet.

        Args:
            results: The run's results folder.
            container: This rank's share of the simulation.
            director: The interpreter whose state is reported.
            columns: By layer, the fields that hold its agents' script state.
            views: Computes what participants see.
        """
        self._results, self._container, self._director = results, container, director
        self._columns, self._views, self._is_writer = columns, views, container.cluster.rank == 0
        self.played: set[str] = set()
        self.timeline_bytes = 0
        self._status_at = self._views_at = self._views_seconds = 0.0
        self._shown = self._awaited = (-1, -1)  # each is a tick and a round
        self._was_running = True
        self._warned: set[tuple[str, int]] = set()

    def await_effect(self) -> None:
        """Write views more often until the next tick is shown. Call it after inputs were taken.

        An input has an effect at once, and another through the avatars' scripts in the next tick.
        """
        self._awaited = self._container.tick + 1, 0

    def due(self, now: float) -> tuple[bool, bool]:
        """Whether the status is due, and whether the views are. `now` is the value of `time.monotonic()`."""
        status = now >= self._status_at + _STATUS_SECONDS
        if not self._director.effects.seating.participants or self._shown == (
            self._container.tick,
            self._director.round,
        ):
            return status, False
        gap = (
            _URGENT_SECONDS
            if self._shown < self._awaited
            else max(_VIEW_SECONDS, self._views_seconds / _VIEW_TIME_SHARE)
        )
        return status, now >= self._views_at + gap

    def _speed(self) -> float | None:
        return speed if math.isfinite(speed := self._director.effects.speed) else None

    def write_views(self) -> None:
        """Replace the file of the participants' views. Collective."""
        began, effects, tick = time.monotonic(), self._director.effects, self._container.tick
        lines = self._views.lines(effects.seating, {"tick": tick, "running": effects.running, "speed": self._speed()})
        if self._is_writer:
            write_whole(self._results / VIEWS, "\n".join(lines))
        self._shown, self._views_at, self._views_seconds = (tick, self._director.round), began, time.monotonic() - began

    def write_status(self) -> None:
        """Replace the status file, and append the closed entries to the timeline. Collective.

        The first call also writes the stage, if there are layers with avatars. New conflicts, and a clock that starts
        to wait for inputs, are reported on standard error.
        """
        director, effects = self._director, self._director.effects
        if not self._status_at and self.played:
            stage = self._views.stage(self.played)
            if self._is_writer:
                write_whole(self._results / STAGE, stage.model_dump_json())
        counts, closed, ongoing = (
            count_states(self._container, self._columns),
            director.timeline.closed,
            director.timeline.ongoing(),
        )
        director.timeline.closed = []
        if self._is_writer:
            with (self._results / TIMELINE).open("ab") as file:
                file.truncate(self.timeline_bytes)  # a resumed run drops what lies past its checkpoint
                self.timeline_bytes += file.write(b"".join(each.model_dump_json().encode() + b"\n" for each in closed))
            status = Status(
                tick=self._container.tick,
                running=effects.running,
                speed=self._speed(),
                counts=counts,
                metas={each.meta.name: each.meta.outline.states[each.state] for each in director.machines},
                values={name: value for name, value in effects.outside.items() if name not in BUILT_IN_VALUES},
                seats=effects.seating.seats(),
                timeline_bytes=self.timeline_bytes,
                ongoing=ongoing,
                dropped=director.timeline.dropped,
            )
            write_whole(self._results / STATUS, status.model_dump_json())
            self._warn([*closed, *ongoing])
            if self._was_running and not effects.running and not director.over:
                print(f"At tick {status.tick:,}, a meta-scenario holds the clock until inputs arrive.", file=sys.stderr)
        self._was_running = effects.running
        self._status_at = time.monotonic()

    def _warn(self, entries: list[TimelineEntry]) -> None:
        for each in entries:
            if each.kind == "conflict" and (each.script, each.line) not in self._warned:
                self._warned.add((each.script, each.line))
                place = f"{each.script}, line {each.line}"
                print(f"Warning: {place}: a conflict in {each.meta} at tick {each.tick}. {each.cause}", file=sys.stderr)
