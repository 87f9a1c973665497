"""The one place that says who may see or change a project and what is in it."""

from __future__ import annotations

from typing import TypeVar

from sqlalchemy import Select, bindparam, select
from sqlalchemy.exc import IntegrityError

from life_engine.base.errors import UserError
from services.accounts import audit, roles
from services.errors import Conflict, Forbidden, NotFound
from services.platform import Caller
from services.projects import shared_datasets
from services.tables.accounts import Role
from services.tables.projects import InProject, Member, Project, Right
from services.tables.runs import SimulationRun

T = TypeVar("T", bound=InProject)
_RIGHT = select(Member.right).filter_by(project_id=bindparam("project"), user_id=bindparam("user"))


def right_on(caller: Caller, project_id: str) -> Right | None:
    """What the caller's membership gives. It is read anew each time, since a stream outlives a membership."""
    right = caller.session.scalar(_RIGHT, {"project": project_id, "user": caller.user.id})
    return None if right is None else Right(right)


def require(caller: Caller, project_id: str, right: Right, noun: str = "project") -> None:
    """Admins may do what needs an owner, which is to delete and to manage members, but read only as members."""
    held = right_on(caller, project_id)
    if held is not None and held >= right:
        return
    if roles.holds(caller.user, Role.ADMIN) and caller.session.get(Project, project_id) is not None:
        if right is Right.OWN:
            return
        raise Forbidden(f"Admins too need the right to {right.label} this project. Add yourself to its members.")
    if held is None:
        raise NotFound(f"There is no such {noun}.")
    raise Forbidden(f"This needs the right to {right.label} the project. Ask its owner.")


def one(caller: Caller, table: type[T], row_id: str, right: Right = Right.VIEW) -> T:
    if (row := caller.session.get(table, row_id)) is None:
        raise NotFound(f"There is no such {table.noun}.")
    require(caller, row.project_id, right, table.noun)
    if isinstance(row, SimulationRun) and right < Right.OWN and shared_datasets.is_withheld(caller, row.id):
        raise Forbidden("This run used a dataset of another project, which is private now. Ask that project's owner.")
    return row


def all_of(caller: Caller, table: type[T], project_id: str) -> Select[T]:
    require(caller, project_id, Right.VIEW)
    rows = select(table).where(table.project_id == project_id).order_by(table.created_at, table.id)
    return rows.where(shared_datasets.not_withheld(caller)) if issubclass(table, SimulationRun) else rows


def referenced(caller: Caller, table: type[T], row_id: str, project_id: str) -> T:
    """A row that another row of the project names."""
    row = caller.session.get(table, row_id)
    if row is None or row.project_id != project_id:
        raise UserError(f'The project has no {table.noun} "{row_id}". Choose one of its own.')
    return row


def audit_noun(table: type[InProject]) -> str:
    return table.noun.lower().replace(" ", "_")


def remove(caller: Caller, table: type[InProject], row_id: str, right: Right = Right.EDIT) -> None:
    row = one(caller, table, row_id, right)
    audit.record(caller, f"{audit_noun(table)}.delete", row)
    caller.session.delete(row)
    try:
        caller.session.commit()
    except IntegrityError:
        caller.session.rollback()
        raise Conflict(f"This {table.noun} is in use. Delete what uses it first.") from None
