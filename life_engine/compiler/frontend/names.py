"""Finds what a name or an attribute stands for. `scope` is the reading of the current function."""

from __future__ import annotations

import builtins
import inspect
from functools import partial
from typing import Any

import numpy as np

from life_engine.base.advice import advice_for_assigning, advice_for_reading
from life_engine.base.errors import did_you_mean
from life_engine.base.orders import Mode
from life_engine.compiler.frontend import agents, calls, links, lists, operators, tables
from life_engine.compiler.frontend.scope import Scope, local_name
from life_engine.compiler.frontend.types import (
    ArrayType,
    EnumType,
    FoundType,
    ListType,
    Static,
    TableType,
    TupleType,
    Unsupported,
    describe,
    lowered,
    type_of_field,
)
from life_engine.compiler.frontend.values import Arguments, Method, Value, after, constant, variable
from life_engine.compiler.ir import nodes as ir
from life_engine.compiler.ir.building import NOTHING
from life_engine.compiler.ir.types import FLOAT, INT, AgentType, Scalar
from life_engine.compiler.ir.walking import nodes_in
from life_engine.kernels.slots import SlotValue
from life_engine.modelling.access import cannot_change_model
from life_engine.modelling.agent import Agent
from life_engine.modelling.collections import TABLES_ARE_READ, ModelList, ModelTable
from life_engine.modelling.found import Found
from life_engine.modelling.model import Layer, Model


def _constant(scope: Scope, thing: Any) -> Value:
    return tables.of_constant(scope, thing) if isinstance(thing, np.ndarray) else constant(thing)


def is_variable(scope: Scope, name: str) -> bool:
    """Whether `name` belongs to the current function or to one around it, and is not a global or a built-in."""
    code = scope.function.__code__
    is_own = name in code.co_varnames or name in code.co_cellvars or name in code.co_freevars
    return name in scope.captured or (is_own and not scope.is_in_comprehension)


def read_name(scope: Scope, name: str) -> Value:
    """The value of `name`, by Python's rules: a local variable, a free one, a global or a built-in."""
    function, code, variables = scope.function, scope.function.__code__, scope.inferred.variables
    if name in scope.captured:
        return scope.captured[name]
    if is_variable(scope, name) and (name not in code.co_freevars or name in variables):
        if (type := variables.get(name)) is None:
            raise Unsupported(f'"{name}" is read before it has a value')
        return Value(NOTHING, type) if isinstance(type, Static) else variable(local_name(name), type, scope.line)
    lookups, space = scope.environment.lookups, function.__globals__
    if is_variable(scope, name):
        cell = function.__closure__[code.co_freevars.index(name)]
        return _constant(scope, lookups.read(cell, name, lambda: cell.cell_contents))
    if name in space or name in vars(builtins):
        return _constant(
            scope, lookups.read(space, name, lambda: space[name] if name in space else vars(builtins)[name])
        )
    known = [*variables, *(each for each in space if not each.startswith("_"))]
    raise Unsupported(f'"{name}" is not defined.{did_you_mean(name, known)}')


def read_attribute(scope: Scope, owner: Value, name: str) -> Value:
    """The attribute `name` of `owner`."""
    type = owner.type
    if isinstance(type, AgentType) and name == "_layer":
        return _after_owner(owner, constant(scope.environment.world.layers[type.layer]))
    if isinstance(type, AgentType) and (schema := scope.environment.links.get(type.layer)):
        return links.read_field(scope, owner, name) or _member(scope, owner, schema.link, name, list(schema.fields))
    if isinstance(type, AgentType):
        layer = scope.environment.layers[type.layer]
        if name in layer.fields:
            return agents.read_field(scope, owner, name)
        if name in layer.arrays:
            row, existing = agents.existing(scope, owner)
            return row.as_type(ArrayType(existing, name))
        return _member(scope, owner, layer.agent, name, list(layer.fields))
    if isinstance(type, FoundType):
        control = scope.environment.world.slots.control
        if name == "_cursor":
            return owner.as_type(type.held)
        if name in ("_item", "_guess", "_size"):
            function = getattr(type, name.removeprefix("_"))
            return constant(function and Method(function, Value(NOTHING, type.owner)))
        return constant(control) if name == "_control" else _member(scope, owner, Found, name, [])
    if isinstance(type, ListType):
        if name not in lists.METHODS:
            raise Unsupported(f'a list has no "{name}".{did_you_mean(name, lists.METHODS)}')
        return constant(Method(lists.METHODS[name], owner))
    if isinstance(type, TableType):
        if name != "shape":
            raise Unsupported(
                f'agents read a table by index, so "{name}" cannot be compiled. Loop over it, as in sum(table)'
            )
        return tables.shape(scope, owner)
    if isinstance(type, EnumType) and name == "name":
        names = constant(tuple(each.name for each in type.field.members))
        return Value(ir.TupleItem(INT, names.node, owner.node), constant("").type)
    if isinstance(type, TupleType) and name in type.names:
        return owner.item(type.names.index(name))
    if isinstance(type, EnumType) and name == "value":
        return operators.enum_value(scope, owner)
    if owner.method:
        method = owner.method.function.__name__
        raise Unsupported(f'{method} is a method, and has no "{name}". Call it, as in {method}(...)')
    if isinstance(type, Static):
        return _member(scope, owner, type.thing, name, [])
    advice = did_you_mean(name, type.names) if isinstance(type, TupleType) else ""
    raise Unsupported(f'{describe(type)} has no "{name}".{advice}')


