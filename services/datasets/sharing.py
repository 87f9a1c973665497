"""Who may read a dataset: the members of its project, and every user once it is shared."""

from __future__ import annotations

from sqlalchemy import Select, select

from deimos.options import ReadOptions
from deimos.sources import Source
from life_engine.base.errors import UserError
from services.platform import Caller
from services.projects import access
from services.tables.datasets import Dataset
from services.tables.projects import Member


def may_read(caller: Caller, dataset: Dataset) -> bool:
    return dataset.shared or access.right_on(caller, dataset.project_id) is not None


def readable_dataset(caller: Caller, dataset_id: str) -> Dataset:
    dataset = caller.session.get(Dataset, dataset_id)
    return dataset if dataset and may_read(caller, dataset) else access.one(caller, Dataset, dataset_id)


def readable_datasets(caller: Caller) -> Select[Dataset]:
    mine = select(Member.project_id).where(Member.user_id == caller.user.id)
    return select(Dataset).where(Dataset.shared | Dataset.project_id.in_(mine))


def usable_dataset(caller: Caller, dataset_id: str, project_id: str) -> Dataset:
    """One that a project's scenarios, SimConfigs and runs may use. All its members will see what is made of it."""
    dataset = caller.session.get(Dataset, dataset_id)
    if dataset is None or not (dataset.shared or dataset.project_id == project_id):
        raise UserError(f'The project has no dataset "{dataset_id[:40]}". Choose one of its own, or a shared one.')
    return dataset


def source_of(caller: Caller, dataset: Dataset) -> Source:
    path = caller.platform.files.upload(dataset.digest) / dataset.file_name
    return Source(path, ReadOptions.model_validate(dataset.options))
