"""Collects the user's code that a model can reach: its classes' methods, and all that those name."""

from __future__ import annotations

import ast
import functools
import inspect
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

from life_engine.base.errors import is_user_code
from life_engine.base.schema import BasicLayerSchema, ModelSchema
from life_engine.modelling.lint.scope import Scope, attribute_of, wrapped_by
from life_engine.modelling.source import SourceNotFound, captured_variables, definition_of

_MOST_ITEMS = 100  # a longer list or dictionary holds data, and is not searched for functions


class ModelCode:
    """A model's own code. That of installed libraries is left out, unless the model itself is part of the library.

    Attributes:
        schema: The model.
        functions: Its functions and methods, each with the class in which it was found, if any.
        classes: Its classes, with their bases.
        modules: Its modules that the functions name.
        names: All global names, attributes and texts that the functions mention.
        run_by_agents: The functions that agents can reach.
        compiled_by_numba: The functions to which a decorator of Numba has been applied.
        scopes: The source of each function that has any.
    """

    def __init__(self, schema: ModelSchema, further: Iterable[type] = ()) -> None:
        """Search from the classes of the model with this `schema`, and any `further` ones. None of their code runs."""
        self.schema = schema
        self.functions: dict[FunctionType, type | None] = {}
        self.classes: list[type] = []
        self.modules: list[ModuleType] = []
        self.names: set[str] = set()
        self.compiled_by_numba: set[Any] = set()
        agents = [*(each.agent for each in schema.tabled_layers), *further]
        others = [schema.model, *(each.layer for each in schema.layers.values() if isinstance(each, BasicLayerSchema))]
        self._packages = {cls.__module__.partition(".")[0] for cls in (*agents, *others)}
        self._seen: dict[int, object] = {id(cls): cls for cls in others}
        self._search([(cls, None) for cls in agents])
        called = [(attribute_of(cls, name), cls) for cls in others for name in sorted(self.names)]
        self._search([(method, cls) for method, cls in called if inspect.isfunction(method)])
        self.run_by_agents = set(self.functions)
        self._search([member for cls in others for member in self._members(cls)])
        self.scopes = [scope for function in self.functions if (scope := self._scope(function))]

    def is_own(self, thing: object) -> bool:
        """Whether `thing`, a function, a class or a module, is part of the model and not of a library."""
        if inspect.isfunction(thing):
            module, file = thing.__globals__.get("__name__", ""), thing.__code__.co_filename
        else:
            module = thing.__name__ if inspect.ismodule(thing) else thing.__module__
            file = getattr(sys.modules.get(module), "__dict__", {}).get("__file__") or ""
        package = str(module).partition(".")[0]
        if not file:  # built into Python, or defined in a notebook
            return package in self._packages
        return _is_user_file(file) and (package in self._packages or not _is_installed(file))

    def _scope(self, function: FunctionType) -> Scope | None:
        try:
            tree: ast.AST = definition_of(function)
        except (SourceNotFound, SyntaxError):  # its source is gone, or has been edited since
            return None
        return Scope(tree, function, self.functions[function], self.schema)

    def _search(self, waiting: list[tuple[Any, type | None]]) -> None:
        for thing, owner in waiting:  # the list grows on the way
            if id(thing) not in self._seen:
                self._seen[id(thing)] = thing
                waiting.extend(self._named_by(thing, owner))

    def _named_by(self, thing: Any, owner: type | None) -> Iterator[tuple[Any, type | None]]:
        yield from ((each, owner) for each in wrapped_by(thing))
        kind = type(thing)  # `isinstance` would wake an object that loads itself on first use
        if str(kind.__module__).startswith("numba."):
            self.compiled_by_numba.update(wrapped_by(thing))
        if kind is FunctionType and self.is_own(thing):
            self.functions[thing] = owner
            names = sorted(set(_names_in(thing.__code__)))
            self.names.update(names)
            yield from ((each, owner) for each in captured_variables(thing).values())
            yield from ((each, None) for each in self._variables(thing.__globals__, names))
        elif issubclass(kind, type):
            yield from self._members(thing)
        elif kind in (list, tuple, dict) and len(thing) <= _MOST_ITEMS:
            yield from ((each, None) for each in (thing.values() if kind is dict else thing))
        elif kind is MethodType:
            yield thing.__self__, None
        else:
            yield kind, None

    def _variables(self, namespace: dict[str, Any], names: list[str]) -> Iterator[Any]:
        """The values with these `names` in `namespace`, and in the model's modules among them."""
        namespaces = [namespace]
        for each in namespaces:
            for value in (each[name] for name in names if name in each):
                if type(value) is not ModuleType:
                    yield value
                elif self.is_own(value) and not any(vars(value) is other for other in namespaces):
                    namespaces.append(vars(value))
                    self.modules += [] if value in self.modules else [value]

    def _members(self, cls: type) -> Iterator[tuple[Any, type | None]]:
        for base in cls.__mro__:
            if self.is_own(base) and base not in self.classes:
                self.classes.append(base)
                yield from ((member, cls) for member in list(vars(base).values()))


@functools.lru_cache(1024)
def _is_user_file(file: str) -> bool:
    return is_user_code(file)


@functools.lru_cache(1024)
def _is_installed(file: str) -> bool:
    return not {"site-packages", "dist-packages"}.isdisjoint(Path(file).parts)


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)
        elif isinstance(constant, str) and constant.isidentifier():  # as in `getattr(self, "name")`
            yield constant
