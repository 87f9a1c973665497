"""Translates calls: of the user's functions, of the layers' methods, and of Python's library.

`scope` is the reading of the current function.
"""

from __future__ import annotations

import ast
import inspect
import math
import sysconfig
import typing
from collections.abc import Callable
from typing import Any

from life_engine.base.errors import CompileError, is_user_code
from life_engine.base.orders import Mode
from life_engine.compiler.frontend import agents, lists, operators
from life_engine.compiler.frontend.intrinsics import INTRINSICS, check_radius
from life_engine.compiler.frontend.library import LIBRARY
from life_engine.compiler.frontend.scope import Scope
from life_engine.compiler.frontend.sequences import SEQUENCE_FUNCTIONS, call_checked
from life_engine.compiler.frontend.types import (
    GeneratorType,
    LambdaType,
    ListType,
    MethodType,
    NeedsPython,
    Static,
    TupleType,
    Type,
    Unsupported,
    describe,
    has_value,
    lowered,
)
from life_engine.compiler.frontend.values import Arguments, Method, Value, after, constant, held_variables, make_tuple
from life_engine.compiler.ir import nodes as ir
from life_engine.compiler.ir.types import BOOL, FLOAT, INT, NONE, AgentType, Scalar
from life_engine.kernels.jit import Native
from life_engine.modelling.access import MODEL_CODE_ONLY, TAKE_TURNS
from life_engine.modelling.agent import Agent
from life_engine.modelling.layers.agents import AgentLayer
from life_engine.modelling.layers.grid import GridLayer
from life_engine.modelling.queries import is_for_model_code
from life_engine.modelling.source import SourceNotFound, definition_of

_ADVICE = {
    "print": "Print from agents with --interpret, or record a field",
    "breakpoint": "Debug with --interpret",
    "clip": "Write min(max(x, low), high)",
    "mean": "Write sum(values) / len(values), or ask what a sensor found for its mean()",
    **dict.fromkeys(("filter", "map"), "Write a comprehension"),
    **dict.fromkeys(("tuple", "set", "dict"), "Use a list"),
}
_ANY_PYTHON = (
    "Agents call math, their own methods and the functions of the model. "
    "With `agents(compiled=False)` they can call anything"
)
_CONVERSIONS: dict[Type, Callable[[Scope, Value], Value]] = {
    FLOAT: operators.as_float,
    INT: operators.as_int,
    BOOL: operators.as_bool,
}


def source_of(function: Any) -> ast.FunctionDef | ast.Lambda:
    """The syntax tree of `function`."""
    try:
        return definition_of(function)
    except SourceNotFound as error:
        raise Unsupported(str(error)) from None


def _callee_of(scope: Scope, node: ast.Call, *, displays_as_lists: bool) -> tuple[Any, Arguments, list[Value]]:
    """What the call `node` calls, its arguments, and what must be evaluated before those.

    What it calls is a Python object, or the Value of a lambda. Unless `displays_as_lists`, `[a, b]` is as a tuple.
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
    if scope.environment.is_debugging and function in (print, breakpoint):
        return function, Arguments([], {}), before
    if not owner and not isinstance(function, Value) and function not in INTRINSICS:
        _check_callable(function)
    if any(keyword.arg is None for keyword in node.keywords):
        raise Unsupported("** cannot be compiled. Name each argument")

    def argument(written: ast.expr) -> Value:
        takes_lists = displays_as_lists or function in (lists.append, lists.insert, lists.remove)
        value = scope.value_of(written) if takes_lists and isinstance(written, ast.List) else scope.argument(written)
        if isinstance(value.type, GeneratorType) and function not in SEQUENCE_FUNCTIONS:
            return lists.copy(scope, value)
        return value

    positional = [argument(each) for each in node.args]
    keywords = {each.arg or "": argument(each.value) for each in node.keywords}
    return function, Arguments(owner + positional, keywords), before


def _check_callable(function: Any) -> None:
    name, module = getattr(function, "__name__", type(function).__name__), getattr(function, "__module__", None) or ""
    if (
        isinstance(function, Native)
        or function in LIBRARY
        or function in SEQUENCE_FUNCTIONS
        or hasattr(function, "_fields")
    ):
        return
    if "random" in (module + repr(function)).lower() and not _can_be_translated(function):
        raise Unsupported(f"{name}() would differ between runs. Draw with world.random(), world.normal() and the like")
    if inspect.isclass(function) and issubclass(function, Agent):
        raise Unsupported(f"{name}() makes no agent. Call its layer's spawn(x=..., y=...)")
    if not _can_be_translated(function):
        advice = _ADVICE.get(name, _ANY_PYTHON)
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
    actual = scope.environment.class_of(owner.type) if isinstance(owner.type, AgentType) else type(owner.thing)
    bases = super(cls, actual)
    function = scope.environment.lookups.read(bases, name, lambda: getattr(bases, name, None))
    if not inspect.isfunction(function):
        raise Unsupported(f'no base class of {cls.__name__} has a method "{name}"')
    return Method(function, owner)


def call(scope: Scope, node: ast.Call, *, is_statement: bool) -> Value:
    """Translate the call `node`. Only where `is_statement` says that it stands alone may it emit statements."""
    node = _with_no_list(scope, node)
    function, arguments, before = _callee_of(scope, node, displays_as_lists=False)
    try:
        return after(before, _call(scope, function, arguments, is_statement=is_statement))
    except CompileError:
        # A tuple needs no memory, and may mix types. But the function may want to change what it is given.
        if not any(isinstance(each, ast.List) for each in (*node.args, *(each.value for each in node.keywords))):
            raise
    function, arguments, before = _callee_of(scope, node, displays_as_lists=True)
    return after(before, _call(scope, function, arguments, is_statement=is_statement))


def _with_no_list(scope: Scope, node: ast.Call) -> ast.Call:
    """In a turn, `layer.at(x, y).any()` need not list the cell's agents."""
    match node:
        case ast.Call(
            ast.Attribute(
                ast.Call(ast.Attribute(ast.Name() | ast.Attribute() as layer, "at") as method, [_, _], []) as at, "any"
            ),
            [],
            [],
        ):
            if scope.environment.mode is not Mode.SIMULTANEOUS and type(scope.value_of(layer).thing) is GridLayer:
                return ast.copy_location(
                    ast.Call(ast.copy_location(ast.Attribute(layer, "_has_any"), method), at.args, []), node
                )
    return node


