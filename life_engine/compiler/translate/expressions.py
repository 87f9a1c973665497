"""Translates expressions: names, attributes, operators and subscripts."""

from __future__ import annotations

import ast
import builtins
import inspect
import types
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from life_engine.advice import to_read
from life_engine.agent import Agent
from life_engine.compiler.native import arithmetic
from life_engine.compiler.slots import SlotValue
from life_engine.compiler.translate import agents, calls, operators
from life_engine.compiler.translate.kinds import (
    BOOL,
    NUMBERS,
    AgentKind,
    ArrayKind,
    Category,
    Closure,
    FoundKind,
    Known,
    Method,
    Refused,
    TupleKind,
    Value,
    common_kind,
    constant,
    describe,
    misfit,
    pack,
    takes_room,
    zero,
)
from life_engine.compiler.translate.scope import Scope
from life_engine.compiler.translate.source import definition_of
from life_engine.errors import did_you_mean
from life_engine.model import Model
from life_engine.walks import Found

_REMEDIES: dict[type[ast.AST], str] = {
    ast.Dict: "agents cannot use a dict. Use fields, a tuple of numbers, or a layer",
    ast.Set: "agents cannot use a set. Use a tuple",
    ast.List: "agents cannot use a list. Use a tuple, or keep a running total in a loop",
    ast.JoinedStr: "agents cannot use strings. Use an Enum for a category",
    ast.Lambda: "a lambda works only as the argument of a call. Write a method, or a function at module level",
    **dict.fromkeys(
        (ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp),
        "agents cannot use comprehensions. Write a for loop",
    ),
}


@contextmanager
def at(scope: Scope, node: ast.expr | ast.stmt) -> Iterator[None]:
    """Whatever is refused or can fail within belongs to this node's line."""
    outer, scope.line = scope.line, scope.line if scope.inlining else node.lineno
    try:
        yield
    except Refused as refusal:
        refusal.line = refusal.line or scope.line
        raise
    finally:
        scope.line = outer


def unsupported(node: ast.AST) -> Refused:
    text = ast.unparse(node).splitlines()[0][:40]
    return Refused(
        _REMEDIES.get(type(node), f"`{text}` cannot be compiled. Agents' code uses numbers, tuples, if, for and while")
    )


def value_of(scope: Scope, node: ast.expr) -> Value:
    with at(scope, node):
        match node:
            case ast.Constant():
                return constant(node.value)
            case ast.Name():
                return _name(scope, node.id)
            case ast.Attribute():
                return attribute(scope, value_of(scope, node.value), node.attr)
            case ast.Call():
                return calls.call(scope, node, statement=False)
            case ast.BinOp():
                return operators.binary(scope, node.op, value_of(scope, node.left), value_of(scope, node.right))
            case ast.UnaryOp(op=ast.Not()):
                return Value(f"(not {condition(scope, node.operand)})", BOOL)
            case ast.UnaryOp():
                return operators.unary(scope, node.op, value_of(scope, node.operand))
            case ast.Compare():
                return _comparison(scope, node)
            case ast.BoolOp():
                return _either(scope, node)
            case ast.IfExp():
                test, values = condition(scope, node.test), [value_of(scope, node.body), value_of(scope, node.orelse)]
                kind = common_kind([each.kind for each in values], "the result")
                body, otherwise = (operators.convert(scope, each, kind).code for each in values)
                return Value(f"({body} if {test} else {otherwise})", kind)
            case ast.NamedExpr(ast.Name(name), inner):
                return _named(scope, name, value_of(scope, inner))
            case ast.Tuple():
                return pack([value_of(scope, item) for item in node.elts])
            case ast.Subscript():
                return _item(scope, value_of(scope, node.value), value_of(scope, node.slice))
        raise unsupported(node)


