"""Where machine code is kept. A process runs what it finds there, so share a folder only with code you trust.

The engine's own functions lie apart from models' code, so that many can read them where only one may write.
"""

from __future__ import annotations

import functools
import hashlib
import os
import sys
import tempfile
from pathlib import Path

import llvmlite

from life_engine.base.folders import user_cache

COMPLETE = "complete"  # a file that says that a folder has all of the engine's functions
_ENGINE = "engine"


@functools.cache
def _version() -> str:
    """A digest of all that decides the machine code of the engine's functions, which are inlined into models' too."""
    digest, root = hashlib.sha256(llvmlite.__version__.encode()), Path(__file__).parents[1]
    for source in sorted([*root.glob("native/*.py"), *root.glob("kernels/*.py"), *root.glob("*/kernels/*.py")]):
        digest.update(source.read_bytes())
    return digest.hexdigest()[:16]


@functools.cache
def cache_folder() -> Path:
    """This user's folder for machine code, which is made if needed. If that fails, it is a temporary one."""
    folder = user_cache() / _version()
    try:
        folder.mkdir(parents=True, exist_ok=True, mode=0o700)
        (folder / "lock").touch()
    except OSError:
        folder = Path(tempfile.mkdtemp(prefix="mars-cache-"), _version())
    (folder / _ENGINE).mkdir(parents=True, exist_ok=True)
    return folder


def own_engine_folder() -> Path:
    """This user's folder for the engine's functions."""
    return cache_folder() / _ENGINE


def shared_engine_folder() -> Path:
    """The folder with the engine's functions that a run only reads. It may not exist.

    It lies in the folder that MARS_SHARED_CACHE_DIR names, or else in Python's environment.
    """
    return Path(os.environ.get("MARS_SHARED_CACHE_DIR") or Path(sys.prefix, "share", "mars")) / _version() / _ENGINE
