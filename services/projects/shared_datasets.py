"""Runs on another project's dataset. Their results show its data, so they are withheld once it is private again.

Loans are kept by the ORM's events, so that no way of starting a run or of changing a dataset can forget them.
"""

from __future__ import annotations

from typing import Any

from sqlalchemy import ColumnElement, Connection, bindparam, event, func, insert, literal, select, update

from services.platform import Caller
from services.tables.datasets import Dataset
from services.tables.projects import Loan, Member
from services.tables.runs import SimulationRun

_WITHHELD = (
    select(Loan.run_id)
    .outerjoin(Dataset, Dataset.id == Loan.dataset_id)
    .where(~func.coalesce(Dataset.shared, Loan.shared))
    .where(Loan.lender_id.not_in(select(Member.project_id).where(Member.user_id == bindparam("reader"))))
)
_ONE_WITHHELD = _WITHHELD.where(Loan.run_id == bindparam("run")).limit(1)


def is_withheld(caller: Caller, run_id: str) -> bool:
    return caller.session.scalar(_ONE_WITHHELD, {"reader": caller.user.id, "run": run_id}) is not None


def not_withheld(caller: Caller) -> ColumnElement[bool]:
    return SimulationRun.id.not_in(_WITHHELD.params(reader=caller.user.id))


@event.listens_for(SimulationRun, "after_insert")
def _borrow(_: Any, connection: Connection, run: SimulationRun) -> None:
    used = [dataset["id"] for dataset in run.recipe["datasets"].values()]
    foreign = select(literal(run.id), Dataset.id, Dataset.project_id, Dataset.shared)
    foreign = foreign.where(Dataset.id.in_(used), Dataset.project_id != run.project_id)
    connection.execute(insert(Loan).from_select(["run_id", "dataset_id", "lender_id", "shared"], foreign))


@event.listens_for(Dataset, "after_update")
def _follow(_: Any, connection: Connection, dataset: Dataset) -> None:
    connection.execute(update(Loan).where(Loan.dataset_id == dataset.id).values(shared=dataset.shared))