def _named(scope: Scope, name: str, value: Value) -> Value:
    """`name := value`. It may stand where it is not evaluated, so each later use checks that the name has a value."""
    kinds = scope.variables.kinds
    kinds[name] = kind = common_kind([kinds.get(name, value.kind), value.kind], f'"{name}"')
    if not takes_room(kind):
        return value
    scope.variables.doubtful.add(name)
    stored = f"(v_{name} := ({operators.convert(scope, value, kind).code} if ALWAYS else {zero(kind)}))"
    return Value(f"({stored}, (has_{name} := (True if ALWAYS else False)))[0]", kind)


def sequence(scope: Scope, node: ast.expr) -> Value:
    """Where it is only looked through, a list display or an array is as good as a tuple."""
    if isinstance(node, ast.List | ast.Set):
        return pack([value_of(scope, item) for item in node.elts])
    value = value_of(scope, node)
    return agents.items_of(scope, value) if isinstance(value.kind, ArrayKind) else value


def argument(scope: Scope, node: ast.expr) -> Value:
    """A lambda takes the variables around it as they are when it is passed."""
    if not isinstance(node, ast.Lambda):
        return sequence(scope, node)
    for code in scope.function.__code__.co_consts:
        if inspect.iscode(code) and code.co_name == "<lambda>":
            cells = tuple(types.CellType() for _ in code.co_freevars)
            function = scope.unit.lambdas.setdefault(
                id(code), types.FunctionType(code, scope.function.__globals__, closure=cells)
            )
            if ast.dump(definition_of(function), include_attributes=True) == ast.dump(node, include_attributes=True):
                break
    else:
        raise unsupported(node)
    if node.args.defaults:
        raise Refused("a lambda cannot have defaults here. Use the variables around it as they are")
    variables = {name: _name(scope, name) for name in code.co_freevars}
    held = pack([constant(0), *(each for each in variables.values() if takes_room(each.kind))])
    assert isinstance(held.kind, TupleKind)
    return Value(held.code, Closure(held.kind, function, tuple((name, each.kind) for name, each in variables.items())))


def condition(scope: Scope, node: ast.expr) -> str:
    with at(scope, node):
        if isinstance(node, ast.BoolOp):
            word = " and " if isinstance(node.op, ast.And) else " or "
            return f"({word.join(condition(scope, each) for each in node.values)})"
        return operators.truth(scope, value_of(scope, node))


def _either(scope: Scope, node: ast.BoolOp) -> Value:
    values = [value_of(scope, each) for each in node.values]
    kind = common_kind([each.kind for each in values], "the result")
    if kind not in NUMBERS:
        raise Refused("outside a condition, `and` and `or` work on numbers only. Write `a if ... else b`")
    word = " and " if isinstance(node.op, ast.And) else " or "
    return Value(f"({word.join(operators.convert(scope, each, kind).code for each in values)})", kind)


def _comparison(scope: Scope, node: ast.Compare) -> Value:
    left, tests = value_of(scope, node.left), []
    for position, (operator, operand) in enumerate(zip(node.ops, node.comparators, strict=True), 1):
        right = following = sequence(scope, operand)
        if position < len(node.ops):
            first, following = operators.once(scope, right)
            right = Value(first, right.kind)
        tests.append(operators.compare(scope, operator, left, right))
        left = following
    return Value(tests[0] if len(tests) == 1 else f"({' and '.join(tests)})", BOOL)


def _item(scope: Scope, container: Value, index: Value) -> Value:
    if isinstance(container.kind, ArrayKind):
        return agents.read_item(scope, container, index)
    if not isinstance(kind := container.kind, TupleKind):
        raise Refused(f"only a tuple or an array can be indexed, not {misfit(kind)}")
    position = operators.whole(scope, index)
    if index.literal is None:
        container = operators.uniform(scope, container)
        assert isinstance(container.kind, TupleKind)
        return Value(scope.risky(f"{container.code}[{position}]"), container.kind.items[0])
    if not -len(kind.items) <= index.literal < len(kind.items):
        raise Refused(f"the index {index.literal} lies outside a tuple of {len(kind.items)}")
    return Value(f"{container.code}[{int(index.literal) % len(kind.items)}]", kind.items[int(index.literal)])


