"""Adds a check wherever a variable may be read before it has a value, so that this is an error as it is in Python."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from life_engine.compiler.ir import nodes as ir
from life_engine.compiler.ir.building import FALSE, TRUE, integer, kernel_call, zero_of
from life_engine.compiler.ir.types import BOOL, NONE, TupleType
from life_engine.compiler.ir.unit import Function
from life_engine.compiler.ir.walking import map_blocks, map_expressions
from life_engine.kernels import arithmetic

Assigned = frozenset[str] | None  # the variables that surely have a value at some point; None if no path leads there


def check_assignments(function: Function) -> Function:
    """A copy of `function` in which each variable that may lack a value has a flag, which its reads test."""
    flow = _Flow(function)
    body, _ = flow.block(function.body, frozenset())
    if not flow.flagged:
        return function
    start: list[ir.Statement] = []
    for name in sorted(flow.flagged):
        start += ir.Assign(_flag(name), FALSE), ir.Assign(name, zero_of(function.variables[name]))
    return replace(function, body=(*start, *_set_flags(body, flow.flagged)))


def _flag(name: str) -> str:
    return f"has_{name}"


def _on_all_paths(paths: list[Assigned]) -> Assigned:
    reached = [path for path in paths if path is not None]
    return frozenset.intersection(*reached) if reached else None


class _Flow:
    """Follows a function's paths, and guards the reads that are not safe on all of them."""

    def __init__(self, function: Function) -> None:
        self._variables = function.variables
        self._breaks: list[list[Assigned]] = []  # for each loop around the current statement
        self.flagged: set[str] = set()

    def block(self, block: ir.Block, assigned: Assigned) -> tuple[ir.Block, Assigned]:
        done = []
        for statement in block:
            if assigned is not None:
                statement, assigned = self._statement(statement, assigned)
            done.append(statement)
        return tuple(done), assigned

    def _statement(self, statement: ir.Statement, assigned: frozenset[str]) -> tuple[ir.Statement, Assigned]:
        statement = map_expressions(statement, partial(self._guarded, assigned))
        match statement:
            case ir.Assign():
                return statement, assigned | {statement.name}
            case ir.If():
                then, after_then = self.block(statement.then, assigned)
                otherwise, after_otherwise = self.block(statement.otherwise, assigned)
                return replace(statement, then=then, otherwise=otherwise), _on_all_paths([after_then, after_otherwise])
            case ir.While() | ir.ForRange() | ir.ForItems():
                return self._loop(statement, assigned)
            case ir.Break():
                self._breaks[-1].append(assigned)
        return statement, None if isinstance(statement, ir.Break | ir.Continue | ir.Return | ir.Raise) else assigned

    def _loop(self, loop: ir.Loop, assigned: frozenset[str]) -> tuple[ir.Statement, Assigned]:
        """The body may never run, so what it assigns counts only where it breaks out."""
        if isinstance(loop, ir.While):
            loop = replace(loop, head=self.block(loop.head, assigned)[0])
        self._breaks.append([])
        body, _ = self.block(loop.body, assigned)
        breaks = self._breaks.pop()
        is_endless = isinstance(loop, ir.While) and loop.test == TRUE
        otherwise, at_the_end = self.block(loop.otherwise, None if is_endless else assigned)
        return replace(loop, body=body, otherwise=otherwise), _on_all_paths([at_the_end, *breaks])

    def _guarded(self, assigned: frozenset[str], node: ir.Expression) -> ir.Expression:
        if not isinstance(node, ir.Variable | ir.Bind) or node.name not in self._variables:
            return node
        if isinstance(node, ir.Bind):  # it may stand where it is not evaluated, so it never counts as sure
            self.flagged.add(node.name)
            both = ir.MakeTuple(TupleType((node.type, BOOL)), (node, ir.Bind(BOOL, _flag(node.name), TRUE)))
            return ir.TupleItem(node.type, both, integer(0))
        if node.name in assigned:
            return node
        self.flagged.add(node.name)
        check = kernel_call(arithmetic.assigned, NONE, ir.Variable(BOOL, _flag(node.name)), line=node.line)
        return ir.After(node.type, (check,), node)


def _set_flags(block: ir.Block, flagged: set[str]) -> ir.Block:
    done: list[ir.Statement] = []
    for statement in block:
        done.append(map_blocks(statement, partial(_set_flags, flagged=flagged)))
        if isinstance(statement, ir.Assign) and statement.name in flagged:
            done.append(ir.Assign(_flag(statement.name), TRUE))
    return tuple(done)
