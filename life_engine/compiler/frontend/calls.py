"""Translates calls: of the user's functions, of the layers' methods, and of Python's library.

`scope` is the reading of the current function.
"""

from __future__ import annotations

import ast
import inspect
import itertools
import math
import sysconfig
import typing
from collections.abc import Callable
from typing import Any, NamedTuple

from life_engine.base.errors import is_user_code
from life_engine.compiler.frontend import agents, operators
from life_engine.compiler.frontend.intrinsics import INTRINSICS, check_radius
from life_engine.compiler.frontend.library import LIBRARY
from life_engine.compiler.frontend.scope import Scope
from life_engine.compiler.frontend.types import (
    LambdaType,
    MethodType,
    Static,
    TupleType,
    Type,
    Unsupported,
    describe,
    has_value,
    lowered,
)
from life_engine.compiler.frontend.values import Method, Value, after, constant, make_tuple
from life_engine.compiler.ir import nodes as ir
from life_engine.compiler.ir.building import NOTHING
from life_engine.compiler.ir.types import BOOL, FLOAT, INT, NONE, AgentType, Scalar
from life_engine.kernels.jit import Native
from life_engine.modelling.access import MODEL_CODE_ONLY
from life_engine.modelling.agent import Agent
from life_engine.modelling.layers.agents import AgentLayer
from life_engine.modelling.queries import is_for_model_code
from life_engine.modelling.source import SourceNotFound, definition_of

_ADVICE = {
    "print": "Print from agents with --interpret, or record a field",
    "breakpoint": "Debug with --interpret",
    "range": "It works as the subject of a for loop",
    "sum": "Keep a running total in a for loop, or ask what a sensor found for its sum(lambda other: ...)",
    "clip": "Write min(max(x, low), high)",
    **dict.fromkeys(("enumerate", "zip"), "Loop over range(len(...)), or count in a variable"),
    **dict.fromkeys(
        ("list", "sorted", "any", "all", "filter", "mean"),
        "Write a for loop, or ask what a sensor found for its count(), any(), mean() or best()",
    ),
}
_CONVERSIONS: dict[Type, Callable[[Scope, Value], Value]] = {
    FLOAT: operators.as_float,
    INT: operators.as_int,
    BOOL: operators.as_bool,
}


class Arguments(NamedTuple):
    """The arguments of a call as they are written. A method's object is the first."""

    positional: list[Value]
    keywords: dict[str, Value]


def source_of(function: Any) -> ast.FunctionDef | ast.Lambda:
    """The syntax tree of `function`."""
    try:
        return definition_of(function)
    except SourceNotFound as error:
        raise Unsupported(str(error)) from None


def callee_of(scope: Scope, node: ast.Call) -> tuple[Any, Arguments, list[Value]]:
    """What the call `node` calls, its arguments, and what must be evaluated before those.

    What it calls is a Python object, or the Value of a lambda.
    """
    callee: Any
    before: list[Value] = []
    match node.func:
        case ast.Attribute(value=ast.Call(func=ast.Name(id="super"), args=[]), attr=name):
            callee = _inherited(scope, name)
        case _:
            found = scope.value_of(node.func)
            if not isinstance(found.type, Static | LambdaType | MethodType):
                raise Unsupported(f"{describe(found.type)} cannot be called")
            callee = found.method or (found.thing if isinstance(found.type, Static) else found)
            before = [found] if isinstance(found.type, Static) else []
    owner = [callee.owner] if isinstance(callee, Method) else []
    function: Any = callee.function if owner else callee
    if function is type(scope.environment.world).require_model_code:
        raise Unsupported(MODEL_CODE_ONLY.format(ast.literal_eval(node.args[0])))
    if is_for_model_code(function):
        raise Unsupported(MODEL_CODE_ONLY.format(f"call {function.__name__}() on"))
    if not owner and not isinstance(function, Value) and function not in INTRINSICS:
        _check_callable(function)
    if any(keyword.arg is None for keyword in node.keywords):
        raise Unsupported("** cannot be compiled. Name each argument")
    positional = [scope.argument(each) for each in node.args]
    keywords = {each.arg or "": scope.argument(each.value) for each in node.keywords}
    return function, Arguments(owner + positional, keywords), before


