"""Says whether a page may be published or visited just now: admins must allow it, and lenders must share their data.

`session` is a database session. No rights are checked here.
"""

from __future__ import annotations

from collections.abc import Collection

from sqlalchemy import select
from sqlalchemy.orm import Session

from services.tables.datasets import Dataset
from services.tables.publications import Publication, PublishingRule

RULE = "publishing"
FORBIDDEN = "An admin has turned publishing off on this server."


def is_allowed(session: Session) -> bool:
    """Whether the admins allow published pages."""
    return session.scalar(select(PublishingRule.allowed).filter_by(name=RULE)) is not False


def private_loan(session: Session, project_id: str, dataset_ids: Collection[str]) -> str | None:
    """A sentence that names one of `dataset_ids` which is private, and not of the project `project_id`. Else None.

    Unlike for a withheld run, it does not matter who asks: a visitor is a member of no project.
    """
    borrowed = select(Dataset).where(Dataset.id.in_(dataset_ids), Dataset.project_id != project_id)
    private = session.scalar(borrowed.where(~Dataset.shared).order_by(Dataset.name).limit(1))
    if private is None:
        return None
    if private.erased_at:
        return f'It used "{private.name}" of another project, which was made private, and then deleted.'
    return (
        f'It used "{private.name}" of another project, which is no longer shared. Ask {private.owner.name} to share it.'
    )


def why_offline(session: Session, page: Publication) -> str | None:
    """Why `page`, which is not withdrawn, cannot be visited just now. None if it can. It is not for visitors."""
    return private_loan(session, page.project_id, page.datasets) if is_allowed(session) else FORBIDDEN
