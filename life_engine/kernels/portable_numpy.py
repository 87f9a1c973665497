"""Chooses between NumPy's functions and draws and the portable ones. Only those load LLVM, which takes a while."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike


def compute(function: Callable[..., Any], *arguments: ArrayLike, portable: bool) -> Any:
    """NumPy's `function` of the `arguments`. If `portable`, a function that differs between machines is replaced."""
    if portable:
        from life_engine.kernels.portable import OF_NUMPY, on_arrays

        if function in OF_NUMPY:
            return on_arrays(OF_NUMPY[function], *arguments)
    return function(*arguments)


def new_generator(seed: Any, *, portable: bool) -> np.random.Generator:
    """NumPy's default generator for this `seed`, or the `portable` one."""
    if not portable:
        return np.random.default_rng(seed)
    from life_engine.kernels.array_draws import PortableGenerator

    return PortableGenerator(np.random.PCG64(seed))


def is_portable(generator: np.random.Generator) -> bool:
    """Whether `generator` is a portable one, so that what is computed from its draws should be portable too."""
    return getattr(generator, "is_portable", False)
