"""Hybrid cellular automata on three levels: a domain's own words, the formalism, and generated code.

Its names load on first use, so that a program that only translates a text does not wait for LLVM.
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from life_engine.automata.declaring import automaton
    from life_engine.automata.layer import Automaton
    from life_engine.automata.levels import Levels, translate

__all__ = ["Automaton", "Levels", "automaton", "translate"]
_HOMES = {"Automaton": "layer", "Levels": "levels", "automaton": "declaring", "translate": "levels"}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
