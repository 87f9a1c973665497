"""A backup is a tar file: `database/`, `files/`, and last `backup.json`, which has the SHA-256 of every other part."""

from __future__ import annotations

import errno
import hashlib
import os
import shutil
import stat
import tarfile
import tempfile
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path, PurePosixPath
from typing import IO, Literal

from pydantic import BaseModel, ValidationError
from sqlalchemy.orm import Session

from life_engine.base.errors import UserError
from life_engine.results.manifest import CHECKPOINTS
from life_engine.results.records import checkpoint_ticks
from services.accounts import audit
from services.admin import dumps
from services.database import migrate, now
from services.downloads.formats import Export
from services.platform import Platform
from services.runs.folders import RESULTS, copy_checkpoint
from services.tables.accounts import User

_CONTENTS = "backup.json"
_LEFT_OUT = ("scratch", "compiled", "locks", "lost+found")  # these are made anew when needed
_BLOCK = 1 << 20
_TRIES = 5


class Contents(BaseModel):
    """The `backup.json` of a backup: when it was made, its database's Alembic revision, and each file's SHA-256."""

    format: Literal[1] = 1
    made_at: datetime
    revision: str
    digests: dict[str, str]


def backup(platform: Platform, session: Session, by: User | None) -> Export:
    """A backup of `platform`, as a download that is made while it is read. The service may keep running.

    An audit entry is committed on `session`. `by` is its user, or None on the server's console. No rights are checked.
    """
    audit.write(session, by, "backup.make")
    session.commit()
    return Export(f"mars-{now():%Y-%m-%dT%H%M%S}", "tar", _blocks(platform))


def _blocks(platform: Platform) -> Iterator[bytes]:
    """The tar file's bytes, the database first. A file is written before the row that names it, so none is missed."""
    with platform.files.scratch() as scratch:
        contents = Contents(made_at=now(), revision=dumps.dump(platform.database, scratch), digests={})
        yield from _folder(scratch, "database", contents)
    for folder in _kept_folders(platform):
        if folder.name == "runs":
            for run in sorted(path for path in folder.iterdir() if path.is_dir()):
                yield from _run(platform, run, contents)
        else:
            yield from _folder(folder, f"files/{folder.name}", contents)
    text = contents.model_dump_json().encode()
    yield _header(_CONTENTS, len(text)) + text + _padding(len(text)) + bytes(2 * tarfile.BLOCKSIZE)


def _run(platform: Platform, run: Path, contents: Contents) -> Iterator[bytes]:
    """A run's folder. An active run replaces its checkpoints, so the newest is copied first, and whole.

    The results are copied after it, and so they reach at least to its tick.
    """
    name, results = f"files/runs/{run.name}", run / RESULTS
    for _ in range(0 if results.is_symlink() else _TRIES):
        if not (ticks := checkpoint_ticks(results)):
            break
        with platform.files.scratch() as scratch:
            try:
                copy_checkpoint(results, ticks[-1], held := scratch / RESULTS)
            except FileNotFoundError:
                continue
            if checkpoint_ticks(held):
                yield from _folder(held / CHECKPOINTS, f"{name}/{RESULTS}/{CHECKPOINTS}", contents)
                break
    yield from _folder(run, name, contents, but=f"{name}/{RESULTS}/{CHECKPOINTS}")


def _kept_folders(platform: Platform) -> list[Path]:
    return [path for path in sorted(platform.files.root.iterdir()) if path.is_dir() and path.name not in _LEFT_OUT]


def _header(name: str, size: int | None) -> bytes:
    """The tar header of a file of `size` bytes, or of a folder if `size` is None."""
    member = tarfile.TarInfo(name)
    member.type, member.mode = (tarfile.DIRTYPE, 0o700) if size is None else (tarfile.REGTYPE, 0o600)
    member.size, member.mtime = size or 0, int(now().timestamp())
    return member.tobuf()


def _padding(size: int) -> bytes:
    return bytes(-size % tarfile.BLOCKSIZE)


