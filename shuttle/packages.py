"""Finds the code of a model package, which is a Python file, a folder, or a zip of either."""

from __future__ import annotations

from pathlib import Path

from deimos.archives import unpack

MAX_PACKAGE_BYTES = 256 << 20


def open_package(path: Path, scratch: Path) -> Path:
    """Return the file or folder to import for the package at `path`.

    A zip is unpacked into the folder `scratch`, and may wrap its files in a folder.
    """
    if path.suffix.lower() != ".zip" or path.is_dir():
        return path
    scratch.mkdir(parents=True, exist_ok=True)
    unpack(path, scratch, MAX_PACKAGE_BYTES)
    while len(entries := list(scratch.iterdir())) == 1 and entries[0].is_dir():
        scratch = entries[0]
    return scratch