def _check_callable(function: Any) -> None:
    name, module = getattr(function, "__name__", type(function).__name__), getattr(function, "__module__", None) or ""
    if isinstance(function, Native) or function in LIBRARY or hasattr(function, "_fields") or function is range:
        return
    if "random" in (module + repr(function)).lower() and not _can_be_translated(function):
        raise Unsupported(f"{name}() would differ between runs. Draw with world.random(), world.normal() and the like")
    if inspect.isclass(function) and issubclass(function, Agent):
        raise Unsupported(f"{name}() makes no agent. Call its layer's spawn(x=..., y=...)")
    if not _can_be_translated(function):
        advice = _ADVICE.get(name, "Agents call math, their own methods and the functions of the model")
        if getattr(math, name, None) in LIBRARY:
            advice = f"Use math.{name}()"
        raise Unsupported(f"{name}() cannot be compiled. {advice}")


def _can_be_translated(function: Any) -> bool:
    if not inspect.isfunction(function) or function.__module__.partition(".")[0] in ("numpy", "scipy", "pandas"):
        return False
    file = function.__code__.co_filename
    return "site-packages" in file or not file.startswith(sysconfig.get_path("stdlib"))


def _inherited(scope: Scope, name: str) -> Method:
    code = scope.function.__code__
    owner = scope.value_of(ast.Name(code.co_varnames[0], lineno=scope.line))
    cls = scope.function.__closure__[code.co_freevars.index("__class__")].cell_contents
    actual = (
        scope.environment.layers[owner.type.layer].agent if isinstance(owner.type, AgentType) else type(owner.thing)
    )
    bases = super(cls, actual)
    function = scope.environment.lookups.read(bases, name, lambda: getattr(bases, name, None))
    if not inspect.isfunction(function):
        raise Unsupported(f'no base class of {cls.__name__} has a method "{name}"')
    return Method(function, owner)


def call(scope: Scope, node: ast.Call, *, is_statement: bool) -> Value:
    """Translate the call `node`. Only where `is_statement` says that it stands alone may it emit statements."""
    function, arguments, before = callee_of(scope, node)
    return after(before, _call(scope, function, arguments, is_statement=is_statement))


def _call(scope: Scope, function: Any, arguments: Arguments, *, is_statement: bool) -> Value:
    positional, keywords = arguments
    if isinstance(function, Value):
        return _call_lambda(scope, function, arguments)
    if function in INTRINSICS:
        return INTRINSICS[function](scope, *positional)
    if isinstance(function, Native):
        return _call_native(scope, function, positional)
    if function in LIBRARY:
        fewest, most, translate = LIBRARY[function]
        if keywords or not fewest <= len(positional) <= most:
            count = f"{fewest}{' or more' * (most > fewest)}"
            raise Unsupported(f"compiled, {function.__name__}() takes {count} arguments, without names")
        return translate(scope, *positional)
    if function is range:
        raise Unsupported("range() works only as the subject of a for loop")
    if inspect.isclass(function):  # a named tuple
        given = _bind(scope, function, arguments)
        before, items = _in_written_order(scope, given, arguments)
        return after(before, make_tuple(items, tuple(given)))
    first = positional[0].type if positional else None
    handlers = []
    if isinstance(first, AgentType) and not first.real:
        handlers = [each.function for each in scope.environment.layers[first.layer].handlers]
    if function not in (Agent.remove, AgentLayer.spawn, *handlers):
        return call_function(scope, function, arguments)
    if not is_statement:
        problem = f"{function.__name__}() takes effect after the phase and has no result"
        raise Unsupported(f"{problem}. Put it on a line of its own")
    _post(scope, function, arguments, handlers)
    return constant(None)


def _post(scope: Scope, function: Any, arguments: Arguments, handlers: list[Any]) -> None:
    """Emits what takes effect after the phase: a death, a birth or a remote call."""
    positional = [scope.keep(each) for each in arguments.positional]
    keywords = {name: scope.keep(each) for name, each in arguments.keywords.items()}
    given = _bind(scope, function, Arguments(positional, keywords))
    if function is Agent.remove:
        agents.remove(scope, positional[0])
    elif isinstance(positional[0].type, Static):
        agents.spawn(scope, positional[0].thing._table.layer.name, keywords)
    else:
        agents.send(scope, positional[0], handlers.index(function), given)


