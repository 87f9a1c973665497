"""A model package as the editor sees it: files of text, which are read and packed here but never run."""

from __future__ import annotations

import io
import tokenize
import zipfile
from pathlib import Path, PurePosixPath
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from deimos.records import Record
from life_engine.base.errors import UserError
from life_engine.base.model_kinds import ENDINGS, is_source
from services.files import Files
from services.tables.models import ModelVersion
from services.views import Id
from shuttle.packages import open_package

MAX_TEXT = 1 << 20
MAX_FILES = 200


def _inside_package(path: str) -> str:
    parts = path.split("/")
    if not path.isprintable() or "\\" in path or any(p in ("", ".", "..") or len(p.encode()) > 200 for p in parts):
        raise ValueError("this is not a path inside the package. Write it as in herds/rules.py")
    return path


def _storable(text: str) -> str:
    if "\x00" in text or text.encode(errors="replace").decode() != text:
        raise ValueError("this holds a character that is not text. Remove it")
    return text


PackagePath = Annotated[str, Field(max_length=500), AfterValidator(_inside_package)]


class SourceFile(Record):
    """One file of a model package, with its path inside the package."""

    path: PackagePath
    text: Annotated[str, Field(max_length=MAX_TEXT), AfterValidator(_storable)] | None = Field(
        description="Null for a file that is large or not text. It is kept as it is in the base version."
    )


class Draft(Record):
    """The files of a model that is being edited."""

    files: list[SourceFile] = Field(min_length=1, max_length=MAX_FILES)
    base_id: Id | None = Field(None, description="The version that was edited")

    @model_validator(mode="after")
    def _is_a_tree(self) -> Self:
        paths = [PurePosixPath(file.path) for file in self.files]
        folders = {folder for path in paths for folder in path.parents}
        if twice := next((path for path in paths if paths.count(path) > 1 or path in folders), None):
            raise ValueError(f'the name "{twice}" is used twice. Rename one')
        if not any(map(is_source, paths)):
            raise ValueError(f"a model needs a .py file, or one in another model language ({', '.join(ENDINGS[1:])})")
        return self


def _contents(files: Files, version: ModelVersion) -> dict[str, bytes]:
    with files.scratch() as scratch:
        root = open_package(files.upload(version.digest) / version.file_name, scratch)
        if root.is_file():
            return {root.name: root.read_bytes()}
        found = (path for path in sorted(root.rglob("*")) if path.is_file() and "__pycache__" not in path.parts)
        return {path.relative_to(root).as_posix(): path.read_bytes() for path in found}


def _encoding(path: str, content: bytes) -> str:
    """The file's encoding: UTF-8, unless it is Python source that declares another."""
    return tokenize.detect_encoding(io.BytesIO(content).readline)[0] if path.lower().endswith(".py") else "utf-8"


def _text(path: str, content: bytes) -> str | None:
    if len(content) > MAX_TEXT or b"\x00" in content:
        return None
    try:
        return content.decode(_encoding(path, content)).replace("\r\n", "\n")
    except (SyntaxError, UnicodeError, LookupError):
        return None


def _bytes(path: str, text: str) -> bytes:
    try:
        return text.encode(_encoding(path, text.encode()))
    except (SyntaxError, UnicodeError, LookupError):
        raise UserError(f"{path} does not fit the encoding that its first lines declare. Remove that line.") from None


def read_files(files: Files, version: ModelVersion) -> list[SourceFile]:
    """The files of `version`, read from the data folder `files`. One that is large or not text has None as its text.

    Raises `UserError` if there are more than `MAX_FILES`.
    """
    contents = _contents(files, version)
    if len(contents) > MAX_FILES:
        raise UserError(f"The editor opens up to {MAX_FILES} files, and this package has {len(contents)}. Download it.")
    return [SourceFile.model_construct(path=path, text=_text(path, content)) for path, content in contents.items()]


def pack(files: Files, draft: Draft, base: ModelVersion | None) -> tuple[str, bytes]:
    """The name and content of the file that a user would upload for `draft`: its only file, or a zip of several.

    The same draft gives the same bytes. A file without text is taken from the version `base` in the data folder
    `files`. Raises `UserError` if it is not there.
    """
    kept = _contents(files, base) if base and any(file.text is None for file in draft.files) else {}
    contents = {}
    for file in draft.files:
        if file.text is None and file.path not in kept:
            raise UserError(f"{file.path} has no text, and the base version has no such file. Give its text.")
        contents[file.path] = kept[file.path] if file.text is None else _bytes(file.path, file.text)
    if len(contents) == 1:
        ((path, content),) = contents.items()
        return Path(path).name, content
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for path, content in sorted(contents.items()):
            archive.writestr(zipfile.ZipInfo(path), content, zipfile.ZIP_DEFLATED)
    return "model.zip", packed.getvalue()
