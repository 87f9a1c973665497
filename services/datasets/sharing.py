"""Who may read a dataset: the members of its project, and every user once it is shared.

`caller` is the signed-in user.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from sqlalchemy import Select, select

from deimos.options import ReadOptions
from deimos.sources import Source
from life_engine.base.errors import UserError
from services.platform import Caller
from services.projects import access
from services.tables.datasets import Dataset
from services.tables.projects import Member
from services.uses import all_uses


def may_read(caller: Caller, dataset: Dataset) -> bool:
    """Whether `dataset` is shared, or the caller is a member of its project."""
    return dataset.shared or access.right_on(caller, dataset.project_id) is not None


def readable_dataset(caller: Caller, dataset_id: str) -> Dataset:
    """The dataset `dataset_id`, if it is not deleted and the caller may read it. Else raises as `access.one` does."""
    dataset = caller.session.get(Dataset, dataset_id)
    if dataset and not dataset.deleted_at and may_read(caller, dataset):
        return dataset
    return access.one(caller, Dataset, dataset_id)


def readable_datasets(caller: Caller) -> Select[Dataset]:
    """A query for all versions of datasets that the caller may read, without deleted ones, in no order."""
    mine = select(Member.project_id).where(Member.user_id == caller.user.id)
    return select(Dataset).where(Dataset.shared | Dataset.project_id.in_(mine), Dataset.deleted_at.is_(None))


def usable_dataset(caller: Caller, dataset_id: str, project_id: str, called: str | None = None) -> Dataset:
    """The dataset `dataset_id`, if the scenarios, SimConfigs and runs of the project `project_id` may use it.

    All members will see what is made from it, so it must be the project's own or shared. A deleted one stays usable
    for a project that uses it already. Raises `UserError` otherwise, with the name only for such a project.
    Otherwise the message has what the project has `called` it, or else the id.
    """
    dataset = caller.session.get(Dataset, dataset_id)
    is_allowed = dataset is not None and (dataset.shared or dataset.project_id == project_id)
    if dataset and is_allowed and not dataset.deleted_at:
        return dataset
    if dataset is None or all(use.project_id != project_id for use in all_uses(caller.session, dataset)):
        raise UserError(
            f'The project has no dataset "{called or dataset_id[:40]}". Choose one of its own, or a shared one.'
        )
    named = f'The dataset "{dataset.name}", version {dataset.number},'
    if not dataset.file_name:
        raise UserError(f"{named} was not in the file from which the project was imported. Use another in its place.")
    if dataset.erased_at:
        raise UserError(f"{named} was erased by an owner on {dataset.erased_at:%Y-%m-%d}. Use another in its place.")
    if not is_allowed:
        raise UserError(f"{named} is no longer shared. Ask {dataset.owner.name} to share it again, or use another.")
    return dataset


def chosen_options(
    caller: Caller,
    project_id: str,
    dataset_ids: Iterable[str],
    given: Mapping[str, ReadOptions],
    stored: Mapping[str, ReadOptions],
) -> dict[str, ReadOptions]:
    """The options for each of `dataset_ids`: those `given`, or else those `stored` so far, or else the dataset's own.

    Raises as `usable_dataset` does for the project `project_id`, but only for a dataset that is not in `stored`. What
    has lost a dataset can then still be edited.
    """
    options = {}
    for each in dataset_ids:
        usual = stored.get(each) or ReadOptions.model_validate(usable_dataset(caller, each, project_id).options)
        options[each] = given.get(each, usual)
    return options


def source_of(caller: Caller, dataset: Dataset, options: ReadOptions | None = None) -> Source:
    """The path of `dataset` with these `options`, or else its own, as DEIMOS takes them. No rights are checked."""
    path = caller.platform.files.upload(dataset.digest) / dataset.file_name
    return Source(path, options or ReadOptions.model_validate(dataset.options))
