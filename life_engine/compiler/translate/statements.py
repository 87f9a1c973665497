"""Translates statements, and follows which variables surely have a value."""

from __future__ import annotations

import ast
from collections.abc import Iterator
from contextlib import contextmanager

from life_engine.compiler import slots
from life_engine.compiler.translate import agents, calls, expressions, operators
from life_engine.compiler.translate.kinds import (
    FLOAT,
    INT,
    NUMBERS,
    AgentKind,
    ArrayKind,
    Category,
    FoundKind,
    Known,
    Refused,
    TupleKind,
    Value,
    common_kind,
    constant,
    describe,
)
from life_engine.compiler.translate.scope import Loop, Scope


@contextmanager
def _for_now(scope: Scope) -> Iterator[None]:
    """Go on after a refusal: a later line may widen a variable, and settle it for the next pass."""
    try:
        yield
    except Refused as refusal:
        scope.refusal = scope.refusal or refusal


def write_body(scope: Scope, body: list[ast.stmt]) -> None:
    for node in body:
        if scope.assigned is not None:
            with _for_now(scope), expressions.at(scope, node):
                _write(scope, node)


def _write(scope: Scope, node: ast.stmt) -> None:
    match node:
        case ast.Pass() | ast.Expr(ast.Constant()) | ast.AnnAssign(value=None):
            pass
        case ast.Expr(ast.Call() as call):
            if (result := calls.call(scope, call, statement=True)).code != "None":
                scope.emit(result.code)
        case ast.Expr(value):
            scope.emit(expressions.value_of(scope, value).code)
        case ast.Assign([ast.Tuple(targets)], ast.Tuple(items)) if len(targets) == len(items):
            kept = [scope.keep(expressions.value_of(scope, item)) for item in items]  # no tuple, so None may be one
            for each, item in zip(targets, kept, strict=True):
                assign(scope, each, item)
        case ast.Assign([ast.Attribute() as target], ast.List() as value):
            assign(scope, target, expressions.sequence(scope, value))
        case ast.Assign([target], value) | ast.AnnAssign(target=target, value=ast.expr() as value):
            assign(scope, target, expressions.value_of(scope, value))
        case ast.Assign(targets, value):
            shared = scope.keep(expressions.value_of(scope, value))
            for target in targets:
                assign(scope, target, shared)
        case ast.AugAssign(ast.Subscript(holder, position), operator, value):
            array, index = (scope.keep(expressions.value_of(scope, each)) for each in (holder, position))
            if not isinstance(array.kind, ArrayKind):
                raise Refused("only the items of the agent's own arrays can be assigned")
            before = scope.keep(agents.read_item(scope, array, index))
            agents.write_item(
                scope, array, index, operators.binary(scope, operator, before, expressions.value_of(scope, value))
            )
        case ast.AugAssign(target, operator, value):
            before, change = expressions.value_of(scope, target), expressions.value_of(scope, value)
            assign(scope, target, operators.binary(scope, operator, before, change))
        case ast.Return(value):
            write_return(scope, value)
        case ast.If():
            _if(scope, node)
        case ast.For() | ast.While():
            _loop(scope, node)
        case ast.Break():
            scope.emit(f"{scope.loops[-1].broken} = True")
            scope.emit("break")
            scope.loops[-1].exits.append(scope.assigned)
            scope.assigned = None
        case ast.Continue():
            scope.emit("continue")
            scope.assigned = None
        case ast.Raise(ast.Call(error, [] | [_] as message, [])):
            _raise(scope, ast.unparse(error), message)
            scope.assigned = None
        case ast.Raise(ast.Name(error)):
            _raise(scope, error, [])
            scope.assigned = None
        case ast.Assert(test, message):
            with scope.block(f"if not {expressions.condition(scope, test)}:"):
                _raise(scope, "AssertionError", [message] if message else [])
        case _:
            raise expressions.unsupported(node)


def assign(scope: Scope, target: ast.expr, value: Value) -> None:
    match target:
        case ast.Name(name):
            set_variable(scope, name, value)
        case ast.Attribute(holder, name):
            owner = expressions.value_of(scope, holder)
            if not isinstance(owner.kind, AgentKind):
                raise Refused(
                    f'an agent writes only to itself, so it cannot set "{name}". Change it in the model\'s `step`'
                )
            agents.write_field(scope, owner, name, value)
        case ast.Subscript(holder, index):
            value = scope.keep(value)
            agents.write_item(scope, expressions.value_of(scope, holder), expressions.value_of(scope, index), value)
        case ast.Tuple(targets):
            if not isinstance(value.kind, TupleKind) or len(value.kind.items) != len(targets):
                raise Refused(f"{describe(value.kind)} cannot be unpacked into {len(targets)} names")
            items = scope.keep(value).code
            for position, (each, kind) in enumerate(zip(targets, value.kind.items, strict=True)):
                assign(scope, each, Value(f"{items}[{position}]", kind))
        case _:
            raise Refused("only variables and the agent's own fields can be assigned")


def set_variable(scope: Scope, name: str, value: Value) -> None:
    kinds = scope.variables.kinds
    kinds[name] = kind = common_kind([kinds.get(name, value.kind), value.kind], f'"{name}"')
    if not isinstance(kind, Known):
        scope.emit(f"v_{name} = {operators.convert(scope, value, kind).code}")
    if name in scope.variables.doubtful:
        scope.emit(f"has_{name} = True")
    if scope.assigned is not None:
        scope.assigned = scope.assigned | {name}


