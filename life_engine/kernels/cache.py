"""Where machine code is kept. Numba's files are pickles: share a folder only with code you trust."""

from __future__ import annotations

import contextlib
import functools
import hashlib
import shutil
import tempfile
from importlib import metadata
from pathlib import Path

from life_engine.base.folders import user_cache

_ENGINE_FUNCTIONS = "kernels_*"  # as Numba names the folders of the engine's own functions


@functools.cache
def _own_folder() -> Path:
    """This user's folder for this version of the kernels.

    It is named for the sources of all kernels, since Numba misses a change in a function that another has inlined.
    """
    digest = hashlib.sha256(metadata.version("numba").encode())
    for source in sorted(Path(__file__).parents[1].glob("**/kernels/*.py")):
        digest.update(source.read_bytes())
    return user_cache() / digest.hexdigest()[:16]


@functools.cache
def cache_folder() -> Path:
    """The folder for machine code, which is made if needed. If it cannot be written, a temporary one is used."""
    folder = _own_folder()
    try:
        folder.mkdir(parents=True, exist_ok=True, mode=0o700)
        (folder / "lock").touch()
    except OSError:
        return Path(tempfile.mkdtemp(prefix="mars-cache-"))
    return folder


def start_cache(cache: Path) -> None:
    """Make the folder `cache`, with copies of the engine's functions that this user has compiled.

    No model's code is copied. A folder that already exists is left as it is.
    """
    if not cache.exists():
        cache.parent.mkdir(parents=True, exist_ok=True)
        with contextlib.suppress(OSError), tempfile.TemporaryDirectory(dir=cache.parent, prefix=".") as scratch:
            for part in _own_folder().glob(_ENGINE_FUNCTIONS):
                target = Path(scratch, "cache", part.parent.name, part.name)
                shutil.copytree(part, target, ignore=shutil.ignore_patterns("*.tmp.*"))
            Path(scratch, "cache").rename(cache)
    cache.mkdir(exist_ok=True)
