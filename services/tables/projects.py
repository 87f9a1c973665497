"""Projects, their members, scenarios, histories and numbers, and the shared datasets that their runs used."""

from __future__ import annotations

import enum
from datetime import datetime
from typing import ClassVar, Literal, cast

from sqlalchemy import ForeignKey, UniqueConstraint
from sqlalchemy.orm import Mapped, mapped_column, relationship

from services.database import Base, Entity, Json
from services.tables.accounts import User

RightName = Literal["view", "edit", "own"]


class Right(enum.IntEnum):
    """What a member may do in a project. Each right includes the lower ones."""

    VIEW = 1
    EDIT = 2
    OWN = 3

    @property
    def label(self) -> RightName:
        """The right's name in the API and in messages."""
        return cast(RightName, self.name.lower())


class Project(Entity):
    """A workspace that its members share. `example` names the example model that it shows, if any."""

    __tablename__ = "projects"

    name: Mapped[str]
    description: Mapped[str]
    example: Mapped[str | None]
    deleted_at: Mapped[datetime | None]  # from then on, it only holds datasets that other projects still use


class Member(Base):
    """A user's membership of a project. `right` is the value of a `Right`."""

    __tablename__ = "members"

    project_id: Mapped[str] = mapped_column(ForeignKey("projects.id", ondelete="CASCADE"), primary_key=True)
    user_id: Mapped[str] = mapped_column(ForeignKey("users.id", ondelete="CASCADE"), primary_key=True, index=True)
    right: Mapped[int]

    user: Mapped[User] = relationship()
    project: Mapped[Project] = relationship()


class InProject(Entity):
    """The base of all rows that belong to a project, and that its members may see."""

    __abstract__ = True
    noun: ClassVar[str]  # for messages

    project_id: Mapped[str] = mapped_column(ForeignKey("projects.id", ondelete="CASCADE"), index=True, sort_order=-1)


class Scenario(InProject):
    """A named area, period and resolution for runs."""

    __tablename__ = "scenarios"
    noun = "scenario"

    name: Mapped[str]
    definition: Mapped[Json]  # a deimos Scenario, whose boundary is a dataset's id
    options: Mapped[Json] = mapped_column(default=dict)  # with which it reads that dataset, by its id


class Revision(InProject):
    """A SimConfig or scenario as one save left it."""

    __tablename__ = "revisions"
    __table_args__ = (UniqueConstraint("document_id", "number"),)
    noun = "revision"

    document_id: Mapped[str]
    number: Mapped[int]
    author: Mapped[str | None]
    note: Mapped[str]
    content: Mapped[Json]
    names: Mapped[Json]  # of what the content refers to, by id


class LastNumber(Base):
    """The last number that was given in one sequence of a project, such as the runs of a plan."""

    __tablename__ = "last_numbers"

    project_id: Mapped[str] = mapped_column(ForeignKey("projects.id", ondelete="CASCADE"), primary_key=True)
    key: Mapped[str] = mapped_column(primary_key=True)
    number: Mapped[int]


class RunDatasetUse(Base):
    """A run's use of a dataset that another project shared. The row outlives that dataset and that project."""

    __tablename__ = "loans"

    run_id: Mapped[str] = mapped_column(ForeignKey("runs.id", ondelete="CASCADE"), primary_key=True)
    dataset_id: Mapped[str] = mapped_column(primary_key=True, index=True)
    lender_id: Mapped[str]  # the dataset's project
    shared: Mapped[bool]  # a copy of the dataset's flag, which is used once the dataset is deleted
