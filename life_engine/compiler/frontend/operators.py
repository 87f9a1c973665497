"""Python's operators and conversions on translated values. `scope` is the reading of the current function."""

from __future__ import annotations

import ast
import enum
from typing import Any

from life_engine.base.fields import FieldType
from life_engine.base.orders import Mode
from life_engine.compiler.frontend import plain
from life_engine.compiler.frontend.scope import Scope
from life_engine.compiler.frontend.types import (
    NUMBERS,
    TEXT,
    UNKNOWN,
    EnumType,
    LambdaType,
    ListType,
    MethodType,
    Static,
    TupleType,
    Type,
    Unsupported,
    common_type,
    describe,
    join,
    lowered,
    type_of_field,
)
from life_engine.compiler.frontend.values import Value, after, constant, describe_misplaced, make_tuple
from life_engine.compiler.ir import nodes as ir
from life_engine.compiler.ir.building import integer
from life_engine.compiler.ir.types import BOOL, FLOAT, INT, NONE, AgentType
from life_engine.kernels import arithmetic, following, links, lists

_SYMBOLS = {
    ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.FloorDiv: "//", ast.Mod: "%", ast.Pow: "**",
    ast.BitAnd: "&", ast.BitOr: "|", ast.BitXor: "^", ast.LShift: "<<", ast.RShift: ">>", ast.MatMult: "@",
    ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!=",
}  # fmt: skip
_FLOAT_KERNELS = {"**": arithmetic.float_power, "%": arithmetic.float_modulo}
_INT_KERNELS = {"<<": arithmetic.shift_left, ">>": arithmetic.shift_right, "**": arithmetic.int_power}
_IS = "`is` works with None and enum members, and in a turn with agents. Compare anything else with =="
_OPPOSITES = {ast.NotIn: ast.In, ast.IsNot: ast.Is, ast.NotEq: ast.Eq}


def convert(scope: Scope, value: Value, type: Type) -> Value:
    """Widen `value` to a `type` that holds it."""
    if value.type == type:
        return value
    if join(value.type, type) != type:
        raise Unsupported(f"{describe(type)} is needed here, not {describe(value.type)}")
    if value.type == UNKNOWN:
        return value
    if isinstance(value.type, ListType) and isinstance(type, ListType):
        return _convert_list(scope, value, value.type, type)
    if type in (INT, FLOAT) and value.literal is not None:
        return constant(float(value.literal) if type is FLOAT else int(value.literal))
    if isinstance(type, TupleType):
        first, kept = scope.once(value)
        items = [convert(scope, kept.item(position), wanted) for position, wanted in enumerate(type.items)]
        return after([first], make_tuple(items, type.names))
    if value.type is NONE:
        return after([value], Value(ir.Constant(lowered(type), -1), type))
    return Value(ir.Convert(lowered(type), value.node), type)


def _convert_list(scope: Scope, value: Value, given: ListType, wanted: ListType) -> Value:
    if given.item == wanted.item or (given.item is None and given.is_new):
        return value.as_type(wanted)
    if not given.is_new:
        remedy = "Let it hold that from the start, as in `[0.0]` or `values: list[float] = []`"
        raise Unsupported(f"{describe(given)} is used as {describe(wanted)}. {remedy}")
    empty = scope.kernel(lists.new, ListType(wanted.item), scope.environment.scratch, constant(0))
    return scope.call(plain.filled, empty, value).as_type(wanted)


def present_items(scope: Scope, items: Value) -> Value:
    """The list `items`. If it holds ids in a turn, the agents that have been removed are first dropped from it."""
    type, environment = items.type, scope.environment
    if (
        isinstance(type, ListType)
        and type.by_id
        and isinstance(type.item, AgentType)
        and environment.is_live(type.item.layer)
    ):
        index = environment.index_of(type.item.layer)
        return scope.kernel(following.drop_gone, type, environment.control, index, items, environment.is_local)
    return items


def enum_value(scope: Scope, member: Value) -> Value:
    """The `.value` of an enum's `member`."""
    assert isinstance(member.type, EnumType)
    values, type = of_one_type(scope, constant(tuple(each.value for each in member.type.field.members)))
    return Value(ir.TupleItem(lowered(type), values.node, member.node), type)


def of_one_type(scope: Scope, items: Value) -> tuple[Value, Type]:
    """The tuple `items` with all of them widened to one type, as a loop or a computed index needs, and that type."""
    if not isinstance(items.type, TupleType):
        raise Unsupported(f"a tuple is needed here, not {describe_misplaced(items)}")
    type = common_type(list(items.type.items), "an item of the tuple")
    return convert(scope, items, TupleType((type,) * len(items.type.items), items.type.names)), type


def as_number(scope: Scope, value: Value) -> Value:
    """`value` as an int or a float."""
    if isinstance(value.type, EnumType) and issubclass(value.type.field.enum_class or enum.Enum, int):
        return enum_value(scope, value)
    if value.type not in NUMBERS:
        raise Unsupported(f"a number is needed here, not {describe_misplaced(value)}")
    return convert(scope, value, INT) if value.type is BOOL else value


