"""Keeps the import paths alive that a release named, and whose modules have moved since."""

from __future__ import annotations

import importlib
import sys
from collections.abc import Sequence
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

# Each old path has the public names of these modules.
MOVED: dict[str, tuple[str, ...]] = {
    "life_engine.loading": ("life_engine.modelling.loading",),
    "life_engine.manager": ("life_engine.runtime.manager",),
    "life_engine.schema": ("life_engine.base.schema", "life_engine.modelling.reading"),
    "life_engine.compiler.compiled": ("life_engine.kernels.generated",),
    # The Python that users have downloaded for their automata imports the last of these.
    "life_engine.compiler.native": (),
    "life_engine.compiler.native.hybrid": (),
    "life_engine.compiler.native.hybrid.grid": ("life_engine.automata.kernels.grid",),
}


class _MovedModules(MetaPathFinder, Loader):
    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        return ModuleSpec(name, self, is_package=not MOVED[name]) if name in MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        for home in map(importlib.import_module, MOVED[module.__name__]):
            vars(module).update({name: value for name, value in vars(home).items() if not name.startswith("_")})


def install() -> None:
    """Let Python find the old paths. It comes first, since an upgraded checkout may still have their empty folders."""
    sys.meta_path.insert(0, _MovedModules())
