"""What takes effect at once in a turn, and events. `scope` is the reading of the current function."""

from __future__ import annotations

from life_engine.base.event_kinds import EventKind
from life_engine.base.fields import FieldType
from life_engine.compiler.frontend.operators import as_float, as_int, storable
from life_engine.compiler.frontend.scope import Scope
from life_engine.compiler.frontend.types import TEXT, Unsupported, describe
from life_engine.compiler.frontend.values import Value, after, constant, uses
from life_engine.compiler.ir import nodes as ir
from life_engine.compiler.ir.types import BOOL, FLOAT, INT, NONE, AgentType
from life_engine.kernels import arithmetic, events, lists, turns
from life_engine.modelling import scheduling
from life_engine.modelling.introspection import field_type
from life_engine.modelling.queries import layers_watching

_PYTHON_TYPES = {BOOL: bool, INT: int, FLOAT: float, TEXT: str}


def note_move(scope: Scope, agent: Value) -> Value:
    """Must come before a coordinate of `agent` is assigned. If the move breaks a rule, the present line is named."""
    environment = scope.environment
    assert isinstance(agent.type, AgentType)
    if not environment.is_live(agent.type.layer):
        return after([agent], constant(None))
    number = constant(environment.moves.setdefault(scope.users_place, len(environment.moves) + 1))
    return scope.kernel(
        turns.note_move, NONE, environment.control, environment.index_of(agent.type.layer), agent, number
    )


def forget(scope: Scope, agent: Value, *, only_edges: bool) -> Value:
    """What `queries.forget` does for `agent`, which is a variable, with or without `only_edges`."""
    assert isinstance(agent.type, AgentType)
    layers = layers_watching(scope.environment.world, agent.type.layer, only_edges=only_edges)
    return after([scope.call(type(each)._forget, constant(each), agent) for each in layers], constant(None))


def remove(scope: Scope, agent: Value, layer: str) -> Value:
    """Removes `agent`, which lives in `layer`."""
    environment = scope.environment
    first, agent = scope.once(agent.as_type(environment.agent_type(layer)))
    removal = scope.kernel(
        turns.remove, NONE, environment.control, environment.index_of(layer), agent, environment.is_local
    )
    return after([uses("remove", layer), first, forget(scope, agent, only_edges=False)], removal)


def spawn(scope: Scope, layer: str, stored: list[Value]) -> Value:
    """Adds an agent to `layer`, and gives it. `stored` has what each field after the id stores."""
    environment = scope.environment

    def build(inner: Scope, x: Value, y: Value, *others: Value) -> Value:
        type = environment.agent_type(layer, optional=environment.layers[layer].exclusive)
        added = inner.kernel(
            turns.add, type, environment.control, environment.index_of(layer), x, y, environment.is_local
        )
        newborn = inner.keep(after([uses("spawn", layer)], added))
        names = list(environment.layers[layer].fields)[3:]
        writes = tuple(
            ir.WriteField(layer, name, newborn.node, each.node, is_birth=True)
            for name, each in zip(names, others, strict=True)
        )
        inner.emit(ir.If(ir.Binary(BOOL, ">=", newborn.node, constant(0).node), writes))
        return newborn

    return scope.call_built(("spawn", layer), build, *stored)


def _carried_type(scope: Scope, value: Value, name: str) -> FieldType | None:
    if isinstance(value.type, AgentType) and value.type.layer in scope.environment.world.tables:
        return field_type(scope.environment.layers[value.type.layer].agent | None)
    if value.type is not NONE and value.type not in _PYTHON_TYPES:
        raise Unsupported(scheduling.WRONG_ARGUMENT.format(name, describe(value.type)))
    return field_type(_PYTHON_TYPES.get(value.type))


def schedule(scope: Scope, world: Value, delay: Value, method: Value, *given: Value) -> Value:
    """Queues a call of `method` in the `world` after a `delay`, with the `given` arguments, and gives its handle."""
    environment, bound = scope.environment, method.method
    schema = environment.world.schema
    if not bound or not isinstance(owner := bound.owner.type, AgentType) or owner.layer not in environment.world.tables:
        raise Unsupported(scheduling.NOT_A_METHOD)
    if not schema.has_events:
        raise Unsupported(scheduling.NOT_FOUND_BEFORE)
    environment.lookups.read_definition(bound.function)
    try:
        parameters = scheduling.parameters_of(environment.layers[owner.layer], bound.function, len(given))
    except TypeError as error:
        raise Unsupported(str(error)) from None
    values = [*given, *(constant(each.default) for each in parameters[len(given) :])]
    types = [
        scheduling.annotated_type(schema, bound.function, each.name) or _carried_type(scope, value, each.name)
        for each, value in zip(parameters, values, strict=True)
    ]
    kind = EventKind(owner.layer, bound.function.__name__, tuple(scheduling.name_of(schema, each) for each in types))
    stored = []
    for parameter, type, value in zip(parameters, types, values, strict=True):
        try:
            stored.append(storable(scope, value, type) if type else after([value], constant(0)))
        except Unsupported as error:
            raise Unsupported(f'"{parameter.name}": {error}') from None

    def build(inner: Scope, delay: Value, agent: Value, *words: Value) -> Value:
        agent_id = Value(ir.ReadField(INT, kind.layer, "id", agent.node, shadow=False), INT)
        record = inner.keep(
            inner.kernel(events.schedule, INT, environment.control, delay, constant(kind.code), agent_id)
        )
        for word, value in enumerate(words, events.ARGUMENTS):
            put = lists.put_float if value.type is FLOAT else lists.put_int
            inner.emit(ir.Evaluate(inner.kernel(put, NONE, record, constant(word), value).node))
        return after(
            [uses("schedule", kind.layer, event=kind)], inner.kernel(lists.int_at, INT, record, constant(events.HANDLE))
        )

    agent = scope.kernel(arithmetic.present, INT, bound.owner) if owner.optional else bound.owner.as_type(INT)
    return after([world], scope.call_built(kind, build, as_float(scope, delay), agent, *stored))


def cancel(scope: Scope, world: Value, handle: Value) -> Value:
    """Cancels the event with this `handle` in the `world`, and gives whether it was waiting."""
    return after(
        [world, uses("cancel", "")], scope.kernel(events.cancel, BOOL, scope.environment.control, as_int(scope, handle))
    )
