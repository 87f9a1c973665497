"""Compiles all of the engine's own functions ahead of any run: `python -m life_engine.precompiling`."""

from __future__ import annotations

import importlib
import pkgutil
from collections.abc import Iterable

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


def precompile(processors: Iterable[Processor]) -> None:
    """Fill the shared folder with the engine's functions for these `processors`. Raises OSError."""
    (folder := shared_engine_folder()).mkdir(parents=True, exist_ok=True)
    for processor in processors:
        for definition in engine_functions():
            store(definition, processor, folder)
    (folder / COMPLETE).touch()


if __name__ == "__main__":
    precompile([this_processor()])
