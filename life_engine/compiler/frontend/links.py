"""What code can do with links: read their fields, and add and change them. `scope` is the reading of the function.

A link has the type of an agent of its layer, and is held as the address of its record.
"""

from __future__ import annotations

from life_engine.base.errors import UsageError
from life_engine.base.fields import Field
from life_engine.base.orders import Mode
from life_engine.compiler.frontend import agents
from life_engine.compiler.frontend.operators import as_bool, storable
from life_engine.compiler.frontend.scope import Scope
from life_engine.compiler.frontend.types import Unsupported, type_of_field
from life_engine.compiler.frontend.values import Value, constant
from life_engine.compiler.ir import nodes as ir
from life_engine.compiler.ir.types import BOOL, FLOAT, INT, NONE
from life_engine.kernels import arithmetic, links, lists
from life_engine.modelling import link_fields
from life_engine.modelling.access import cannot_change_link
from life_engine.modelling.layers.links import LinkLayer
from life_engine.modelling.link import Link

_ENDS = {"_tail_id": links.TAIL, "_head_id": links.HEAD}


def read_field(scope: Scope, link: Value, name: str) -> Value | None:
    """The field `name` of `link`, or None if it has no such field."""
    record, owner = agents.existing(scope, link)
    fields = scope.environment.links[owner.layer].fields
    if name in _ENDS:
        return scope.kernel(lists.int_at, INT, record, constant(_ENDS[name]))
    if name not in fields:
        return None
    type, word = type_of_field(fields[name].type), constant(links.FIELDS + list(fields).index(name))
    if type is BOOL:
        return as_bool(scope, scope.kernel(lists.int_at, INT, record, word))
    return scope.kernel(lists.float_at if type is FLOAT else lists.int_at, type, record, word)


def write_field(scope: Scope, link: Value, name: str, value: Value) -> None:
    """Emit the assignment of `value` to the field `name` of `link`."""
    record, owner = agents.existing(scope, link)
    if scope.environment.mode is Mode.SIMULTANEOUS:
        raise Unsupported(cannot_change_link(owner.layer, name))
    value, record = scope.keep(value), scope.keep(record.as_type(owner))
    tail, head = (scope.call(vars(Link)[end].fget, record) for end in ("tail", "head"))
    layer = constant(scope.environment.world.layers[owner.layer])
    scope.emit(ir.Evaluate(update(scope, layer, tail, head, **{name: value}).node))


def add(scope: Scope, layer: Value, a: Value, b: Value, /, **fields: Value) -> Value:
    """Adds a link to `layer`, from `a` to `b`, with these `fields`."""
    return _edit(scope, links.ADD, layer, a, b, fields)


def update(scope: Scope, layer: Value, a: Value, b: Value, /, **fields: Value) -> Value:
    """Sets `fields` of the link of `layer` from `a` to `b`."""
    return _edit(scope, links.UPDATE, layer, a, b, fields)


def _edit(scope: Scope, kind: int, layer: Value, a: Value, b: Value, given: dict[str, Value]) -> Value:
    schema = scope.environment.links[layer.thing._name]

    def build(inner: Scope, a: Value, b: Value, *values: Value) -> Value:
        try:
            chosen, written = link_fields.values_of_edit(schema, kind, dict(zip(given, values, strict=True)))
        except UsageError as error:
            raise Unsupported(str(error)) from None
        words = {word: inner.keep(_stored(inner, *each)) for word, each in written.items()}
        record = inner.keep(inner.call(LinkLayer._begin, layer, constant(kind), constant(chosen), a, b))
        for word, value in words.items():
            put = lists.put_float if value.type is FLOAT else lists.put_int
            inner.emit(ir.Evaluate(inner.kernel(put, NONE, record, constant(word), value).node))
        return inner.call(LinkLayer._finish, layer)

    return scope.call_built((schema.name, kind, tuple(given)), build, a, b, *given.values())


def _stored(scope: Scope, field: Field, value: object) -> Value:
    try:
        stored = storable(scope, value if isinstance(value, Value) else constant(value), field.type)
    except Unsupported as error:
        raise Unsupported(f'"{field.name}": {error}') from None
    return scope.kernel(arithmetic.as_float32, FLOAT, stored) if field.type.dtype.name == "float32" else stored
