"""Translates expressions. `scope` is the reading of the current function, and `node` is a part of its syntax tree."""

from __future__ import annotations

import ast
import inspect
import types
from collections.abc import Iterator
from functools import partial, reduce
from typing import Literal

from life_engine.compiler.frontend import agents, calls, lists, operators, tables
from life_engine.compiler.frontend.names import is_variable, read_attribute, read_name
from life_engine.compiler.frontend.scope import Scope, local_name
from life_engine.compiler.frontend.types import (
    NUMBERS,
    ArrayType,
    GeneratorType,
    ListType,
    LoopType,
    MethodType,
    TableType,
    TupleType,
    Unsupported,
    common_type,
    has_value,
    lowered,
)
from life_engine.compiler.frontend.values import (
    OTHER_CONTAINERS,
    Value,
    as_lambda,
    constant,
    describe_misplaced,
    hold_variables,
    make_tuple,
    variable,
)
from life_engine.compiler.ir import nodes as ir
from life_engine.compiler.ir.building import FALSE, TRUE
from life_engine.compiler.ir.types import BOOL, NONE

_REMEDIES: dict[type[ast.AST], str] = {
    **dict.fromkeys((ast.Dict, ast.DictComp), f"compiled agents cannot use a dict. {OTHER_CONTAINERS}"),
    **dict.fromkeys((ast.Set, ast.SetComp), f"compiled agents cannot use a set. {OTHER_CONTAINERS}"),
    ast.JoinedStr: "compiled agents cannot build text. Assign a constant, and keep numbers in fields of their own",
    ast.GeneratorExp: "a generator works only as the argument of a call. Write it in square brackets, for a list",
    ast.Starred: "* works only within square brackets. Name each argument or variable",
    ast.Lambda: "a lambda works only as the argument of a call. Write a method, or a function at module level",
}


def unsupported(node: ast.AST) -> Unsupported:
    """The error for syntax that cannot be compiled, with the remedy if one is known."""
    text = ast.unparse(node).splitlines()[0][:40]
    general = f"`{text}` cannot be compiled. Write it with if, for and while, or use `agents(compiled=False)`"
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
                return binary(scope, node.op, value_of(scope, node.left), value_of(scope, node.right))
            case ast.UnaryOp(op=ast.Not()):
                return operators.unary(scope, node.op, condition(scope, node.operand))
            case ast.UnaryOp():
                return operators.unary(scope, node.op, value_of(scope, node.operand))
            case ast.Compare():
                return _comparison(scope, node)
            case ast.BoolOp():
                return _and_or(scope, node)
            case ast.IfExp():
                test = condition(scope, node.test)
                if is_decided(scope, node.test, test.node):
                    return value_of(scope, node.body if test.literal else node.orelse)
                values = [value_of(scope, node.body), value_of(scope, node.orelse)]
                type = common_type([each.type for each in values], "the result")
                then, otherwise = (operators.convert(scope, each, type).node for each in values)
                return Value(ir.Choose(lowered(type), test.node, then, otherwise), type)
            case ast.NamedExpr(ast.Name(name), inner):
                return _named(scope, name, value_of(scope, inner))
            case ast.List(items) if any(isinstance(item, ast.Starred) for item in items):
                parts = (
                    lists.copy(scope, argument(scope, item.value))
                    if isinstance(item, ast.Starred)
                    else lists.display(scope, [value_of(scope, item)])
                    for item in items
                )
                return reduce(partial(lists.binary, scope, ast.Add()), parts)
            case ast.List():
                return lists.display(scope, [value_of(scope, item) for item in node.elts])
            case ast.ListComp():
                return lists.copy(scope, _generator(scope, node))
            case ast.Subscript(holder, ast.Slice() as part):
                return _slice(scope, value_of(scope, holder), part)
            case ast.Tuple():
                return make_tuple([value_of(scope, item) for item in node.elts])
            case ast.Subscript():
                return read_item(scope, value_of(scope, node.value), value_of(scope, node.slice))
        raise unsupported(node)


def binary(scope: Scope, operator: ast.operator, left: Value, right: Value) -> Value:
    """`left` and `right` under an `operator`, whether they are numbers or lists."""
    if isinstance(left.type, ListType) or isinstance(right.type, ListType):
        return lists.binary(scope, operator, left, right)
    return operators.binary(scope, operator, left, right)


def _named(scope: Scope, name: str, value: Value) -> Value:
    """`name := value`"""
    if scope.is_in_comprehension:
        scope.captured[name] = variable(temporary := scope.temporary(), value.type)
        return Value(ir.Bind(value.node.type, temporary, value.node), value.type)
    if not has_value(type := scope.widen(name, value.type)):
        return value
    return Value(ir.Bind(lowered(type), local_name(name), operators.convert(scope, value, type).node), type)


def _free_names(node: ast.AST, bound: frozenset[str]) -> Iterator[str]:
    """The names that `node` reads, without those that are `bound` or that it binds itself."""
    if isinstance(node, ast.Name):
        yield from {node.id} - bound
    elif isinstance(node, ast.Lambda):
        yield from _free_names(node.body, bound | {each.arg for each in node.args.args})
    elif isinstance(node, ast.ListComp | ast.GeneratorExp):
        bound |= {each.target.id for each in ast.walk(node) if isinstance(each, ast.NamedExpr)}
        for clause in node.generators:
            yield from _free_names(clause.iter, bound)
            bound |= {each.id for each in ast.walk(clause.target) if isinstance(each, ast.Name)}
            yield from (name for test in clause.ifs for name in _free_names(test, bound))
        yield from _free_names(node.elt, bound)
    else:
        yield from (name for part in ast.iter_child_nodes(node) for name in _free_names(part, bound))