def as_float(scope: Scope, value: Value) -> Value:
    """`value`, which is any number, as a float."""
    return convert(scope, as_number(scope, value), FLOAT)


def as_int(scope: Scope, value: Value) -> Value:
    """`value` as an int. A float is refused, not rounded."""
    if value.type is FLOAT:
        raise Unsupported("a whole number is needed here, not a float. Convert it with int() or round()")
    return as_number(scope, value)


def as_bool(scope: Scope, value: Value) -> Value:
    """Whether Python takes `value` for true."""
    if value.type is NONE:
        return after([value], constant(False))
    if value.type is BOOL:
        return value
    if isinstance(value.type, AgentType):
        return _test(">=", value, constant(0))
    if isinstance(value.type, ListType):
        return _test("!=", scope.kernel(lists.length, INT, present_items(scope, value), constant(1)), constant(0))
    if value.type == TEXT:
        return _test("!=", value, constant(""))
    return _test("!=", as_number(scope, value), constant(0))


def storable(scope: Scope, value: Value, field: FieldType) -> Value:
    """`value` as the int or float that a `field` of this type stores, which holds one value."""
    if field.target:
        if value.type is NONE:
            return after([value], constant(-1))
        type = value.type
        if not isinstance(type, AgentType) or scope.environment.class_of(type) is not field.target:
            raise Unsupported(f"{field} is needed here, not {describe(type)}")
        return id_of(scope, value)
    if field.kind == "float":
        return as_float(scope, value)
    if field.kind == "int":
        whole = as_int(scope, value)
        if field.dtype.itemsize == 8:
            return whole
        return scope.kernel(arithmetic.within, INT, whole, *map(constant, field.limits))
    return convert(scope, value, type_of_field(field)).as_type(INT)


def binary(scope: Scope, operator: ast.operator, left: Value, right: Value) -> Value:
    """`left` and `right` under an arithmetic `operator`, with Python's result or Python's error."""
    symbol = _SYMBOLS[type(operator)]
    if symbol in ("&", "|", "^") and left.type is right.type is BOOL:
        return _test(symbol, left, right)
    if TEXT in (left.type, right.type):
        raise Unsupported("text can only be assigned, and compared with == or `in`. It cannot be built or changed")
    left, right = as_number(scope, left), as_number(scope, right)
    if symbol in ("&", "|", "^", "<<", ">>", "@"):
        if symbol == "@" or FLOAT in (left.type, right.type):
            raise Unsupported(f"{symbol} does not work on {describe(left.type)} and {describe(right.type)}")
    elif symbol == "/" or FLOAT in (left.type, right.type) or (symbol == "**" and (right.literal or 0) < 0):
        left, right = convert(scope, left, FLOAT), convert(scope, right, FLOAT)
    result = left.type
    if symbol == "**" and result is FLOAT and scope.environment.is_portable:
        return scope.kernel(arithmetic.portable_power, FLOAT, left, right)
    if native := (_FLOAT_KERNELS if result is FLOAT else _INT_KERNELS).get(symbol):
        return scope.kernel(native, result, left, right)
    may_divide_by_zero = symbol in ("/", "//", "%") and not right.literal
    is_counting = symbol != "*" and right.literal == 1  # which never gets as far as an overflow
    may_overflow = result is INT and symbol in ("+", "-", "*") and not is_counting
    checked = may_divide_by_zero or may_overflow
    return Value(ir.Binary(lowered(result), symbol, left.node, right.node, checked, line=scope.line), result)


def unary(scope: Scope, operator: ast.unaryop, operand: Value) -> Value:
    """`operand` under an `operator` that takes one value."""
    if isinstance(operator, ast.Not):
        truth = as_bool(scope, operand)
        return Value(ir.Unary(BOOL, "not", truth.node), BOOL) if truth.literal is None else constant(not truth.literal)
    if isinstance(operator, ast.Invert):
        return Value(ir.Unary(INT, "~", as_int(scope, operand).node), INT)
    operand = as_number(scope, operand)
    if isinstance(operator, ast.UAdd):
        return operand
    if operand.literal is not None:
        return constant(-operand.literal)
    return Value(ir.Unary(operand.node.type, "-", operand.node), operand.type)


