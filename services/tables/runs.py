"""SimulationRuns, and the workers that take them."""

from __future__ import annotations

import enum
from datetime import datetime
from typing import Any

from sqlalchemy import JSON, BigInteger, Double, ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from services.database import Entity, Json
from services.tables.projects import InProject


class RunState(enum.StrEnum):
    """Where a run is in its life. A run that is finished, failed or cancelled has ended."""

    QUEUED = "queued"
    PREPARING = "preparing"  # DEIMOS compiles the data, and the runner builds an image
    RUNNING = "running"
    PAUSING = "pausing"  # the engine is asked to write a checkpoint
    PAUSED = "paused"
    FINISHED = "finished"
    FAILED = "failed"
    CANCELLED = "cancelled"


ACTIVE = (RunState.PREPARING, RunState.RUNNING, RunState.PAUSING)  # a worker has it
ENDED = (RunState.FINISHED, RunState.FAILED, RunState.CANCELLED)


class SimulationRun(InProject):
    """One run of a plan. It keeps its own `recipe` and `resources`, so later edits of the plan do not change it."""

    __tablename__ = "runs"
    noun = "run"

    plan_id: Mapped[str] = mapped_column(ForeignKey("plans.id"), index=True)
    model_id: Mapped[str] = mapped_column(ForeignKey("model_versions.id"))
    user_id: Mapped[str] = mapped_column(ForeignKey("users.id"))
    number: Mapped[int]  # within its plan
    recipe: Mapped[Json]
    resources: Mapped[Json]
    trial: Mapped[bool] = mapped_column(default=False)
    replicate_group: Mapped[str | None] = mapped_column(index=True)
    repeat_of: Mapped[str | None]  # no foreign keys: a run outlives the one it came from
    forked_from: Mapped[str | None]
    first_tick: Mapped[int] = mapped_column(BigInteger, default=0)

    state: Mapped[str] = mapped_column(index=True)
    worker: Mapped[str | None]
    attempt: Mapped[int] = mapped_column(default=0)  # counts the claims; only the latest may report
    interruptions: Mapped[int] = mapped_column(default=0)  # since `furthest_tick` last rose
    tick: Mapped[int] = mapped_column(BigInteger, default=0)
    furthest_tick: Mapped[int] = mapped_column(BigInteger, default=0)
    ticks: Mapped[int] = mapped_column(BigInteger)
    seconds: Mapped[float] = mapped_column(Double, default=0.0)
    seconds_left: Mapped[float | None] = mapped_column(Double)
    checkpoint_tick: Mapped[int | None] = mapped_column(BigInteger)

    compilation: Mapped[str | None]
    runtime: Mapped[Json | None] = mapped_column(deferred=True)
    findings: Mapped[list[Any]] = mapped_column(JSON, default=list)
    summary: Mapped[Json | None]
    failure: Mapped[Json | None]
    started_at: Mapped[datetime | None]
    heartbeat_at: Mapped[datetime | None]
    ended_at: Mapped[datetime | None]

    @property
    def seed(self) -> int:
        """The random seed in the run's recipe."""
        return int(self.recipe["mapping"]["seed"])


class Worker(Entity):
    """A worker process, with the resources that it offers and its last heartbeat."""

    __tablename__ = "workers"

    name: Mapped[str] = mapped_column(unique=True)
    runner: Mapped[str]
    cpus: Mapped[float] = mapped_column(Double)
    memory_mb: Mapped[int]
    free_disk_mb: Mapped[int] = mapped_column(BigInteger)
    draining: Mapped[bool] = mapped_column(default=False)  # it finishes its runs, and takes no more
    heartbeat_at: Mapped[datetime | None]  # none once it has signed off
