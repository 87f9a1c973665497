"""Makes a zip while it is sent, so that its size costs neither memory nor disk."""

from __future__ import annotations

import io
import zipfile
from collections.abc import Iterator
from pathlib import Path

from life_engine.results.records import is_own_file


class _ZipBuffer(io.RawIOBase):
    """Keeps what is written until it is drained. It cannot seek, so a zip is written to it from front to back."""

    def __init__(self) -> None:
        self._blocks: list[bytes] = []

    def write(self, block: bytes) -> int:  # type: ignore[override]
        self._blocks.append(bytes(block))
        return len(block)

    def drain(self) -> bytes:
        blocks, self._blocks = self._blocks, []
        return b"".join(blocks)


def zipped(texts: dict[str, str], folders: dict[str, Path]) -> Iterator[bytes]:
    """The blocks of a zip with these `texts` and the files in these `folders`, each by its path in the zip."""
    buffer = _ZipBuffer()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, text in texts.items():
            archive.writestr(name, text)
        for prefix, folder in folders.items():
            for path in sorted(folder.rglob("*")):
                if is_own_file(path, folder):
                    name = f"{prefix}/{path.relative_to(folder)}".replace("\\", "_")  # Windows would make folders
                    with path.open("rb") as source, archive.open(name, "w", force_zip64=True) as target:
                        while block := source.read(1 << 20):
                            target.write(block)
                            yield buffer.drain()
    yield buffer.drain()
