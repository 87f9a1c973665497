"""The files through which a playing engine talks to the outside. All lie in its job's `out`.

assignment.json    what to show and allow, written before the engine starts
inbox.jsonl        orders, which the web server appends as it does a participant's inputs
stage.json         what does not change from tick to tick
frame.json         the latest frame
record.json        what repeats the play, rewritten when it stands still and once a second
snapshot-N/        results of one tick, for the order with the number N
"""

from __future__ import annotations

from typing import Literal

from pydantic import BaseModel

from life_engine.runtime.play.records import PlayChart, PlayLimits, PlayRecord

ENTRY = "exploration.playing.engine"
ASSIGNMENT, STAGE, FRAME, RECORD = "assignment.json", "stage.json", "frame.json", "record.json"
SNAPSHOT = "snapshot-{}"


class PlayAssignment(BaseModel):
    """The charts and limits of a play, and where it stood if it goes on after a sleep."""

    charts: list[PlayChart] | None = None
    limits: PlayLimits = PlayLimits()
    record: PlayRecord | None = None


class Snapshot(BaseModel):
    """An order to store the present tick as a run would, so that any panel of a dashboard can be drawn from it."""

    kind: Literal["snapshot"]
