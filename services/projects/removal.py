"""Deleting a project. `caller` is the signed-in user, who must be an owner or an admin, and `project_id` names it."""

from __future__ import annotations

from sqlalchemy import delete, select

from services.accounts import audit, roles
from services.database import Base, now
from services.etags import lock_edits
from services.platform import Caller
from services.projects import access
from services.storage import cleanup, deleted_datasets
from services.tables.accounts import Role
from services.tables.datasets import Dataset
from services.tables.projects import Project, Right
from services.tables.runs import ACTIVE, RunState, SimulationRun
from services.tables.studies import GOING, Study
from services.uses import Uses, all_uses, known_to, matching, refuse_if_any


def _require_owner(caller: Caller, project_id: str) -> None:
    """An admin can also reach what is left of a deleted project, so that someone can still erase it."""
    if caller.session.get(Project, project_id) is None or not roles.holds(caller.user, Role.ADMIN):
        access.require(caller, project_id, Right.OWN)


def _datasets(caller: Caller, project_id: str) -> list[Dataset]:
    return list(caller.session.scalars(select(Dataset).filter_by(project_id=project_id, erased_at=None)))


def uses_by_others(caller: Caller, project_id: str) -> Uses:
    """What in other projects uses the project's datasets."""
    _require_owner(caller, project_id)
    found = (use for dataset in _datasets(caller, project_id) for use in all_uses(caller.session, dataset))
    return known_to(caller, (use for use in found if use.project_id != project_id))


def remove(caller: Caller, project_id: str, erase: bool = False) -> None:
    """Delete the project with all its rows, commit, and remove the files that no other project uses.

    Its shared datasets are kept for the other projects that use them, unless `erase` is set. Raises `InUse` while one
    of its runs or studies is queued or active.
    """
    _require_owner(caller, project_id)
    session = caller.session
    lock_edits(caller)  # on SQLite, no run starts from here on; on PostgreSQL, the row's lock does that
    project = session.get_one(Project, project_id, with_for_update=True)
    runs = (SimulationRun.project_id == project_id) & SimulationRun.state.in_((RunState.QUEUED, *ACTIVE))
    studies = (Study.project_id == project_id) & Study.state.in_(GOING)
    going = [*matching(session, "run", runs), *matching(session, "study", studies)]
    refuse_if_any(caller, going, "The project has runs or studies that have not ended: {}. Cancel them first.")
    audit.record(caller, "project.delete", project, "erased" * erase)
    named, erased = cleanup.names_in_use(session, project_id), set()
    for table in reversed(Base.metadata.sorted_tables):
        if "project_id" in table.c and table.c.project_id.foreign_keys and table is not Dataset.__table__:
            session.execute(delete(table).where(table.c.project_id == project_id))
    project.deleted_at, project.description = project.deleted_at or now(), ""
    for dataset in _datasets(caller, project_id):
        dataset.deleted_at = dataset.deleted_at or now()
        if erase or not dataset.shared:  # no one could share it again
            erased |= deleted_datasets.mark_erased(dataset)
    named |= deleted_datasets.forget_unused(session)
    session.commit()
    cleanup.remove_unused(caller.platform, session, named, erased)
