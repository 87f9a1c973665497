"""SimulationRuns."""

from __future__ import annotations

from datetime import datetime
from typing import Any

from sqlalchemy import JSON, BigInteger, ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from services.database import Json
from services.projects.tables import InProject


class SimulationRun(InProject):
    __tablename__ = "runs"
    noun = "run"

    plan_id: Mapped[str] = mapped_column(ForeignKey("plans.id"), index=True)
    user_id: Mapped[str] = mapped_column(ForeignKey("users.id"))
    number: Mapped[int]  # within its plan
    recipe: Mapped[Json]
    resources: Mapped[Json]
    state: Mapped[str] = mapped_column(index=True)
    tick: Mapped[int] = mapped_column(BigInteger, default=0)
    ticks: Mapped[int] = mapped_column(BigInteger)
    compilation: Mapped[str | None]
    findings: Mapped[list[Any]] = mapped_column(JSON, default=list)
    summary: Mapped[Json | None]
    failure: Mapped[Json | None]
    started_at: Mapped[datetime | None]
    heartbeat_at: Mapped[datetime | None]
    ended_at: Mapped[datetime | None]