def _generator(scope: Scope, node: ast.ListComp | ast.GeneratorExp) -> Value:
    """A comprehension that has not run yet, with the variables that it takes from around it."""
    for each in ast.walk(node):
        if (
            isinstance(each, ast.NamedExpr)
            and not scope.is_in_comprehension
            and each.target.id in scope.inferred.variables
        ):
            raise Unsupported(
                f'"{each.target.id}" is a variable of the function, so a comprehension cannot assign it. Write a loop'
            )
    names = dict.fromkeys(name for name in _free_names(node, frozenset()) if is_variable(scope, name))
    variables = {name: read_name(scope, name) for name in names}
    held = hold_variables(variables)
    assert isinstance(held.type, TupleType)
    return held.as_type(
        GeneratorType(held.type, node, scope.function, tuple((name, each.type) for name, each in variables.items()))
    )


def _slice(scope: Scope, container: Value, part: ast.Slice) -> Value:
    if isinstance(container.type, ArrayType | TupleType | TableType | LoopType):
        container = lists.copy(scope, container)
    if not isinstance(container.type, ListType):
        raise Unsupported(f"only a list can be sliced, not {describe_misplaced(container)}")
    return lists.sliced(scope, container, part)


def _fits_a_tuple(node: ast.expr) -> bool:
    return not (isinstance(node, ast.Starred) or (isinstance(node, ast.Constant) and node.value is None))


def sequence(scope: Scope, node: ast.expr) -> Value:
    """Translate an expression that is only looked through. A list display or an array is then as good as a tuple."""
    if isinstance(node, ast.List | ast.Set) and node.elts and all(map(_fits_a_tuple, node.elts)):
        return make_tuple([value_of(scope, item) for item in node.elts])
    value = value_of(scope, node)
    return agents.items_of(scope, value) if isinstance(value.type, ArrayType) else value


def argument(scope: Scope, node: ast.expr) -> Value:
    """Translate the argument of a call. A lambda takes the variables around it as they are when it is passed."""
    if isinstance(node, ast.GeneratorExp):
        with scope.at(node):
            return _generator(scope, node)
    if not isinstance(node, ast.Lambda):
        value = sequence(scope, node)
        if (method := value.method) and has_value(method.owner.type):
            return method.owner.as_type(MethodType(method.owner.type, method.function))
        return value
    function = _function_of(scope, node)
    if node.args.defaults:
        raise Unsupported("a lambda cannot have defaults here. Use the variables around it as they are")
    return as_lambda(function, {name: read_name(scope, name) for name in function.__code__.co_freevars})


def _inner_code(code: types.CodeType) -> Iterator[types.CodeType]:
    for inner in filter(inspect.iscode, code.co_consts):
        yield inner
        yield from _inner_code(inner)


def _function_of(scope: Scope, node: ast.Lambda) -> types.FunctionType:
    for code in _inner_code(scope.function.__code__):
        if code.co_name == "<lambda>":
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
            tests, neutral = [], TRUE if _word(node) == "and" else FALSE
            for each in node.values:
                test = condition(scope, each).node
                if not is_decided(scope, each, test):
                    tests.append(test)
                elif test != neutral:
                    tests.append(test)
                    break
            tests = tests or [neutral]
            return Value(tests[0] if len(tests) == 1 else ir.Logical(BOOL, _word(node), tuple(tests)), BOOL)
        return operators.as_bool(scope, value_of(scope, node))


def is_decided(scope: Scope, node: ast.expr, test: ir.Expression) -> bool:
    """Whether the branch that the `test`, which is written as `node`, rules out is not to be translated.

    That holds for a constant test in the engine's code, and for one of a parameter that is given None and keeps it.
    """
    names = (each.id for each in ast.walk(node) if isinstance(each, ast.Name))
    is_about_none = any(scope.inferred.variables.get(name) is NONE and name in scope.parameters for name in names)
    return isinstance(test, ir.Constant) and (scope.reads_engine_code or is_about_none)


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
        is_searched = isinstance(operator, ast.In | ast.NotIn)
        right = following = argument(scope, operand) if is_searched else value_of(scope, operand)
        if not is_searched and ArrayType in (type(left.type), type(right.type)):
            raise Unsupported("an array cannot be compared as a whole. Write list(...) around it")
        if position < len(node.ops):
            right, following = scope.once(right)
        tests.append(operators.compare(scope, operator, left, right).node)
        left = following
    return Value(tests[0] if len(tests) == 1 else ir.Logical(BOOL, "and", tuple(tests)), BOOL)


def read_item(scope: Scope, container: Value, index: Value) -> Value:
    """The item of `container` at `index`."""
    if isinstance(container.type, ArrayType):
        return agents.read_item(scope, container, index)
    if isinstance(container.type, TableType):
        return tables.read(scope, container, index)
    if isinstance(container.type, LoopType) and container.type.kind == "range":
        container = lists.copy(scope, container)
    if isinstance(container.type, ListType):
        return lists.read(scope, container, index)
    if not isinstance(container.type, TupleType):
        raise Unsupported(f"only a list, a tuple or a table can be indexed, not {describe_misplaced(container)}")
    position, count = operators.as_int(scope, index), len(container.type.items)
    if index.literal is None:
        items, type = operators.of_one_type(scope, container)
        return Value(ir.TupleItem(lowered(type), items.node, position.node, checked=True, line=scope.line), type)
    if not -count <= index.literal < count:
        raise Unsupported(f"the index {index.literal} lies outside a tuple of {count}")
    return container.item(int(index.literal) % count)
