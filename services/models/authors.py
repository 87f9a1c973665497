"""Who may bring which model into a project. Only new or changed code needs the role of a model developer.

`caller` is the signed-in user.
"""

from __future__ import annotations

import zipfile
import zlib
from pathlib import Path, PurePath

from sqlalchemy import select

from life_engine.base.model_kinds import kind_of_file
from services.accounts import roles
from services.models.examples import Example, examples
from services.platform import Caller
from services.tables.accounts import Role
from services.tables.models import ModelVersion


def is_code(*file_names: str) -> bool:
    """Whether a model with these `file_names` is code. A single automaton is not."""
    kind = kind_of_file(PurePath(file_names[0])) if len(file_names) == 1 else None
    return kind is None or kind.is_code


def _is_example(path: Path, example: Example) -> bool:
    """Whether the file or zip at `path` holds exactly the files of `example`, and nothing else."""
    shipped = {file.path: (file.text or "").encode() for file in example.files}
    sizes = sorted((name, len(content)) for name, content in shipped.items())
    if path.suffix.lower() != ".zip":
        return sizes == [(path.name, path.stat().st_size)] and path.read_bytes() == shipped[path.name]
    try:
        with zipfile.ZipFile(path) as archive:
            if sorted((member.filename, member.file_size) for member in archive.infolist()) != sizes:
                return False
            return all(archive.read(name) == content for name, content in shipped.items())
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OSError):
        return False


def may_add(caller: Caller, path: Path, digest: str) -> bool:
    """Whether the caller's roles let them add the model at `path`, whose upload has this `digest`.

    Anyone may add what is not code, and the unchanged code of a shipped example or of a model in the catalogue.
    """
    if roles.holds(caller.user, Role.MODEL_DEVELOPER) or not is_code(path.name):
        return True
    shared = select(ModelVersion.id).where(ModelVersion.digest == digest, ModelVersion.shared_by.is_not(None))
    return bool(caller.session.scalar(shared.limit(1))) or any(_is_example(path, each) for each in examples())
