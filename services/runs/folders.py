"""The files in a run's folder. The engine writes only to `results`, and nothing in there is trusted."""

from __future__ import annotations

import fcntl
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from life_engine.results.manifest import CHECKPOINT, CHECKPOINTS
from life_engine.results.records import is_own_file

RESULTS = "results"
ORIGIN = "origin"  # the checkpoint from which a fork starts
LEAD_IN = "lead-in"  # what makes that checkpoint, if the run that is forked had none at that tick
REPLAY = "replay.jsonl"  # the inputs of the run that this one repeats
USAGE = "usage.jsonl"
LOCK = "lock"  # held while an engine may be writing


@contextmanager
def holding(lock: Path) -> Iterator[bool]:
    """Try to hold the file `lock` for the length of a `with` block, and yield whether that worked. It never waits.

    The lock is released when its holder dies, however it dies.
    """
    lock.parent.mkdir(parents=True, exist_ok=True)
    with lock.open("w") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            free = True
        except BlockingIOError:
            free = False
        yield free


def is_held(lock: Path) -> bool:
    """Whether anyone holds the file `lock`. Unlike `holding`, it makes no file or folder."""
    try:
        with lock.open("rb") as file:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except BlockingIOError:
        return True
    except FileNotFoundError:
        pass
    return False


def free_disk_mb(folder: Path) -> int:
    """The free space on the disk that holds `folder`, in whole MiB."""
    return shutil.disk_usage(folder).free >> 20


def copy_checkpoint(source: Path, tick: int, target: Path) -> None:
    """Copy the checkpoint of `tick` from the results folder `source` to the folder `target`.

    A checkpoint never changes, so hard links serve as copies where possible. Its record is copied last, as it was
    written last: a checkpoint with a record is complete.
    """
    place = Path(CHECKPOINTS, str(tick))
    (target / place).mkdir(parents=True)
    for path in sorted((source / place).iterdir(), key=lambda path: path.name == CHECKPOINT):
        if is_own_file(path, source):
            try:
                os.link(path, target / place / path.name, follow_symlinks=False)
            except OSError:
                shutil.copyfile(path, target / place / path.name, follow_symlinks=False)
