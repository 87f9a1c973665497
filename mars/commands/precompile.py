"""`mars precompile`. With `common_processors`, it also compiles for other machines than this one."""

from __future__ import annotations

import compileall
from pathlib import Path
from typing import Annotated

import typer

_PACKAGES = ("life_engine", "deimos", "shuttle", "exploration", "services", "mars")


def precompile(
    common_processors: Annotated[
        bool, typer.Option("--common-processors", help="Also for other servers' processors, as in an image.")
    ] = False,
) -> None:
    """Compile the engine's own functions once, for all models and users of this installation."""
    from life_engine import precompiling
    from life_engine.native import processors

    chosen = processors.common_processors() if common_processors else [processors.this_processor()]
    folder = precompiling.precompile(chosen)
    compile_python()
    print(f"The engine's functions for {' and '.join(each.name for each in chosen)} are in {folder}.")


def compile_python() -> None:
    """Write the bytecode of MARS where it is missing and can be written, as pip does when it installs a wheel.

    A checkout may never get it otherwise: a confined engine cannot write there, and PYTHONDONTWRITEBYTECODE forbids it.
    """
    for package in _PACKAGES:
        compileall.compile_dir(Path(__file__).parents[2] / package, quiet=2)


COMMANDS = [precompile]
