"""The versions of a dataset. Each is a row of its own, whose file never changes.

`caller` is the signed-in user, and `dataset_id` names any one version.
"""

from __future__ import annotations

from collections.abc import Sequence

from sqlalchemy import Select, select

from deimos.differences import Difference, differences
from deimos.options import ReadOptions
from life_engine.base.errors import UserError
from services.accounts import roles
from services.datasets import service as datasets
from services.datasets.sharing import readable_dataset, readable_datasets, source_of
from services.datasets.views import DatasetForm, DatasetView
from services.errors import Conflict
from services.etags import lock_edits
from services.files import Upload
from services.platform import Caller
from services.projects import access
from services.tables.accounts import Role
from services.tables.datasets import Dataset
from services.tables.projects import Right
from services.views import Page, Paging, page


def series_of(dataset: Dataset) -> Select[Dataset]:
    """A query for all versions of `dataset`, deleted ones too, the oldest first."""
    return select(Dataset).filter_by(series_id=dataset.series_id).order_by(Dataset.number)


def listing(caller: Caller, dataset_id: str, paging: Paging) -> Page[DatasetView]:
    """The versions that the caller may read, the newest first, as far as `paging` asks for them."""
    rows = readable_datasets(caller).filter_by(series_id=readable_dataset(caller, dataset_id).series_id)
    return page(caller.session, rows.order_by(Dataset.number.desc()), paging, DatasetView)


def create(caller: Caller, dataset_id: str, uploads: Sequence[Upload], form: DatasetForm) -> DatasetView:
    """Store `uploads` as the dataset's next version, and commit. Nothing that uses another version is changed.

    What `form` leaves out is taken from the version `dataset_id`. The new one is shared only if the caller may share.
    Raises `Conflict` if the files are those of the newest version, and else as `datasets.create` does.
    """
    earlier = access.one(caller, Dataset, dataset_id, Right.EDIT)
    if form.shared is None:
        form = form.model_copy(update={"shared": earlier.shared and roles.holds(caller.user, Role.DATA_SCIENTIST)})
    options = form.options or ReadOptions.model_validate(earlier.options)
    dataset = datasets.received(caller, earlier.project_id, uploads, form.model_copy(update={"options": options}))
    lock_edits(caller)
    newest = caller.session.scalars(series_of(earlier).where(Dataset.deleted_at.is_(None))).all()[-1:]
    if newest and (newest[0].digest, newest[0].options) == (dataset.digest, dataset.options):
        raise Conflict(f"This is the same file as version {newest[0].number}, so no version was added.")
    dataset.name, dataset.about, dataset.series_id = earlier.name, earlier.about, earlier.series_id
    return datasets.add(caller, dataset, form, "dataset.upload")


def changes(caller: Caller, dataset_id: str, since_id: str) -> list[Difference]:
    """How this version differs from the version `since_id`, each read with its own options.

    It commits first, and blocks while the rows of two tables are compared.
    """
    before, after = readable_dataset(caller, since_id), readable_dataset(caller, dataset_id)
    if before.series_id != after.series_id:
        raise UserError("since: this is not a version of the same dataset.")
    contents = [datasets.read(caller, each.id).content for each in (before, after)]
    caller.session.commit()
    sources = source_of(caller, before), source_of(caller, after)
    return differences((sources[0], contents[0]), (sources[1], contents[1]), caller.platform.files.compilations)
