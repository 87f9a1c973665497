"""Importing datasets, and correcting how they are read."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from deimos.compiler import SIDECARS
from deimos.description import Description, describe
from deimos.options import ReadOptions
from deimos.records import Record
from life_engine.errors import UserError
from services.datasets.tables import Dataset
from services.files import Upload
from services.platform import Caller
from services.projects import access
from services.projects.tables import Right
from services.views import Name, Page, Paging, View, page


class DatasetForm(Record):
    name: Name | None = None
    options: ReadOptions = ReadOptions()


class DatasetView(View):
    project_id: str
    name: str
    file_name: str
    options: ReadOptions
    content: Description


def create(caller: Caller, project_id: str, uploads: Sequence[Upload], form: DatasetForm) -> DatasetView:
    """One file with its sidecars, such as the parts of a Shapefile."""
    access.require(caller, project_id, Right.EDIT)
    with caller.platform.files.receiving(uploads) as (digest, folder):
        main = [path for path in folder.iterdir() if path.suffix.lower() not in SIDECARS]
        if len(main) != 1:
            raise UserError(f"A dataset is one file with its sidecars, but these are {len(main)}. Upload each alone.")
        dataset = Dataset(project_id=project_id, owner_id=caller.user.id, digest=digest, file_name=main[0].name)
        _apply(dataset, main[0], form)
    caller.session.add(dataset)
    caller.session.commit()
    return DatasetView.model_validate(dataset)


def _apply(dataset: Dataset, path: Path, form: DatasetForm) -> None:
    dataset.content = describe(path, form.options).model_dump(mode="json")
    dataset.options = form.options.model_dump(mode="json")
    dataset.name = form.name or dataset.name or path.name


def update(caller: Caller, dataset_id: str, form: DatasetForm) -> DatasetView:
    dataset = access.one(caller, Dataset, dataset_id, Right.EDIT)
    _apply(dataset, caller.platform.files.upload(dataset.digest) / dataset.file_name, form)
    caller.session.commit()
    return DatasetView.model_validate(dataset)


def listing(caller: Caller, project_id: str, paging: Paging) -> Page[DatasetView]:
    return page(caller.session, access.all_of(caller, Dataset, project_id), paging, DatasetView)


def read(caller: Caller, dataset_id: str) -> DatasetView:
    return DatasetView.model_validate(access.one(caller, Dataset, dataset_id))


def usable_dataset(caller: Caller, dataset_id: str, project_id: str) -> Dataset:
    """A dataset that the caller may bring into a project's scenarios, SimConfigs and runs."""
    return access.referenced(caller, Dataset, dataset_id, project_id)
