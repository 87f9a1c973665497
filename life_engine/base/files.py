"""Writes a file so that no reader sees a part of it."""

from __future__ import annotations

import os
from pathlib import Path


def write_whole(path: Path, text: str, *, durable: bool = False) -> None:
    """Replace the file at `path` with `text`, so that readers see the old text or the new, but never a part.

    With `durable`, it waits until the text is on the disk.
    """
    partial = path.with_name(f".{path.name}.{os.getpid()}")
    with partial.open("w", encoding="utf-8") as file:
        file.write(text)
        if durable:
            file.flush()
            os.fsync(file.fileno())
    partial.replace(path)
