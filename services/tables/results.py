"""Dashboards that were saved with a plan."""

from __future__ import annotations

from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from services.database import Base, Json


class SavedDashboard(Base):
    """The dashboard that was saved for a plan's runs. A plan has at most one."""

    __tablename__ = "dashboards"

    plan_id: Mapped[str] = mapped_column(ForeignKey("plans.id", ondelete="CASCADE"), primary_key=True)
    definition: Mapped[Json]
