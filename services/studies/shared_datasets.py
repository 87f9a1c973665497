"""Studies on another project's dataset are withheld once it is private again, as runs are."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from sqlalchemy import ColumnElement, Connection, event, select, update

from services.platform import Caller
from services.tables.datasets import Dataset
from services.tables.projects import Member
from services.tables.studies import Study, StudyLoan


def borrow(caller: Caller, study: Study, datasets: Iterable[Dataset]) -> None:
    for dataset in {each.id: each for each in datasets if each.project_id != study.project_id}.values():
        caller.session.add(
            StudyLoan(study_id=study.id, dataset_id=dataset.id, lender_id=dataset.project_id, shared=dataset.shared)
        )


def not_withheld(caller: Caller) -> ColumnElement[bool]:
    own = select(Member.project_id).where(Member.user_id == caller.user.id)
    return Study.id.not_in(select(StudyLoan.study_id).where(~StudyLoan.shared, StudyLoan.lender_id.not_in(own)))


@event.listens_for(Dataset, "after_update")
def _follow(_: Any, connection: Connection, dataset: Dataset) -> None:
    connection.execute(update(StudyLoan).filter_by(dataset_id=dataset.id).values(shared=dataset.shared))
