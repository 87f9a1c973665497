"""Where machine code is kept. Numba's files are pickles: share a folder only with code you trust."""

from __future__ import annotations

import contextlib
import functools
import hashlib
import shutil
import tempfile
from importlib import metadata
from pathlib import Path

from life_engine.folders import user_cache

_ENGINE_PARTS = ("native_*", "hybrid_*")  # as Numba names the folders of the engine's own functions


@functools.cache
def _own_folder() -> Path:
    """Named for the whole compiler's sources, since Numba misses a change in a function that another has inlined."""
    digest = hashlib.sha256(metadata.version("numba").encode())
    for source in sorted(Path(__file__).parent.rglob("*.py")):
        digest.update(source.read_bytes())
    return user_cache() / digest.hexdigest()[:16]


@functools.cache
def cache_folder() -> Path:
    folder = _own_folder()
    try:
        folder.mkdir(parents=True, exist_ok=True, mode=0o700)
        (folder / "lock").touch()
    except OSError:
        return Path(tempfile.mkdtemp(prefix="mars-cache-"))
    return folder


def start_cache(cache: Path) -> None:
    """Begin another cache with copies of the engine's functions that this user has compiled, and of no model's."""
    if not cache.exists():
        cache.parent.mkdir(parents=True, exist_ok=True)
        with contextlib.suppress(OSError), tempfile.TemporaryDirectory(dir=cache.parent, prefix=".") as scratch:
            for part in (found for pattern in _ENGINE_PARTS for found in _own_folder().glob(pattern)):
                target = Path(scratch, "cache", part.parent.name, part.name)
                shutil.copytree(part, target, ignore=shutil.ignore_patterns("*.tmp.*"))
            Path(scratch, "cache").rename(cache)
    cache.mkdir(exist_ok=True)