def _folder(top: Path, name: str, contents: Contents, but: str = "") -> Iterator[bytes]:
    """The folder `top` as the tar entry `name`. Models write here, so it takes only regular files and follows no link.

    A folder's files come before its subfolders, so an active run's manifest names no chunk that is not in the backup.
    """
    for folder, below, files, descriptor in os.fwalk(top.resolve(), onerror=_unless_gone) if top.exists() else ():
        inner = PurePosixPath(name, Path(folder).relative_to(top.resolve()))
        below[:] = [each for each in below if str(inner / each) != but]
        yield _header(str(inner), None)
        for file_name in sorted(files):
            try:
                if not stat.S_ISREG(os.stat(file_name, dir_fd=descriptor, follow_symlinks=False).st_mode):
                    continue
                opened = os.open(file_name, os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK, dir_fd=descriptor)
            except OSError as error:
                _unless_gone(error)
                continue
            with os.fdopen(opened, "rb") as file:
                yield from _file(file, str(inner / file_name), contents)


def _unless_gone(error: OSError) -> None:
    if error.errno not in (errno.ENOENT, errno.ELOOP):
        raise error


def _key(name: str) -> str:
    """`name` as a JSON key. A name that is not UTF-8 has to be escaped."""
    return name.encode(errors="backslashreplace").decode()


def _file(file: IO[bytes], name: str, contents: Contents) -> Iterator[bytes]:
    size, digest = os.fstat(file.fileno()).st_size, hashlib.sha256()
    yield _header(name, size)
    for done in range(0, size, _BLOCK):
        wanted = min(_BLOCK, size - done)
        digest.update(block := file.read(wanted).ljust(wanted, b"\0"))  # a log may shrink while it is read
        yield block
    yield _padding(size)
    contents.digests[_key(name)] = digest.hexdigest()


def restore(platform: Platform, archive: Path | IO[bytes]) -> Contents:
    """Load the backup `archive` into `platform`, upgrade the database, and return the backup's `Contents`.

    The whole backup is checked before anything is changed. Raises `UserError` if it is damaged, or if the database or
    the data folder is not empty.
    """
    root = platform.files.root
    if not dumps.is_empty(platform.database) or any(any(folder.iterdir()) for folder in _kept_folders(platform)):
        raise UserError(f"{root} or its database is in use. Restore into an empty data folder and database.")
    with tempfile.TemporaryDirectory(dir=root, prefix="restoring-") as name:
        staged = Path(name)
        if isinstance(archive, Path):
            with archive.open("rb") as file:
                contents = _unpack(file, archive.name, staged)
        else:
            contents = _unpack(archive, "The input", staged)
        dumps.drop_tables(platform.database)
        migrate(platform.database, contents.revision)
        with platform.database.begin() as connection:
            dumps.load(connection, staged / "database")
            for folder in (staged / "files").glob("*"):
                folder.replace(root / folder.name)
    migrate(platform.database)
    with platform.session() as session:
        audit.write(session, None, "backup.restore", detail=f"made at {contents.made_at:%Y-%m-%d %H:%M:%S} UTC")
        session.commit()
    return contents


def _unpack(archive: IO[bytes], name: str, folder: Path) -> Contents:
    digests = {}
    try:
        with tarfile.open(fileobj=archive, mode="r|*") as tar:
            for member in tar:
                inner = PurePosixPath(member.name)
                if inner.is_absolute() or ".." in inner.parts or not (member.isdir() or member.isfile()):
                    raise UserError(f"{name} is not a backup of MARS: it holds {member.name!r}.")
                (folder / inner if member.isdir() else (folder / inner).parent).mkdir(parents=True, exist_ok=True)
                if source := tar.extractfile(member):
                    with (folder / inner).open("w+b") as file:
                        shutil.copyfileobj(source, file, _BLOCK)
                        file.seek(0)
                        digests[_key(member.name)] = hashlib.file_digest(file, "sha256").hexdigest()
        if digests.pop(_CONTENTS, None) is None:
            raise UserError(f"{name} has no {_CONTENTS}: it is cut short, or not a backup of MARS. Use another.")
        contents = Contents.model_validate_json((folder / _CONTENTS).read_bytes())
    except (tarfile.TarError, EOFError, ValidationError):
        raise UserError(f"{name} is cut short, damaged, or not a backup of this MARS. Use another.") from None
    if wrong := sorted(dict(digests.items() ^ contents.digests.items())):
        raise UserError(f"{name} is damaged: {wrong[0]} is not what was backed up. Use another backup.")
    return contents
