"""Finds methods that the engine could not call, or would never call."""

from __future__ import annotations

import difflib
import inspect
import linecache
import re
from collections.abc import Iterator
from types import FunctionType

from life_engine.base.errors import ModelError, Place, is_user_code
from life_engine.base.schema import BasicLayerSchema, ModelSchema


def check_hooks(schema: ModelSchema) -> None:
    """Raise a ModelError if a class in `schema` has a constructor, or a hook with the wrong parameters."""
    items = [*(each.agent for each in schema.tabled_layers), *(each.link for each in schema.link_layers)]
    for owner in (schema.model, *_basic_layers(schema), *items):
        for name, method in _methods(owner).items():
            if name in ("__init__", "__post_init__"):
                raise ModelError(
                    f"{_place(method)}: {owner.__name__}.{name} would never run. Declare each field in the class, "
                    "as in `energy: float = 1.0`, and compute first values in a method `setup`."
                )
    hooks = ("setup", *schema.model.phases)
    for name in (*hooks, "finished", *(each.name for each in (*schema.indicators, *schema.rasters))):
        _check_parameters(schema.model, name, "self")
    for layer in _basic_layers(schema):
        for name in hooks:
            _check_parameters(layer, name, "self", "world")


def _check_parameters(owner: type, name: str, *parameters: str) -> None:
    if method := _methods(owner).get(name):
        try:
            inspect.signature(method, follow_wrapped=False).bind(*parameters)
        except TypeError:
            raise ModelError(f"{_place(method)}: write this as `def {name}({', '.join(parameters)})`.") from None


def idle_methods(schema: ModelSchema) -> Iterator[tuple[Place, str]]:
    """The place and message for each method in `schema` that seems meant to be run by the engine, but is not."""
    yield from _misnamed_methods(schema)
    for links in schema.link_layers:
        for name, method in _methods(links.link).items():
            if name in ("setup", "step", *schema.model.phases):
                problem = f"{links.link.__name__}.{name} is never run by the engine: links have no phases."
                yield _place(method), f"{problem} Let an agent call it, on each of {links.name}.of(self)."
    for edges in (each for each in schema.tabled_layers if each not in schema.agent_layers):
        for name, method in _methods(edges.agent).items():
            if name in ("setup", "step", *schema.model.phases):
                yield (
                    _place(method),
                    f"{edges.agent.__name__}.{name} is never run by the engine: edges have no set-up and no phases, "
                    f"and their fields do not change. Change a cost in the model's code, with {edges.name}.set_cost(), "
                    "or keep what changes in a Tally or in a layer of agents.",
                )


def _misnamed_methods(schema: ModelSchema) -> Iterator[tuple[Place, str]]:
    """Warn of unused methods that are spelt almost like a hook, or that belong to an agent with no phase method."""
    agents, phases = [each.agent for each in schema.agent_layers], schema.model.phases
    methods = {owner: _methods(owner) for owner in (schema.model, *_basic_layers(schema), *agents)}
    files = {method.__code__.co_filename for own in methods.values() for method in own.values()}
    named = {name for file in files for name in re.findall(r"\.(\w+)", "".join(linecache.getlines(file)))}
    for owner, own in methods.items():
        hooks = {"setup", *phases, *(["finished"] if owner is schema.model else [])}
        has_no_phase = owner in agents and not own.keys() & set(phases)
        for name, method in own.items():
            if name in hooks or name in named or vars(method):  # a decorator has marked it
                continue
            idle = f"{owner.__name__}.{name} never runs."
            if close := difflib.get_close_matches(name.lower(), hooks - own.keys(), n=1, cutoff=0.75):
                yield _place(method), f'{idle} Did you mean "{close[0]}"?'
            elif has_no_phase and "world" in inspect.signature(method).parameters:
                yield _place(method), f'{idle} Name it "{phases[0]}", or list it in the model\'s `phases`.'


def _basic_layers(schema: ModelSchema) -> list[type]:
    return [each.layer for each in schema.layers.values() if isinstance(each, BasicLayerSchema)]


def _methods(owner: type) -> dict[str, FunctionType]:
    """The methods of `owner` that the user wrote, by name. Those that `dataclass` generates have no file."""
    members = {name: member for cls in reversed(owner.__mro__) for name, member in vars(cls).items()}
    return {
        name: member
        for name, member in members.items()
        if inspect.isfunction(member) and (file := member.__code__.co_filename) != "<string>" and is_user_code(file)
    }


def _place(method: FunctionType) -> Place:
    return Place(method.__code__.co_filename, method.__code__.co_firstlineno)
