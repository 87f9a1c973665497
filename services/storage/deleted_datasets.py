"""Keeps a deleted dataset for as long as something uses it, unless it is erased.

Its row stays, with `deleted_at`, and is in no list. A deleted project stays likewise, with no members, for as long as
it holds such a row. `session` is a database session. No rights are checked here, and nothing commits.
"""

from __future__ import annotations

from sqlalchemy import String, cast, delete, select
from sqlalchemy.orm import Session, object_session

from deimos.findings import Finding
from services.accounts import audit
from services.database import now
from services.tables.datasets import Dataset
from services.tables.projects import Project
from services.tables.publications import Publication
from services.uses import all_uses


def _withdraw_pages(dataset: Dataset) -> set[str]:
    session, folders = object_session(dataset), set[str]()
    if session is None:  # it is still being imported
        return folders
    made_from_it = select(Publication).where(cast(Publication.datasets, String).contains(f'"{dataset.id}"'))
    for page in session.scalars(made_from_it).all():
        folders |= {page.folder} if page.folder else set()
        page.withdraw()
        audit.write(session, None, "page.withdraw", page, f'The dataset "{dataset.name}" was erased')
    return folders


def mark_erased(dataset: Dataset) -> set[str]:
    """Empty the row of `dataset` but for its name, which messages need, and return the names of its folders.

    The published pages that were made from it are withdrawn, since they hold copies. Their folders are among the names.
    """
    folders = ({dataset.digest, dataset.source_hash} - {""}) | _withdraw_pages(dataset)
    dataset.deleted_at, dataset.erased_at = dataset.deleted_at or now(), dataset.erased_at or now()
    dataset.digest = dataset.source_hash = dataset.words = ""
    dataset.about, dataset.content, dataset.options, dataset.size_bytes = {}, {}, {}, 0
    dataset.west = dataset.south = dataset.east = dataset.north = dataset.first_time = dataset.last_time = None
    dataset.failure = Finding(severity="error", code="erased", message="This dataset was erased.").model_dump()
    return folders


def forget_unused(session: Session) -> set[str]:
    """Delete the rows of deleted datasets and projects that nothing needs, and return the names of their folders."""
    folders: set[str] = set()
    for dataset in session.scalars(select(Dataset).where(Dataset.deleted_at.is_not(None))).all():
        if not all_uses(session, dataset):
            folders |= {dataset.digest, dataset.source_hash}
            session.delete(dataset)
    session.flush()
    session.execute(
        delete(Project).where(Project.deleted_at.is_not(None), Project.id.not_in(select(Dataset.project_id)))
    )
    return folders - {""}
