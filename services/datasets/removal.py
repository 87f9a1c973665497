"""Deleting, erasing and bringing back a version of a dataset.

`caller` is the signed-in user, `dataset_id` names the version, and `project_id` its project.
"""

from __future__ import annotations

from services.accounts import audit
from services.database import now
from services.datasets.views import DatasetView
from services.errors import Conflict, NotFound
from services.etags import lock_edits
from services.platform import Caller
from services.projects import access
from services.storage import cleanup, deleted_datasets
from services.tables.datasets import Dataset
from services.tables.projects import Right
from services.uses import all_uses, refuse_if_any
from services.views import Page, Paging, page


def remove(caller: Caller, dataset_id: str, erase: bool = False) -> None:
    """Delete the version, and commit. Raises `InUse` if a scenario or SimConfig of its own project uses it.

    Its file and all that was compiled from it are removed at once, unless something still uses it. With `erase`, which
    needs the owner's right, they are removed even then.
    """
    session = caller.session
    dataset = access.one(caller, Dataset, dataset_id, Right.OWN if erase else Right.EDIT, deleted_too=erase)
    lock_edits(caller)
    own = [use for use in all_uses(session, dataset) if use.project_id == dataset.project_id]
    editable = [use for use in own if use.kind in ("scenario", "SimConfig")]
    refuse_if_any(caller, editable, "This dataset is in use by {}. Take it out there first.")
    audit.record(caller, "dataset.erase" if erase else "dataset.delete", dataset)
    dataset.deleted_at = dataset.deleted_at or now()
    erased = deleted_datasets.mark_erased(dataset) if erase else set()
    unused = deleted_datasets.forget_unused(session)
    session.commit()
    cleanup.remove_unused(caller.platform, session, unused, erased)


def kept(caller: Caller, project_id: str, paging: Paging) -> Page[DatasetView]:
    """The project's deleted versions whose files are still kept, as far as `paging` asks for them."""
    rows = access.all_of(caller, Dataset, project_id, deleted_too=True)
    return page(
        caller.session, rows.where(Dataset.deleted_at.is_not(None), Dataset.erased_at.is_(None)), paging, DatasetView
    )


def bring_back(caller: Caller, dataset_id: str) -> DatasetView:
    """Undo the deletion of a version whose file was kept, and commit. It needs the right to edit."""
    dataset = access.one(caller, Dataset, dataset_id, Right.EDIT, deleted_too=True)
    lock_edits(caller)
    if dataset.erased_at:
        raise NotFound("This dataset was erased. Upload its file again.")
    if not dataset.deleted_at:
        raise Conflict("This dataset is not deleted.")
    dataset.deleted_at = None
    audit.record(caller, "dataset.restore", dataset)
    caller.session.commit()
    return DatasetView.model_validate(dataset)
