"""Translates statements. `scope` is the reading of the current function, to which they are emitted."""

from __future__ import annotations

import ast
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from life_engine.compiler.frontend import agents, calls, expressions, operators
from life_engine.compiler.frontend.names import local_name
from life_engine.compiler.frontend.scope import Scope
from life_engine.compiler.frontend.types import (
    NUMBERS,
    ArrayType,
    EnumType,
    FoundType,
    Static,
    TupleType,
    Unsupported,
    common_type,
    describe,
    lowered,
)
from life_engine.compiler.frontend.values import Value, constant, variable
from life_engine.compiler.ir import nodes as ir
from life_engine.compiler.ir.building import FALSE, NOTHING, TRUE
from life_engine.compiler.ir.types import BOOL, INT, AgentType
from life_engine.kernels import slots


@contextmanager
def _going_on_after_errors(scope: Scope) -> Iterator[None]:
    """A later line may widen a variable's type, and so end the error in the next reading."""
    try:
        yield
    except Unsupported as error:
        scope.first_error = scope.first_error or error


def translate_body(scope: Scope, body: list[ast.stmt]) -> None:
    """Emit the statements of `body` that can be reached. The first error is kept in the scope, not raised."""
    for node in body:
        if scope.is_reachable:
            with _going_on_after_errors(scope), scope.at(node):
                _statement(scope, node)


def _block(scope: Scope, body: list[ast.stmt]) -> ir.Block:
    with scope.block() as statements:
        translate_body(scope, body)
    return tuple(statements)


def _statement(scope: Scope, node: ast.stmt) -> None:
    value_of = scope.value_of
    match node:
        case ast.Pass() | ast.Expr(ast.Constant()) | ast.AnnAssign(value=None):
            pass
        case ast.Expr(ast.Call() as call):
            if (result := calls.call(scope, call, is_statement=True)).node != NOTHING:
                scope.emit(ir.Evaluate(result.node))
        case ast.Expr(value):
            scope.emit(ir.Evaluate(value_of(value).node))
        case ast.Assign([ast.Tuple(targets)], ast.Tuple(items)) if len(targets) == len(items):
            kept = [scope.keep(value_of(item)) for item in items]  # no tuple is made, so an item may be None
            for each, item in zip(targets, kept, strict=True):
                _assign(scope, each, item)
        case ast.Assign([ast.Attribute() as target], ast.List() as value):
            _assign(scope, target, expressions.sequence(scope, value))
        case ast.Assign([target], value) | ast.AnnAssign(target=target, value=ast.expr() as value):
            _assign(scope, target, value_of(value))
        case ast.Assign(targets, value):
            shared = scope.keep(value_of(value))
            for target in targets:
                _assign(scope, target, shared)
        case ast.AugAssign(ast.Subscript(holder, position), operator, value):
            array, index = (scope.keep(value_of(each)) for each in (holder, position))
            if not isinstance(array.type, ArrayType):
                raise Unsupported("only the items of the agent's own arrays can be assigned")
            before = scope.keep(agents.read_item(scope, array, index))
            agents.write_item(scope, array, index, operators.binary(scope, operator, before, value_of(value)))
        case ast.AugAssign(target, operator, value):
            _assign(scope, target, operators.binary(scope, operator, value_of(target), value_of(value)))
        case ast.Return(value):
            _return(scope, value)
        case ast.If():
            _if(scope, node)
        case ast.For() | ast.While():
            _loop(scope, node)
        case ast.Break():
            scope.emit(ir.Break())
            scope.open_loops[-1], scope.is_reachable = True, False
        case ast.Continue():
            scope.emit(ir.Continue())
            scope.is_reachable = False
        case ast.Raise(ast.Call(error, [] | [_] as message, [])):
            scope.emit(_raise(scope, ast.unparse(error), message))
            scope.is_reachable = False
        case ast.Raise(ast.Name(error)):
            scope.emit(_raise(scope, error, []))
            scope.is_reachable = False
        case ast.Assert(test, message):
            fails = operators.unary(scope, ast.Not(), expressions.condition(scope, test))
            scope.emit(ir.If(fails.node, (_raise(scope, "AssertionError", [message] if message else []),)))
        case _:
            raise expressions.unsupported(node)


def _assign(scope: Scope, target: ast.expr, value: Value) -> None:
    match target:
        case ast.Name(name):
            set_variable(scope, name, value)
        case ast.Attribute(holder, name):
            owner = scope.value_of(holder)
            if not isinstance(owner.type, AgentType):
                problem = f'an agent writes only to itself, so it cannot set "{name}"'
                raise Unsupported(f"{problem}. Change it in the model's `step`")
            agents.write_field(scope, owner, name, value)
        case ast.Subscript(holder, index):
            value = scope.keep(value)
            agents.write_item(scope, scope.value_of(holder), scope.value_of(index), value)
        case ast.Tuple(targets):
            if not isinstance(value.type, TupleType) or len(value.type.items) != len(targets):
                raise Unsupported(f"{describe(value.type)} cannot be unpacked into {len(targets)} names")
            items = scope.keep(value)
            for position, each in enumerate(targets):
                _assign(scope, each, items.item(position))
        case _:
            raise Unsupported("only variables and the agent's own fields can be assigned")


