"""Finds how many references a unit's code can follow one after another, so that no further agents are fetched.

A value's level is the number of lookups by id that it may have come through. Variables, arguments and results pass
their levels on, and so does memory: the fields that the code writes, and all lists together.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Sequence

from life_engine.compiler.ir import nodes as ir
from life_engine.compiler.ir.types import BOOL, FLOAT
from life_engine.compiler.ir.unit import Function
from life_engine.compiler.ir.walking import nodes_in, parts_of
from life_engine.kernels import lists

_DEEPEST = 6  # a level beyond this is taken for a loop
_LISTS, _RESULT = "lists", "return"
_ONLY_READ = ("address_of", "float_at", "int_at", "length")


def reference_depth(functions: Sequence[Function]) -> int:
    """The highest level of an agent that `functions` look up, at least 1, or 0 if it has no limit."""
    analysis = _Levels(functions)
    while analysis.has_risen and analysis.deepest <= _DEEPEST:
        analysis.has_risen = False
        for function in functions:
            for node in nodes_in(function.body):
                if isinstance(node, ir.Statement):
                    analysis.follow(function.name, node)
    return analysis.deepest if analysis.deepest <= _DEEPEST else 0


class _Levels:
    def __init__(self, functions: Sequence[Function]) -> None:
        self._parameters = {each.name: list(each.parameters) for each in functions}
        self._levels: dict[Hashable, int] = defaultdict(int)
        self.deepest, self.has_risen = 1, True

    def _raise(self, key: Hashable, level: int) -> None:
        if level > self._levels[key]:
            self._levels[key], self.has_risen = level, True

    def follow(self, function: str, node: ir.Statement) -> None:
        level = max((self._level(function, part) for part in parts_of(node)), default=0)
        match node:
            case ir.Assign() | ir.ForRange() | ir.ForItems():
                self._raise((function, node.name), level)
            case ir.Return():
                self._raise((function, _RESULT), level)
            case ir.WriteField() | ir.WriteItem():
                self._raise((node.layer, node.field if isinstance(node, ir.WriteField) else node.fields, ""), level)

    def _level(self, function: str, node: ir.Expression) -> int:
        levels = [self._level(function, part) for part in parts_of(node)]
        level = max(levels, default=0)
        match node:
            case ir.Variable():
                level = self._levels[function, node.name]
            case ir.Bind():
                self._raise((function, node.name), level)
            case ir.After():
                level = levels[-1]
            case ir.FindAgent():
                level += 1
                self.deepest = max(self.deepest, level)
            case ir.ReadField(shadow=False) | ir.ReadItem(shadow=False):
                level = max(
                    level, self._levels[node.layer, node.field if isinstance(node, ir.ReadField) else node.fields, ""]
                )
            case ir.Call():
                for name, given in zip(self._parameters[node.function], levels, strict=True):
                    self._raise((node.function, name), given)
                level = self._levels[node.function, _RESULT]
            case ir.CallKernel() if node.kernel.module == lists.__name__:
                self._raise(_LISTS, 0 if node.kernel.name in _ONLY_READ else level)
                level = max(level, self._levels[_LISTS])
        return 0 if node.type in (BOOL, FLOAT) else level
