"""Withholds a study that used another project's shared dataset once that dataset is private again, as for runs."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from sqlalchemy import ColumnElement, Connection, event, select, update

from services.platform import Caller
from services.tables.datasets import Dataset
from services.tables.projects import Member
from services.tables.studies import Study, StudyDatasetUse


def record_use(caller: Caller, study: Study, datasets: Iterable[Dataset]) -> None:
    """Record which of the `datasets` of `study` belong to other projects. `caller` must still commit."""
    for dataset in {each.id: each for each in datasets if each.project_id != study.project_id}.values():
        caller.session.add(
            StudyDatasetUse(
                study_id=study.id, dataset_id=dataset.id, lender_id=dataset.project_id, shared=dataset.shared
            )
        )


def not_withheld(caller: Caller) -> ColumnElement[bool]:
    """The SQL condition for the studies that are not withheld from `caller`.

    A study is withheld if it used a dataset that is no longer shared, of a project of which the caller is not a member.
    """
    own = select(Member.project_id).where(Member.user_id == caller.user.id)
    return Study.id.not_in(
        select(StudyDatasetUse.study_id).where(~StudyDatasetUse.shared, StudyDatasetUse.lender_id.not_in(own))
    )


@event.listens_for(Dataset, "after_update")
def _copy_sharing(_: Any, connection: Connection, dataset: Dataset) -> None:
    """Keep a copy of whether the dataset is shared with each use, so that it is known after the dataset is deleted."""
    connection.execute(update(StudyDatasetUse).filter_by(dataset_id=dataset.id).values(shared=dataset.shared))
