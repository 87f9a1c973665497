"""Imports generated code, from a file in which a developer can read it."""

from __future__ import annotations

import hashlib
import importlib.util
import sys
import threading
from typing import Any

from life_engine.base.files import write_whole
from life_engine.native.cache import cache_folder

_IMPORTING = threading.RLock()  # several threads can ask for one loop at once


def import_generated(source: str) -> Any:
    """Import the module with the text `source`, once in each process, and return it.

    The text goes into a file in the cache that is named for its hash.
    """
    name = f"life_unit_{hashlib.sha256(source.encode()).hexdigest()[:24]}"
    with _IMPORTING:
        if name not in sys.modules:
            path = cache_folder() / f"{name}.py"
            if not path.exists():
                write_whole(path, source)
            spec = importlib.util.spec_from_file_location(name, path)
            assert spec is not None
            sys.modules[name] = module = importlib.util.module_from_spec(spec)
            exec(compile(source, str(path), "exec"), vars(module))
        return sys.modules[name]
