"""Create, list, read, update and delete, for a resource that is only a form stored in a project."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

from pydantic import BaseModel

from life_engine.base.errors import UserError
from services.accounts import audit
from services.etags import begin_edit, lock_edits
from services.platform import Caller
from services.projects import access, history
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
        prepare: Called as `prepare(caller, project_id, form, before)`, where `before` is the form that is stored so
            far, or None. It returns the form to store, and raises if the form is wrong.
        right_to_delete: The right that `remove` needs.
        has_history: Whether every saved state is kept.

    Example:
        node_configs = Documents(NodeConfig, NodeConfigForm, NodeConfigView)
    """

    table: type[InProject]
    form: type[F]
    view: type[V]
    prepare: Callable[[Caller, str, F, F | None], F] | None = None
    right_to_delete: Right = Right.EDIT
    has_history: bool = False

    def create(self, caller: Caller, project_id: str, form: F) -> V:
        """Store `form` as a new row of the project `project_id`, and commit. It needs the right to edit."""
        access.require(caller, project_id, Right.EDIT)
        lock_edits(caller)
        return self._committed(caller, self.store(caller, self.table(project_id=project_id), form))

    def listing(self, caller: Caller, project_id: str, paging: Paging) -> Page[V]:
        """The rows of the project `project_id` that `paging` asks for, the oldest first."""
        return page(caller.session, access.all_of(caller, self.table, project_id), paging, self.view)

    def read(self, caller: Caller, row_id: str) -> V:
        """The row `row_id`. It needs the right to view."""
        return self.view.model_validate(access.one(caller, self.table, row_id))

    def update(self, caller: Caller, row_id: str, form: F) -> V:
        """Replace the fields of the row `row_id` with those of `form`, and commit. It needs the right to edit.

        Raises `Stale` if the caller's If-Match is not the row's ETag.
        """
        return self._committed(caller, self.store(caller, self._to_edit(caller, row_id), form))

    def remove(self, caller: Caller, row_id: str) -> None:
        """Delete the row `row_id` with its history, and commit. Raises `InUse` if something uses it."""
        row = access.one(caller, self.table, row_id, self.right_to_delete)
        lock_edits(caller)
        history.forget(caller, row)
        access.remove(caller, self.table, row_id, self.right_to_delete)

    def revisions(self, caller: Caller, row_id: str, paging: Paging) -> Page[history.RevisionView]:
        """The saved states of the row `row_id` that `paging` asks for, the newest first."""
        found = history.listing(caller, access.one(caller, self.table, row_id), paging)
        for each in found.items:  # so that a setting which an older MARS did not have is not taken for a change
            each.content = self.form.model_validate(each.content).model_dump(mode="json")
        return found

    def restore(self, caller: Caller, row_id: str, number: int) -> V:
        """Save the revision `number` of the row `row_id` again, as `update` does. Later ones stay in the history."""
        row = self._to_edit(caller, row_id)
        old = history.revision(caller, row, number)
        try:
            self.store(caller, row, self.form.model_validate(old.content), f"Restored revision {number}")
        except UserError as error:
            message = error.message
            for gone, name in old.names.items():
                message = message.replace(gone, name)
            raise UserError(f"Revision {number} cannot be restored. {message}") from None
        return self._committed(caller, row)

    def form_of(self, row: InProject) -> F:
        """The form that is stored in `row`."""
        return self.form.model_validate({name: getattr(row, name) for name in self.form.model_fields})

    def store(self, caller: Caller, row: InProject, form: F, note: str = "") -> InProject:
        """Put `form` into `row`, with the `note` for its history, and return the row.

        It checks no rights and does not commit. The session must hold the lock on edits.
        """
        before = self.form_of(row) if row in caller.session else None
        if self.prepare:
            form = self.prepare(caller, row.project_id, form, before)
        content = form.model_dump(mode="json")
        for column, value in content.items():
            setattr(row, column, value)
        caller.session.add(row)
        audit.record(caller, f"{access.audit_noun(self.table)}.{'update' if before else 'create'}", row, note)
        if self.has_history and content != (before and before.model_dump(mode="json")):
            history.record(caller, row, content, note)
        return row

    def _to_edit(self, caller: Caller, row_id: str) -> InProject:
        row = access.one(caller, self.table, row_id, Right.EDIT)
        begin_edit(caller, lambda: self.view.model_validate(row), self.form)
        return row

    def _committed(self, caller: Caller, row: InProject) -> V:
        caller.session.commit()
        return self.view.model_validate(row)
