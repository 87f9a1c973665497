"""What a project's members see of a run's scripts, and the inputs that its editors can send it.

`caller` is the user who asks, and `run_id` names the run. Sending an input commits an audit record. It raises Conflict
if the run has ended or is a replay, and Throttled if the caller sends too often.
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator
from typing import Literal

import pyarrow as pa
from pydantic import Field, ValidationError
from sqlalchemy import select

from deimos.findings import Report
from deimos.records import Record
from life_engine.behaviour import run_files
from life_engine.behaviour.language.config import Multiple
from life_engine.behaviour.run_files import Input, Plain, Status, Text, TimelineEntry
from life_engine.results.delimited import csv_blocks
from life_engine.results.records import read_record
from services.accounts import audit
from services.behaviour.scripts import Chart, charts, library_of
from services.errors import Conflict
from services.platform import Caller
from services.projects import access
from services.runs import inbox
from services.tables.behaviour import Participant
from services.tables.projects import Right
from services.tables.runs import RunState, SimulationRun
from services.views import Page, Paging

_LOG = pa.schema(
    {"tick": pa.int64(), "clock": pa.timestamp("ms", "UTC"), "kind": pa.string(), "participant": pa.int64()}
    | dict.fromkeys(("participant_name", "name", "text"), pa.string())
    | {"number": pa.float64()}
)


class RunBehaviour(Report):
    """A run's scripts, the inputs that it takes, and the state that its scripts are in."""

    charts: list[Chart] = Field(description="Its scenarios, and the meta-scenarios that run, in their order")
    expects: dict[str, Literal["bool", "float", "text"]] = Field(description="The values that can be sent to it")
    speeds: dict[str, float | None] = Field(description="By name. Null is as fast as possible")
    playable: bool = Field(description="Whether it makes avatars")
    replay: bool = Field(description="Whether it repeats the inputs of another run")
    status: Status | None = Field(description="Null until the engine has begun")


class ValueForm(Record):
    """A named value to send to a run's scripts."""

    name: Text
    value: Plain


class SpeedForm(Record):
    """The speed at which a run is to continue."""

    speed: Multiple | Text = Field(description="A multiple of real time, or the name of one")


def read(caller: Caller, run_id: str) -> RunBehaviour:
    """The run's state charts, the inputs that it takes, and its latest status."""
    run = access.one(caller, SimulationRun, run_id)
    library = library_of(caller, run)
    drawn = {chart.name: chart for chart in charts(library)}
    return RunBehaviour(
        charts=[drawn[meta.name] for meta in library.metas] + [each for each in drawn.values() if not each.meta],
        expects={name: type.kind for name, type in library.sent.items()},
        speeds={name: each if math.isfinite(each) else None for name, each in library.config.named_speeds.items()},
        playable=any(library.calls("!createAvatar")),
        replay=inbox.is_replay(caller.platform, run.id),
        status=run_files.read_file(inbox.results_of(caller.platform, run.id), run_files.STATUS, Status),
    )


def timeline(caller: Caller, run_id: str, paging: Paging) -> Page[TimelineEntry]:
    """The page `paging` of the run's timeline: the ongoing entries, and then the others, the last to end first."""
    results = inbox.results_of(caller.platform, access.one(caller, SimulationRun, run_id).id)
    if (status := run_files.read_file(results, run_files.STATUS, Status)) is None:
        return Page(items=[], total=0)
    lines = (read_record(results, run_files.TIMELINE) or b"")[: status.timeline_bytes].splitlines()
    entries: list[TimelineEntry | bytes] = [*sorted(status.ongoing, key=lambda each: -each.tick), *reversed(lines)]
    items = []
    for each in entries[paging.offset : paging.offset + paging.limit]:
        with contextlib.suppress(ValidationError):
            items.append(TimelineEntry.model_validate_json(each) if isinstance(each, bytes) else each)
    return Page(items=items, total=len(entries))


def send_value(caller: Caller, run_id: str, form: ValueForm) -> None:
    """Send the value in `form` to the run. Raises UserError if its scripts do not expect that name or type."""
    run = _steerable(caller, run_id)
    name = library_of(caller, run).check_sent_value(form.name, form.value)
    _send(caller, run, Input(kind="value", name=name, value=form.value))


def set_speed(caller: Caller, run_id: str, form: SpeedForm) -> None:
    """Send the speed in `form` to the run. Raises Conflict if its SimConfig has no behaviour settings."""
    run = _steerable(caller, run_id)
    if not (config := library_of(caller, run).config).used:
        raise Conflict("The run has no speed to set. Give its SimConfig a speed or a script, and start a new run.")
    config.multiple(form.speed)
    _send(caller, run, Input(kind="speed", value=form.speed))


def end(caller: Caller, run_id: str) -> None:
    """Have the run finish at the tick that it has reached. That is logged as an input, so a repeat ends there too.

    It does not wait. Raises Conflict if the run's SimConfig has no behaviour settings, or the run is not running.
    """
    run = _steerable(caller, run_id)
    if not library_of(caller, run).config.used:
        raise Conflict("Only a run with scripts or a speed can be ended early. Pause or cancel this one.")
    if run.state != RunState.RUNNING:
        raise Conflict(f"The run is {run.state}. It can be ended only while it is running.")
    _send(caller, run, Input(kind="end"))


def _steerable(caller: Caller, run_id: str) -> SimulationRun:
    inbox.require_open(caller.platform, run := access.one(caller, SimulationRun, run_id, Right.EDIT))
    return run


def _send(caller: Caller, run: SimulationRun, given: Input) -> None:
    inbox.throttle(f"{run.id} {caller.user.id}")
    audit.record(caller, f"run.{given.kind}", run, given.name)
    caller.session.commit()
    inbox.deliver(caller.platform, run.id, given)


def log(caller: Caller, run_id: str) -> str:
    """The inputs that the run has taken, as the JSON lines that `mars run --replay` reads."""
    return inbox.logged(caller.platform, access.one(caller, SimulationRun, run_id).id) or run_files.LOG_HEADER


def log_as_csv(caller: Caller, run_id: str) -> Iterator[bytes]:
    """The inputs that the run has taken, as CSV. It adds the participants' names, which the engine never has."""
    entries = run_files.parse_log(log(caller, run_id), run_files.INPUTS)
    names = {each.number: each.name for each in caller.session.scalars(select(Participant).filter_by(run_id=run_id))}
    rows = [
        dict(each)
        | {"clock": round(each.clock * 1000), "participant_name": names.get(each.participant or 0)}
        | ({"text": each.value} if isinstance(each.value, str | None) else {"number": float(each.value)})
        for each in entries
    ]
    return csv_blocks(pa.Table.from_pylist(rows, _LOG).to_reader())
