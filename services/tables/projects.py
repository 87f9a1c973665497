"""Projects, their members and scenarios, and the shared datasets that their runs used."""

from __future__ import annotations

import enum
from typing import ClassVar, Literal, cast

from sqlalchemy import ForeignKey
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


class RunDatasetUse(Base):
    """A run's use of a dataset that another project shared. The row outlives that dataset and that project."""

    __tablename__ = "loans"

    run_id: Mapped[str] = mapped_column(ForeignKey("runs.id", ondelete="CASCADE"), primary_key=True)
    dataset_id: Mapped[str] = mapped_column(primary_key=True, index=True)
    lender_id: Mapped[str]  # the dataset's project
    shared: Mapped[bool]  # a copy of the dataset's flag, which is used once the dataset is deleted
