"""Translates the few operations of `life_engine.walks`, on which the layers build their vocabulary."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from life_engine import walks
from life_engine.compiler import slots
from life_engine.compiler.translate import agents
from life_engine.compiler.translate.kinds import (
    INT,
    AgentKind,
    FoundKind,
    Known,
    Refused,
    TupleKind,
    Value,
    constant,
    pack,
)
from life_engine.compiler.translate.scope import Scope
from life_engine.layers.agents import AgentLayer
from life_engine.layers.dynamic import DynamicRaster
from life_engine.layers.grid import GridLayer
from life_engine.layers.network import NetworkLayer
from life_engine.model import Model
from life_engine.storage.table import Table

FOR_MODEL_CODE = (
    *(getattr(AgentLayer, name) for name in ("count", "sum", "mean", "min", "max", "histogram", "density")),
    *(getattr(DynamicRaster, name) for name in ("total", "cells", "regrow", "decay", "diffuse")),
    NetworkLayer.set_cost,
    Model.generator,
)


def _thing(value: Value) -> Any:
    return value.kind.thing if isinstance(value.kind, Known) else None


def _table(layer: Value) -> Table:
    table: Table = _thing(layer)._table
    return table


def check_radius(function: Any, arguments: dict[str, Value]) -> None:
    """A sensor's radius that is a constant can be checked before the run."""
    if "radius" in arguments and "self" in arguments and isinstance(_thing(arguments["self"]), AgentLayer):
        layer, radius = _table(arguments["self"]).layer, arguments["radius"].literal
        in_reach_units = layer.layer is AgentLayer or function.__name__ in ("moore", "von_neumann")
        if radius is not None and in_reach_units and radius > layer.reach > 0:
            problem = f'this looks {radius:g} far into "{layer.name}", whose reach is {layer.reach:g}'
            raise Refused(f"{problem}. Raise it in `agents(reach=...)`")


def _found(_: Scope, control: Value, cursor: Value, advance: Value, item: Value) -> Value:
    assert isinstance(cursor.kind, TupleKind)
    return Value(
        cursor.code, FoundKind(cursor.kind, _thing(advance).owner.kind, _thing(advance).function, _thing(item).function)
    )


def _looks_into(scope: Scope, layer: Value) -> Value:
    table = _table(layer)
    if not table.layer.reach:
        raise Refused(f'nobody can look into "{table.layer.name}". Give it a reach, as in `agents(reach=100.0)`')
    scope.effects.queries.add(table)
    scope.effects.sees |= {(table, "x"), (table, "y")}
    return constant(None)


def _own_id(scope: Scope, layer: Value, agent: Value) -> Value:
    _, kind = agents.existing(scope, agent)
    return agents.read_field(scope, agent, "id") if kind.table is _table(layer) else constant(-1)


def _own_row(scope: Scope, layer: Value, agent: Value) -> Value:
    if agent.kind != AgentKind(_table(layer), real=True):
        raise Refused(f'only an agent of "{_table(layer).layer.name}" can do this, and only for itself')
    return Value(agent.code, INT)


def _changes(scope: Scope, layer: Value) -> Value:
    if not isinstance(_thing(layer), GridLayer):
        scope.effects.edits.add(_thing(layer))
    elif _table(layer).layer.exclusive:
        scope.effects.claims.add(_table(layer))
    else:
        raise Refused("only a layer with one agent a cell has empty cells to claim. Use `agents(exclusive=True)`")
    return constant(None)


def _callback(scope: Scope, method: Value) -> Value:
    kind = getattr(getattr(_thing(method), "owner", None), "kind", None)
    if not isinstance(kind, AgentKind) or not kind.real:
        raise Refused(walks.NO_CALLBACK)
    try:
        number = walks.callback_number(kind.table, _thing(method).function)
    except TypeError:
        raise Refused(walks.NO_CALLBACK) from None
    scope.effects.calls.add((kind.table, number))
    return pack([constant(kind.table.block.offset), constant(number), Value(f"machine.get_int(w, {slots.ROW})", INT)])


WRITERS: dict[Any, Callable[..., Value]] = {
    walks.Found: _found,
    walks.looks_into: _looks_into,
    walks.shadow: lambda _, layer, row: Value(row.code, AgentKind(_table(layer))),
    walks.own_id: _own_id,
    walks.own_row: _own_row,
    walks.changes: _changes,
    walks.callback: _callback,
}
