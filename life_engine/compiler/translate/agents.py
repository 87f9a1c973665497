"""What agents can do to tables: read and write fields, sense, call, spawn and die."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from life_engine.compiler import slots
from life_engine.compiler.native import arithmetic, cells, mail, outbox
from life_engine.compiler.translate.kinds import BOOL, FLOAT, INT, AgentKind, Refused, Value, constant, describe
from life_engine.compiler.translate.operators import loaded, real, storable
from life_engine.compiler.translate.scope import Scope
from life_engine.errors import did_you_mean
from life_engine.fields import FieldType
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
    return loaded(f"load_{_storage(stored)}({column(kind.table, name, seen=not kind.real)}, {row})", stored)


def write_field(scope: Scope, agent: Value, name: str, value: Value) -> None:
    row, kind = existing(scope, agent)
    layer = kind.table.layer
    if not kind.real:
        raise Refused(
            f'this {layer.agent.__name__} is a read-only shadow. Set "{name}" in a @remote method, and call that'
        )
    if name == "id":
        raise Refused("an agent's id cannot be changed")
    if name not in layer.fields:
        raise Refused(f'{layer.agent.__name__} declares no field "{name}".{did_you_mean(name, layer.fields)}')
    stored = layer.fields[name].type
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


@contextmanager
def near(scope: Scope, table: Table, centre: Value, radius: Value, broken: str) -> Iterator[Value]:
    """The loops of a neighbour query. The cells of one row of the index are one run of the table."""
    if not table.layer.reach:
        raise Refused(f'nobody can look into "{table.layer.name}". Give it a reach, as in `agents(reach=100.0)`')
    centre = scope.keep(Value(*existing(scope, centre)))
    assert isinstance(centre.kind, AgentKind)
    x, y = (scope.keep(read_field(scope, centre, name)).code for name in ("x", "y"))
    distance = scope.keep(Value(real(scope, radius), FLOAT)).code
    block = scope.unit.indexes[table].block
    left, right, bottom, top, cell_row, first, row, dx, dy = (scope.temporary() for _ in range(9))
    scope.effects.queries.add(table)
    scope.emit(
        f"{left}, {right}, {bottom}, {top} = {scope.call(cells.window, 'w', constant(block).code, x, y, distance)}"
    )
    other = Value(row, AgentKind(table))
    test = f"{dx} * {dx} + {dy} * {dy} <= {distance} * {distance}"
    if centre.kind == AgentKind(table, real=True):
        test += f" and {row} != {centre.code}"
    elif centre.kind.table is table:
        test += f" and {read_field(scope, other, 'id').code} != {read_field(scope, centre, 'id').code}"
    starts = f"fixed_int(w, {block.offset + cells.STARTS})"
    with scope.block(f"for {cell_row} in range({bottom}, {top} + 1):"):
        scope.emit(f"{first} = {cell_row} * fixed_int(w, {block.offset + cells.COLUMNS})")
        with scope.block(
            f"for {row} in range(load_int32({starts}, {first} + {left}), load_int32({starts}, {first} + {right} + 1)):"
        ):
            scope.emit(f"{dx} = {read_field(scope, other, 'x').code} - {x}")
            scope.emit(f"{dy} = {read_field(scope, other, 'y').code} - {y}")
            with scope.block(f"if {test}:"):
                yield other
        with scope.block(f"if {broken}:"):
            scope.emit("break")
