"""Translates calls: of the user's functions, of the engine's vocabulary, and of Python's library."""

from __future__ import annotations

import ast
import inspect
import itertools
import math
import sysconfig
import typing
from collections.abc import Callable
from typing import Any

from life_engine.agent import Agent
from life_engine.compiler.jit import Native
from life_engine.compiler.native import randomness
from life_engine.compiler.translate import agents, expressions, functions, intrinsics, operators
from life_engine.compiler.translate.kinds import (
    BOOL,
    FLOAT,
    INT,
    NONE,
    AgentKind,
    Closure,
    Kind,
    Known,
    Method,
    Plain,
    Refused,
    TupleKind,
    Value,
    constant,
    describe,
    pack,
    takes_room,
)
from life_engine.compiler.translate.library import LIBRARY
from life_engine.compiler.translate.scope import Scope
from life_engine.compiler.translate.source import definition_of
from life_engine.errors import is_users
from life_engine.layers.agents import AgentLayer
from life_engine.world import MODEL_CODE_ONLY, World

_NOTHING = Value("None", NONE)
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


def callee_of(scope: Scope, node: ast.Call) -> tuple[Any, list[Value], dict[str, Value]]:
    """What is called, and its arguments, `self` included."""
    callee: Any
    match node.func:
        case ast.Attribute(value=ast.Call(func=ast.Name(id="super"), args=[]), attr=name):
            callee = _inherited(scope, name)
        case _:
            found = expressions.value_of(scope, node.func)
            if not isinstance(found.kind, Known | Closure):
                raise Refused(f"{describe(found.kind)} cannot be called")
            callee = found.kind.thing if isinstance(found.kind, Known) else found
    owner = [callee.owner] if isinstance(callee, Method) else []
    function: Any = callee.function if owner else callee
    if function is World.require_model_code:
        raise Refused(MODEL_CODE_ONLY.format(ast.literal_eval(node.args[0])))
    if function in intrinsics.FOR_MODEL_CODE:
        raise Refused(MODEL_CODE_ONLY.format(f"call {function.__name__}() on"))
    if not owner and not isinstance(function, Value) and function not in intrinsics.WRITERS:
        _check_callable(function)
    if any(keyword.arg is None for keyword in node.keywords):
        raise Refused("** cannot be compiled. Name each argument")
    positional = [expressions.argument(scope, each) for each in node.args]
    return (
        function,
        owner + positional,
        {each.arg or "": expressions.argument(scope, each.value) for each in node.keywords},
    )


def _check_callable(function: Any) -> None:
    name, module = getattr(function, "__name__", type(function).__name__), getattr(function, "__module__", None) or ""
    if isinstance(function, Native) or function in LIBRARY or hasattr(function, "_fields") or function is range:
        return
    if "random" in (module + repr(function)).lower() and not _is_model_code(function):
        raise Refused(f"{name}() would differ between runs. Draw with world.random(), world.normal() and their kin")
    if inspect.isclass(function) and issubclass(function, Agent):
        raise Refused(f"{name}() makes no agent. Call its layer's spawn(x=..., y=...)")
    if not _is_model_code(function):
        advice = _ADVICE.get(name, "Agents call math, their own methods and the functions of the model")
        if getattr(math, name, None) in LIBRARY:
            advice = f"Use math.{name}()"
        raise Refused(f"{name}() cannot be compiled. {advice}")


def _is_model_code(function: Any) -> bool:
    if not inspect.isfunction(function) or function.__module__.partition(".")[0] in ("numpy", "scipy", "pandas"):
        return False
    return "site-packages" in function.__code__.co_filename or not function.__code__.co_filename.startswith(
        sysconfig.get_path("stdlib")
    )


def _inherited(scope: Scope, name: str) -> Method:
    code = scope.function.__code__
    owner = expressions.value_of(scope, ast.Name(code.co_varnames[0], lineno=scope.line))
    cls = scope.function.__closure__[code.co_freevars.index("__class__")].cell_contents
    kind = owner.kind
    actual = kind.table.layer.agent if isinstance(kind, AgentKind) else type(getattr(kind, "thing", None))
    if not inspect.isfunction(function := getattr(super(cls, actual), name, None)):
        raise Refused(f'no base class of {cls.__name__} has a method "{name}"')
    return Method(function, owner)


def call(scope: Scope, node: ast.Call, *, statement: bool) -> Value:
    """A call that stands as a statement may write lines of its own."""
    function, positional, keywords = callee_of(scope, node)
    if isinstance(function, Value):
        return _call_lambda(scope, function, positional, keywords)
    if function in intrinsics.WRITERS:
        return intrinsics.WRITERS[function](scope, *positional)
    if isinstance(function, Native):
        return _call_native(scope, function, positional)
    if function in LIBRARY:
        fewest, most, write = LIBRARY[function]
        if keywords or not fewest <= len(positional) <= most:
            raise Refused(
                f"compiled, {function.__name__}() takes {fewest}{' or more' * (most > fewest)} arguments, without names"
            )
        return write(scope, *positional)
    if function is range:
        raise Refused(f"{function.__name__}() works only as the subject of a for loop")
    if inspect.isclass(function):
        given = bind(function, positional, keywords)
        before, kept = _in_written_order(scope, given, [*positional, *keywords.values()])
        return operators.after(before, pack(kept, tuple(given)))
    first = positional[0].kind if positional else None
    handlers = (
        [each.function for each in first.table.layer.handlers]
        if isinstance(first, AgentKind) and not first.real
        else []
    )
    if function not in (Agent.remove, AgentLayer.spawn, *handlers):
        return call_function(scope, function, positional, keywords)
    if not statement:
        raise Refused(
            f"{function.__name__}() takes effect after the phase and has no result. Put it on a line of its own"
        )
    positional = [scope.keep(each) for each in positional]
    keywords = {name: scope.keep(each) for name, each in keywords.items()}
    given = bind(function, positional, keywords)
    if function is Agent.remove:
        agents.remove(scope, positional[0])
    elif isinstance(first, Known):
        agents.spawn(scope, first.thing._table, keywords)
    else:
        agents.send(scope, positional[0], handlers.index(function), given)
    return _NOTHING


