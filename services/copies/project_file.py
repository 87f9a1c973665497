"""A project's file: a zip of `project.json`, and of each upload's files under `files/UPLOAD/`.

A file that is read may come from anyone. It is never unpacked by its own paths, and is checked whole before it is used.
"""

from __future__ import annotations

import contextlib
import re
import shutil
import struct
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import PureWindowsPath
from typing import BinaryIO, cast

from pydantic import BaseModel, StrictInt, ValidationError

from deimos.limits import MAX_MEMBERS
from deimos.projection import parse_crs
from deimos.records import explain
from life_engine.base.errors import UserError
from services.copies.contents import FORMAT, Contents
from services.errors import TooLarge
from services.files import Files, Upload
from services.platform import Platform
from services.zipping import zipped

MANIFEST = "project.json"
_MAX_MANIFEST_BYTES = 64 << 20
_MOST_PROBLEMS = 5
_FILE = re.compile(r"files/([0-9a-z]{1,64})/([^/\\]+)")
_ADDED_BY_MACOS = re.compile(r"__MACOSX/.*|(files/)?\.DS_Store")
_BROKEN = (zipfile.BadZipFile, zlib.error, struct.error, EOFError, RuntimeError, ValueError, OverflowError, OSError)


class _Versioned(BaseModel):
    format: StrictInt


def _uploads_of(contents: Contents) -> list[tuple[str, str]]:
    """The name of each model and dataset that has files, with the name of their upload."""
    models = [(each.name, each.upload) for each in contents.models]
    return models + [(each.name, each.upload) for each in contents.datasets if each.upload]


def written(files: Files, contents: Contents) -> Iterator[bytes]:
    """The blocks of the file for `contents`, whose uploads are digests in the data folder `files`.

    Raises `UserError` before the first block if an upload is missing there.
    """
    for name, upload in _uploads_of(contents):
        if not files.upload(upload).is_dir():
            raise UserError(f'The file of "{name}" is missing on the server. Delete it, or tell an admin.')
    folders = {f"files/{upload}": files.upload(upload) for _, upload in _uploads_of(contents)}
    return zipped({MANIFEST: contents.model_dump_json(indent=1, exclude_defaults=True)}, folders)


class ProjectFile:
    """A project's file that has been checked. `contents` is what it lists."""

    def __init__(self, platform: Platform, upload: Upload) -> None:
        """Check the file `upload`, which must stay open, against the format and the limits of `platform`.

        Raises `UserError` if it is no project's file, is damaged or is of a newer format, and `TooLarge` for its size.
        """
        self._name = "".join(filter(str.isprintable, PureWindowsPath(upload.name).name))[:150].strip() or "The file"
        try:
            self._archive = zipfile.ZipFile(upload.content)
        except _BROKEN:
            raise UserError(f"{self._name} is not a project's file, or is cut short. Export it again.") from None
        if MANIFEST not in self._archive.namelist():
            raise UserError(f"{self._name} is not a project's file: it has no {MANIFEST}. Export makes such a file.")
        if any(each.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for each in self._members()):
            raise self._damaged("it is compressed in a way that MARS does not read")
        self.contents = self._read_contents()
        self._uploads = self._find_uploads()
        self._check_size(platform)
        with self._reading():
            for member in self._members():
                with self._archive.open(member) as file:
                    while file.read(1 << 20):  # which compares its checksum at the end
                        pass

    @contextlib.contextmanager
    def opened(self, upload: str) -> Iterator[list[Upload]]:
        """Open the files of the `upload` that an entry names."""
        with contextlib.ExitStack() as stack:
            yield [
                Upload(name, cast(BinaryIO, stack.enter_context(self._archive.open(member))))
                for name, member in self._uploads[upload].items()
            ]

    def _damaged(self, cause: str) -> UserError:
        return UserError(f"{self._name} is damaged: {cause}. Export the project again.")

    @contextlib.contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except _BROKEN as error:
            raise self._damaged(str(error)[:200] or "it is cut short") from None

    def _members(self) -> list[zipfile.ZipInfo]:
        members = (each for each in self._archive.infolist() if not each.filename.endswith("/"))
        return [each for each in members if not _ADDED_BY_MACOS.fullmatch(each.filename)]

    def _read_contents(self) -> Contents:
        with self._reading(), self._archive.open(MANIFEST) as file:
            text = file.read(_MAX_MANIFEST_BYTES + 1)
        if len(text) > _MAX_MANIFEST_BYTES:
            raise TooLarge(f"The {MANIFEST} in {self._name} is larger than the {_MAX_MANIFEST_BYTES >> 20} MB allowed.")
        try:
            if (version := _Versioned.model_validate_json(text).format) > FORMAT:
                raise UserError(f"{self._name} has format {version}; this MARS reads {FORMAT}. Ask for an upgrade.")
            contents = Contents.model_validate_json(text)
        except ValidationError as error:
            problems = (line[:200] for line in explain(error.errors()[:_MOST_PROBLEMS]).splitlines())
            raise self._damaged(f"in its {MANIFEST}, {'; '.join(problems)}") from None
        for scenario in contents.scenarios:
            try:
                if scenario.definition.crs:
                    parse_crs(scenario.definition.crs)
            except UserError as error:
                raise UserError(f'{self._name}, scenario "{scenario.name}": {error.message}') from None
        return contents

    def _find_uploads(self) -> dict[str, dict[str, zipfile.ZipInfo]]:
        uploads: dict[str, dict[str, zipfile.ZipInfo]] = {upload: {} for _, upload in _uploads_of(self.contents)}
        for member in self._members():
            if member is self._archive.getinfo(MANIFEST):
                continue
            found = _FILE.fullmatch(member.filename)
            if found is None or found[1] not in uploads or found[2] in (".", "..", *uploads[found[1]]):
                raise self._damaged(f"{member.filename[:100]!r} does not belong in it")
            uploads[found[1]][found[2]] = member
        for name, upload in _uploads_of(self.contents):
            if not uploads[upload]:
                raise self._damaged(f'the file of "{name}" is missing')
        for model in self.contents.models:
            if len(uploads[model.upload]) > 1:
                raise self._damaged(f'the model "{model.name}" has several files in place of one')
        return uploads

    def _check_size(self, platform: Platform) -> None:
        """An upload counts once for each entry that names it, since it is read for each."""
        sizes = {name: sum(each.file_size for each in members.values()) for name, members in self._uploads.items()}
        size_mb = sum(sizes[upload] for _, upload in _uploads_of(self.contents)) / 2**20
        settings, unpacks = platform.settings, f"{self._name} unpacks to {size_mb:,.0f} MB"
        if len(self._archive.infolist()) > MAX_MEMBERS:
            raise TooLarge(f"{self._name} holds more than the {MAX_MEMBERS:,} files allowed.")
        if size_mb > settings.max_upload_mb:
            raise TooLarge(f"{unpacks}, and {settings.max_upload_mb:,} MB are allowed. An admin can raise the limit.")
        if size_mb > shutil.disk_usage(platform.files.root).free / 2**20 - settings.min_free_disk_mb:
            raise TooLarge(f"{unpacks}, for which the server's disk has no room. Tell an admin.")
