"""Withholds runs and studies that used another project's dataset once it is private again, since results show its data.

The ORM's events keep the `RunDatasetUse` rows, so that no way of starting a run or of changing a dataset can forget
them. Members of the dataset's own project still see them.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from sqlalchemy import ColumnElement, Connection, bindparam, event, func, insert, literal, select, update

from services.platform import Caller
from services.tables.datasets import Dataset
from services.tables.projects import Member, RunDatasetUse
from services.tables.runs import SimulationRun
from services.tables.studies import Study, StudyDatasetUse

_WITHHELD = (
    select(RunDatasetUse.run_id)
    .outerjoin(Dataset, Dataset.id == RunDatasetUse.dataset_id)
    .where(~func.coalesce(Dataset.shared, RunDatasetUse.shared))
    .where(RunDatasetUse.lender_id.not_in(select(Member.project_id).where(Member.user_id == bindparam("reader"))))
)
_ONE_WITHHELD = _WITHHELD.where(RunDatasetUse.run_id == bindparam("run")).limit(1)


def is_withheld(caller: Caller, run_id: str) -> bool:
    """Whether the run `run_id` is withheld from `caller`."""
    return caller.session.scalar(_ONE_WITHHELD, {"reader": caller.user.id, "run": run_id}) is not None


def why_withheld(caller: Caller, row_id: str) -> str:
    """Which dataset keeps the run or study `row_id` from `caller`, and whom to ask."""
    used = select(RunDatasetUse.dataset_id).filter_by(run_id=row_id)
    either = used.union(select(StudyDatasetUse.dataset_id).filter_by(study_id=row_id))
    private = caller.session.scalar(select(Dataset).where(Dataset.id.in_(either), ~Dataset.shared).limit(1))
    if private is None or private.erased_at:
        return "It used a dataset that was made private, and then deleted."
    return f'It used "{private.name}", which is no longer shared. Ask {private.owner.name} to share it again.'


def not_withheld(caller: Caller) -> ColumnElement[bool]:
    """A condition for a query of runs, which leaves out those that are withheld from `caller`."""
    return SimulationRun.id.not_in(_WITHHELD.params(reader=caller.user.id))


def study_not_withheld(caller: Caller) -> ColumnElement[bool]:
    """A condition for a query of studies, which leaves out those that are withheld from `caller`."""
    own = select(Member.project_id).where(Member.user_id == caller.user.id)
    return Study.id.not_in(
        select(StudyDatasetUse.study_id).where(~StudyDatasetUse.shared, StudyDatasetUse.lender_id.not_in(own))
    )


def record_study_uses(caller: Caller, study: Study, datasets: Iterable[Dataset]) -> None:
    """Record which of the `datasets` of `study` belong to other projects. `caller` must still commit."""
    for each in {each.id: each for each in datasets if each.project_id != study.project_id}.values():
        use = StudyDatasetUse(study_id=study.id, dataset_id=each.id, lender_id=each.project_id, shared=each.shared)
        caller.session.add(use)


@event.listens_for(SimulationRun, "after_insert")
def _record_uses(_: Any, connection: Connection, run: SimulationRun) -> None:
    used = [dataset["id"] for dataset in run.recipe["datasets"].values()]
    foreign = select(literal(run.id), Dataset.id, Dataset.project_id, Dataset.shared)
    foreign = foreign.where(Dataset.id.in_(used), Dataset.project_id != run.project_id)
    connection.execute(insert(RunDatasetUse).from_select(["run_id", "dataset_id", "lender_id", "shared"], foreign))


@event.listens_for(Dataset, "after_update")
def _copy_shared_flag(_: Any, connection: Connection, dataset: Dataset) -> None:
    for table in (RunDatasetUse, StudyDatasetUse):
        connection.execute(update(table).filter_by(dataset_id=dataset.id).values(shared=dataset.shared))
