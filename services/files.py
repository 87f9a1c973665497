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
    name: str
    content: BinaryIO


class Files:
    def __init__(self, root: Path) -> None:
        self.root = root
        self.compilations = root / "compilations"

    def upload(self, digest: str) -> Path:
        return self.root / "uploads" / digest

    def run(self, run_id: str) -> Path:
        """Holds `engine.log`, and `results`, which is all that the run's engine writes."""
        return self.root / "runs" / run_id

    def compile_cache(self, version_id: str) -> Path:
        """Numba's cache is a pickle, so only the engines of one model version share it."""
        return self.root / "compiled" / version_id

    def scratch_root(self) -> Path:
        (self.root / "scratch").mkdir(parents=True, exist_ok=True)
        return self.root / "scratch"

    @contextmanager
    def scratch(self) -> Iterator[Path]:
        with tempfile.TemporaryDirectory(dir=self.scratch_root()) as folder:
            yield Path(folder)

    @contextmanager
    def receiving(self, uploads: Sequence[Upload]) -> Iterator[tuple[str, Path]]:
        """The files' digest, and a folder that holds them. They are kept unless the caller raises."""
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
