"""The one place that says who may see or change a project and what is in it."""

from __future__ import annotations

from typing import TypeVar

from sqlalchemy import Select, select
from sqlalchemy.exc import IntegrityError

from life_engine.errors import UserError
from services.errors import Conflict, Forbidden, NotFound
from services.platform import Caller
from services.projects.tables import InProject, Member, Project, Right

T = TypeVar("T", bound=InProject)


def visible_projects(caller: Caller) -> Select[Project]:
    return select(Project).join(Member).where(Member.user_id == caller.user.id).order_by(Project.created_at)


def require(caller: Caller, project_id: str, right: Right, noun: str = "project") -> None:
    member = caller.session.get(Member, (project_id, caller.user.id))
    if member is None:
        raise NotFound(f"There is no such {noun}.")
    if member.right < right:
        raise Forbidden(f"This needs the right to {right.name.lower()} the project. Ask its owner.")


def one(caller: Caller, table: type[T], row_id: str, right: Right = Right.VIEW) -> T:
    if (row := caller.session.get(table, row_id)) is None:
        raise NotFound(f"There is no such {table.noun}.")
    require(caller, row.project_id, right, table.noun)
    return row


def all_of(caller: Caller, table: type[T], project_id: str) -> Select[T]:
    require(caller, project_id, Right.VIEW)
    return select(table).where(table.project_id == project_id).order_by(table.created_at, table.id)


def referenced(caller: Caller, table: type[T], row_id: str, project_id: str) -> T:
    """A row that another row of the project names."""
    row = caller.session.get(table, row_id)
    if row is None or row.project_id != project_id:
        raise UserError(f'The project has no {table.noun} "{row_id}". Choose one of its own.')
    return row


def remove(caller: Caller, table: type[InProject], row_id: str, right: Right = Right.EDIT) -> None:
    caller.session.delete(one(caller, table, row_id, right))
    try:
        caller.session.commit()
    except IntegrityError:
        caller.session.rollback()
        raise Conflict(f"This {table.noun} is in use. Delete what uses it first.") from None
