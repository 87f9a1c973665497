"""What code can do with an agent: read and write its fields, call it, spawn one and remove it.

`scope` is the reading of the current function.
"""

from __future__ import annotations

from dataclasses import replace

from life_engine.base.advice import advice_for_assigning
from life_engine.base.errors import did_you_mean
from life_engine.base.fields import FieldType
from life_engine.compiler.frontend import lists, turns
from life_engine.compiler.frontend.operators import as_int, storable
from life_engine.compiler.frontend.references import follow
from life_engine.compiler.frontend.scope import Scope
from life_engine.compiler.frontend.types import (
    ArrayType,
    ListType,
    TupleType,
    Unsupported,
    describe,
    lowered,
    type_of_field,
)
from life_engine.compiler.frontend.values import Value, after, constant, make_tuple, uses
from life_engine.compiler.ir import nodes as ir
from life_engine.compiler.ir.types import BOOL, FLOAT, INT, AgentType
from life_engine.kernels import arithmetic
from life_engine.modelling.access import CANNOT_REMOVE_SHADOW, cannot_change_shadow


def existing(scope: Scope, agent: Value) -> tuple[Value, AgentType]:
    """`agent` with a check that it is not None, if it may be, and its type after that check."""
    if not isinstance(agent.type, AgentType):
        raise Unsupported(f"an agent is needed here, not {describe(agent.type)}")
    type = replace(agent.type, optional=False)
    return scope.kernel(arithmetic.present, type, agent) if agent.type.optional else agent, type


def read_field(scope: Scope, agent: Value, name: str) -> Value:
    """The field `name` of `agent`."""
    row, owner = existing(scope, agent)
    field = scope.environment.layers[owner.layer].fields[name].type
    type = INT if field.target or field.item else type_of_field(field)
    read = ir.ReadField(lowered(type), owner.layer, name, row.node, shadow=not owner.real)
    if field.item:
        refusal = "" if owner.real else _cannot_change(scope, owner, name)
        return lists.field_list(scope, read, field, (owner.layer, name), refusal)
    if not field.target:
        return Value(read, type)
    target = scope.environment.world.schema.layer_of(field.target).name
    return after([uses("refer", owner.layer, field=name, target=target)], follow(scope, target, Value(read, INT)))


def _cannot_change(scope: Scope, owner: AgentType, name: str) -> str:
    if owner.layer in scope.environment.world.tables:
        return cannot_change_shadow(owner.class_name, name)
    return f'an edge does not change during a run, so "{name}" cannot be set. Keep it in a list of the model'


def items_of(scope: Scope, array: Value) -> Value:
    """The values of `array` as they are now, as a tuple."""
    type = array.type
    assert isinstance(type, ArrayType)
    first, row = scope.once(array.as_type(type.agent))
    fields = scope.environment.layers[type.agent.layer].arrays[type.name]
    return after([first], make_tuple([read_field(scope, row, name) for name in fields]))


def _item(scope: Scope, array: ArrayType, index: Value) -> tuple[tuple[str, ...], FieldType, Value]:
    """The fields of an array, their type, and the checked index."""
    layer = scope.environment.layers[array.agent.layer]
    fields, position = layer.arrays[array.name], as_int(scope, index)
    if index.literal is not None and not -len(fields) <= index.literal < len(fields):
        raise Unsupported(f"the index {index.literal} lies outside an array of {len(fields)}")
    return fields, layer.fields[fields[0]].type, scope.kernel(arithmetic.index, INT, position, constant(len(fields)))


def read_item(scope: Scope, array: Value, index: Value) -> Value:
    """The item of `array` at `index`, which counts from the end if it is negative."""
    assert isinstance(array.type, ArrayType)
    first, row = scope.once(array)
    fields, field, position = _item(scope, array.type, index)
    owner, type = array.type.agent, type_of_field(field)
    read = ir.ReadItem(lowered(type), owner.layer, fields, position.node, row.node, shadow=not owner.real)
    return after([first], Value(read, type))


def write_item(scope: Scope, array: Value, index: Value, value: Value) -> None:
    """Emit the assignment of `value` to the item of `array` at `index`."""
    assert isinstance(array.type, ArrayType)
    if not array.type.agent.real:
        raise Unsupported(_cannot_change(scope, array.type.agent, array.type.name))
    value = scope.keep(value)
    fields, field, position = _item(scope, array.type, index)
    stored = storable(scope, value, field)
    scope.emit(ir.WriteItem(array.type.agent.layer, fields, position.node, array.node, stored.node))


def _values_for(scope: Scope, fields: tuple[str, ...], value: Value) -> dict[str, Value]:
    """The value for each of the fields of an array."""
    if isinstance(value.type, ListType):
        value = lists.unpacked(scope, value, len(fields))
    value = scope.keep(items_of(scope, value) if isinstance(value.type, ArrayType) else value)
    if not isinstance(value.type, TupleType) or len(value.type.items) != len(fields):
        raise Unsupported(f"the array holds {len(fields)} values, so it cannot take {describe(value.type)}")
    return {name: value.item(position) for position, name in enumerate(fields)}


