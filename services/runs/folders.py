"""What lies in a run's folder. Its engine writes only to `results`, and nothing in there is trusted."""

from __future__ import annotations

import fcntl
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from life_engine.results.manifest import CHECKPOINTS, MANIFEST
from life_engine.results.reader import is_own_file

RESULTS = "results"
ORIGIN = "origin"  # the checkpoint from which a fork starts
USAGE = "usage.jsonl"
LOCK = "lock"  # held while an engine may be writing


@contextmanager
def holding(lock: Path) -> Iterator[bool]:
    """Whether the lock was free. It is released when its holder dies, however it dies."""
    lock.parent.mkdir(parents=True, exist_ok=True)
    with lock.open("w") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            free = True
        except BlockingIOError:
            free = False
        yield free


def free_disk_mb(folder: Path) -> int:
    return shutil.disk_usage(folder).free >> 20


def checkpoint_ticks(folder: Path) -> list[int]:
    names = (path.parent.name for path in folder.glob(f"{CHECKPOINTS}/*/checkpoint.json") if is_own_file(path, folder))
    return sorted(int(name) for name in names if name.isascii() and name.isdigit())


def copy_checkpoints(source: Path, target: Path) -> None:
    """With the manifest that describes them. Checkpoints are never changed, so hard links serve as copies."""
    target.mkdir(parents=True)
    for path in (source / MANIFEST, *(source / CHECKPOINTS).rglob("*")):
        if is_own_file(path, source) and not any(part.startswith(".") for part in path.relative_to(source).parts):
            copy = target / path.relative_to(source)
            copy.parent.mkdir(parents=True, exist_ok=True)
            try:
                os.link(path, copy, follow_symlinks=False)
            except OSError:
                shutil.copyfile(path, copy, follow_symlinks=False)
