"""Importing datasets, correcting how they are read, and handing back their originals.

`caller` is the signed-in user, `project_id` names a project, and `dataset_id` a dataset. A change needs the right to
edit the project, and sharing also needs the role of a data scientist.
"""

from __future__ import annotations

import contextlib
import shutil
import zipfile
from collections.abc import Sequence
from pathlib import Path

from sqlalchemy import select

from deimos.compilation import MANIFEST
from deimos.findings import finding_of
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
    Source,
    file_parts,
    source_hash,
)
from life_engine.base.errors import UserError
from services.accounts import audit, roles
from services.datasets.catalogue import index
from services.datasets.sharing import readable_dataset
from services.datasets.sharing import usable_dataset as usable_dataset
from services.datasets.views import DatasetForm, DatasetView
from services.errors import Conflict
from services.files import Upload
from services.platform import Caller
from services.projects import access
from services.storage.cleanup import remove_unused
from services.tables.accounts import Role
from services.tables.datasets import Dataset
from services.tables.plans import SimConfig
from services.tables.projects import Right, Scenario
from services.views import Page, Paging, page


def create(caller: Caller, project_id: str, uploads: Sequence[Upload], form: DatasetForm) -> DatasetView:
    """Store `uploads`, one file with its sidecars, as a dataset with the settings in `form`, and commit.

    It blocks while the file is read. A file of a known kind is kept even if it cannot be read, so that its options can
    be corrected. Raises `UserError` if the kind is unknown, or if the files are not one dataset.
    """
    access.require(caller, project_id, Right.EDIT)
    if form.shared:
        roles.require(caller, "Sharing a dataset", Role.DATA_SCIENTIST)
    caller.session.commit()  # no transaction stays open while a large file is read
    with caller.platform.files.receiving(uploads) as (digest, folder):
        main, size = _main_file(folder).name, sum(path.stat().st_size for path in folder.iterdir())
    dataset = Dataset(project_id=project_id, owner_id=caller.user.id, digest=digest, file_name=main, size_bytes=size)
    dataset.name, dataset.shared, dataset.about = main, False, {}
    _read(caller, dataset, form.options or ReadOptions())
    caller.session.add(dataset)
    return _store(caller, dataset, form, "dataset.upload")


def with_options(caller: Caller, project_id: str, dataset: Dataset, options: ReadOptions) -> str:
    """The id of `dataset` if it has these `options`. Otherwise, commit a private copy that has them, and return its id.

    The copy is in the project `project_id`, and uses the same upload. The caller's rights are not checked.
    """
    if ReadOptions.model_validate(dataset.options) == options:
        return dataset.id
    same = {name: getattr(dataset, name) for name in ("name", "about", "digest", "file_name", "size_bytes")}
    copy = Dataset(project_id=project_id, owner_id=caller.user.id, shared=False, **same)
    _read(caller, copy, options)
    caller.session.add(copy)
    return _store(caller, copy, DatasetForm(), "dataset.copy").id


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


def _read(caller: Caller, dataset: Dataset, options: ReadOptions) -> None:
    path = caller.platform.files.upload(dataset.digest) / dataset.file_name
    try:
        content, failure = describe(Source(path, options), caller.platform.files.compilations), None
    except UserError as error:
        content, failure = None, finding_of(error)
    dataset.options, dataset.source_hash = options.model_dump(mode="json", exclude_defaults=True), source_hash(path)
    dataset.content = content.model_dump(mode="json", exclude_unset=True) if content else {}
    dataset.readers_version = READERS_VERSION
    dataset.failure = failure.model_dump(mode="json") if failure else None


def _store(caller: Caller, dataset: Dataset, form: DatasetForm, action: str) -> DatasetView:
    dataset.name = form.name or dataset.name
    if form.metadata is not None:
        dataset.about = form.metadata.model_dump(mode="json")
    index(dataset)
    audit.record(caller, action, dataset)
    if form.shared is not None and form.shared != dataset.shared:
        dataset.shared = form.shared
        audit.record(caller, "dataset.share" if form.shared else "dataset.unshare", dataset)
    caller.session.commit()
    return DatasetView.model_validate(dataset)


def update(caller: Caller, dataset_id: str, form: DatasetForm) -> DatasetView:
    """Change what `form` gives, and commit. If the options change, the file is read again."""
    dataset = access.one(caller, Dataset, dataset_id, Right.EDIT)
    if form.shared and not dataset.shared:
        roles.require(caller, "Sharing a dataset", Role.DATA_SCIENTIST)
    if form.options is not None and form.options != ReadOptions.model_validate(dataset.options):
        caller.session.commit()
        _read(caller, dataset, form.options)
    return _store(caller, dataset, form, "dataset.update")


def listing(caller: Caller, project_id: str, paging: Paging) -> Page[DatasetView]:
    """The project's own datasets that `paging` asks for, the oldest first."""
    return page(caller.session, access.all_of(caller, Dataset, project_id), paging, DatasetView)


def read(caller: Caller, dataset_id: str) -> DatasetView:
    """The dataset, if it is shared or the caller is a member of its project.

    One that was described by readers which have been corrected since is first read again, which commits.
    """
    dataset = readable_dataset(caller, dataset_id)
    if dataset.readers_version != READERS_VERSION:
        caller.session.commit()
        _read(caller, dataset, ReadOptions.model_validate(dataset.options))
        index(dataset)
        caller.session.commit()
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


def remove(caller: Caller, dataset_id: str) -> None:
    """Delete the dataset, and commit. Raises `Conflict` if a scenario or SimConfig of its project uses it.

    Its file and all that was made from it are removed too, unless a run or another dataset still needs them.
    """
    dataset, session = access.one(caller, Dataset, dataset_id, Right.EDIT), caller.session
    scenarios = session.scalars(select(Scenario).where(Scenario.project_id == dataset.project_id))
    configs = session.scalars(select(SimConfig).where(SimConfig.project_id == dataset.project_id))
    users = [f'the scenario "{each.name}"' for each in scenarios if each.definition.get("boundary") == dataset_id]
    users += [f'the SimConfig "{each.name}"' for each in configs if dataset_id in each.datasets.values()]
    if users:
        raise Conflict(f"This dataset is in use by {', '.join(users[:5])}. Take it out there first.")
    folders = {dataset.digest, dataset.source_hash}
    for manifest in caller.platform.files.compilations.glob(f"*/{MANIFEST}"):
        with contextlib.suppress(FileNotFoundError):
            folders |= {manifest.parent.name} if dataset.source_hash in manifest.read_text("utf-8") else set()
    access.remove(caller, Dataset, dataset_id)
    remove_unused(caller.platform, session, folders)
