"""The one place that says who may see or change a project and what is in it.

`caller` is the signed-in user, and `project_id` names a project. `table` is a table whose rows belong to projects, and
`row_id` names one of its rows. `right` is the lowest right that the caller needs.
"""

from __future__ import annotations

from typing import TypeVar

from sqlalchemy import Select, bindparam, select

from life_engine.base.errors import UserError
from services.accounts import audit, roles
from services.errors import AdminNeedsRight, Forbidden, NotFound
from services.platform import Caller
from services.projects import shared_datasets
from services.tables.accounts import Role
from services.tables.datasets import Dataset
from services.tables.projects import InProject, Member, Project, Right
from services.tables.runs import SimulationRun
from services.uses import Uses, all_uses, known_to, refuse_if_any

T = TypeVar("T", bound=InProject)
_RIGHT = select(Member.right).filter_by(project_id=bindparam("project"), user_id=bindparam("user"))


def right_on(caller: Caller, project_id: str) -> Right | None:
    """The caller's right as a member of the project, or None if they are not one.

    It is read each time, because an event stream can outlive a membership.
    """
    right = caller.session.scalar(_RIGHT, {"project": project_id, "user": caller.user.id})
    return None if right is None else Right(right)


def require(caller: Caller, project_id: str, right: Right, noun: str = "project") -> None:
    """Raise unless the caller has `right` on the project.

    Admins may do what needs an owner, which is to delete and to manage members. They view and edit only as members.

    Raises:
        NotFound: The caller is not a member, and may not know of the project. The message says there is no such `noun`.
        Forbidden: The caller is a member or an admin, but lacks the right.
    """
    held = right_on(caller, project_id)
    if held is not None and held >= right:
        return
    if (
        roles.holds(caller.user, Role.ADMIN)
        and (project := caller.session.get(Project, project_id))
        and not project.deleted_at
    ):
        if right is Right.OWN:
            return
        remedy = "Add yourself to its members." if held is None else "Give yourself that right."
        raise AdminNeedsRight(f"Admins too need the right to {right.label} this project. {remedy}", project_id)
    if held is None:
        raise NotFound(f"There is no such {noun}.")
    raise Forbidden(f"This needs the right to {right.label} the project. Ask its owner.")


def one(caller: Caller, table: type[T], row_id: str, right: Right = Right.VIEW, *, deleted_too: bool = False) -> T:
    """The row, if the caller has `right` on its project. Raises `NotFound` if it is missing, or else as `require` does.

    A run that used a dataset which is private again raises `Forbidden`, unless `right` is `OWN`, as for deleting it.
    A deleted dataset counts as missing, unless `deleted_too`.
    """
    row = caller.session.get(table, row_id)
    if row is None or (isinstance(row, Dataset) and row.deleted_at and not deleted_too):
        raise NotFound(f"There is no such {table.noun}.")
    require(caller, row.project_id, right, table.noun)
    if isinstance(row, SimulationRun) and right < Right.OWN and shared_datasets.is_withheld(caller, row.id):
        raise Forbidden(f"This run is withheld. {shared_datasets.why_withheld(caller, row.id)}")
    return row


def all_of(caller: Caller, table: type[T], project_id: str, *, deleted_too: bool = False) -> Select[T]:
    """A query for the project's rows, the oldest first. The caller needs the right to view.

    Withheld runs are left out, and so are deleted datasets, unless `deleted_too`.
    """
    require(caller, project_id, Right.VIEW)
    rows = select(table).where(table.project_id == project_id).order_by(table.created_at, table.id)
    if issubclass(table, Dataset) and not deleted_too:
        return rows.where(Dataset.deleted_at.is_(None))
    return rows.where(shared_datasets.not_withheld(caller)) if issubclass(table, SimulationRun) else rows


def referenced(caller: Caller, table: type[T], row_id: str, project_id: str) -> T:
    """A row that another row of the project refers to. Raises `UserError` unless it is in the same project.

    The caller's rights are not checked.
    """
    row = caller.session.get(table, row_id)
    if row is None or row.project_id != project_id:
        raise UserError(f'The project has no {table.noun} "{row_id}". Choose one of its own.')
    return row


def audit_noun(table: type[InProject]) -> str:
    """The word with which the table's actions begin in the audit log, such as "simconfig"."""
    return table.noun.lower().replace(" ", "_")


def uses_of(caller: Caller, table: type[InProject], row_id: str) -> Uses:
    """What uses the row, as far as the caller may know of it. It needs the right to view the row's project."""
    return known_to(caller, all_uses(caller.session, one(caller, table, row_id, deleted_too=True)))


def remove(caller: Caller, table: type[InProject], row_id: str, right: Right = Right.EDIT) -> None:
    """Delete the row, and commit. Raises `InUse` if something uses it, or else as `one` does."""
    row = one(caller, table, row_id, right)
    refuse_if_any(
        caller, all_uses(caller.session, row), f"This {table.noun} is in use by {{}}. Delete or change that first."
    )
    audit.record(caller, f"{audit_noun(table)}.delete", row)
    caller.session.delete(row)
    caller.session.commit()
