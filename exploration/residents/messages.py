"""What a resident engine and its host say to each other, a line of JSON at a time."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import BaseModel, Field, JsonValue

from exploration.definition import Definition
from exploration.objectives import Series
from exploration.queues import MAX_BATCH, Proposal, Report
from exploration.space import Key, Point
from shuttle.job import Failure

ENTRY = "exploration.residents.engine"
ORDERS, ANSWERS = "orders", "answers"  # named pipes in the job's `out`
Count = Annotated[int, Field(ge=0, lt=2**31)]


class Assignment(BaseModel):
    """The first order."""

    study: Definition
    steers: bool = False  # it runs the study's script, and evaluates nothing


class Task(BaseModel):
    parameters: Point
    seed: int


class Outcome(BaseModel):
    """Of one evaluation."""

    series: dict[Key, Series] = {}
    final: dict[Key, JsonValue] = {}  # the last value of each indicator that is no number, such as a histogram
    ticks: Count | None = None  # of the scenario
    state_hash: str | None = Field(None, pattern="^[0-9a-f]{64}$")
    failure: Failure | None = None


class Call(BaseModel):
    """A script's use of its `Line`."""

    verb: Literal["add", "results", "report", "end"]
    number: Count = 0
    proposals: list[Proposal] = Field([], max_length=MAX_BATCH)
    report: Report | None = None


def timed_out(seconds: float) -> str:
    return f"The evaluation took longer than {seconds:g} s. Raise timeout_seconds if that is to be expected."
