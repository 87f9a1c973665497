"""Drops the functions that nothing calls, which the front end leaves behind when it widens a variable's type."""

from __future__ import annotations

from collections.abc import Iterable

from life_engine.compiler.ir.nodes import Call
from life_engine.compiler.ir.unit import Function
from life_engine.compiler.ir.walking import nodes_in


def used_functions(functions: dict[str, Function], entries: Iterable[str]) -> list[Function]:
    """Those of `functions` that can be reached from the ones named in `entries`. Their order stays."""
    used, waiting = set(), list(entries)
    while waiting:
        if (name := waiting.pop()) not in used:
            used.add(name)
            waiting += [node.function for node in nodes_in(functions[name].body) if isinstance(node, Call)]
    return [function for name, function in functions.items() if name in used]
