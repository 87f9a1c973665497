"""A run as the API shows it."""

from __future__ import annotations

from collections.abc import Iterable
from datetime import datetime

from pydantic import Field
from sqlalchemy import select
from sqlalchemy.orm import Session

from deimos.findings import Finding
from life_engine.results.manifest import Summary
from services.plans.simconfigs import Recipe
from services.platform import Caller
from services.reports.differences import label
from services.runners.resources import Resources
from services.runs.labels import differences_of
from services.runs.queue import Queue
from services.settings import Settings
from services.tables.runs import RunState, SimulationRun
from services.views import View
from shuttle.job import Failure


class RunView(View):
    """A SimulationRun: what it was started with, its state and progress, and how it ended."""

    project_id: str
    plan_id: str
    model_id: str
    user_id: str
    number: int
    label: str = Field(
        "", description="In a list of runs: what sets it apart from the others on that page, in one short line"
    )
    differences: list[str] = Field([], description="All of that, with what the fewest of them share first")
    recipe: Recipe
    seed: int
    resources: Resources
    trial: bool = Field(description="Whether it was started with fewer ticks than its plan has")
    replicate_group: str | None = Field(description="Shared by replicates that were started together")
    repeat_of: str | None
    forked_from: str | None
    first_tick: int = Field(description="Where a fork's results begin")
    state: RunState
    waiting_reason: str | None = Field(None, description="Why it is still queued")
    worker: str | None
    attempt: int = Field(description="How often a worker took it: once, and again after each pause or fault")
    tick: int
    ticks: int
    seconds: float = Field(description="For which its engines have run")
    seconds_left: float | None
    checkpoint_tick: int | None = Field(description="From where it goes on if it is resumed")
    findings: list[Finding]
    summary: Summary | None
    failure: Failure | None
    started_at: datetime | None
    ended_at: datetime | None


def add_reasons(session: Session, settings: Settings, runs: Iterable[RunView]) -> None:
    """Set `waiting_reason` in the queued ones of `runs`, from the queue in `session` and the quotas in `settings`."""
    if queued := [run for run in runs if run.state == RunState.QUEUED]:
        queue = Queue(session, settings)
        for run in queued:
            run.waiting_reason = queue.reason(run.id) or "A worker is about to take it."


def add_labels(caller: Caller, runs: Iterable[RunView]) -> None:
    """Set `label` and `differences` in `runs`, which are shown together to `caller`."""
    views = {run.id: run for run in runs}
    rows = caller.session.scalars(
        select(SimulationRun).where(SimulationRun.id.in_(views)).order_by(SimulationRun.id)
    ).all()
    for row, words in zip(rows, differences_of(caller, rows), strict=True):
        views[row.id].label, views[row.id].differences = label(words), words


def views_of(caller: Caller, runs: Iterable[SimulationRun]) -> list[RunView]:
    """The rows `runs` as the API shows them, read in the session of `caller`. It checks no rights."""
    views = [RunView.model_validate(run) for run in runs]
    add_reasons(caller.session, caller.platform.settings, views)
    return views
