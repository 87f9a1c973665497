"""Translates the few operations of `modelling.queries`, with which the layers write their methods as plain Python."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from life_engine.base import texts
from life_engine.base.orders import Mode
from life_engine.base.schema import AgentLayerSchema
from life_engine.compiler.frontend import agents, links, operators, turns
from life_engine.compiler.frontend.scope import Scope
from life_engine.compiler.frontend.types import TEXT, FoundType, LambdaType, MethodType, Static, TupleType, Unsupported
from life_engine.compiler.frontend.values import Value, after, constant, make_tuple, uses
from life_engine.compiler.ir import nodes as ir
from life_engine.compiler.ir.types import INT, NONE, AgentType
from life_engine.kernels import live
from life_engine.kernels import turns as turn_kernels
from life_engine.modelling import queries
from life_engine.modelling.access import TAKE_TURNS
from life_engine.modelling.found import Found, held
from life_engine.modelling.layers.agents import AgentLayer
from life_engine.modelling.layers.grid import GridLayer
from life_engine.modelling.layers.links import LinkLayer
from life_engine.modelling.model import Model


def _schema(layer: Value) -> AgentLayerSchema:
    schema: AgentLayerSchema = layer.thing._table.layer
    return schema


def check_radius(scope: Scope, function: Any, arguments: dict[str, Value]) -> None:
    """If `function` is a sensor, and the radius among its `arguments` is a constant, compare that with the reach.

    That holds only if the `scope` reads simultaneous code.
    """
    if (
        scope.environment.mode is Mode.SIMULTANEOUS
        and "radius" in arguments
        and "self" in arguments
        and isinstance(arguments["self"].thing, AgentLayer)
    ):
        layer, radius = _schema(arguments["self"]), arguments["radius"].literal
        in_reach_units = layer.layer is AgentLayer or function.__name__ in ("moore", "von_neumann")
        if radius is not None and in_reach_units and radius > layer.reach > 0:
            problem = f'this looks {radius:g} far into "{layer.name}", whose reach is {layer.reach:g}'
            raise Unsupported(f"{problem}. Raise it in `agents(reach=...)`")


def _found(
    _: Scope,
    control: Value,
    cursor: Value,
    advance: Value,
    item: Value,
    guess: Value | None = None,
    size: Value | None = None,
) -> Value:
    assert isinstance(cursor.type, TupleType)
    functions = (each.method.function if each and each.method else None for each in (advance, item, guess, size))
    return cursor.as_type(FoundType(cursor.type, advance.thing.owner.type, *functions))


def _refuse(_: Scope, message: Value) -> Value:
    assert isinstance(message.node, ir.Constant)
    raise Unsupported(texts.text_of(int(message.node.value or 0)))


def _callable(_: Scope, value: Value) -> Value:
    return after(
        [value],
        constant(
            isinstance(value.type, LambdaType | MethodType)
            or (isinstance(value.type, Static) and (callable(value.thing) or bool(value.method)))
        ),
    )


def _in_turn(scope: Scope, _: Value) -> Value:
    return constant(scope.environment.mode is not Mode.SIMULTANEOUS)


def _is_local(scope: Scope, _: Value) -> Value:
    return scope.environment.is_local


def _settle(scope: Scope) -> list[Value]:
    environment = scope.environment
    if environment.mode is Mode.SIMULTANEOUS:
        return []
    return [scope.kernel(turn_kernels.settle_moves, NONE, environment.control, environment.is_local)]


def _needs_everyone(scope: Scope, layer: Value, method: Value, draws: Value) -> Value:
    environment, name = scope.environment, _schema(layer).name
    assert isinstance(method.node, ir.Constant)
    called = texts.text_of(int(method.node.value or 0))
    if problem := queries.cannot_reach_everyone(
        environment.world, layer.thing._table, called, environment.mode, environment.acting
    ):
        raise Unsupported(problem)
    return uses("draw" if draws.literal else "find", name)


def _row_with_id(scope: Scope, layer: Value, agent_id: Value) -> Value:
    name, whole = _schema(layer).name, operators.as_int(scope, agent_id)
    if scope.environment.is_live(name):
        return scope.kernel(live.find, INT, scope.environment.index_of(name), whole)
    return Value(ir.FindAgent(INT, name, whole.node), INT)


def _moves_at_once(scope: Scope, layer: Value, agent: Value) -> Value:
    name, (row, type) = _schema(layer).name, agents.existing(scope, agent)
    if type.layer != name:
        raise Unsupported(f'only an agent of "{name}" can be moved here')
    return after([uses("write", name, field="x"), uses("write", name, field="y")], row.as_type(INT))


def _reads_sums(scope: Scope, layer: Value) -> Value:
    scope.environment.sums_read.setdefault(layer.thing._name, scope.users_place)
    return constant(scope.environment.mode is Mode.TURNS)


def _looks_into(scope: Scope, layer: Value) -> Value:
    schema = _schema(layer)
    if not (schema.visible_within or scope.environment.is_live(schema.name)):
        remedy = f"Give it a reach, as in `agents(reach=100.0)`, or {TAKE_TURNS}"
        raise Unsupported(f'nobody can look into "{schema.name}". {remedy}')
    return after(_settle(scope), uses("query", schema.name))


def _shadow(scope: Scope, layer: Value, row: Value) -> Value:
    return row.as_type(scope.environment.agent_type(_schema(layer).name))


def _own_id(scope: Scope, layer: Value, agent: Value) -> Value:
    _, type = agents.existing(scope, agent)
    if type.layer != _schema(layer).name:
        return after([agent], constant(-1))
    return agents.read_field(scope, agent, "id")


def _row_in(scope: Scope, layer: Value, agent: Value) -> Value:
    row, type = agents.existing(scope, agent)
    return row.as_type(INT) if type.layer == _schema(layer).name else after([row], constant(-1))


def _own_row(scope: Scope, layer: Value, agent: Value) -> Value:
    name = _schema(layer).name
    if agent.type != scope.environment.agent_type(name, real=True):
        raise Unsupported(f'only an agent of "{name}" can do this, and only for itself')
    return agent.as_type(INT)


def _changes(_: Scope, layer: Value) -> Value:
    return uses("claim", _schema(layer).name) if isinstance(layer.thing, GridLayer) else uses("edit", layer.thing._name)


def _lives_in(_: Scope, side: Value, agent: Value) -> Value:
    return after([agent], constant(isinstance(agent.type, AgentType) and agent.type.layer == side.thing.own))


def _reads_links_of(_: Scope, layer: Value, agent: Value) -> Value:
    if not (isinstance(agent.type, AgentType) and agent.type.real):
        return uses("far_link", layer.thing._name)
    sides = layer.thing._store.sides_of(agent.type.layer)
    return uses("own_link", agent.type.layer, slot=sides[0].offset) if sides else constant(None)


def _tests_links_of(_: Scope, layer: Value, a: Value, b: Value) -> Value:
    is_own = any(isinstance(each.type, AgentType) and each.type.real for each in (a, b))
    return constant(None) if is_own else uses("test_link", layer.thing._name)


def _needs_all_links(scope: Scope, layer: Value) -> Value:
    environment = scope.environment
    if environment.mode is Mode.LOCAL and (
        name := queries.first_with_finite_reach(environment.world, environment.acting)
    ):
        raise Unsupported(queries.ANY_LINK.format(name))
    return uses("far_link", layer.thing._name)


def _counted_links(scope: Scope, layer: Value) -> Value:
    if queries.first_with_finite_reach(scope.environment.world, scope.environment.acting):
        _reads_sums(scope, layer)
    return constant(layer.thing._block)


def _link_at(scope: Scope, side: Value, record: Value) -> Value:
    schema = scope.environment.links[side.thing._name]
    return record.as_type(AgentType(schema.name, schema.link.__name__, real=False, is_link=True))


def _extends(scope: Scope, agent: Value, base: Value) -> Value:
    return constant(
        isinstance(agent.type, AgentType) and issubclass(scope.environment.class_of(agent.type), base.thing)
    )


def _stored_code(scope: Scope, value: Value) -> Value:
    return value.as_type(INT) if value.type == TEXT else operators.as_int(scope, value)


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
    return after([uses("call", owner.layer, handler=number)], address)


# Each takes the scope, and then the arguments of the operation.
INTRINSICS: dict[Any, Callable[..., Value]] = {
    Found: _found,
    queries.looks_into: _looks_into,
    queries.shadow: _shadow,
    held: lambda _, layer, found: found,
    queries.own_id: _own_id,
    queries.own_row: _own_row,
    queries.changes: _changes,
    queries.has_read: lambda *_: constant(None),
    queries.callback: _callback,
    queries.refuse: _refuse,
    queries.in_turn: _in_turn,
    queries.is_local: _is_local,
    queries.row_in: _row_in,
    queries.about_to_move: turns.note_move,
    queries.needs_everyone: _needs_everyone,
    queries.row_with_id: _row_with_id,
    queries.moves_at_once: _moves_at_once,
    queries.reads_sums: _reads_sums,
    queries.lives_in: _lives_in,
    queries.reads_links_of: _reads_links_of,
    queries.tests_links_of: _tests_links_of,
    queries.follows_link: lambda _, side: uses("link", side.thing._name, target=_schema(side).name),
    queries.needs_all_links: _needs_all_links,
    queries.counted_links: _counted_links,
    queries.link_at: _link_at,
    queries.leave_edges: lambda scope, _, traveller: turns.forget(scope, traveller, only_edges=True),
    queries.extends: _extends,
    queries.needs_routes: lambda _, network: uses("route", network.thing._name),
    queries.counts_travellers: lambda _, network: uses("count", network.thing._name),
    queries.stored_code: _stored_code,
    LinkLayer.add: links.add,
    LinkLayer.update: links.update,
    callable: _callable,
    Model.schedule: turns.schedule,
    Model.cancel: turns.cancel,
}
