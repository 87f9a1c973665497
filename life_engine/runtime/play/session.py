"""A play: it takes orders between ticks, keeps its pace, logs each change, and gives frames."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Protocol

from life_engine.base.errors import UserError
from life_engine.base.indicators import IndicatorValue
from life_engine.modelling.start_only import start_only_parameters
from life_engine.runtime.manager import SimulationManager
from life_engine.runtime.play.charts import Courses, charts_of
from life_engine.runtime.play.controls import checked_order, controls_of, plain
from life_engine.runtime.play.picture import Picture
from life_engine.runtime.play.records import (
    MAX_CHANGES,
    MAX_TICKS,
    Fault,
    ParameterChange,
    PlayChart,
    PlayFrame,
    PlayLayer,
    PlayLimits,
    PlayOrder,
    PlayRecord,
    PlayStage,
    Value,
)

_USUAL_SPEED = 20.0  # ticks a second
_CATCH_UP_SECONDS = 0.1  # a play that is further behind its pace does not hurry to make it up
_MARKED_CHANGES = 200


class Playable(Protocol):
    """What a play needs of a Simulation.

    Attributes:
        _manager: Its present world.
        _rows: The indicators of each tick since its set-up.
        _last_tick: The tick at which its data ends, if it does.
    """

    _manager: SimulationManager
    _rows: list[Mapping[str, IndicatorValue]]
    _last_tick: int | None

    def step(self, ticks: int = 1) -> object:
        """Run so many `ticks`."""

    def restart(self, parameters: Mapping[str, Any] | None = None, seed: int | None = None) -> object:
        """Set it up again, with these `parameters` and this `seed`."""


class PlaySession:
    """Steers one simulation. Its owner passes orders to `obey`, calls `advance` in a loop, and shows `frame`.

    Attributes:
        stage: What does not change from tick to tick. It is replaced when any of it changes.
        running: Whether ticks follow each other by themselves.
        changes: Each change of a parameter since the set-up.
    """

    def __init__(
        self, simulation: Playable, charts: Sequence[PlayChart] | None = None, limits: PlayLimits | None = None
    ) -> None:
        """Take over a `simulation` where it stands.

        Args:
            simulation: What is played. It must run on one process.
            charts: Which indicators are drawn together. With None, each has a chart.
            limits: What may be changed and seen. With None, everything.
        """
        self._simulation, self._limits = simulation, limits or PlayLimits()
        schema = simulation._manager.schema
        self._charts = charts_of(schema, charts, self._limits.indicators)
        self._start_only = set(start_only_parameters(schema))
        self._speed: float | None = _USUAL_SPEED
        self._set_ups, self._due, self._refusal = 0, 0.0, ""
        self._begin(None)
        self._controls = controls_of(schema.parameters, self._in_world(), self._start_only, self._limits.parameters)
        self._set_stage()

    def _begin(self, before: Picture | None) -> None:
        self._manager = manager = self._simulation._manager
        self._picture, self._courses = Picture(manager, self._limits, before), Courses(self._charts)
        self.running, self._set_ups = False, self._set_ups + 1
        self.changes: list[ParameterChange] = []
        self._waiting: dict[str, Value] = {}
        self._failure: Fault | None = None
        self._has_finished = False
        self._hashed: tuple[int, str] | None = None

    def _set_stage(self) -> None:
        inputs, picture = self._manager.inputs, self._picture
        self.stage = PlayStage(
            model=self._manager.schema.model.__name__,
            bounds=inputs.grid.bounds,
            cell_size=inputs.grid.cell_size,
            in_metres=_is_in_metres(inputs.crs),
            ticks=inputs.clock.ticks if inputs.compilation else None,
            controls=self._controls,
            charts=self._charts,
            colours=picture.colours,
            grounds=list(picture.rasters),
            scenery=picture.scenery(),
        )

    def _in_world(self) -> dict[str, Value | None]:
        world = self._manager.container.world
        return {name: plain(world.number(name)) for name in self._manager.schema.parameters}

    def _at_set_up(self) -> dict[str, Value]:
        given = ((name, plain(value)) for name, value in self._manager.inputs.parameters.items())
        return {name: value for name, value in given if value is not None}

    @property
    def tick(self) -> int:
        """How many ticks are complete."""
        return self._manager.container.tick

    @property
    def _over(self) -> str:
        """Why no further tick can be run, or ""."""
        if self._has_finished:
            return "The model has finished."
        if self._simulation._last_tick is not None and self.tick >= self._simulation._last_tick:
            return "The scenario's data ends here."
        try:
            self._manager.inputs.clock.time(self.tick + 2)  # a tick is entered with its end
        except (OverflowError, ValueError):
            return "The calendar ends with the year 9999."
        return f"A play ends after {MAX_TICKS:,} ticks." if self.tick >= MAX_TICKS else ""

    def obey(self, order: PlayOrder) -> None:
        """Carry out an `order`. One that is refused changes nothing, and the next frames say why."""
        self._notice_restart()
        try:
            self._carry_out(checked_order(self.stage, order))
            self._refusal = ""
        except UserError as error:
            self._refusal = error.message

    def _notice_restart(self) -> None:
        """In a notebook, other code can set the simulation up."""
        if self._manager is not self._simulation._manager:
            self._begin(self._picture)

    def _carry_out(self, order: PlayOrder) -> None:
        value = order.value
        match order.kind:
            case "go":
                self.running, self._due = not (self._over or self._failure), time.monotonic()
            case "pause":
                self.running = False
            case "step":
                self.running = False
                self._step()
            case "set_up":
                self._set_up(value if isinstance(value, int) else None)
            case "parameter":
                assert value is not None
                self._choose(order.name, value)
            case "speed":
                self._speed, self._due = None if value is None else float(value), time.monotonic()
            case "colour":
                self._picture.colour[order.name] = str(value)
            case "ground":
                self._picture.ground = str(value)
                self._set_stage()

    def _choose(self, name: str, value: Value) -> None:
        if len(self.changes) + len(self._waiting) >= MAX_CHANGES:
            raise UserError(f"A play takes {MAX_CHANGES:,} changes between two set-ups. Set it up again.")
        kind = self._manager.schema.parameters[name].type
        if kind.kind == "int" and not kind.limits[0] <= int(value) <= kind.limits[1]:
            raise UserError(f'"{name}" must be from {kind.limits[0]:,} to {kind.limits[1]:,}, not {value}.')
        self._waiting[name] = value
        if value == self._in_world()[name]:
            del self._waiting[name]

    def _guarded(self, work: Callable[[], object]) -> bool:
        """Do `work`, and say whether it went well. If the model fails, the play stops and shows why."""
        try:
            work()
        except UserError as error:
            self._failure, self.running = Fault(message=error.message, trace=error.trace), False
            return False
        return True

    def _set_up(self, seed: int | None) -> None:
        chosen = {each.name: each.value for each in self.changes} | self._waiting
        if self._guarded(lambda: self._simulation.restart(chosen, seed)):
            self._begin(self._picture)

    def _step(self) -> None:
        if self._over or self._failure:
            return
        for name in [name for name in self._waiting if name not in self._start_only]:
            self.changes.append(change := ParameterChange(tick=self.tick, name=name, value=self._waiting.pop(name)))
            self._manager.container.world.set_parameter(name, change.value)
        self._guarded(self._run_tick)
        self.running &= not self._over

    def _run_tick(self) -> None:
        self._simulation.step()
        self._has_finished = self._manager.finished()
        self._courses.follow(self._simulation._rows)

    @property
    def seconds_to_wait(self) -> float:
        """How long it is until the next tick is due. It is infinite while the play stands still."""
        return max(0.0, self._due - time.monotonic()) if self.running else math.inf

    def advance(self) -> bool:
        """Run a tick if one is due, and say whether one was."""
        self._notice_restart()
        if self.seconds_to_wait:
            return False
        self._step()
        self._due = max(self._due + 1 / self._speed, time.monotonic() - _CATCH_UP_SECONDS) if self._speed else 0.0
        return True

    def repeat(self, record: PlayRecord) -> None:
        """Bring a play that was just set up as the `record` says to where that one stood."""
        changes = record.changes[::-1]
        while self.tick < record.tick and not (self._over or self._failure):
            while changes and changes[-1].tick <= self.tick:
                self._waiting[changes[-1].name] = changes[-1].value
                changes.pop()
            self._step()
        self._waiting |= record.waiting

    def _state_hash(self) -> str | None:
        if self.running or self._failure:
            return None
        if self._hashed is None or self._hashed[0] != self.tick:
            self._hashed = self.tick, self._manager.state_hash()
        return self._hashed[1]

    def record(self) -> PlayRecord:
        """All that repeats the play up to its last complete tick."""
        unfinished = {each.name: each.value for each in self.changes if each.tick >= self.tick}
        return PlayRecord(
            seed=self._manager.inputs.seed,
            parameters=self._at_set_up(),
            changes=[each for each in self.changes if each.tick < self.tick],
            waiting=unfinished | self._waiting,
            tick=self.tick,
            state_hash=self._state_hash(),
        )

    def frame(self) -> PlayFrame:
        """What the play shows now."""
        self._notice_restart()
        self._courses.follow(self._simulation._rows)
        layers: list[PlayLayer] = []
        failure = self._failure
        self._guarded(lambda: layers.extend(self._picture.layers()))  # a raster may be an indicator
        self._failure = failure or self._failure
        values, clock = self._in_world() | self._waiting, self._manager.inputs.clock
        return PlayFrame(
            set_ups=self._set_ups,
            seed=self._manager.inputs.seed,
            tick=self.tick,
            time=clock.time(self.tick).isoformat(),
            running=self.running,
            speed=self._speed,
            over=self._over,
            failure=self._failure,
            refusal=self._refusal,
            values={each.name: values[each.name] for each in self._controls},
            needs_set_up=[name for name in self._waiting if name in self._start_only],
            changes=self.changes[-_MARKED_CHANGES:],
            state_hash=self._state_hash(),
            colour=self._picture.colour,
            ground=self._picture.ground,
            layers=layers,
            courses=self._courses.lines(),
            histograms=self._courses.histograms(),
        )


def _is_in_metres(crs: str | None) -> bool:
    if not crs:
        return False
    import pyproj

    return any(axis.unit_name == "metre" for axis in pyproj.CRS(crs).axis_info[:1])