def compare(scope: Scope, operator: ast.cmpop, left: Value, right: Value) -> Value:
    """Whether `left` and `right` satisfy a comparison's `operator`."""
    if opposite := _OPPOSITES.get(type(operator)):
        return unary(scope, ast.Not(), compare(scope, opposite(), left, right))
    if isinstance(operator, ast.In):
        if not isinstance(right.type, TupleType):
            first, sought = scope.once(left)
            return after([first], search(scope, plain.contains, right, sought))
        (first, sought), (second, items) = scope.once(left), scope.once(right)
        tests = (compare(scope, ast.Eq(), sought, items.item(place)).node for place in range(len(right.type.items)))
        return after([first, second], Value(ir.Logical(BOOL, "or", tuple(tests)), BOOL))
    if isinstance(operator, ast.Is | ast.Eq):
        if NONE in (left.type, right.type):
            return _both_none(scope, left, right)
        if isinstance(left.type, EnumType) and left.type == right.type:
            return _test("==", left, right)
        if isinstance(left.type, AgentType) and isinstance(right.type, AgentType):
            return _same_agent(scope, left, right, by_identity=isinstance(operator, ast.Is))
        if isinstance(operator, ast.Is) and not left.type is right.type is BOOL:
            if scope.reads_engine_code and any(
                isinstance(each.type, Static | LambdaType | MethodType) for each in (left, right)
            ):
                return after([left, right], constant(left.type == right.type))
            raise Unsupported(_IS)
        if left.type == right.type == TEXT:
            return _test("==", left, right)
        if isinstance(left.type, ListType) and isinstance(right.type, ListType):
            return _same_items(scope, left, right)
    if isinstance(left.type, TupleType) and isinstance(right.type, TupleType):
        return _compare_tuples(scope, operator, left, right)
    if TEXT in (left.type, right.type):
        raise Unsupported("text is compared only with other text, and only by == or `in`")
    return _test(_SYMBOLS.get(type(operator), "=="), as_number(scope, left), as_number(scope, right))


def search(scope: Scope, function: Any, items: Value, sought: Value) -> Value:
    """A call of a `function` of `plain` that looks through `items` for those that equal `sought`.

    In a list field of agents it compares ids, so that no agent has to be fetched.
    """
    if isinstance(type := items.type, ListType) and type.by_id:
        assert isinstance(type.item, AgentType)
        if isinstance(sought.type, AgentType) and sought.type.layer == type.item.layer:
            sought = id_of(scope, sought)
        else:
            sought = after([sought], constant(-1))
        items = present_items(scope, items).as_type(ListType(INT))
    elif items.type == TEXT:
        raise Unsupported('`in` cannot look into a text. Compare the whole of it, as in `mood in ("calm", "glad")`')
    return scope.call(function, items, sought)


def _same_agent(scope: Scope, left: Value, right: Value, *, by_identity: bool) -> Value:
    assert isinstance(left.type, AgentType)
    assert isinstance(right.type, AgentType)
    if by_identity and scope.environment.mode is Mode.SIMULTANEOUS:
        raise Unsupported(_IS)
    if left.type.layer != right.type.layer:
        return after([left, right], constant(False))
    if left.type.is_link:
        return scope.kernel(links.are_same, BOOL, left, right)
    if scope.environment.is_live(left.type.layer):
        return _test("==", left, right)
    return _test("==", id_of(scope, left), id_of(scope, right))


def _same_items(scope: Scope, left: Value, right: Value) -> Value:
    for items, other in ((left, right), (right, left)):
        if isinstance(other.type, ListType) and other.type.item is None and other.type.is_new:  # as in `items == []`
            return unary(scope, ast.Not(), items)
    return scope.call(plain.are_equal, left, right)


def _compare_tuples(scope: Scope, operator: ast.cmpop, left: Value, right: Value) -> Value:
    """The first pair of items that differ decides."""
    assert isinstance(left.type, TupleType)
    assert isinstance(right.type, TupleType)
    count = len(left.type.items)
    if count != len(right.type.items):
        raise Unsupported(f"this compares {describe(left.type)} with {describe(right.type)}")
    (first, left), (second, right) = scope.once(left), scope.once(right)
    result = compare(scope, operator, left.item(count - 1), right.item(count - 1)).node
    for position in reversed(range(count - 1)):
        one, other = left.item(position), right.item(position)
        result = ir.Choose(
            BOOL, compare(scope, ast.Eq(), one, other).node, result, compare(scope, operator, one, other).node
        )
    return after([first, second], Value(result, BOOL))


def _both_none(scope: Scope, left: Value, right: Value) -> Value:
    """Whether both are None, where the type of at least one says that it is."""
    if isinstance(right.type, AgentType):
        return after([left], _test("<", right, constant(0)))
    if not isinstance(left.type, AgentType):
        return after([left, right], constant(left.type is right.type))
    if right.is_simple:
        return _test("<", left, constant(0))
    first, agent = scope.once(left)
    return after([first, right], _test("<", agent, constant(0)))


def _test(symbol: str, left: Value, right: Value) -> Value:
    return Value(ir.Binary(BOOL, symbol, left.node, right.node), BOOL)


def id_of(scope: Scope, agent: Value) -> Value:
    """The id of `agent`, or -1 for None. One agent can have two rows, as a shadow and as the argument of a call."""
    assert isinstance(agent.type, AgentType)
    first, row = scope.once(agent)
    read = ir.ReadField(INT, agent.type.layer, "id", row.node, shadow=False)
    return Value(ir.Choose(INT, _test(">=", first, constant(0)).node, read, integer(-1)), INT)