def bind(function: Any, positional: list[Value], keywords: dict[str, Value]) -> dict[str, Value]:
    """Every parameter's value, in the order of the signature."""
    signature = inspect.signature(function)
    try:
        given = signature.bind(*positional, **keywords).arguments
    except TypeError as error:
        raise Refused(f"{function.__name__}({', '.join(signature.parameters)}) is called wrongly: {error}") from None
    named = {}
    for name, parameter in signature.parameters.items():
        if parameter.kind not in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            named[name] = given.get(name) or constant(parameter.default)
        elif function is not AgentLayer.spawn:
            raise Refused(f"{function.__name__}() cannot be compiled with * or **. Name each parameter")
    return named


def _in_written_order(scope: Scope, given: dict[str, Value], written: list[Value]) -> tuple[list[str], list[Value]]:
    """Arguments may draw numbers, so those named out of order are still evaluated as they were written."""
    order = [id(each) for each in written]
    if [id(each) for each in given.values() if id(each) in order] == order:
        return [], list(given.values())
    evaluated = {id(each): operators.once(scope, each) for each in written}
    return [first for first, _ in evaluated.values()], [
        evaluated.get(id(each), ("", each))[1] for each in given.values()
    ]


def _call_lambda(scope: Scope, closure: Value, positional: list[Value], keywords: dict[str, Value]) -> Value:
    kind = closure.kind
    assert isinstance(kind, Closure)
    places = itertools.count(1)
    variables = [
        Value(f"{closure.code}[{next(places)}]" if takes_room(its) else "None", its) for _, its in kind.variables
    ]
    return _call_translated(scope, kind.function, [*bind(kind.function, positional, keywords).values(), *variables])


def call_function(scope: Scope, function: Any, positional: list[Value], keywords: dict[str, Value]) -> Value:
    given = bind(function, positional, keywords)
    intrinsics.check_radius(function, given)
    before, arguments = _in_written_order(scope, given, [*positional, *keywords.values()])
    inlined = _inlined(scope, function, dict(zip(given, arguments, strict=True)))
    return operators.after(before, inlined or _call_translated(scope, function, arguments))


def _call_translated(scope: Scope, function: Any, arguments: list[Value]) -> Value:
    callee = functions.translate(scope.unit, function, tuple(each.kind for each in arguments))
    scope.effects |= callee.effects
    code = f"{callee.name}({', '.join(['w', *(each.code for each in arguments if takes_room(each.kind))])})"
    return Value(scope.risky(code) if callee.fails else code, callee.result)


def _inlined(scope: Scope, function: Any, given: dict[str, Value]) -> Value | None:
    """Most of the vocabulary is one expression. Writing that in place compiles much sooner than a function would."""
    definition = definition_of(function)
    if is_users(function.__code__.co_filename) or not isinstance(definition, ast.FunctionDef):
        return None
    match definition.body[bool(function.__doc__) :]:
        case [ast.Return(ast.expr() as expression)]:
            names = sorted(
                (each for each in ast.walk(expression) if isinstance(each, ast.Name)),
                key=lambda n: (n.lineno, n.col_offset),
            )
        case _:
            return None
    costly = [name for name, each in given.items() if not each.code.isidentifier() and each.literal is None]
    before = []
    if [each.id for each in names if each.id in costly] != costly:  # not each evaluated once, in its turn
        for name in costly:
            first, given[name] = operators.once(scope, given[name])
            before.append(first)
    outer = scope.function, scope.captured, scope.inlining
    scope.function, scope.captured, scope.inlining = function, given, True
    try:
        return operators.after(before, expressions.value_of(scope, expression))
    finally:
        scope.function, scope.captured, scope.inlining = outer


def _kind_of(hint: Any) -> Kind:
    if typing.get_origin(hint) is tuple:
        return TupleKind(tuple(map(_kind_of, typing.get_args(hint))))
    return NONE if hint is type(None) else Plain(hint.__name__)


def _call_native(scope: Scope, native: Native, arguments: list[Value]) -> Value:
    *parameters, result = map(_kind_of, native.hints.values())
    converters: dict[Kind, Callable[[Scope, Value], str]] = {
        FLOAT: operators.real,
        INT: operators.whole,
        BOOL: operators.truth,
    }
    codes = [
        converters[kind](scope, each) if kind in converters else operators.convert(scope, each, kind).code
        for kind, each in zip(parameters, arguments, strict=True)
    ]
    scope.effects.draws |= native.function.__module__ == randomness.__name__
    return Value(scope.call(native, *codes), result)