def _call(scope: Scope, function: Any, arguments: Arguments, *, is_statement: bool) -> Value:
    positional, keywords = arguments
    if isinstance(function, Value):
        return _call_lambda(scope, function, arguments)
    if function in (print, breakpoint):
        return constant(None)
    if function in lists.METHODS.values():
        return call_checked(scope, function.__name__.lstrip("_"), function, arguments)
    if translate := INTRINSICS.get(function) or SEQUENCE_FUNCTIONS.get(function):
        return call_checked(scope, function.__name__, translate, arguments)
    if isinstance(function, Native):
        return _call_native(scope, function, positional)
    if function in LIBRARY:
        fewest, most, translate = LIBRARY[function]
        if keywords or not fewest <= len(positional) <= most:
            count = f"{fewest}{' or more' * (most > fewest)}"
            raise Unsupported(f"compiled, {function.__name__}() takes {count} arguments, without names")
        return translate(scope, *positional)
    if inspect.isclass(function):  # a named tuple
        given = _bind(scope, function, arguments)
        before, items = _in_written_order(scope, given, arguments)
        return after(before, make_tuple(items, tuple(given)))
    first = positional[0].type if positional else None
    handlers = []
    if isinstance(first, AgentType) and not (first.real or first.is_link):
        handlers = [each.function for each in scope.environment.layers[first.layer].handlers]
    if function not in (Agent.remove, AgentLayer.spawn, *handlers):
        return call_function(scope, function, arguments)
    if scope.environment.mode is not Mode.SIMULTANEOUS:
        return _at_once(scope, function, arguments)
    if not is_statement:
        problem = f"{function.__name__}() takes effect after the phase and has no result"
        raise Unsupported(f"{problem}. Put it on a line of its own, or {TAKE_TURNS}")
    _post(scope, function, arguments, handlers)
    return constant(None)


def _at_once(scope: Scope, function: Any, arguments: Arguments) -> Value:
    """A death or a birth in a turn, which may stand within an expression."""
    _bind(scope, function, arguments)
    if function is Agent.remove:
        return agents.remove(scope, arguments.positional[0])
    layer, names = arguments.positional[0].thing._table.layer.name, tuple(arguments.keywords)

    def build(inner: Scope, *values: Value) -> Value:
        return agents.spawn(inner, layer, dict(zip(names, values, strict=True)))

    return scope.call_built((function, layer, names), build, *arguments.keywords.values())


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
    variables = held_variables(closure.as_type(type.held), type.variables).values()
    return _call_translated(scope, type.function, [*_bind(scope, type.function, arguments).values(), *variables])


def call_function(scope: Scope, function: Any, arguments: Arguments) -> Value:
    """A call of the Python `function` with `arguments`, for whose types it is translated."""
    given = _bind(scope, function, arguments)
    check_radius(scope, function, given)
    before, values = _in_written_order(scope, given, arguments)
    inlined = _inlined(scope, function, dict(zip(given, values, strict=True)))
    return after(before, inlined or _call_translated(scope, function, values))


def _call_translated(scope: Scope, function: Any, arguments: list[Value]) -> Value:
    if any(isinstance(each.type, ListType) and not (each.type.item or each.type.is_new) for each in arguments):
        raise Unsupported(lists.UNTYPED)
    scope.environment.latest_call = scope.users_place
    try:
        name, result = scope.specialise(function, tuple(each.type for each in arguments))
    except CompileError as error:
        owner = arguments[0].type if arguments else None
        tables = scope.environment.world.tables
        if isinstance(owner, AgentType) and owner.layer in tables and not tables[owner.layer].layer.compiled:
            raise NeedsPython(f'{scope.place}: this calls {function.__name__}() of "{owner.layer}"') from error
        raise
    return call_by_name(scope, name, result, arguments)


def call_by_name(scope: Scope, name: str, result: Type, arguments: list[Value]) -> Value:
    """A call with `arguments` of the unit's function with this `name`, whose result has the type `result`."""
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
    has_branches = any(isinstance(each, ast.IfExp) for each in ast.walk(expression))
    if (
        has_branches or [each.id for each in names if each.id in costly] != costly
    ):  # unless each is evaluated once, in its turn
        for name in costly:
            first, given[name] = scope.once(given[name])
            before.append(first)
    with scope.names_of(function, given, is_inlining=True):
        return after(before, scope.value_of(expression))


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