def write_field(scope: Scope, agent: Value, name: str, value: Value) -> None:
    """Emit the assignment of `value` to the field or array `name` of `agent`, which must be the real one."""
    row, owner = existing(scope, agent)
    layer = scope.environment.layers[owner.layer]
    if not owner.real:
        raise Unsupported(_cannot_change(scope, owner, name))
    if name == "id":
        raise Unsupported("an agent's id cannot be changed")
    is_move = name in ("x", "y") and scope.environment.is_live(owner.layer)
    if is_move or not row.is_simple:  # as in Python, the value comes first. It may settle the moves so far
        value, row = scope.keep(value), scope.keep(row)
    if name in layer.arrays:
        for part, item in _values_for(scope, layer.arrays[name], value).items():
            write_field(scope, row.as_type(owner), part, item)
        return
    if name not in layer.fields:
        advice = advice_for_assigning(layer.agent, name, layer.fields)
        raise Unsupported(f'{owner.class_name} declares no field "{name}".{advice}')
    field = layer.fields[name].type
    if field.kind == "int" and value.type is FLOAT:
        raise Unsupported(
            f'"{name}" holds whole numbers, and this is a float. Declare it as float, or use int(), round() or //'
        )
    stored = _stored(scope, owner.layer, value, field)
    if is_move:
        scope.emit(ir.Evaluate(turns.note_move(scope, row.as_type(owner)).node))
    scope.emit(ir.WriteField(owner.layer, name, row.node, stored.node))


def _stored(scope: Scope, layer: str, value: Value, field: FieldType) -> Value:
    """What a `field` of this type holds for `value`, in the table of `layer`."""
    if not field.item:
        return storable(scope, value, field)
    given = items_of(scope, value) if isinstance(value.type, ArrayType) else value
    return lists.stored_copy(scope, given, constant(scope.environment.world.tables[layer].heap.block), field)


def is_alive(scope: Scope, agent: Value) -> Value:
    """Whether `agent` has not removed itself. A shadow was alive when the phase began."""
    row, owner = existing(scope, agent)
    return Value(ir.IsAlive(BOOL, owner.layer, row.node), BOOL) if owner.real else after([row], constant(True))


def remove(scope: Scope, agent: Value) -> Value:
    """The removal of `agent`, which must be real. In a simultaneous phase it is emitted, and the result is None."""
    row, owner = existing(scope, agent)
    if not owner.real:
        raise Unsupported(CANNOT_REMOVE_SHADOW)
    if scope.environment.is_live(owner.layer):
        return turns.remove(scope, row, owner.layer)
    scope.emit(ir.Remove(owner.layer, row.node, line=scope.line))
    return constant(None)


def _named_value(scope: Scope, layer: str, value: Value, field: FieldType, name: str) -> Value:
    try:
        return _stored(scope, layer, value, field)
    except Unsupported as error:
        raise Unsupported(f'"{name}": {error}') from None


def spawn(scope: Scope, layer_name: str, given: dict[str, Value]) -> Value:
    """A birth in the layer `layer_name`, with the `given` fields, which are evaluated, and defaults for the others.

    In a turn, the result is the newborn. In a simultaneous phase the birth is emitted, and the result is None.
    """
    layer = scope.environment.layers[layer_name]
    fields = {name: field for name, field in layer.fields.items() if name != "id"}
    for name in sorted(given.keys() & layer.arrays.keys()):
        given |= _values_for(scope, layer.arrays[name], given.pop(name))
    if unknown := [name for name in given if name not in fields]:
        raise Unsupported(
            f'{layer.agent.__name__} has no field "{unknown[0]}" to give.{did_you_mean(unknown[0], fields)}'
        )
    values = []
    for name, field in fields.items():
        if name not in given and field.default is None:
            raise Unsupported(f'spawn needs a value for "{name}", which has no default')
        value = given.get(name) or (
            lists.display(scope, []) if field.type.item and not field.default else constant(field.default)
        )
        value = _named_value(scope, layer_name, value, field.type, name)
        values.append(scope.kernel(arithmetic.position, FLOAT, value) if name in ("x", "y") else value)
    if scope.environment.is_live(layer_name):
        return turns.spawn(scope, layer_name, values)
    scope.emit(ir.Spawn(layer_name, tuple(value.node for value in values), line=scope.line))
    return constant(None)


def send(scope: Scope, target: Value, number: int, given: dict[str, Value]) -> None:
    """Emit a call on the agent `target` of its remote method with this `number`, with the `given` arguments."""
    row, owner = existing(scope, target)
    layers, arguments = scope.environment.layers, []
    for name, wanted in layers[owner.layer].handlers[number].arguments.items():
        if isinstance(wanted, FieldType):
            arguments.append(_named_value(scope, owner.layer, given[name], wanted, name).node)
            continue
        agent, type = existing(scope, given[name])
        if scope.environment.class_of(type) is not wanted:
            raise Unsupported(f'"{name}" must be a {wanted.__name__}, not {describe(type)}')
        arguments.append(agent.node)
    scope.emit(ir.Send(owner.layer, number, row.node, tuple(arguments), line=scope.line))
