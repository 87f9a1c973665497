"""Translates expressions. `scope` is the reading of the current function, and `node` is a part of its syntax tree."""

from __future__ import annotations

import ast
import inspect
import types
from typing import Literal

from life_engine.compiler.frontend import agents, calls, operators
from life_engine.compiler.frontend.names import local_name, read_attribute, read_name
from life_engine.compiler.frontend.scope import Scope
from life_engine.compiler.frontend.types import (
    NUMBERS,
    ArrayType,
    LambdaType,
    MethodType,
    TupleType,
    Type,
    Unsupported,
    common_type,
    has_value,
    lowered,
)
from life_engine.compiler.frontend.values import Value, constant, describe_misplaced, make_tuple
from life_engine.compiler.ir import nodes as ir
from life_engine.compiler.ir.types import BOOL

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


def unsupported(node: ast.AST) -> Unsupported:
    """The error for syntax that cannot be compiled, with the remedy if one is known."""
    text = ast.unparse(node).splitlines()[0][:40]
    general = f"`{text}` cannot be compiled. Agents' code uses numbers, tuples, if, for and while"
    return Unsupported(_REMEDIES.get(type(node), general))


def value_of(scope: Scope, node: ast.expr) -> Value:
    """Translate an expression."""
    with scope.at(node):
        match node:
            case ast.Constant():
                return constant(node.value)
            case ast.Name():
                return read_name(scope, node.id)
            case ast.Attribute():
                return read_attribute(scope, value_of(scope, node.value), node.attr)
            case ast.Call():
                return calls.call(scope, node, is_statement=False)
            case ast.BinOp():
                return operators.binary(scope, node.op, value_of(scope, node.left), value_of(scope, node.right))
            case ast.UnaryOp(op=ast.Not()):
                return operators.unary(scope, node.op, condition(scope, node.operand))
            case ast.UnaryOp():
                return operators.unary(scope, node.op, value_of(scope, node.operand))
            case ast.Compare():
                return _comparison(scope, node)
            case ast.BoolOp():
                return _and_or(scope, node)
            case ast.IfExp():
                test, values = condition(scope, node.test), [value_of(scope, node.body), value_of(scope, node.orelse)]
                type = common_type([each.type for each in values], "the result")
                then, otherwise = (operators.convert(scope, each, type).node for each in values)
                return Value(ir.Choose(lowered(type), test.node, then, otherwise), type)
            case ast.NamedExpr(ast.Name(name), inner):
                value = value_of(scope, inner)
                if not has_value(type := widen_variable(scope, name, value.type)):
                    return value
                return Value(ir.Bind(lowered(type), local_name(name), operators.convert(scope, value, type).node), type)
            case ast.Tuple():
                return make_tuple([value_of(scope, item) for item in node.elts])
            case ast.Subscript():
                return _item(scope, value_of(scope, node.value), value_of(scope, node.slice))
        raise unsupported(node)


def widen_variable(scope: Scope, name: str, type: Type) -> Type:
    """Let the variable `name` hold a value of `type` too. Returns the variable's type."""
    variables = scope.inferred.variables
    variables[name] = common_type([variables.get(name, type), type], f'"{name}"')
    return variables[name]


def sequence(scope: Scope, node: ast.expr) -> Value:
    """Translate an expression that is only looked through. A list display or an array is then as good as a tuple."""
    if isinstance(node, ast.List | ast.Set):
        return make_tuple([value_of(scope, item) for item in node.elts])
    value = value_of(scope, node)
    return agents.items_of(scope, value) if isinstance(value.type, ArrayType) else value


def argument(scope: Scope, node: ast.expr) -> Value:
    """Translate the argument of a call. A lambda takes the variables around it as they are when it is passed."""
    if not isinstance(node, ast.Lambda):
        value = sequence(scope, node)
        if (method := value.method) and has_value(method.owner.type):
            return method.owner.as_type(MethodType(method.owner.type, method.function))
        return value
    function = _function_of(scope, node)
    if node.args.defaults:
        raise Unsupported("a lambda cannot have defaults here. Use the variables around it as they are")
    variables = {name: read_name(scope, name) for name in function.__code__.co_freevars}
    held = make_tuple([constant(0), *(each for each in variables.values() if has_value(each.type))])
    assert isinstance(held.type, TupleType)
    return held.as_type(LambdaType(held.type, function, tuple((name, each.type) for name, each in variables.items())))


def _function_of(scope: Scope, node: ast.Lambda) -> types.FunctionType:
    for code in scope.function.__code__.co_consts:
        if inspect.iscode(code) and code.co_name == "<lambda>":
            cells = tuple(types.CellType() for _ in code.co_freevars)
            made = types.FunctionType(code, scope.function.__globals__, closure=cells)
            function: types.FunctionType = scope.environment.lambdas.setdefault(id(code), made)
            if ast.dump(calls.source_of(function), include_attributes=True) == ast.dump(node, include_attributes=True):
                return function
    raise unsupported(node)


def condition(scope: Scope, node: ast.expr) -> Value:
    """Translate an expression of which only the truth matters, so that `and` and `or` may join any types."""
    with scope.at(node):
        if isinstance(node, ast.BoolOp):
            return Value(
                ir.Logical(BOOL, _word(node), tuple(condition(scope, each).node for each in node.values)), BOOL
            )
        return operators.as_bool(scope, value_of(scope, node))


def _word(node: ast.BoolOp) -> Literal["and", "or"]:
    return "and" if isinstance(node.op, ast.And) else "or"


def _and_or(scope: Scope, node: ast.BoolOp) -> Value:
    values = [value_of(scope, each) for each in node.values]
    type = common_type([each.type for each in values], "the result")
    if type not in NUMBERS:
        raise Unsupported("outside a condition, `and` and `or` work on numbers only. Write `a if ... else b`")
    operands = tuple(operators.convert(scope, each, type).node for each in values)
    return Value(ir.Logical(lowered(type), _word(node), operands), type)


def _comparison(scope: Scope, node: ast.Compare) -> Value:
    left, tests = value_of(scope, node.left), []
    for position, (operator, operand) in enumerate(zip(node.ops, node.comparators, strict=True), 1):
        right = following = sequence(scope, operand)
        if position < len(node.ops):
            right, following = scope.once(right)
        tests.append(operators.compare(scope, operator, left, right).node)
        left = following
    return Value(tests[0] if len(tests) == 1 else ir.Logical(BOOL, "and", tuple(tests)), BOOL)


def _item(scope: Scope, container: Value, index: Value) -> Value:
    if isinstance(container.type, ArrayType):
        return agents.read_item(scope, container, index)
    if not isinstance(container.type, TupleType):
        raise Unsupported(f"only a tuple or an array can be indexed, not {describe_misplaced(container)}")
    position, count = operators.as_int(scope, index), len(container.type.items)
    if index.literal is None:
        items, type = operators.of_one_type(scope, container)
        return Value(ir.TupleItem(lowered(type), items.node, position.node, checked=True, line=scope.line), type)
    if not -count <= index.literal < count:
        raise Unsupported(f"the index {index.literal} lies outside a tuple of {count}")
    return container.item(int(index.literal) % count)
