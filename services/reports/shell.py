"""Writes the shell commands that a report prints, so that users' text in them stays one argument."""

from __future__ import annotations

import shlex
from collections.abc import Sequence


def command(*words: object) -> str:
    """One command for a POSIX shell. Each of `words` is one argument."""
    return shlex.join(map(str, words))


def path_argument(path: str) -> str:
    """`path` in a form that no program takes for an option."""
    return f"./{path}" if path.startswith("-") else path


def for_each_seed(seeds: Sequence[int], run: str) -> str:
    """A loop that gives the command `run`, a `mars run` with no seed and no --out, each of `seeds`."""
    return f'for seed in {" ".join(map(str, seeds))}; do {run} --seed "$seed" --out "seed-$seed"; done'
