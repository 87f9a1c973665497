"""Importing datasets, correcting how they are read, and handing back their originals.

`caller` is the signed-in user, `project_id` names a project, and `dataset_id` a dataset. A change needs the right to
edit the project, and sharing also needs the role of a data scientist.
"""

from __future__ import annotations

import secrets
import shutil
import zipfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from sqlalchemy import select

from deimos.findings import finding_of, remedy
from deimos.importing import READERS_VERSION, describe, imports_of
from deimos.options import ReadOptions
from deimos.reading import check_known
from deimos.sources import (
    APPENDED,
    GRIDS,
    MASK,
    OWN_SIDECARS,
    SIDECARS,
    UNREAD_SIDECARS,
    file_parts,
    source_hash,
)
from life_engine.base.errors import UserError
from services.accounts import audit, roles
from services.datasets.catalogue import index
from services.datasets.sharing import readable_dataset, source_of
from services.datasets.sharing import usable_dataset as usable_dataset
from services.datasets.views import DatasetForm, DatasetView
from services.errors import NotFound
from services.etags import begin_edit, lock_edits
from services.files import Upload
from services.platform import Caller
from services.projects import access
from services.projects.numbers import take_numbers
from services.tables.accounts import Role
from services.tables.datasets import Dataset
from services.tables.projects import Right
from services.views import Page, Paging, page

_COLUMN_OPTIONS = ("x", "y", "wkt", "time", "month", "day", "time_of_day", "time_end")


def create(caller: Caller, project_id: str, uploads: Sequence[Upload], form: DatasetForm) -> DatasetView:
    """Store `uploads`, one file with its sidecars, as a dataset with the settings in `form`, and commit.

    It blocks while the file is read. A file of a known kind is kept even if it cannot be read, so that its options can
    be corrected. Raises `UserError` if the kind is unknown, or if the files are not one dataset.
    """
    return add(caller, received(caller, project_id, uploads, form), form, "dataset.upload")


def received(caller: Caller, project_id: str, uploads: Sequence[Upload], form: DatasetForm) -> Dataset:
    """Store the files of `uploads`, read them with the options in `form`, and return a row for `add`."""
    access.require(caller, project_id, Right.EDIT)
    if form.shared:
        roles.require(caller, "Sharing a dataset", Role.DATA_SCIENTIST)
    caller.session.commit()  # no transaction stays open while a large file is read
    return described(caller, project_id, uploads, form.options or ReadOptions())


def described(caller: Caller, project_id: str, uploads: Sequence[Upload], options: ReadOptions) -> Dataset:
    """As `received`, for these `uploads` and `options`, but it checks no rights and does not use the database."""
    with caller.platform.files.receiving(uploads) as (digest, folder):
        main, size = _main_file(folder).name, sum(path.stat().st_size for path in folder.iterdir())
    dataset = Dataset(project_id=project_id, owner_id=caller.user.id, digest=digest, file_name=main, size_bytes=size)
    dataset.name, dataset.shared, dataset.about = main, False, {}
    _set(dataset, _reading(caller, dataset, options))
    return dataset


def add(caller: Caller, dataset: Dataset, form: DatasetForm, action: str) -> DatasetView:
    """Add the new row `dataset` with the settings in `form`, log the `action`, and commit.

    It becomes the next version of its `series_id`, or without one a dataset of its own.
    """
    dataset.id = secrets.token_hex(8)
    dataset.series_id = dataset.series_id or dataset.id
    (dataset.number,) = take_numbers(caller.session, dataset.project_id, f"dataset {dataset.series_id}")
    caller.session.add(dataset)
    return _store(caller, dataset, form, action)


def with_options(caller: Caller, project_id: str, dataset: Dataset, options: ReadOptions) -> str:
    """The id of `dataset` if it has these `options`. Otherwise, commit a private copy that has them, and return its id.

    The copy is in the project `project_id`, and uses the same upload. The caller's rights are not checked.
    """
    if ReadOptions.model_validate(dataset.options) == options:
        return dataset.id
    return add(caller, copy_of(caller, project_id, dataset, options), DatasetForm(), "dataset.copy").id


def copy_of(caller: Caller, project_id: str, dataset: Dataset, options: ReadOptions) -> Dataset:
    """A private row for `add`, with the upload of `dataset` as it is read with `options`. It checks no rights."""
    same = {name: getattr(dataset, name) for name in ("name", "about", "digest", "file_name", "size_bytes")}
    copy = Dataset(project_id=project_id, owner_id=caller.user.id, shared=False, **same)
    _set(copy, _reading(caller, copy, options))
    return copy


def _main_file(folder: Path) -> Path:
    paths = [path for path in sorted(folder.iterdir()) if not path.name.startswith(("._", ".DS_Store"))]
    main = [
        path
        for path in paths
        if path.suffix.lower() not in SIDECARS.union(UNREAD_SIDECARS, [MASK], *OWN_SIDECARS.values())
    ]
    if not main:
        raise UserError("These are only sidecars. Add the file that they belong to, such as the .shp.")
    if len(main) > 1:
        raise UserError(f"A dataset is one file with its sidecars, but these are {len(main)}. Upload each alone.")
    check_known(main[0])
    parts = set(file_parts(main[0]))
    ending = main[0].suffix.lower()
    read = (*SIDECARS, *OWN_SIDECARS.get(ending, ()), *APPENDED * (ending in GRIDS))
    if stray := next((path for path in paths if path.name.lower().endswith(read) and path not in parts), None):
        raise UserError(f"{stray.name} is not named like {main[0].name}. Give all parts one name, or leave it out.")
    return main[0]