def set_variable(scope: Scope, name: str, value: Value) -> None:
    """Emit the assignment of `value` to the user's variable `name`, whose type is widened to hold it."""
    type = expressions.widen_variable(scope, name, value.type)
    if not isinstance(type, Static):
        scope.emit(ir.Assign(local_name(name), operators.convert(scope, value, type).node))
    elif not value.is_simple:
        scope.emit(ir.Evaluate(value.node))


def _return(scope: Scope, node: ast.expr | None) -> None:
    inferred = scope.inferred
    try:
        value = scope.value_of(node) if node else constant(None)
        inferred.result = type = common_type([inferred.result or value.type, value.type], "the result")
        scope.emit(ir.Return(scope.keep(operators.convert(scope, value, type)).node))
    finally:
        scope.is_reachable = False


def _test(scope: Scope, node: ast.expr) -> ir.Expression:
    with _going_on_after_errors(scope):
        return expressions.condition(scope, node).node
    return FALSE


def _if(scope: Scope, node: ast.If) -> None:
    test, then = _test(scope, node.test), _block(scope, node.body)
    then_goes_on, scope.is_reachable = scope.is_reachable, True
    scope.emit(ir.If(test, then, _block(scope, node.orelse)))
    scope.is_reachable |= then_goes_on


def _loop(scope: Scope, node: ast.For | ast.While) -> None:
    is_endless = isinstance(node, ast.While) and isinstance(node.test, ast.Constant) and bool(node.test.value)
    scope.open_loops.append(False)
    try:
        if isinstance(node, ast.While):
            test = _test(scope, node.test)
            loop: ir.Loop = ir.While((), TRUE if is_endless else test, _block(scope, node.body))
        else:
            loop = _for(scope, node)
    finally:
        is_left_by_break, scope.is_reachable = scope.open_loops.pop(), not is_endless
    scope.emit(replace(loop, otherwise=_block(scope, node.orelse)))
    scope.is_reachable |= is_left_by_break


def _for(scope: Scope, node: ast.For) -> ir.Loop:
    def body(item: Callable[[], Value]) -> ir.Block:
        with scope.block() as statements:
            _assign(scope, node.target, item())
            translate_body(scope, node.body)
        return tuple(statements)

    name = scope.temporary()
    if isinstance(node.iter, ast.Call) and ast.unparse(node.iter.func) == "range":
        function, (given, _), _ = calls.callee_of(scope, node.iter)
        if function is range and 1 <= len(given) <= 3:
            bounds = tuple(operators.as_int(scope, each).node for each in given)
            step_may_be_zero = len(given) == 3 and not given[2].literal
            return ir.ForRange(name, bounds, step_may_be_zero, body(lambda: variable(name, INT)), line=scope.line)
    items = expressions.sequence(scope, node.iter)
    if not isinstance(found := items.type, FoundType):
        items, type = operators.of_one_type(scope, items)
        return ir.ForItems(name, items.node, body(lambda: variable(name, type)))
    cursor = variable(name, found.held)
    owner_and_cursor = calls.Arguments([Value(NOTHING, found.owner), cursor], {})
    scope.emit(ir.Assign(name, items.node))
    advance = ir.Assign(name, calls.call_function(scope, found.advance, owner_and_cursor).node)
    is_on_an_item = ir.Binary(BOOL, ">=", cursor.item(0).node, constant(0).node)
    return ir.While((advance,), is_on_an_item, body(lambda: calls.call_function(scope, found.item, owner_and_cursor)))


def _raise(scope: Scope, error: str, message: list[ast.expr]) -> ir.Raise:
    parts: list[str | ir.Placeholder] = []
    values: list[ir.Expression] = []
    for part in message[0].values if message and isinstance(message[0], ast.JoinedStr) else message:
        if isinstance(part, ast.Constant):
            parts.append(str(part.value))
            continue
        value = scope.value_of(part.value if isinstance(part, ast.FormattedValue) else part)
        if len(values) == slots.MAX_VALUES or not (value.type in NUMBERS or isinstance(value.type, EnumType)):
            raise Unsupported(f"a message holds text and up to {slots.MAX_VALUES} numbers or enum members")
        written = getattr(getattr(part, "format_spec", None), "values", [])
        specification = "".join(str(each.value) for each in written if isinstance(each, ast.Constant))
        members = value.type.field.members if isinstance(value.type, EnumType) else ()
        choices = tuple(_formatted(member, specification) for member in members)
        parts.append(ir.Placeholder(lowered(value.type), specification, choices))
        values.append(value.node)
    return ir.Raise(ir.Message(error, tuple(parts)), tuple(values), line=scope.line)


def _formatted(member: object, specification: str) -> str:
    try:
        return format(member, specification)
    except ValueError:
        return str(member)
