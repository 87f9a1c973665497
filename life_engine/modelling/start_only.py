"""Finds the parameters that a model reads only while it is set up. A fork is not set up, so they do nothing there."""

from __future__ import annotations

import ast
import linecache
from collections.abc import Iterator
from types import FunctionType

from life_engine.base.schema import DataLayerSchema, ModelSchema
from life_engine.modelling.agent import Agent
from life_engine.modelling.lint.model_code import ModelCode
from life_engine.modelling.lint.scope import InstanceOf, Scope, is_engine_class

_CALLED_BY_THE_ENGINE = ("finished", "scenery")  # besides the phases, and methods that a decorator has marked
_REACH_ANY_NAME = {"vars", "eval", "exec", "attrgetter", "methodcaller", "__dict__", "__getattribute__"}


def start_only_parameters(schema: ModelSchema) -> list[str]:
    """The parameters in `schema` that are read by a `setup` or for an automaton's first values, and nowhere else.

    It reads the source, and runs nothing. Where that leaves a doubt, the parameter is not named.
    """
    code = ModelCode(schema)
    if len(code.scopes) < len(code.functions) or code.names & _REACH_ANY_NAME or any(map(_computes_names, code.scopes)):
        return []
    at_start, later, setting_up = set[str](), set[str](), _setting_up(code)
    for scope in code.scopes:
        (at_start if scope.function in setting_up else later).update(_read_from_the_model(scope, schema))
    for layer in schema.layers.values():
        for name, is_start_only in layer.layer._reads().items() if isinstance(layer, DataLayerSchema) else ():
            (at_start if is_start_only else later).add(name)
    return [name for name in schema.parameters if name.rpartition(".")[2] in at_start - later]  # also a layer's


def _computes_names(scope: Scope) -> bool:
    """Whether it calls `getattr` with a name that is not written out."""
    calls = (call for call in scope.nodes_of(ast.Call) if scope.value(call.func) is getattr)
    return any(len(call.args) < 2 or not isinstance(call.args[1], ast.Constant) for call in calls)


def _called_in(tree: ast.AST) -> dict[ast.expr, str]:
    """The names that are called in `tree`, by their nodes."""
    called = (node.func for node in ast.walk(tree) if isinstance(node, ast.Call))
    return {node: name for node in called if (name := _name_of(node))}


def _name_of(node: ast.AST) -> str | None:
    """The name by which `node` may stand for a function. A decorator may keep the function, to call it later."""
    match node:
        case ast.Name(name) | ast.Attribute(_, name) | ast.Constant(str(name)):
            return name
        case ast.alias(name, str()) | ast.FunctionDef(name=name, decorator_list=[_, *_]):
            return name
    return None


def _passed_on(code: ModelCode) -> set[str]:
    """The names that the model's files use other than by calling them. Such a function may run later, as an event."""
    files = {each.__code__.co_filename for each in code.functions} | {each.__file__ or "" for each in code.modules}
    found = set()
    for tree in (ast.parse("".join(linecache.getlines(file))) for file in files):
        called = _called_in(tree)
        found |= {name for node in ast.walk(tree) if node not in called and (name := _name_of(node))}
    return found


def _setting_up(code: ModelCode) -> set[FunctionType]:
    """The `setup` methods, and the functions that only those call."""
    calls = {scope.function: set(_called_in(scope.tree).values()) for scope in code.scopes}
    called = set[str]().union(*calls.values())
    later = {*code.schema.model.phases, *_CALLED_BY_THE_ENGINE, *_passed_on(code)}
    found = {
        function
        for function, owner in code.functions.items()
        if (function.__name__ in called and not function.__name__.startswith("__"))
        or (function.__name__ == "setup" and owner and is_engine_class(owner))
    }
    while True:
        later.update(*(names for function, names in calls.items() if function not in found))
        if not (wrong := {function for function in found if function.__name__ in later}):
            return found
        found -= wrong


def _read_from_the_model(scope: Scope, schema: ModelSchema) -> Iterator[str]:
    """The attributes that it may read from the model or a layer. An agent's field often has a parameter's name."""
    for node in scope.nodes_of(ast.Attribute):
        if not _is_not_the_model(node.value, scope, schema):
            yield node.attr
    for call in scope.nodes_of(ast.Call):
        if scope.value(call.func) is getattr and isinstance(name := call.args[1], ast.Constant):
            yield str(name.value)


def _is_not_the_model(holder: ast.expr, scope: Scope, schema: ModelSchema) -> bool:
    if type(known := scope.value(holder)) is InstanceOf:
        return issubclass(known.cls, Agent)
    if not isinstance(holder, ast.Name) or holder.id == "world" or scope.is_parameter(holder.id):
        return False

    def lists_agents(source: ast.AST | None) -> bool:
        """Whether it is a layer of agents or a query on one, as `world.sheep.within(self, 5)` is."""
        source = source.func if isinstance(source, ast.Call) else source
        return isinstance(source, ast.Attribute) and (source.attr in layers or lists_agents(source.value))

    layers = {layer.name for layer in schema.agent_layers}
    node: ast.AST | None = holder
    while node := node and scope.parents.get(node):
        if isinstance(node, ast.Lambda) and holder.id in [each.arg for each in node.args.args[:1]]:
            outer = scope.parents.get(node)
            return lists_agents(scope.parents.get(outer) if isinstance(outer, ast.keyword) else outer)
        for loop in [node] if isinstance(node, ast.For) else getattr(node, "generators", ()):
            if ast.unparse(loop.target) == holder.id:
                return holder.id not in scope.assigned and lists_agents(loop.iter)
    return holder.id in scope.assigned and all(map(lists_agents, scope.assigned[holder.id]))
