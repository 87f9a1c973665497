"""Create, list, read, update and delete, for a resource that is only a form stored in a project."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

from pydantic import BaseModel

from services.accounts import audit
from services.platform import Caller
from services.projects import access
from services.tables.projects import InProject, Right
from services.views import Page, Paging, V, page

F = TypeVar("F", bound=BaseModel)


@dataclass(frozen=True)
class Documents(Generic[F, V]):
    """The service of one such resource.

    In each method, `caller` is the signed-in user, whose rights are checked as `access.require` does.

    Attributes:
        table: Where the resource is stored.
        form: What the API takes. Its fields are columns of the table.
        view: What the API returns.
        check: Called as `check(caller, project_id, form)` before a form is stored. It raises if the form is wrong.
        right_to_delete: The right that `remove` needs.

    Example:
        node_configs = Documents(NodeConfig, NodeConfigForm, NodeConfigView)
    """

    table: type[InProject]
    form: type[F]
    view: type[V]
    check: Callable[[Caller, str, F], None] | None = None
    right_to_delete: Right = Right.EDIT

    def create(self, caller: Caller, project_id: str, form: F) -> V:
        """Store `form` as a new row of the project `project_id`, and commit. It needs the right to edit."""
        access.require(caller, project_id, Right.EDIT)
        return self._store(caller, self.table(project_id=project_id), form)

    def listing(self, caller: Caller, project_id: str, paging: Paging) -> Page[V]:
        """The rows of the project `project_id` that `paging` asks for, the oldest first."""
        return page(caller.session, access.all_of(caller, self.table, project_id), paging, self.view)

    def read(self, caller: Caller, row_id: str) -> V:
        """The row `row_id`. It needs the right to view."""
        return self.view.model_validate(access.one(caller, self.table, row_id))

    def update(self, caller: Caller, row_id: str, form: F) -> V:
        """Replace the fields of the row `row_id` with those of `form`, and commit. It needs the right to edit."""
        return self._store(caller, access.one(caller, self.table, row_id, Right.EDIT), form)

    def remove(self, caller: Caller, row_id: str) -> None:
        """Delete the row `row_id`, and commit. Raises `Conflict` if another row refers to it."""
        access.remove(caller, self.table, row_id, self.right_to_delete)

    def _store(self, caller: Caller, row: InProject, form: F) -> V:
        if self.check:
            self.check(caller, row.project_id, form)
        for column, value in form.model_dump(mode="json").items():
            setattr(row, column, value)
        verb = "update" if row in caller.session else "create"
        caller.session.add(row)
        audit.record(caller, f"{access.audit_noun(self.table)}.{verb}", row)
        caller.session.commit()
        return self.view.model_validate(row)
