"""What agents can do to tables: read and write fields, call, spawn and die."""

from __future__ import annotations

from life_engine.advice import to_assign
from life_engine.compiler import slots
from life_engine.compiler.native import arithmetic, cells, directory, mail, outbox
from life_engine.compiler.translate.kinds import (
    BOOL,
    FLOAT,
    INT,
    AgentKind,
    ArrayKind,
    Refused,
    TupleKind,
    Value,
    constant,
    describe,
    pack,
)
from life_engine.compiler.translate.operators import after, loaded, once, storable, whole
from life_engine.compiler.translate.scope import Scope
from life_engine.errors import did_you_mean
from life_engine.fields import FieldType
from life_engine.program import Reference
from life_engine.storage.table import STATE, Table


def column(table: Table, name: str, *, seen: bool = False) -> str:
    return f"fixed_int(w, {table.slot(name, seen=seen)})"


def _storage(stored: FieldType) -> str:
    return "uint8" if stored.kind == "bool" else stored.dtype.name


def existing(scope: Scope, agent: Value) -> tuple[str, AgentKind]:
    """An agent's row, checked if it may be None."""
    if not isinstance(kind := agent.kind, AgentKind):
        raise Refused(f"an agent is needed here, not {describe(kind)}")
    return scope.call(arithmetic.present, agent.code) if kind.optional else agent.code, AgentKind(kind.table, kind.real)


def read_field(scope: Scope, agent: Value, name: str) -> Value:
    row, kind = existing(scope, agent)
    stored = kind.table.layer.fields[name].type
    if not kind.real:
        scope.effects.sees.add((kind.table, name))
    code = f"load_{_storage(stored)}({column(kind.table, name, seen=not kind.real)}, {row})"
    if not stored.target:
        return loaded(code, stored)
    target = scope.unit.world.by_class[stored.target]
    scope.effects.references.add(Reference(kind.table, name, target))
    scope.effects.sees |= {(target, "x"), (target, "y")}  # its position is its address
    return Value(scope.call(directory.find, constant(target.directory).code, code), AgentKind(target, optional=True))


def items_of(scope: Scope, array: Value) -> Value:
    """An array's values as they are now, as a tuple."""
    kind = array.kind
    assert isinstance(kind, ArrayKind)
    first, row = once(scope, Value(array.code, kind.agent))
    return after([first], pack([read_field(scope, row, part) for part in kind.agent.table.layer.arrays[kind.name]]))


def _item_column(scope: Scope, kind: ArrayKind, index: Value) -> tuple[str, FieldType]:
    table, parts = kind.agent.table, kind.agent.table.layer.arrays[kind.name]
    position = whole(scope, index)
    if index.literal is not None and not -len(parts) <= index.literal < len(parts):
        raise Refused(f"the index {index.literal} lies outside an array of {len(parts)}")
    slot = (
        f"{table.slot(parts[0], seen=not kind.agent.real)} + 2 * {scope.call(arithmetic.index, position, len(parts))}"
    )
    return f"fixed_int(w, {slot})", table.layer.fields[parts[0]].type


def read_item(scope: Scope, array: Value, index: Value) -> Value:
    kind = array.kind
    assert isinstance(kind, ArrayKind)
    if not kind.agent.real:
        scope.effects.sees |= {(kind.agent.table, part) for part in kind.agent.table.layer.arrays[kind.name]}
    first, row = once(scope, array)
    address, stored = _item_column(scope, kind, index)
    return after([first], loaded(f"load_{_storage(stored)}({address}, {row.code})", stored))


def write_item(scope: Scope, array: Value, index: Value, value: Value) -> None:
    if not isinstance(kind := array.kind, ArrayKind) or not kind.agent.real:
        raise Refused("only the items of the agent's own arrays can be assigned")
    scope.effects.writes |= {(kind.agent.table, part) for part in kind.agent.table.layer.arrays[kind.name]}
    value = scope.keep(value)
    address, stored = _item_column(scope, kind, index)
    scope.emit(f"store_{_storage(stored)}({address}, {array.code}, {storable(scope, value, stored)})")


def _spread(scope: Scope, parts: tuple[str, ...], value: Value) -> dict[str, Value]:
    """The values for each item of an array."""
    value = scope.keep(items_of(scope, value) if isinstance(value.kind, ArrayKind) else value)
    if not isinstance(value.kind, TupleKind) or len(value.kind.items) != len(parts):
        raise Refused(f"the array holds {len(parts)} values, so it cannot take {describe(value.kind)}")
    return {part: Value(f"{value.code}[{number}]", value.kind.items[number]) for number, part in enumerate(parts)}


