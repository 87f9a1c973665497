"""Removes what nothing refers to. A folder stays for as long as any row of any project mentions its name.

`platform` gives the data folder, and `session` is a database session. No rights are checked here.
"""

from __future__ import annotations

import contextlib
import os
import re
import shutil
import time
from collections.abc import Iterator, Set
from pathlib import Path

from pydantic import BaseModel, Field
from sqlalchemy import JSON, String, cast, delete, func, select
from sqlalchemy.orm import Session

from deimos.compilation import MANIFEST, Compilation
from deimos.records import Record
from services.accounts import audit
from services.database import Base, now, take_lock
from services.etags import EDITS
from services.platform import Platform
from services.storage.deleted_datasets import forget_unused
from services.storage.usage import size_of
from services.tables.accounts import Credential, Invitation, User
from services.tables.datasets import Dataset
from services.tables.models import ModelVersion
from services.tables.studies import Study

_NAME = re.compile(r"[0-9a-f]{16,64}")  # an id or a digest
_NAMED_FOLDERS = ("uploads", "runs", "compilations", "compiled", "published")


class CleanUpForm(Record):
    """A request to remove unused folders and expired rows."""

    dry_run: bool = Field(False, description="Only say what would be removed")
    older_than_hours: float = Field(24, ge=1, le=100_000, description="What was touched since may be in use, and stays")


class CleanUp(BaseModel):
    """What a clean-up removed, or in a dry run would remove."""

    dry_run: bool
    folders: dict[str, int] = Field(description="How many, by the part of the data folder that held them")
    bytes: int
    expired_rows: int = Field(description="Sessions, tokens, links and invitations")


def names_in_use(session: Session, project_id: str | None = None) -> set[str]:
    """Every id and digest in the rows of the project `project_id`, or of all projects for None.

    JSON columns count too, such as a run's recipe.
    """
    names: set[str] = set()
    for table in Base.metadata.sorted_tables:
        if "project_id" in table.c and table.c.project_id.foreign_keys:
            rows = select(*(cast(column, String) for column in table.c if isinstance(column.type, String | JSON)))
            rows = rows.where(table.c.project_id == project_id) if project_id else rows
            for row in session.execute(rows.execution_options(yield_per=200)):
                names.update(_NAME.findall(" ".join(filter(None, row))))
    return names


def _named_folders(platform: Platform) -> Iterator[Path]:
    for part in _NAMED_FOLDERS:
        yield from (platform.files.root / part).glob("*")


def _remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path, ignore_errors=True)
    else:
        path.unlink(missing_ok=True)


def remove_unused(platform: Platform, session: Session, names: Set[str], erased: Set[str] = frozenset()) -> None:
    """Remove the folders with these `names` that no row mentions, and the unused compilations made from them.

    Those named in `erased`, and all compilations made from them, stay only if another dataset or a model holds the
    same file. All are removed at once, whatever their age, because deleted data may be confidential.
    """
    in_use = names_in_use(session)
    for column in (Dataset.digest, Dataset.source_hash, ModelVersion.digest):
        erased = erased - set(session.scalars(select(column).where(column.in_(erased))))
    unused = (names - in_use) | erased
    for path in _named_folders(platform):
        if path.name in unused or _is_made_from(path, erased if path.name in in_use else unused):
            _remove(path)


def _is_made_from(path: Path, sources: Set[str]) -> bool:
    """Whether the manifest in `path` names one of `sources`.

    Previews and checks leave compilations that no row names.
    """
    try:
        return bool(sources) and not sources.isdisjoint(_NAME.findall((path / MANIFEST).read_text("utf-8", "replace")))
    except (FileNotFoundError, NotADirectoryError):
        return False


def _touched_since(path: Path, moment: float) -> bool:
    below = (Path(folder, name) for folder, folders, files in os.walk(path) for name in folders + files)
    with contextlib.suppress(FileNotFoundError):
        return path.lstat().st_mtime > moment or any(each.lstat().st_mtime > moment for each in below)
    return True


def _kept_for_old_studies(platform: Platform, session: Session) -> set[str]:
    """The first release's compilations, while any of its studies may go on with one. No row says which."""
    if all(not recipe or "compilation_format" in recipe for recipe in session.scalars(select(Study.recipe))):
        return set()
    manifests = platform.files.compilations.glob(f"[0-9a-f]*/{MANIFEST}")
    return {each.parent.name for each in manifests if Compilation(each.parent).is_of_first_format}


def clean_up(platform: Platform, session: Session, by: User | None, form: CleanUpForm) -> CleanUp:
    """Remove unused folders that are as old as `form` says, and expired credentials and invitations, and commit.

    `by` is the user for the audit log, or None on the server's console.
    """
    take_lock(session.connection(), EDITS)
    forget_unused(session)
    in_use, moment = names_in_use(session), time.time() - form.older_than_hours * 3600
    in_use |= _kept_for_old_studies(platform, session)
    if form.dry_run:
        session.rollback()
    session.commit()  # no lock is held while the folders are searched
    done = CleanUp(dry_run=form.dry_run, folders={}, bytes=0, expired_rows=0)
    for path in [*_named_folders(platform), *(platform.files.root / "scratch").glob("*")]:
        if path.name not in in_use and not _touched_since(path, moment):
            done.folders[path.parent.name] = done.folders.get(path.parent.name, 0) + 1
            done.bytes += size_of(path)
            if not form.dry_run:
                _remove(path)
    for table in (Credential, Invitation):
        done.expired_rows += session.scalar(select(func.count()).where(table.expires_at < now())) or 0
        if not form.dry_run:
            session.execute(delete(table).where(table.expires_at < now()))
    if not form.dry_run:
        audit.write(session, by, "storage.clean_up", detail=f"{done.bytes:,} bytes")
    session.commit()
    return done
