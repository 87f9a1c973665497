"""How much disk the service and each project take. `platform` gives the data folder. No rights are checked here."""

from __future__ import annotations

import contextlib
import os
import shutil
from datetime import datetime
from pathlib import Path

from pydantic import BaseModel, Field
from sqlalchemy import select
from sqlalchemy.orm import Session

from services.platform import Platform
from services.tables.accounts import User
from services.tables.datasets import Dataset
from services.tables.models import ModelVersion
from services.tables.projects import Member, Project, Right
from services.tables.runs import SimulationRun
from services.views import Page, Paging, View, page


class Storage(BaseModel):
    """The disk space that the data folder uses, and the free and total space of its disk."""

    used_bytes: dict[str, int] = Field(description="By folder, such as `uploads` and `runs`. SQLite is `database`.")
    free_bytes: int
    total_bytes: int


class _Named(View):
    name: str
    deleted_at: datetime | None = Field(description="A deleted project is listed while others use its datasets")


class ProjectUse(_Named):
    """A project's owners, and the disk space that its uploads and results take."""

    owners: list[str]
    runs: int
    upload_bytes: int
    result_bytes: int


def size_of(path: Path) -> int:
    """The bytes in the file or folder `path`.

    Links are not followed, and a file that is deleted meanwhile counts as 0.
    """
    total = 0
    below = (Path(folder, name) for folder, _, names in os.walk(path) for name in names)
    for file in below if path.is_dir() and not path.is_symlink() else [path]:
        with contextlib.suppress(OSError):
            total += file.lstat().st_size
    return total


def storage(platform: Platform) -> Storage:
    """Measure each folder in the data folder. It visits every file, so it can be slow."""
    root, disk = platform.files.root, shutil.disk_usage(platform.files.root)
    used = {path.name: size_of(path) for path in sorted(root.iterdir()) if path.is_dir()}
    if database := sum(map(size_of, root.glob("mars.sqlite*"))):
        used["database"] = database
    return Storage(used_bytes=used, free_bytes=disk.free, total_bytes=disk.total)


def projects(platform: Platform, session: Session, paging: Paging) -> Page[ProjectUse]:
    """Measure the projects that `paging` asks for, the oldest first, reading their rows through `session`.

    An upload that two projects have counts for both.
    """

    def use(project: _Named) -> ProjectUse:
        owners = select(User.name).join(Member).filter_by(project_id=project.id, right=Right.OWN).order_by(User.key)
        uploads = (select(table.digest).filter_by(project_id=project.id) for table in (Dataset, ModelVersion))
        digests = {digest for query in uploads for digest in session.scalars(query) if digest}
        runs = session.scalars(select(SimulationRun.id).filter_by(project_id=project.id)).all()
        return ProjectUse(
            **dict(project),
            owners=list(session.scalars(owners)),
            runs=len(runs),
            upload_bytes=sum(size_of(platform.files.upload(digest)) for digest in digests),
            result_bytes=sum(size_of(platform.files.run(run_id)) for run_id in runs),
        )

    found = page(session, select(Project).order_by(Project.created_at, Project.id), paging, _Named)
    return Page(items=[use(project) for project in found.items], total=found.total)
