"""Compiles typed functions with Numba on first use, and keeps the machine code on disk."""

from __future__ import annotations

import fcntl
import functools
import gc
import importlib
import inspect
import sys
import time
import typing
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

import numba
import numpy as np

from life_engine.kernels.cache import cache_folder

F = TypeVar("F", bound=Callable[..., Any])

GENERATED = "life_unit_"  # begins the name of each module of generated code
_BLAS = "scipy.linalg.cython_blas"
_SCALARS = {int: numba.int64, float: numba.float64, bool: numba.boolean, type(None): numba.none}


class _Stopwatch:
    """The time that this process has spent compiling, or loading what was compiled before."""

    seconds = 0.0
    running = False


def compile_seconds() -> float:
    """The time that this process has spent compiling, or loading what was compiled before."""
    return _Stopwatch.seconds


@functools.cache
def _load_numba() -> None:
    """Numba loads SciPy's linear algebra only to learn whether np.correlate may use it. That is slow, so say no."""
    hidden = sys.modules.setdefault(_BLAS, cast(Any, None)) is None
    try:
        importlib.import_module("numba.np.arraymath")
    finally:
        if hidden:
            del sys.modules[_BLAS]


@contextmanager
def _compiling(name: str) -> Iterator[None]:
    """Let one process compile a function, so that those waiting find it in the cache."""
    if _Stopwatch.running:
        yield
        return
    began, before = time.perf_counter(), numba.config.CACHE_DIR
    _Stopwatch.running, was_collecting = True, gc.isenabled()
    gc.disable()  # Numba makes so many objects that collecting would take a tenth of its time
    numba.config.CACHE_DIR = str(cache_folder())
    try:
        _load_numba()
        with (cache_folder() / f"{name}.lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            yield
    finally:
        numba.config.CACHE_DIR = before
        if was_collecting:
            gc.enable()
        _Stopwatch.running = False
        _Stopwatch.seconds += time.perf_counter() - began


def _numba_type(hint: Any) -> Any:
    if hint in _SCALARS:
        return _SCALARS[hint]
    if typing.get_origin(hint) is tuple:
        return numba.types.Tuple([_numba_type(item) for item in typing.get_args(hint)])
    element = typing.get_args(hint)[-1]  # of an NDArray
    return numba.from_dtype(np.dtype((typing.get_args(element) or (element,))[0]))[::1]


class Native:
    """A function with one signature, read from its annotations. Python and compiled code can call it."""

    def __init__(self, function: Callable[..., Any], *, fails: bool, cache: bool = True, **options: Any) -> None:
        """Wrap the function. It is compiled on first use.

        Args:
            function: Its arguments and its result must all have annotations.
            fails: Whether it can raise an exception.
            cache: Whether its machine code is kept on disk.
            **options: Further options for `numba.njit`.
        """
        self.function = function
        self.fails = fails
        self._options = {"cache": cache, "_nrt": False, "nogil": True, "no_cfunc_wrapper": True, **options}

    @functools.cached_property
    def hints(self) -> dict[str, Any]:
        """The function's annotations, by the names of its arguments and under "return"."""
        return typing.get_type_hints(self.function)

    @functools.cached_property
    def dispatcher(self) -> Any:
        """The compiled function. The first use compiles or loads it, and may wait for another process to do so."""
        arguments = [_numba_type(self.hints[name]) for name in inspect.signature(self.function).parameters]
        with _compiling(f"{self.function.__module__}.{self.function.__name__}"):
            return numba.njit(_numba_type(self.hints["return"])(*arguments), **self._options)(self.function)

    @property
    def _numba_type_(self) -> Any:
        return numba.types.Dispatcher(self.dispatcher)

    def __call__(self, *arguments: Any) -> Any:
        return self.dispatcher(*arguments)


class Callback:
    """A function that cannot raise, and that code which was compiled before it calls by its address."""

    def __init__(self, function: Callable[..., Any], signature: Any) -> None:
        """Wrap `function`, which is compiled on first use with the Numba `signature`."""
        self._function, self._signature = function, signature

    @functools.cached_property
    def _compiled(self) -> Any:
        module = self._function.__module__
        options = {"cache": module.startswith(GENERATED), "_nrt": False, "error_model": "numpy"}
        with _compiling(module):
            return numba.cfunc(self._signature, **options)(self._function)

    @property
    def address(self) -> int:
        """The address of the machine code. The first use compiles or loads it."""
        return int(self._compiled.address)


def kernel(function: F) -> F:
    """Compile a `function` that can raise and is not inlined, such as a loop over arrays that Python calls."""
    return cast(F, Native(function, fails=True))


def primitive(function: F) -> F:
    """Compile a small `function` that cannot raise. It is inlined into its compiled callers."""
    return cast(F, Native(function, fails=False, forceinline=True, error_model="numpy"))


def infallible(function: F) -> F:
    """Compile a larger `function` that cannot raise, and is not worth inlining."""
    return cast(F, Native(function, fails=False, error_model="numpy"))


def fallible(function: F) -> F:
    """Compile a small, inlined `function` that can raise. Translated callers note their line before they call it."""
    return cast(F, Native(function, fails=True, forceinline=True))


def translated(function: F) -> F:
    """Compile a model's `function` after translation. Only kernels call it, so it is cached as a part of them."""
    return cast(F, Native(function, fails=True, cache=False, forceinline=True, no_cpython_wrapper=True))


def translated_apart(function: F) -> F:
    """Like `translated`, for a `function` that is not inlined: it is large, or calls itself with `call_self`."""
    return cast(F, Native(function, fails=True, cache=False, no_cpython_wrapper=True))
