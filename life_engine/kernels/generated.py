"""Imports generated code, so that Numba can cache what it compiles from it."""

from __future__ import annotations

import hashlib
import importlib.util
import os
import sys
from typing import Any

from life_engine.base.files import write_whole
from life_engine.kernels.cache import cache_folder
from life_engine.kernels.jit import GENERATED


def import_generated(source: str) -> Any:
    """Import the module with the text `source`, once in each process, and return it.

    The text goes into a file in the cache that is named for its hash. Numba keeps the machine code beside that file.
    """
    name = f"{GENERATED}{hashlib.sha256(source.encode()).hexdigest()[:24]}"
    if name not in sys.modules:
        path = cache_folder() / f"{name}.py"
        if not path.exists():
            write_whole(path, source)
            os.utime(path, (0, 0))  # Numba compares the time, which must not depend on who wrote the file
        spec = importlib.util.spec_from_file_location(name, path)
        assert spec is not None
        sys.modules[name] = module = importlib.util.module_from_spec(spec)
        exec(compile(source, str(path), "exec"), vars(module))
    return sys.modules[name]