def _reading(caller: Caller, dataset: Dataset, options: ReadOptions) -> dict[str, Any]:
    """Read the file with `options`, and return the columns that depend on that."""
    source = source_of(caller, dataset, options)
    try:
        content, failure = describe(source, caller.platform.files.compilations), None
    except UserError as error:
        content, failure = None, finding_of(error)
        named = [name for name in _COLUMN_OPTIONS if getattr(options, name)]
        if named and "has no column" in failure.message and not failure.remedies:  # a new version has renamed one
            failure.remedies = [remedy("Choose its columns anew", **dict.fromkeys(named))]
    return {
        "options": options.given(),
        "source_hash": source_hash(source.path),
        "content": content.model_dump(mode="json", exclude_unset=True) if content else {},
        "failure": failure.model_dump(mode="json") if failure else None,
        "readers_version": READERS_VERSION,
    }


def _set(dataset: Dataset, columns: dict[str, Any]) -> None:
    for name, value in columns.items():
        setattr(dataset, name, value)


def _store(caller: Caller, dataset: Dataset, form: DatasetForm, action: str) -> DatasetView:
    """The name is that of all versions. Sharing opens only this one, as an earlier one may hold what was taken out."""
    if form.metadata is not None:
        dataset.about = form.metadata.model_dump(mode="json")
    versions = caller.session.scalars(select(Dataset).filter_by(series_id=dataset.series_id)).all()
    for version in versions:
        version.name = form.name or version.name
        if not version.erased_at:
            index(version)
    audit.record(caller, action, dataset)
    if form.shared is not None and form.shared != dataset.shared:
        dataset.shared = form.shared
        for version in versions:
            version.shared = version.shared and (form.shared or version.number > dataset.number)
        audit.record(caller, "dataset.share" if form.shared else "dataset.unshare", dataset)
    caller.session.commit()
    return DatasetView.model_validate(dataset)


def update(
    caller: Caller, dataset_id: str, form: DatasetForm, follow: Callable[[Dataset, ReadOptions], None] | None = None
) -> DatasetView:
    """Change what `form` gives, and commit. Raises `Stale` if the caller's If-Match is not the dataset's ETag.

    If the options change, the file is read again, and `follow` is called with the row and its earlier options before
    the commit. Making a version private makes the earlier ones private too.
    """
    dataset = access.one(caller, Dataset, dataset_id, Right.EDIT)
    reading = {}
    if form.options is not None and form.options != ReadOptions.model_validate(dataset.options):
        caller.session.commit()
        reading = _reading(caller, dataset, form.options)
    begin_edit(caller, lambda: DatasetView.model_validate(dataset), DatasetForm)
    if dataset.deleted_at:
        raise NotFound("This dataset has just been deleted.")
    if form.shared and not dataset.shared:
        roles.require(caller, "Sharing a dataset", Role.DATA_SCIENTIST)
    before = ReadOptions.model_validate(dataset.options)
    _set(dataset, reading)
    if reading and follow:
        follow(dataset, before)
    return _store(caller, dataset, form, "dataset.update")


def listing(caller: Caller, project_id: str, paging: Paging) -> Page[DatasetView]:
    """Every version of the project's own datasets that `paging` asks for, the oldest first."""
    return page(caller.session, access.all_of(caller, Dataset, project_id), paging, DatasetView)


def read(caller: Caller, dataset_id: str) -> DatasetView:
    """The dataset, if it is shared or the caller is a member of its project.

    One that was described by readers which have been corrected since is first read again, which commits.
    """
    dataset = readable_dataset(caller, dataset_id)
    if dataset.readers_version != READERS_VERSION:
        caller.session.commit()
        reading = _reading(caller, dataset, ReadOptions.model_validate(dataset.options))
        lock_edits(caller)
        if dataset.readers_version != READERS_VERSION and not dataset.erased_at:  # or someone has changed it meanwhile
            _set(dataset, reading)
            index(dataset)
        caller.session.commit()
    return DatasetView.model_validate(dataset)


def read_with(caller: Caller, project_id: str, dataset_id: str, options: ReadOptions | None) -> DatasetView:
    """A dataset that the project may use, as it is read with these `options` or else its own. Its row is not changed.

    It needs only the right to view. It commits, and blocks while the file is read.
    """
    access.require(caller, project_id, Right.VIEW)
    dataset = usable_dataset(caller, dataset_id, project_id)
    caller.session.commit()
    own = ReadOptions.model_validate(dataset.options)
    if (options or own, READERS_VERSION) != (own, dataset.readers_version):
        caller.session.expunge(dataset)
        _set(dataset, _reading(caller, dataset, options or own))
    return DatasetView.model_validate(dataset)


def original(caller: Caller, dataset_id: str, part: str | None) -> Path:
    """The path of the file as it was uploaded. The download is committed to the audit log.

    `part` names one of the dataset's files. With None, a dataset of several files comes as a zip.
    """
    dataset, files = readable_dataset(caller, dataset_id), caller.platform.files
    parts = {path.name: path for path in sorted(files.upload(dataset.digest).iterdir())}
    if part is not None and part not in parts:
        raise UserError(f'The dataset has no part "{part}". Choose from: {", ".join(parts)}.')
    audit.record(caller, "dataset.download", dataset)
    caller.session.commit()
    if part or len(parts) == 1:
        return parts[part or dataset.file_name]
    bundle = (
        imports_of(parts[dataset.file_name], files.compilations)
        / dataset.digest
        / f"{Path(dataset.file_name).stem}.zip"
    )
    if not bundle.is_file():
        with files.scratch() as scratch:
            with zipfile.ZipFile(scratch / "parts.zip", "w") as archive:
                for name, path in parts.items():
                    archive.write(path, name)
            bundle.parent.mkdir(parents=True, exist_ok=True)
            shutil.move(scratch / "parts.zip", bundle)
    return bundle
