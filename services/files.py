"""The data folder. Uploads are stored once, named by their content, and never changed."""

from __future__ import annotations

import hashlib
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath
from typing import BinaryIO

from life_engine.base.errors import UserError


@dataclass(frozen=True)
class Upload:
    """A file that a client sent: the name that the client gave it, which is not checked yet, and its open content."""

    name: str
    content: BinaryIO


class Files:
    """Gives the paths inside the data folder `root`. A path need not exist, unless its method says so."""

    def __init__(self, root: Path) -> None:
        self.root = root
        self.compilations = root / "compilations"

    def upload(self, digest: str) -> Path:
        """The folder that holds the files of the upload with this `digest`."""
        return self.root / "uploads" / digest

    def run(self, run_id: str) -> Path:
        """The folder of the run `run_id`. It holds `engine.log`, and `results`, which is all that the engine writes."""
        return self.root / "runs" / run_id

    def compile_cache(self, version_id: str) -> Path:
        """The folder for the compiled code of the model version `version_id`.

        Engines run what they find there, so only the engines of one model version share it.
        """
        return self.root / "compiled" / version_id

    def scratch_root(self) -> Path:
        """The folder that holds all temporary folders. It is made if it is missing."""
        (self.root / "scratch").mkdir(parents=True, exist_ok=True)
        return self.root / "scratch"

    @contextmanager
    def scratch(self) -> Iterator[Path]:
        """Make a temporary folder inside the data folder, and remove it when the `with` block ends."""
        with tempfile.TemporaryDirectory(dir=self.scratch_root()) as folder:
            yield Path(folder)

    @contextmanager
    def receiving(self, uploads: Sequence[Upload]) -> Iterator[tuple[str, Path]]:
        """Write `uploads` to a temporary folder, and yield their digest and that folder for the caller to check.

        When the `with` block ends, the files move to `upload(digest)`. If it raises, they are removed. Raises
        `UserError` if a file's name is empty, unprintable, too long or used twice.
        """
        digests = {}
        with self.scratch() as scratch:
            (folder := scratch / "files").mkdir()
            for upload in uploads:
                name = PureWindowsPath(upload.name).name  # knows both kinds of slash
                if name in ("", "..") or not name.isprintable() or len(name.encode()) > 200 or name in digests:
                    raise UserError(f"The file name {upload.name[:80]!r} is empty, too long or used twice. Rename it.")
                digests[name] = hashlib.sha256()
                with (folder / name).open("wb") as file:
                    while block := upload.content.read(1 << 20):
                        file.write(block)
                        digests[name].update(block)
            digest = hashlib.sha256(
                repr(sorted((n, each.hexdigest()) for n, each in digests.items())).encode()
            ).hexdigest()
            yield digest, folder
            self.upload(digest).parent.mkdir(exist_ok=True)
            try:
                folder.rename(self.upload(digest))
            except OSError:
                if not self.upload(digest).is_dir():
                    raise
