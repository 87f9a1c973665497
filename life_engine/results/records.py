"""Reads the small records in a results folder. A model wrote them, so nothing in them is trusted."""

from __future__ import annotations

import json
from pathlib import Path

from life_engine.base.errors import UserError
from life_engine.results.manifest import CHECKPOINT, CHECKPOINTS, FORMAT, MANIFEST, Manifest

_MAX_RECORD_BYTES = 64 << 20


def is_own_file(path: Path, folder: Path) -> bool:
    """Whether `path`, which lies in `folder`, is a regular file with no symbolic link on the way from there."""
    return path.is_file() and path.resolve() == folder.resolve() / path.relative_to(folder)


def read_record(folder: Path, name: str) -> bytes | None:
    """The first 64 MiB of the file `name` in `folder`. None if it is not there, or lies behind a symbolic link."""
    if not is_own_file(folder / name, folder):
        return None
    with (folder / name).open("rb") as file:
        return file.read(_MAX_RECORD_BYTES)


def read_manifest(folder: Path) -> Manifest | None:
    """The manifest in `folder`, or None until the first chunk is whole.

    Raises UserError if it is damaged, or of a newer format.
    """
    if (text := read_record(folder, MANIFEST)) is None:
        return None
    try:
        if (version := json.loads(text)["format"]) > FORMAT:
            raise UserError(f"These results have format {version}, and this MARS reads up to {FORMAT}. Upgrade it.")
        return Manifest.model_validate_json(text)
    except (ValueError, KeyError, TypeError):
        raise UserError(f"{MANIFEST} is damaged, so these results cannot be read.") from None


def checkpoint_ticks(folder: Path) -> list[int]:
    """The ticks that have a whole checkpoint in the results `folder`, oldest first."""
    whole = (path.parent.name for path in folder.glob(f"{CHECKPOINTS}/*/{CHECKPOINT}") if is_own_file(path, folder))
    return sorted(int(name) for name in whole if name.isascii() and name.isdigit())