def write_return(scope: Scope, node: ast.expr | None) -> None:
    variables = scope.variables
    try:
        value = expressions.value_of(scope, node) if node else constant(None)
        variables.result = kind = common_kind([variables.result or value.kind, value.kind], "the result")
        result = scope.keep(operators.convert(scope, value, kind)).code
        if variables.fails:
            scope.emit(f"set_int(w, {scope.line_slot}, 0)")
        scope.emit(f"return {result}")
    finally:
        scope.assigned = None


def _merged(paths: list[set[str] | None]) -> set[str] | None:
    reached = [path for path in paths if path is not None]
    return set.intersection(*reached) if reached else None


def _test(scope: Scope, node: ast.expr) -> str:
    with _for_now(scope):
        return expressions.condition(scope, node)
    return "False"


def _if(scope: Scope, node: ast.If) -> None:
    before, ends = scope.assigned, []
    for header, body in ((f"if {_test(scope, node.test)}:", node.body), ("else:", node.orelse)):
        scope.assigned = before
        if body:
            with scope.block(header):
                write_body(scope, body)
        ends.append(scope.assigned)
    scope.assigned = _merged(ends)


def _loop(scope: Scope, node: ast.For | ast.While) -> None:
    loop, before = Loop(scope.temporary()), scope.assigned
    scope.emit(f"{loop.broken} = False")
    scope.loops.append(loop)
    try:
        with _repeated(scope, node):
            write_body(scope, node.body)
    finally:
        scope.loops.pop()
        scope.assigned = before
    if isinstance(node, ast.While) and isinstance(node.test, ast.Constant) and node.test.value:
        scope.assigned = None
    elif node.orelse:
        with scope.block(f"if not {loop.broken}:"):
            write_body(scope, node.orelse)
    scope.assigned = _merged([scope.assigned, *loop.exits])


@contextmanager
def _repeated(scope: Scope, node: ast.For | ast.While) -> Iterator[None]:
    if isinstance(node, ast.While):
        with scope.block("while True:"):
            with scope.block(f"if not {_test(scope, node.test)}:"):
                scope.emit("break")
            yield
        return
    is_range = isinstance(node.iter, ast.Call) and ast.unparse(node.iter.func) == "range"
    function, positional, _ = (
        calls.callee_of(scope, node.iter) if is_range and isinstance(node.iter, ast.Call) else (None, [], {})
    )
    if function is range and 1 <= len(positional) <= 3:
        items = Value(f"range({', '.join(operators.whole(scope, each) for each in positional)})", TupleKind((INT,)))
        if len(positional) == 3 and not positional[2].literal:
            scope.risky(items.code)
    elif isinstance((items := expressions.sequence(scope, node.iter)).kind, FoundKind):
        found, owner, cursor = items.kind, Value("None", items.kind.owner), Value(scope.temporary(), items.kind.held)
        scope.emit(f"{cursor.code} = {items.code}")
        with scope.block("while True:"):
            scope.emit(f"{cursor.code} = {calls.call_function(scope, found.advance, [owner, cursor], {}).code}")
            with scope.block(f"if {cursor.code}[0] < 0:"):
                scope.emit("break")
            assign(scope, node.target, calls.call_function(scope, found.item, [owner, cursor], {}))
            yield
        return
    else:
        items = operators.uniform(scope, items)
    assert isinstance(items.kind, TupleKind)
    item = scope.temporary()
    with scope.block(f"for {item} in {items.code}:"):
        assign(scope, node.target, Value(item, items.kind.items[0]))
        yield


def _raise(scope: Scope, error: str, message: list[ast.expr]) -> None:
    """Compiled code stores the numbers of the message, and Python puts the text around them."""
    pieces: list[str | tuple[int, Value, str]] = []
    numbers = 0
    for part in message[0].values if message and isinstance(message[0], ast.JoinedStr) else message:
        if isinstance(part, ast.Constant):
            pieces.append(str(part.value))
            continue
        value = expressions.value_of(scope, part.value if isinstance(part, ast.FormattedValue) else part)
        if numbers == slots.MAX_VALUES or not (value.kind in NUMBERS or isinstance(value.kind, Category)):
            raise Refused(f"a message holds text and up to {slots.MAX_VALUES} numbers or enum members")
        specification = getattr(getattr(part, "format_spec", None), "values", [])
        pieces.append(
            (
                slots.VALUES + numbers,
                value,
                "".join(getattr(each, "value", "") for each in specification if isinstance(each, ast.Constant)),
            )
        )
        scope.emit(f"set_{'float' if value.kind is FLOAT else 'int'}(w, {slots.VALUES + numbers}, {value.code})")
        numbers += 1

    def text(control: slots.Block) -> str:
        shown = (piece if isinstance(piece, str) else _shown(control, *piece) for piece in pieces)
        return f"{error}: {''.join(shown)}".removesuffix(": ")

    scope.unit.raises.append(text)
    scope.emit(scope.risky(f"raise Raised({len(scope.unit.raises) - 1})"))


def _shown(control: slots.Block, slot: int, value: Value, specification: str) -> str:
    number = (control.floats if value.kind is FLOAT else control.ints).item(slot)
    if isinstance(value.kind, Category):
        number = value.kind.type.decode(number)
    elif value.kind not in (INT, FLOAT):
        number = bool(number)
    try:
        return format(number, specification)
    except ValueError:
        return str(number)
