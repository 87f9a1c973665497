"""Translates a function for one set of argument types."""

from __future__ import annotations

import ast
import copy
import inspect
from dataclasses import replace
from typing import Any

from life_engine.compiler import slots
from life_engine.compiler.translate import statements
from life_engine.compiler.translate.kinds import NONE, Kind, Refused, Value, annotation, takes_room, zero
from life_engine.compiler.translate.scope import Function, Scope, Unit, Variables
from life_engine.compiler.translate.source import definition_of
from life_engine.errors import CompileError, ModelError, Place, is_users


def translate(unit: Unit, function: Any, kinds: tuple[Kind, ...], captured: dict[str, Value] | None = None) -> Function:
    """Add a function to a unit, unless it is there. `captured` gives values to names from outside it.

    Kinds beyond its parameters are those of its free variables, which are then passed like parameters.
    """
    key = (function, kinds, tuple((captured or {}).items()))
    if key in unit.functions:
        return unit.functions[key]
    if function in unit.open:
        raise Refused(f"{function.__name__}() calls itself, which cannot be compiled. Write a loop")
    code = function.__code__
    unit.open.append(function)
    try:
        unit.functions[key] = _translate(unit, function, kinds, captured or {})
    except Refused as refusal:
        if not is_users(code.co_filename):  # the mistake is in the call, so the caller names the line
            raise Refused(str(refusal)) from None
        raise refused_at(Place(code.co_filename, refusal.line or code.co_firstlineno), refusal) from None
    finally:
        unit.open.pop()
    return unit.functions[key]


def refused_at(place: Place, refusal: Refused) -> ModelError:
    return CompileError(f"{place}: {refusal}{'' if str(refusal).endswith(('.', '?')) else '.'}")


def _translate(unit: Unit, function: Any, kinds: tuple[Kind, ...], captured: dict[str, Value]) -> Function:
    definition = definition_of(function)
    body = (
        [ast.copy_location(ast.Return(definition.body), definition)]
        if isinstance(definition, ast.Lambda)
        else definition.body
    )
    parameters = dict(
        zip((*inspect.signature(function).parameters, *function.__code__.co_freevars), kinds, strict=False)
    )
    number, variables = unit.next_number(), Variables()
    while True:
        before = replace(variables, kinds=copy.copy(variables.kinds), doubtful=set(variables.doubtful))
        scope = Scope(unit, function, variables, slots.LINES + number)
        scope.captured = captured
        for name in sorted(variables.doubtful):
            scope.emit(f"has_{name} = False")
            scope.emit(f"v_{name} = {zero(variables.kinds[name])}")
        for name, kind in parameters.items():
            statements.set_variable(scope, name, Value(f"a_{name}" if takes_room(kind) else "None", kind))
        statements.write_body(scope, [*body, ast.Return(None, lineno=definition.end_lineno or 0)])
        if variables == before:
            break
    if scope.refusal:
        raise scope.refusal
    name, result = f"f{number}_{function.__name__.strip('<>')}", variables.result or NONE
    arguments = "".join(f", a_{each}: {annotation(kind)}" for each, kind in parameters.items() if takes_room(kind))
    unit.definitions.append(
        "\n".join([f"@translated\ndef {name}(w: int{arguments}) -> {annotation(result)}:", *scope.lines])
    )
    place = Place(function.__code__.co_filename, definition.lineno, function.__name__)
    return Function(name, result, scope.effects, variables.fails, place, scope.line_slot)
