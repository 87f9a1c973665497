"""Finds out, before any of a model's code runs, whether it uses a feature that the whole run must be planned for."""

from __future__ import annotations

import ast
import inspect
from collections.abc import Iterable, Iterator
from types import CodeType, FunctionType

from life_engine.base.errors import is_user_code
from life_engine.base.schema import BasicLayerSchema, ModelSchema
from life_engine.modelling.source import SourceNotFound, definition_of


def _names(code: CodeType) -> set[str]:
    """The globals and attributes that `code` names, with those of its lambdas and comprehensions."""
    return set(code.co_names).union(*(_names(each) for each in code.co_consts if isinstance(each, CodeType)))


def _members(owner: type) -> Iterator[object]:
    for cls in owner.__mro__:
        for member in vars(cls).values():
            yield getattr(member, "fget", None) or getattr(member, "__func__", member)


def classes_of(schema: ModelSchema) -> list[type]:
    """The classes of the model with this `schema`: its own first, and then those of its agents, layers and links."""
    layers = (each.layer for each in schema.layers.values() if isinstance(each, BasicLayerSchema))
    agents, links = (each.agent for each in schema.tabled_layers), (each.link for each in schema.link_layers)
    return [schema.model, *agents, *layers, *links]


def user_functions(classes: Iterable[type]) -> dict[FunctionType, set[str]]:
    """The user's methods of these `classes` and all the user's functions that they name, each with its own names."""
    found: dict[FunctionType, set[str]] = {}
    waiting, seen = list[object](classes), set()
    while waiting:
        if id(thing := waiting.pop()) in seen:
            continue
        seen.add(id(thing))
        if inspect.isclass(thing):
            waiting += _members(thing)
        elif inspect.isfunction(thing) and is_user_code(thing.__code__.co_filename):
            found[thing] = names = _names(thing.__code__)
            named = [thing.__globals__[name] for name in names & thing.__globals__.keys()]
            named += inspect.getclosurevars(thing).nonlocals.values() if _has_all_cells(thing) else ()
            named += [
                vars(each)[name] for each in named if inspect.ismodule(each) for name in names & vars(each).keys()
            ]
            waiting += (each for each in named if _is_in_the_model(each, thing))
    return found


def _has_all_cells(function: FunctionType) -> bool:
    try:
        return all(cell.cell_contents is not cell for cell in function.__closure__ or ())
    except ValueError:
        return False


def _is_in_the_model(thing: object, user: FunctionType) -> bool:
    """Whether `thing` is a function or class that does not come from a library which the function `user` imports."""
    if not (inspect.isfunction(thing) or inspect.isclass(thing)):
        return False
    file = getattr(inspect.getmodule(thing), "__file__", None) or ""
    is_own_package = thing.__module__.partition(".")[0] == str(user.__module__).partition(".")[0]
    return is_own_package or (bool(file) and is_user_code(file) and "site-packages" not in file)


def calls_schedule(functions: dict[FunctionType, set[str]], model: type, *, others_have_one: bool) -> bool:
    """Whether any of the `functions` calls `schedule` on the `model`.

    If other classes have a method of that name, which `others_have_one` says, only a call on `world` counts, or on
    `self` in the model's own methods.
    """
    own = list(_members(model))
    for function in (each for each, names in functions.items() if "schedule" in names):
        try:
            tree = definition_of(function)
        except (SourceNotFound, SyntaxError):
            return True
        for node in ast.walk(tree):
            match node:
                case ast.Call(ast.Attribute(owner, "schedule"), [_, _, *_] | [*_, ast.Starred()]):
                    name = ast.unparse(owner)
                    is_world = name == "world" or (name == "self" and function in own)
                    if is_world or not (others_have_one or name.partition(".")[0] in function.__globals__):
                        return True
    return False