def write_field(scope: Scope, agent: Value, name: str, value: Value) -> None:
    row, kind = existing(scope, agent)
    layer = kind.table.layer
    if not kind.real:
        raise Refused(
            f'this {layer.agent.__name__} is a read-only shadow. Set "{name}" in a @remote method, and call that'
        )
    if name == "id":
        raise Refused("an agent's id cannot be changed")
    if name in layer.arrays:
        for part, item in _spread(scope, layer.arrays[name], value).items():
            write_field(scope, agent, part, item)
        return
    if name not in layer.fields:
        raise Refused(f'{layer.agent.__name__} declares no field "{name}".{to_assign(layer.agent, name, layer.fields)}')
    stored = layer.fields[name].type
    if stored.kind == "int" and value.kind is FLOAT:
        raise Refused(
            f'"{name}" holds whole numbers, and this is a float. Declare it as float, or use int(), round() or //'
        )
    scope.effects.writes.add((kind.table, name))
    scope.emit(f"store_{_storage(stored)}({column(kind.table, name)}, {row}, {storable(scope, value, stored)})")


def is_alive(scope: Scope, agent: Value) -> Value:
    row, kind = existing(scope, agent)
    return Value(f"(load_uint8({column(kind.table, STATE)}, {row}) != {cells.LEAVING})" if kind.real else "True", BOOL)


def remove(scope: Scope, agent: Value) -> None:
    row, kind = existing(scope, agent)
    if not kind.real:
        raise Refused("a shadow cannot be removed. Call a @remote method in which the agent removes itself")
    scope.effects.removes.add(kind.table)
    with scope.block(f"if {is_alive(scope, agent).code}:"):
        scope.emit(f"store_uint8({column(kind.table, STATE)}, {row}, {cells.LEAVING})")
        _post(scope, kind.table.deaths, [Value(row, INT)])


def _post(scope: Scope, box: outbox.Outbox, words: list[Value]) -> None:
    kept = [scope.keep(word) for word in words]  # nothing may fail, or post, once the record is reserved
    record = scope.keep(Value(scope.call(outbox.reserve, constant(box.block).code, box.width), INT))
    for position, word in enumerate(kept):
        scope.emit(f"store_{'float64' if word.kind is FLOAT else 'int64'}({record.code}, {position}, {word.code})")


def _word(scope: Scope, value: Value, stored: FieldType, name: str) -> Value:
    try:
        return Value(storable(scope, value, stored), FLOAT if stored.kind == "float" else INT)
    except Refused as refusal:
        raise Refused(f'"{name}": {refusal}') from None


_KEY = Value(f"machine.get_int(w, {slots.KEY})", INT)


def spawn(scope: Scope, table: Table, given: dict[str, Value]) -> None:
    fields = dict(list(table.layer.fields.items())[1:])
    for name in sorted(given.keys() & table.layer.arrays.keys()):
        given |= _spread(scope, table.layer.arrays[name], given.pop(name))
    for name in given:
        if name not in fields:
            raise Refused(f'{table.layer.agent.__name__} has no field "{name}" to give.{did_you_mean(name, fields)}')
    words = [_KEY]
    for name, field in fields.items():
        if name not in given and field.default is None:
            raise Refused(f'spawn needs a value for "{name}", which has no default')
        word = _word(scope, given.get(name) or constant(field.default), field.type, name)
        words.append(Value(scope.call(arithmetic.position, word.code), FLOAT) if name in ("x", "y") else word)
    scope.effects.spawns.add(table)
    _post(scope, table.births, words)


def send(scope: Scope, target: Value, number: int, given: dict[str, Value]) -> None:
    """Queue a call of a remote method."""
    row, kind = existing(scope, target)
    words = {mail.TARGET: Value(row, INT), mail.SENDER_KEY: _KEY, mail.HANDLER: constant(number)}
    for word, (name, carried) in enumerate(kind.table.layer.handlers[number].arguments.items(), mail.ARGUMENTS):
        if isinstance(carried, FieldType):
            words[word] = _word(scope, given[name], carried, name)
            continue
        argument, its = existing(scope, given[name])
        if its.table.layer.agent is not carried:
            raise Refused(f'"{name}" must be a {carried.__name__}, not {describe(its)}')
        words[word] = Value(argument, INT)
    scope.effects.calls.add((kind.table, number))
    _post(scope, kind.table.calls, [words[word] for word in sorted(words)])
