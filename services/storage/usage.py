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
from services.tables.publications import Publication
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


def size_of(path: Path, counted: set[int] | None = None) -> int:
    """The bytes in the file or folder `path`.

    Links are not followed, and a file that is deleted meanwhile counts as 0. A file with several names counts once:
    `counted` holds the inodes of such files that were measured before, and gets those in `path`.
    """
    total, counted = 0, set() if counted is None else counted
    below = (Path(folder, name) for folder, _, names in os.walk(path) for name in names)
    for file in below if path.is_dir() and not path.is_symlink() else [path]:
        with contextlib.suppress(OSError):
            facts = file.lstat()
            total += 0 if facts.st_ino in counted else facts.st_size
            if facts.st_nlink > 1:
                counted.add(facts.st_ino)
    return total


def storage(platform: Platform) -> Storage:
    """Measure each folder in the data folder. It visits every file, so it can be slow."""
    root, disk = platform.files.root, shutil.disk_usage(platform.files.root)
    counted: set[int] = set()  # published pages come last, since they share their files with runs
    folders = sorted((path for path in root.iterdir() if path.is_dir()), key=lambda p: (p.name == "published", p))
    used = {path.name: size_of(path, counted) for path in folders}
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
        pages = session.scalars(select(Publication.folder).filter_by(project_id=project.id))
        results = [
            *map(platform.files.run, runs),
            *(platform.files.root / "published" / each for each in pages if each),
        ]
        counted: set[int] = set()
        return ProjectUse(
            **dict(project),
            owners=list(session.scalars(owners)),
            runs=len(runs),
            upload_bytes=sum(size_of(platform.files.upload(digest)) for digest in digests),
            result_bytes=sum(size_of(folder, counted) for folder in results),
        )

    found = page(session, select(Project).order_by(Project.created_at, Project.id), paging, _Named)
    return Page(items=[use(project) for project in found.items], total=found.total)
