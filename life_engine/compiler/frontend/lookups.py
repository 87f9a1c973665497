"""Remembers what the front end read from Python's objects, so that a translation can tell when it is out of date.

A global or a class attribute is compiled in as a constant. In a notebook it may have changed before the next run.
"""

from __future__ import annotations

import hashlib
import inspect
from collections.abc import Callable, Hashable
from typing import Any

import numpy as np

from life_engine.compiler.frontend.types import Static

_CHANGEABLE = object()  # stands for what may be the same object, and yet have other contents


def fingerprint(thing: object) -> Hashable:
    """A key for `thing` that equals another only if both translate alike. Only data counts by its value."""
    if isinstance(thing, tuple | list):
        return type(thing), *map(fingerprint, thing)
    if isinstance(thing, np.ndarray):
        return thing.dtype.str, thing.shape, hashlib.sha256(thing.tobytes()).digest()
    if type(thing) in (bool, int, float, str) or isinstance(thing, np.number | np.bool_):
        return Static(type(thing)), repr(thing)  # so that NaN equals itself, and -0.0 differs from 0.0
    return Static(thing)


def _is_the_engines(holder: object) -> bool:
    """Whether `holder` is a part of the engine, which does not change."""
    if isinstance(holder, dict):
        module = holder.get("__name__", "")
    elif inspect.ismodule(holder):
        module = holder.__name__
    else:
        module = (holder if inspect.isfunction(holder) or inspect.isclass(holder) else type(holder)).__module__
    return str(module).startswith(("life_engine.kernels.", "life_engine.modelling."))


class Lookups:
    """The lookups of one translation, each with what it found."""

    def __init__(self) -> None:
        """Start with none."""
        self._found: dict[Hashable, tuple[Callable[[], Any], object, Hashable]] = {}

    def read(self, holder: object, name: str, lookup: Callable[[], Any]) -> Any:
        """Call `lookup`, which finds what `name` stands for in `holder`, and remember it. Its errors pass through."""
        found = lookup()
        if not _is_the_engines(holder) and (key := (Static(holder), name)) not in self._found:
            self._found[key] = (
                lookup,
                _CHANGEABLE if isinstance(found, tuple | list | np.ndarray) else found,
                fingerprint(found),
            )
        return found

    def read_definition(self, function: Any) -> None:
        """Remember the code and the defaults of `function`, which a notebook's automatic reloading replaces."""

        def definition() -> object:
            if not (function.__defaults__ or function.__kwdefaults__):
                return function.__code__  # which is quicker to compare
            return function.__code__, function.__defaults__, list((function.__kwdefaults__ or {}).values())

        self.read(function, "<definition>", definition)

    def still_hold(self) -> bool:
        """Whether each lookup would find the same again."""
        try:
            return all(
                (now := lookup()) is found or fingerprint(now) == key for lookup, found, key in self._found.values()
            )
        except (AttributeError, KeyError, ValueError):  # the name is gone
            return False
