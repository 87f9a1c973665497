"""Finds code that only reads its agent's row, so that a loop may run it early and on any row, with no branch."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from life_engine.compiler.ir import nodes as ir
from life_engine.compiler.ir.types import BOOL
from life_engine.compiler.ir.unit import Function
from life_engine.compiler.ir.walking import map_expressions, nodes_in

_HARMLESS = (
    ir.Constant, ir.Variable, ir.Convert, ir.Unary, ir.Logical, ir.Choose, ir.ReadField, ir.ReadSlot, ir.Assign, ir.If,
    ir.Return,
)  # fmt: skip


def is_harmless(nodes: Iterable[ir.Node], functions: Mapping[str, Function]) -> bool:
    """Whether `nodes`, and the `functions` that they call, can neither fail nor change anything, on any row."""
    return all(
        isinstance(node, _HARMLESS)
        or (isinstance(node, ir.Binary) and not node.checked)
        or (
            isinstance(node, ir.Call)
            and node.function in functions
            and is_harmless(
                functions[node.function].body, {key: each for key, each in functions.items() if key != node.function}
            )
        )
        for node in nodes_in(nodes)
    )


def condition_to_act(step: Function) -> ir.Expression | None:
    """A harmless test of the agent in the variable `row`, without which the method `step` does nothing, or None."""
    match step.body:
        case (ir.Assign(name), ir.If(test, _, ()), ir.Return()):
            pass
        case (ir.Assign(name), ir.If(test, (ir.Return(ir.Constant()),)), *_):
            test = ir.Unary(BOOL, "not", test)
        case _:
            return None
    others = (node for node in nodes_in([test]) if isinstance(node, ir.Variable) and node.name != name)
    if not is_harmless([test], {}) or any(others):
        return None
    return map_expressions(test, lambda node: ir.Variable(node.type, "row") if isinstance(node, ir.Variable) else node)
