"""The messages between a resident engine and its host. Each is one line of JSON."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Literal

from pydantic import BaseModel, Field, JsonValue

from exploration.definition import Definition
from exploration.experiments.cells import CellMap
from exploration.experiments.design import FieldMap
from exploration.objectives import Series
from exploration.queues import MAX_BATCH, Proposal, Report
from exploration.space import Key, Point
from shuttle.job import Failure
from shuttle.simconfig import Mapping

ENTRY = "exploration.residents.engine"
ORDERS, ANSWERS = "orders", "answers"  # named pipes in the job's `out`
Count = Annotated[int, Field(ge=0, lt=2**31)]


class VariantInputs(BaseModel):
    """What one variant of an experiment runs on."""

    name: str
    mapping: Mapping
    compilation: Path  # absolute, or within the job's `compilation`


class Variants(BaseModel):
    """An experiment's baseline and variants, and the maps to take of their runs."""

    inputs: list[VariantInputs]
    maps: list[FieldMap] = []


class Assignment(BaseModel):
    """The host's first message, which tells the engine its study and its role."""

    study: Definition
    steers: bool = False  # it runs the study's script, and evaluates nothing
    variants: Variants | None = None  # if the study is an experiment


class Task(BaseModel):
    """A request for one evaluation: a point's parameters, and the seed of one replicate."""

    parameters: Point
    seed: int


class Caption(BaseModel):
    """What a model says about one of its indicators."""

    unit: str
    description: str


class Outcome(BaseModel):
    """The indicators of one evaluation, or its failure. An engine sends an empty one when it is ready."""

    series: dict[Key, Series] = {}
    final: dict[Key, JsonValue] = {}  # the last value of each indicator that is not a number, such as a histogram
    maps: dict[str, CellMap] = {}  # only in an experiment
    captions: dict[Key, Caption] = {}
    ticks: Count | None = None  # of the scenario
    state_hash: str | None = Field(None, pattern="^[0-9a-f]{64}$")
    failure: Failure | None = None


class Call(BaseModel):
    """A call that a study's script makes to its `Line`, or the news that the script has ended."""

    verb: Literal["add", "results", "report", "end"]
    number: Count = 0
    proposals: list[Proposal] = Field([], max_length=MAX_BATCH)
    report: Report | None = None


def timed_out(seconds: float) -> str:
    """Return the message for an evaluation that took longer than so many `seconds`."""
    return f"The evaluation took longer than {seconds:g} s. Raise timeout_seconds if that is to be expected."
