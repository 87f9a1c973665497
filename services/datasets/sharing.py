"""Who may read a dataset: the members of its project, and every user once it is shared.

`caller` is the signed-in user.
"""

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
    """Whether `dataset` is shared, or the caller is a member of its project."""
    return dataset.shared or access.right_on(caller, dataset.project_id) is not None


def readable_dataset(caller: Caller, dataset_id: str) -> Dataset:
    """The dataset `dataset_id`, if the caller may read it. Otherwise it raises as `access.one` does."""
    dataset = caller.session.get(Dataset, dataset_id)
    return dataset if dataset and may_read(caller, dataset) else access.one(caller, Dataset, dataset_id)


def readable_datasets(caller: Caller) -> Select[Dataset]:
    """A query for all datasets that the caller may read, in no order."""
    mine = select(Member.project_id).where(Member.user_id == caller.user.id)
    return select(Dataset).where(Dataset.shared | Dataset.project_id.in_(mine))


def usable_dataset(caller: Caller, dataset_id: str, project_id: str) -> Dataset:
    """The dataset `dataset_id`, if the scenarios, SimConfigs and runs of the project `project_id` may use it.

    All members will see what is made from it, so it must be the project's own or shared. Raises `UserError` if not.
    """
    dataset = caller.session.get(Dataset, dataset_id)
    if dataset is None or not (dataset.shared or dataset.project_id == project_id):
        raise UserError(f'The project has no dataset "{dataset_id[:40]}". Choose one of its own, or a shared one.')
    return dataset


def source_of(caller: Caller, dataset: Dataset) -> Source:
    """The path and the read options of `dataset`, as DEIMOS takes them. No rights are checked."""
    path = caller.platform.files.upload(dataset.digest) / dataset.file_name
    return Source(path, ReadOptions.model_validate(dataset.options))
