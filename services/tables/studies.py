"""Studies and their engines, and the ledger, which `mars explore` also keeps in a file of its own."""

from __future__ import annotations

import enum
from datetime import datetime

from sqlalchemy import BigInteger, Double, ForeignKey, Index, Text, UniqueConstraint
from sqlalchemy.orm import Mapped, mapped_column

from services.database import Base, Entity, Json
from services.tables.projects import InProject


class StudyState(enum.StrEnum):
    """Where a study is in its life. A study that is finished, failed or cancelled has ended."""

    QUEUED = "queued"  # its algorithm waits for a worker
    RUNNING = "running"
    PAUSED = "paused"
    FINISHED = "finished"
    FAILED = "failed"
    CANCELLED = "cancelled"


GOING = (StudyState.QUEUED, StudyState.RUNNING)  # a study in these states uses a worker, or waits for one


class Study(InProject):
    """An exploration of the parameters of a plan or a command, and the state of its algorithm."""

    __tablename__ = "studies"
    __mapper_args__ = {"polymorphic_on": "kind", "polymorphic_identity": "study"}
    noun = "study"

    kind: Mapped[str] = mapped_column(server_default="study")  # or "experiment", whose class extends this one
    name: Mapped[str]
    user_id: Mapped[str] = mapped_column(ForeignKey("users.id"))
    plan_id: Mapped[str | None] = mapped_column(ForeignKey("plans.id"))  # none for a command
    model_id: Mapped[str | None] = mapped_column(ForeignKey("model_versions.id"))
    recipe: Mapped[Json | None]
    resources: Mapped[Json]  # of each engine
    definition: Mapped[Json]
    digest: Mapped[str | None]  # of the zip of its own files
    most_engines: Mapped[int | None]

    state: Mapped[str] = mapped_column(index=True)
    worker: Mapped[str | None]  # the one that runs its algorithm
    attempt: Mapped[int] = mapped_column(default=0)
    failure: Mapped[Json | None]
    heartbeat_at: Mapped[datetime | None]
    ended_at: Mapped[datetime | None]


class StudyEngine(Entity):
    """An engine that stays up between a study's evaluations, and the resources that it takes on its worker."""

    __tablename__ = "study_engines"

    study_id: Mapped[str] = mapped_column(ForeignKey("studies.id", ondelete="CASCADE"), index=True)
    worker: Mapped[str]
    cpus: Mapped[float] = mapped_column(Double)
    memory_mb: Mapped[int]
    heartbeat_at: Mapped[datetime]


class StudyDatasetUse(Base):
    """A study's use of a dataset that another project shared. `RunDatasetUse` is the same for a run."""

    __tablename__ = "study_loans"

    study_id: Mapped[str] = mapped_column(ForeignKey("studies.id", ondelete="CASCADE"), primary_key=True)
    dataset_id: Mapped[str] = mapped_column(primary_key=True, index=True)
    lender_id: Mapped[str]
    shared: Mapped[bool]


class Totals(Base):
    """The counters of a study's ledger.

    Every change of a ledger begins by writing this row, so changes happen one at a time on any database.
    """

    __tablename__ = "study_totals"

    study_id: Mapped[str] = mapped_column(ForeignKey("studies.id", ondelete="CASCADE"), primary_key=True)
    points: Mapped[int] = mapped_column(default=0)
    results: Mapped[int] = mapped_column(default=0)
    waiting: Mapped[int] = mapped_column(default=0)  # evaluations that have not ended
    evaluations: Mapped[int] = mapped_column(default=0)  # evaluations that have ended
    failures: Mapped[int] = mapped_column(default=0)
    seconds: Mapped[float] = mapped_column(Double, default=0.0)


class _InLedger(Base):
    __abstract__ = True

    study_id: Mapped[str] = mapped_column(ForeignKey("studies.id", ondelete="CASCADE"), primary_key=True, sort_order=-2)
    number: Mapped[int] = mapped_column(primary_key=True, autoincrement=False, sort_order=-1)


class StudyPoint(_InLedger):
    """One set of parameters that a study tries, and its result over all replicates."""

    __tablename__ = "study_points"
    __table_args__ = (UniqueConstraint("study_id", "digest"), Index(None, "study_id", "place"))

    digest: Mapped[str]  # of its parameters and seed
    batch: Mapped[int]
    parameters: Mapped[Json]
    seed: Mapped[int] = mapped_column(BigInteger)
    place: Mapped[int | None]  # among the results, once all its replicates have ended
    objectives: Mapped[Json | None]
    viable: Mapped[bool | None]
    failures: Mapped[int] = mapped_column(default=0)


class Evaluation(_InLedger):
    """One replicate of one point. Its number is `point number * replicates + replicate number`."""

    __tablename__ = "study_evaluations"
    __table_args__ = (Index(None, "study_id", "state", "number"),)

    state: Mapped[str]  # waiting, running, done or failed
    engine: Mapped[str | None]
    seconds: Mapped[float | None] = mapped_column(Double)
    objectives: Mapped[Json | None]
    state_hash: Mapped[str | None]
    failure: Mapped[Json | None]
    indicators: Mapped[str | None] = mapped_column(Text)  # an Outcome's JSON, deflated, in base 64


class StudyReport(_InLedger):
    """A report from a study's algorithm, as a summary and its detail."""

    __tablename__ = "study_reports"

    summary: Mapped[Json]
    detail: Mapped[Json]


LEDGER = (Totals, StudyPoint, Evaluation, StudyReport)