def _unbound(holder: Any, name: str) -> Any:
    """Like `inspect.getattr_static`, which is slow. Mostly the name is one that only a class has."""
    is_class = isinstance(holder, type)
    if is_class or name not in getattr(holder, "__dict__", ()):
        for cls in (holder if is_class else type(holder)).__mro__:
            if name in cls.__dict__:
                return cls.__dict__[name]
    return inspect.getattr_static(holder, name)


def _member(scope: Scope, owner: Value, holder: Any, name: str, fields: list[str]) -> Value:
    """Looks a name up in an agent's class, or in a static object."""
    lookups = scope.environment.lookups
    is_namespace = isinstance(owner.type, Static) and (inspect.ismodule(holder) or inspect.isclass(holder))
    if is_namespace and hasattr(holder, name):
        return _after_owner(owner, _constant(scope, lookups.read(holder, name, lambda: getattr(holder, name))))
    try:
        found = lookups.read(holder, name, partial(_unbound, holder, name))
    except AttributeError:
        known = [each for each in (*fields, *dir(holder)) if not each.startswith("_")]
        title = getattr(holder, "__name__", type(holder).__name__)
        advise = advice_for_reading if isinstance(owner.type, AgentType) or isinstance(holder, Model) else did_you_mean
        raise Unsupported(f'{title} has no "{name}".{advise(name, known)}') from None
    if found is vars(Agent)["alive"]:
        return agents.is_alive(scope, owner)
    if isinstance(found, property):
        return calls.call_function(scope, found.fget, Arguments([owner], {}))
    if inspect.isfunction(found):
        return constant(Method(found, owner))
    return _after_owner(owner, _shared_member(scope, holder, found))


def _shared_member(scope: Scope, holder: Any, found: Any) -> Value:
    """A member that needs no value of its owner: a slot, a static or class method, or a constant."""
    if isinstance(found, SlotValue):
        stored = type_of_field(found.type)
        return Value(ir.ReadSlot(lowered(stored), holder._block.offset + found.slot), stored)
    if isinstance(found, ModelList):
        mode, name = scope.environment.mode, found.field.name
        refusal = "" if mode is Mode.TURNS else cannot_change_model(name, mode)
        return lists.field_list(scope, ir.ReadSlot(INT, found.block.offset), found.field.type, ("", name), refusal)
    if isinstance(found, ModelTable):
        assert found.field.type.item
        type = TableType(Scalar(found.field.type.item.kind), found.field.type.dimensions)
        return tables.described_at(scope, found.block.offset, type)
    if isinstance(found, staticmethod):
        return constant(found.__func__)
    if isinstance(found, classmethod):
        return constant(Method(found.__func__, constant(holder if inspect.isclass(holder) else holder.__class__)))
    return _constant(scope, found)


def _after_owner(owner: Value, member: Value) -> Value:
    """`member`, after `owner` if that may act. Otherwise a constant stays one that the front end can read."""
    may_act = any(isinstance(each, ir.Call | ir.CallKernel | ir.Bind) for each in nodes_in([owner.node]))
    return after([owner], member) if may_act else member


def write_attribute(scope: Scope, owner: Value, name: str, value: Value) -> None:
    """Emit the assignment of `value` to the attribute `name` of `owner`: an agent, a link, the model or a layer."""
    if isinstance(owner.type, AgentType):
        (links if owner.type.is_link else agents).write_field(scope, owner, name, value)
        return
    holder, environment = owner.thing, scope.environment
    if not isinstance(holder, Model | Layer):
        raise Unsupported(f'"{name}" cannot be set here. Keep what changes in a field of an agent or of the model')
    declared = {
        key: each for key, each in vars(type(holder)).items() if isinstance(each, SlotValue | ModelList | ModelTable)
    }
    if (found := declared.get(name)) is None:
        advice = advice_for_assigning(type(holder), name, declared)
        raise Unsupported(f'"{name}" is not a number that {type(holder).__name__} declares.{advice}')
    if isinstance(found, ModelTable):
        raise Unsupported(TABLES_ARE_READ)
    if environment.mode is not Mode.TURNS:
        raise Unsupported(cannot_change_model(name, environment.mode))
    if isinstance(found, ModelList):
        slot, stored = (
            found.block.offset,
            lists.stored_copy(scope, value, constant(environment.world.heap.block), found.field.type),
        )
    elif found.type.kind == "int" and value.type is FLOAT:
        raise Unsupported(
            f'"{name}" holds whole numbers, and this is a float. Declare it as float, or use int(), round() or //'
        )
    else:
        slot, stored = holder._block.offset + found.slot, operators.storable(scope, value, found.type)  # type: ignore[union-attr]
    scope.emit(ir.WriteSlot(slot, after([owner], stored).node))
