"""Compiles all of the engine's own functions ahead of any run, for `mars precompile` and for the local runner."""

from __future__ import annotations

import importlib
import pkgutil
from collections.abc import Iterable
from pathlib import Path

from life_engine.base.errors import UserError
from life_engine.native.cache import COMPLETE, shared_engine_folder
from life_engine.native.calling import CALL
from life_engine.native.definitions import Definition
from life_engine.native.machine_code import store
from life_engine.native.processors import Processor, this_processor

_PACKAGES = ("life_engine.kernels", "life_engine.automata.kernels", "life_engine.behaviour.kernels")


def engine_functions() -> list[Definition]:
    """All native functions that can be called from outside their own module, or that are shared."""
    found = [CALL]
    for package in map(importlib.import_module, _PACKAGES):
        for module in pkgutil.iter_modules(package.__path__, f"{package.__name__}."):
            found += (
                each
                for name, each in vars(importlib.import_module(module.name)).items()
                if isinstance(each, Definition) and (each.is_shared or not name.startswith("_"))
            )
    return list(dict.fromkeys(found))


def precompile(processors: Iterable[Processor]) -> Path:
    """Add what the shared folder lacks of the engine's functions for these `processors`, and return that folder.

    Raises UserError if it cannot be written.
    """
    folder = shared_engine_folder()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for processor in processors:
            for definition in engine_functions():
                store(definition, processor, folder)
        if not (folder / COMPLETE).exists():
            (folder / COMPLETE).touch()
    except OSError as error:
        raise UserError(
            f'The compiled functions cannot be written to "{folder.parents[1]}": {error.strerror}. Run this as the '
            "user who installed MARS, or set MARS_SHARED_CACHE_DIR to another folder, both now and for runs."
        ) from None
    return folder


if __name__ == "__main__":
    precompile([this_processor()])
