"""Projects, who belongs to them, and their scenarios."""

from __future__ import annotations

import enum
from typing import ClassVar, Literal, cast

from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column, relationship

from services.database import Base, Entity, Json
from services.tables.accounts import User

RightName = Literal["view", "edit", "own"]


class Right(enum.IntEnum):
    """Each includes those before it."""

    VIEW = 1
    EDIT = 2
    OWN = 3

    @property
    def label(self) -> RightName:
        return cast(RightName, self.name.lower())


class Project(Entity):
    __tablename__ = "projects"

    name: Mapped[str]
    description: Mapped[str]
    example: Mapped[str | None]


class Member(Base):
    __tablename__ = "members"

    project_id: Mapped[str] = mapped_column(ForeignKey("projects.id", ondelete="CASCADE"), primary_key=True)
    user_id: Mapped[str] = mapped_column(ForeignKey("users.id", ondelete="CASCADE"), primary_key=True, index=True)
    right: Mapped[int]

    user: Mapped[User] = relationship()
    project: Mapped[Project] = relationship()


class InProject(Entity):
    """What a project's members may see."""

    __abstract__ = True
    noun: ClassVar[str]  # for messages

    project_id: Mapped[str] = mapped_column(ForeignKey("projects.id", ondelete="CASCADE"), index=True, sort_order=-1)


class Scenario(InProject):
    __tablename__ = "scenarios"
    noun = "scenario"

    name: Mapped[str]
    definition: Mapped[Json]  # a deimos Scenario, whose boundary is a dataset's id


class Loan(Base):
    """A run's use of another project's dataset. It outlives that dataset and that project."""

    __tablename__ = "loans"

    run_id: Mapped[str] = mapped_column(ForeignKey("runs.id", ondelete="CASCADE"), primary_key=True)
    dataset_id: Mapped[str] = mapped_column(primary_key=True, index=True)
    lender_id: Mapped[str]  # the dataset's project
    shared: Mapped[bool]  # as the dataset was last, which counts once it is deleted