def _name(scope: Scope, name: str) -> Value:
    function, code = scope.function, scope.function.__code__
    if name in scope.captured:
        return scope.captured[name]
    if (
        name in code.co_varnames
        or name in code.co_cellvars
        or (name in code.co_freevars and name in scope.variables.kinds)
    ):
        if (kind := scope.variables.kinds.get(name)) is None:
            raise Refused(f'"{name}" is read before it has a value')
        if isinstance(kind, Known):
            return Value("None", kind)
        if scope.assigned is None or name in scope.assigned:
            return Value(f"v_{name}", kind)
        scope.variables.doubtful.add(name)
        return Value(f"({scope.call(arithmetic.assigned, f'has_{name}')}, v_{name})[1]", kind)
    if name in code.co_freevars:
        return constant(function.__closure__[code.co_freevars.index(name)].cell_contents)
    for space in (function.__globals__, vars(builtins)):
        if name in space:
            return constant(space[name])
    known = [*scope.variables.kinds, *(each for each in function.__globals__ if not each.startswith("_"))]
    raise Refused(f'"{name}" is not defined.{did_you_mean(name, known)}')


def attribute(scope: Scope, owner: Value, name: str) -> Value:
    kind = owner.kind
    if isinstance(kind, AgentKind):
        if name in kind.table.layer.fields:
            return agents.read_field(scope, owner, name)
        if name in kind.table.layer.arrays:
            row, existing = agents.existing(scope, owner)
            return Value(row, ArrayKind(existing, name))
        return _member(scope, owner, kind.table.layer.agent, name, list(kind.table.layer.fields))
    if isinstance(kind, FoundKind):
        return (
            constant(scope.unit.world.slots.control) if name == "_control" else _member(scope, owner, Found, name, [])
        )
    if isinstance(kind, TupleKind) and name in kind.names:
        return _item(scope, owner, constant(kind.names.index(name)))
    if isinstance(kind, Category) and name == "value":
        return operators.enum_value(scope, owner)
    if isinstance(kind, Known) and isinstance(kind.thing, Method):
        method = kind.thing.function.__name__
        raise Refused(f'{method} is a method, and has no "{name}". Call it, as in {method}(...)')
    if isinstance(kind, Known):
        return _member(scope, owner, kind.thing, name, [])
    raise Refused(
        f'{describe(kind)} has no "{name}".{did_you_mean(name, kind.names) if isinstance(kind, TupleKind) else ""}'
    )


def _member(scope: Scope, owner: Value, holder: Any, name: str, fields: list[str]) -> Value:
    """Look a name up in an agent's class, or in an object that the translator has in hand."""
    if (
        isinstance(owner.kind, Known)
        and (inspect.ismodule(holder) or inspect.isclass(holder))
        and hasattr(holder, name)
    ):
        return constant(getattr(holder, name))
    try:
        found = inspect.getattr_static(holder, name)
    except AttributeError:
        known = [*fields, *(each for each in dir(holder) if not each.startswith("_"))]
        title = getattr(holder, "__name__", type(holder).__name__)
        advise = to_read if isinstance(owner.kind, AgentKind) or isinstance(holder, Model) else did_you_mean
        raise Refused(f'{title} has no "{name}".{advise(name, known)}') from None
    if isinstance(found, SlotValue):
        is_float = found.type.kind == "float"
        return operators.loaded(
            f"fixed_{'float' if is_float else 'int'}(w, {holder._block.offset + found.slot})", found.type
        )
    if found is vars(Agent)["alive"]:
        return agents.is_alive(scope, owner)
    if isinstance(found, property):
        return calls.call_function(scope, found.fget, [owner], {})
    if isinstance(found, staticmethod):
        return constant(found.__func__)
    if isinstance(found, classmethod):
        return constant(Method(found.__func__, constant(holder if inspect.isclass(holder) else type(holder))))
    return constant(Method(found, owner) if inspect.isfunction(found) else found)
