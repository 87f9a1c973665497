"""Translates the few operations of `modelling.queries`, with which the layers write their methods as plain Python."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Literal

from life_engine.base.schema import AgentLayerSchema
from life_engine.compiler.frontend import agents
from life_engine.compiler.frontend.scope import Scope
from life_engine.compiler.frontend.types import FoundType, TupleType, Unsupported
from life_engine.compiler.frontend.values import Value, after, constant, make_tuple
from life_engine.compiler.ir import nodes as ir
from life_engine.compiler.ir.types import INT, NONE, AgentType
from life_engine.modelling import queries
from life_engine.modelling.layers.agents import AgentLayer
from life_engine.modelling.layers.grid import GridLayer


def _schema(layer: Value) -> AgentLayerSchema:
    schema: AgentLayerSchema = layer.thing._table.layer
    return schema


def _uses(how: Literal["query", "claim", "edit", "call"], layer: str, handler: int = 0) -> Value:
    return Value(ir.Uses(NONE, how, layer, handler), NONE)


def check_radius(function: Any, arguments: dict[str, Value]) -> None:
    """If `function` is a sensor, and the radius among its `arguments` is a constant, compare that with the reach."""
    if "radius" in arguments and "self" in arguments and isinstance(arguments["self"].thing, AgentLayer):
        layer, radius = _schema(arguments["self"]), arguments["radius"].literal
        in_reach_units = layer.layer is AgentLayer or function.__name__ in ("moore", "von_neumann")
        if radius is not None and in_reach_units and radius > layer.reach > 0:
            problem = f'this looks {radius:g} far into "{layer.name}", whose reach is {layer.reach:g}'
            raise Unsupported(f"{problem}. Raise it in `agents(reach=...)`")


def _found(_: Scope, control: Value, cursor: Value, advance: Value, item: Value) -> Value:
    assert isinstance(cursor.type, TupleType)
    return cursor.as_type(FoundType(cursor.type, advance.thing.owner.type, advance.thing.function, item.thing.function))


def _looks_into(_: Scope, layer: Value) -> Value:
    schema = _schema(layer)
    if not schema.reach:
        raise Unsupported(f'nobody can look into "{schema.name}". Give it a reach, as in `agents(reach=100.0)`')
    return _uses("query", schema.name)


def _shadow(scope: Scope, layer: Value, row: Value) -> Value:
    return row.as_type(scope.environment.agent_type(_schema(layer).name))


def _own_id(scope: Scope, layer: Value, agent: Value) -> Value:
    _, type = agents.existing(scope, agent)
    if type.layer != _schema(layer).name:
        return after([agent], constant(-1))
    return agents.read_field(scope, agent, "id")


def _own_row(scope: Scope, layer: Value, agent: Value) -> Value:
    name = _schema(layer).name
    if agent.type != scope.environment.agent_type(name, real=True):
        raise Unsupported(f'only an agent of "{name}" can do this, and only for itself')
    return agent.as_type(INT)


def _changes(_: Scope, layer: Value) -> Value:
    if not isinstance(layer.thing, GridLayer):
        return _uses("edit", layer.thing._name)
    if not _schema(layer).exclusive:
        raise Unsupported("only a layer with one agent a cell has empty cells to claim. Use `agents(exclusive=True)`")
    return _uses("claim", _schema(layer).name)


def _callback(scope: Scope, given: Value) -> Value:
    method = given.method
    if not method or not isinstance(owner := method.owner.type, AgentType) or not owner.real:
        raise Unsupported(queries.NO_CALLBACK)
    table = scope.environment.world.tables[owner.layer]
    try:
        number = queries.callback_number(table, method.function)
    except TypeError:
        raise Unsupported(queries.NO_CALLBACK) from None
    address = make_tuple([constant(table.block.offset), constant(number), Value(ir.CurrentRow(INT), INT)])
    return after([_uses("call", owner.layer, number)], address)


# Each takes the scope, and then the arguments of the operation.
INTRINSICS: dict[Any, Callable[..., Value]] = {
    queries.Found: _found,
    queries.looks_into: _looks_into,
    queries.shadow: _shadow,
    queries.own_id: _own_id,
    queries.own_row: _own_row,
    queries.changes: _changes,
    queries.callback: _callback,
}