def _bind(scope: Scope, function: Any, arguments: Arguments) -> dict[str, Value]:
    """Every parameter's value, in the order of the signature."""
    signature = inspect.signature(function)
    if inspect.isfunction(function):
        scope.environment.lookups.read_definition(function)
    try:
        given = signature.bind(*arguments.positional, **arguments.keywords).arguments
    except TypeError as error:
        written = f"{function.__name__}({', '.join(signature.parameters)})"
        raise Unsupported(f"{written} is called wrongly: {error}") from None
    named = {}
    for name, parameter in signature.parameters.items():
        if parameter.kind not in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            named[name] = given.get(name) or constant(parameter.default)
        elif function is not AgentLayer.spawn:
            raise Unsupported(f"{function.__name__}() cannot be compiled with * or **. Name each parameter")
    return named


def _in_written_order(scope: Scope, given: dict[str, Value], arguments: Arguments) -> tuple[list[Value], list[Value]]:
    """Arguments may draw numbers, so those that are named out of order are still evaluated as they were written.

    Returns what to evaluate first, and the values in the order of the signature.
    """
    written = [*arguments.positional, *arguments.keywords.values()]
    order = [id(each) for each in written]
    if [id(each) for each in given.values() if id(each) in order] == order:
        return [], list(given.values())
    evaluated = {id(each): scope.once(each) for each in written}
    values = [evaluated[id(each)][1] if id(each) in evaluated else each for each in given.values()]
    return [first for first, _ in evaluated.values()], values


def _call_lambda(scope: Scope, closure: Value, arguments: Arguments) -> Value:
    type = closure.type
    assert isinstance(type, LambdaType)
    held, positions = closure.as_type(type.held), itertools.count(1)
    variables = [held.item(next(positions)) if has_value(each) else Value(NOTHING, each) for _, each in type.variables]
    return _call_translated(scope, type.function, [*_bind(scope, type.function, arguments).values(), *variables])


def call_function(scope: Scope, function: Any, arguments: Arguments) -> Value:
    """A call of the Python `function` with `arguments`, for whose types it is translated."""
    given = _bind(scope, function, arguments)
    check_radius(function, given)
    before, values = _in_written_order(scope, given, arguments)
    inlined = _inlined(scope, function, dict(zip(given, values, strict=True)))
    return after(before, inlined or _call_translated(scope, function, values))


def _call_translated(scope: Scope, function: Any, arguments: list[Value]) -> Value:
    name, result = scope.specialise(function, tuple(each.type for each in arguments))
    before: list[Value] = []
    if not all(each.is_simple or has_value(each.type) for each in arguments):  # one is not passed, but must still run
        evaluated = [scope.once(each) if has_value(each.type) else (each, each) for each in arguments]
        before, arguments = [first for first, _ in evaluated], [kept for _, kept in evaluated]
    passed = tuple(each.node for each in arguments if has_value(each.type))
    return after(before, Value(ir.Call(lowered(result), name, passed, line=scope.line), result))


def _inlined(scope: Scope, function: Any, given: dict[str, Value]) -> Value | None:
    """Most methods of the engine are one expression. In place, that compiles much sooner than as a function."""
    if is_user_code(function.__code__.co_filename):
        return None
    definition = source_of(function)
    match definition.body[bool(function.__doc__) :] if isinstance(definition, ast.FunctionDef) else None:
        case [ast.Return(ast.expr() as expression)]:
            names = [each for each in ast.walk(expression) if isinstance(each, ast.Name)]
            names.sort(key=lambda name: (name.lineno, name.col_offset))
        case _:
            return None
    costly = [name for name, each in given.items() if not each.is_simple]
    before = []
    if [each.id for each in names if each.id in costly] != costly:  # unless each is evaluated once, in its turn
        for name in costly:
            first, given[name] = scope.once(given[name])
            before.append(first)
    outer = scope.function, scope.captured, scope.is_inlining
    scope.function, scope.captured, scope.is_inlining = function, given, True
    try:
        return after(before, scope.value_of(expression))
    finally:
        scope.function, scope.captured, scope.is_inlining = outer


def _annotated_type(hint: Any) -> Type:
    if typing.get_origin(hint) is tuple:
        return TupleType(tuple(map(_annotated_type, typing.get_args(hint))))
    return NONE if hint is type(None) else Scalar(hint.__name__)


def _call_native(scope: Scope, native: Native, arguments: list[Value]) -> Value:
    *parameters, result = map(_annotated_type, native.hints.values())
    converted = [
        _CONVERSIONS[type](scope, each) if type in _CONVERSIONS else operators.convert(scope, each, type)
        for type, each in zip(parameters, arguments, strict=True)
    ]
    return scope.kernel(native, result, *converted)
