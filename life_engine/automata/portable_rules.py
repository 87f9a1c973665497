"""Compiles an automaton's generated rules with the engine's own elementary functions in place of NumPy's."""

from __future__ import annotations

import functools
from types import FunctionType
from typing import Any

import numpy as np

from life_engine.automata.kernels.grid import as_rule
from life_engine.kernels.portable import OF_NUMPY
from life_engine.native.definitions import Definition


class _PortableNumPy:
    """What a portable rule knows as `np`."""

    def __getattr__(self, name: str) -> Any:
        found = getattr(np, name)
        return OF_NUMPY.get(found, found)


@functools.lru_cache(256)
def portable_rule(rule: Definition) -> Definition:
    """The portable form of a `rule`. It has another name, so that each form has machine code of its own."""
    usual = rule.function
    names = usual.__globals__ | {"np": _PortableNumPy()}
    return as_rule(FunctionType(usual.__code__, names, f"portable_{usual.__name__}"))
