"""Python's operators and conversions on translated values."""

from __future__ import annotations

import ast
import enum

from life_engine.compiler.native import arithmetic
from life_engine.compiler.translate.kinds import (
    BOOL,
    FLOAT,
    INT,
    NONE,
    NUMBERS,
    AgentKind,
    Category,
    Kind,
    Refused,
    TupleKind,
    Value,
    common_kind,
    constant,
    describe,
    join,
    kind_of_field,
    misfit,
    pack,
    zero,
)
from life_engine.compiler.translate.scope import Scope
from life_engine.fields import FieldType

_SYMBOLS = {
    ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.FloorDiv: "//", ast.Mod: "%", ast.Pow: "**",
    ast.BitAnd: "&", ast.BitOr: "|", ast.BitXor: "^", ast.LShift: "<<", ast.RShift: ">>", ast.MatMult: "@",
    ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!=",
}  # fmt: skip
_CHECKED = {"+": "checked_add", "-": "checked_sub", "*": "checked_mul"}
_WHOLE_ONLY = {"<<": arithmetic.shift_left, ">>": arithmetic.shift_right, "**": arithmetic.int_power}


def once(scope: Scope, value: Value) -> tuple[str, Value]:
    """Code that evaluates a value within an expression, and the value for later uses in that expression."""
    if value.code.isidentifier() or value.literal is not None:
        return value.code, value
    name = scope.temporary()
    # Numba loses the value of a plain `:=`. Behind a branch, which LLVM removes again, it keeps it.
    return f"({name} := ({value.code} if ALWAYS else {zero(value.kind)}))", Value(name, value.kind)


def after(first: list[str], value: Value) -> Value:
    """A value, with code that runs before it."""
    needed = [code for code in first if code.startswith("(")]
    return Value(f"({', '.join(needed)}, {value.code})[{len(needed)}]", value.kind) if needed else value


def convert(scope: Scope, value: Value, kind: Kind) -> Value:
    """Widen a value to a kind that holds it."""
    if value.kind == kind:
        return value
    if join(value.kind, kind) != kind:
        raise Refused(f"{describe(kind)} is needed here, not {describe(value.kind)}")
    if kind in (INT, FLOAT):
        to = float if kind is FLOAT else int
        if value.kind is BOOL and kind is FLOAT:  # Numba has no float(bool)
            value = convert(scope, value, INT)
        return Value(f"{to.__name__}({value.code})", kind) if value.literal is None else constant(to(value.literal))
    if isinstance(kind, TupleKind) and isinstance(value.kind, TupleKind):
        first, kept = once(scope, value)
        pairs = enumerate(zip(value.kind.items, kind.items, strict=True))
        return after(
            [first], pack([convert(scope, Value(f"{kept.code}[{n}]", a), b) for n, (a, b) in pairs], kind.names)
        )
    return Value("(-1)" if value.kind is NONE else value.code, kind)


def enum_value(scope: Scope, value: Value) -> Value:
    assert isinstance(value.kind, Category)
    values = uniform(scope, constant(tuple(member.value for member in value.kind.type.members)))
    assert isinstance(values.kind, TupleKind)
    return Value(f"{values.code}[{value.code}]", values.kind.items[0])


def uniform(scope: Scope, value: Value) -> Value:
    """A tuple whose items have one kind, as a loop or a computed index needs."""
    if not isinstance(value.kind, TupleKind):
        raise Refused(f"a tuple is needed here, not {misfit(value.kind)}")
    kind = common_kind(list(value.kind.items), "an item of the tuple")
    return convert(scope, value, TupleKind((kind,) * len(value.kind.items), value.kind.names))


def number(scope: Scope, value: Value) -> Value:
    """An int or a float."""
    if isinstance(value.kind, Category) and issubclass(value.kind.type.enum_class or enum.Enum, int):
        return enum_value(scope, value)
    if value.kind not in NUMBERS:
        raise Refused(f"a number is needed here, not {misfit(value.kind)}")
    return convert(scope, value, INT) if value.kind is BOOL else value


def real(scope: Scope, value: Value) -> str:
    return convert(scope, number(scope, value), FLOAT).code


def whole(scope: Scope, value: Value) -> str:
    if value.kind is FLOAT:
        raise Refused("a whole number is needed here, not a float. Convert it with int() or round()")
    return number(scope, value).code


def truth(scope: Scope, value: Value) -> str:
    kind = value.kind
    if kind is NONE:
        return "False"
    if kind is BOOL:
        return value.code
    if isinstance(kind, AgentKind):
        return f"({value.code} >= 0)"
    return f"({number(scope, value).code} != 0)"


def storable(scope: Scope, value: Value, stored: FieldType) -> str:
    """Code for a value as a field of some type takes it."""
    if stored.target:
        if value.kind is not NONE and not (
            isinstance(value.kind, AgentKind) and value.kind.table.layer.agent is stored.target
        ):
            raise Refused(f"{stored} is needed here, not {describe(value.kind)}")
        return "(-1)" if value.kind is NONE else _identity(scope, value)
    if stored.kind == "float":
        return real(scope, value)
    if stored.kind == "int":
        code = whole(scope, value)
        return code if stored.dtype.itemsize == 8 else scope.call(arithmetic.within, code, *stored.limits)
    code = convert(scope, value, kind_of_field(stored)).code
    return f"int({code})" if stored.kind == "bool" else code


def loaded(code: str, stored: FieldType) -> Value:
    return Value(f"({code} != 0)" if stored.kind == "bool" else code, kind_of_field(stored))


def binary(scope: Scope, operator: ast.operator, left: Value, right: Value) -> Value:
    symbol = _SYMBOLS[type(operator)]
    if symbol in "&|^" and left.kind is right.kind is BOOL:
        return Value(f"({left.code} {symbol} {right.code})", BOOL)
    left, right = number(scope, left), number(scope, right)
    if symbol in ("&", "|", "^", "<<", ">>", "@"):
        if symbol == "@" or FLOAT in (left.kind, right.kind):
            raise Refused(f"{symbol} does not work on {describe(left.kind)} and {describe(right.kind)}")
    elif symbol == "/" or FLOAT in (left.kind, right.kind) or (symbol == "**" and (right.literal or 0) < 0):
        left, right = convert(scope, left, FLOAT), convert(scope, right, FLOAT)
    kind, code = left.kind, f"({left.code} {symbol} {right.code})"
    if kind is FLOAT and symbol in ("**", "%"):
        code = scope.call(arithmetic.float_power if symbol == "**" else arithmetic.float_modulo, left.code, right.code)
    elif symbol in _WHOLE_ONLY:
        code = scope.call(_WHOLE_ONLY[symbol], left.code, right.code)
    elif symbol in ("/", "//", "%") and not right.literal:
        scope.risky(code)
    elif kind is INT and symbol in _CHECKED and (symbol == "*" or right.literal != 1):  # counting cannot overflow
        code = scope.risky(f"{_CHECKED[symbol]}({left.code}, {right.code})")
    return Value(code, kind)


def unary(scope: Scope, operator: ast.unaryop, operand: Value) -> Value:
    if isinstance(operator, ast.Not):
        return Value(f"(not {truth(scope, operand)})", BOOL)
    if isinstance(operator, ast.Invert):
        return Value(f"(~{whole(scope, operand)})", INT)
    operand = number(scope, operand)
    if isinstance(operator, ast.UAdd):
        return operand
    return Value(f"(-{operand.code})", operand.kind) if operand.literal is None else constant(-operand.literal)


def compare(scope: Scope, operator: ast.cmpop, left: Value, right: Value) -> str:
    if isinstance(operator, ast.NotIn | ast.IsNot | ast.NotEq):
        opposite = {ast.NotIn: ast.In, ast.IsNot: ast.Is, ast.NotEq: ast.Eq}[type(operator)]
        return f"(not {compare(scope, opposite(), left, right)})"
    if isinstance(operator, ast.In):
        if not isinstance(right.kind, TupleKind):
            raise Refused(f"`in` needs a tuple on its right, not {describe(right.kind)}")
        (first, left), (second, items) = once(scope, left), once(scope, right)
        tests = [compare(scope, ast.Eq(), left, Value(f"{items.code}[{n}]", k)) for n, k in enumerate(right.kind.items)]
        return after([first, second], Value(f"({' or '.join(tests)})", BOOL)).code
    if isinstance(operator, ast.Is | ast.Eq):
        if NONE in (left.kind, right.kind):
            other = right if left.kind is NONE else left
            return f"({other.code} < 0)" if isinstance(other.kind, AgentKind) else str(other.kind is NONE)
        if isinstance(left.kind, Category) and left.kind == right.kind:
            return f"({left.code} == {right.code})"
        if isinstance(operator, ast.Is) and not left.kind is right.kind is BOOL:
            raise Refused("`is` works with None and enum members. Compare anything else with ==")
        if isinstance(left.kind, AgentKind) and isinstance(right.kind, AgentKind):
            same = f"({_identity(scope, left)} == {_identity(scope, right)})"
            return same if left.kind.table is right.kind.table else "False"
    return f"({number(scope, left).code} {_SYMBOLS.get(type(operator), '==')} {number(scope, right).code})"


def _identity(scope: Scope, agent: Value) -> str:
    """One agent can have two rows: as a shadow, and as the argument of a call."""
    assert isinstance(agent.kind, AgentKind)
    first, row = once(scope, agent)
    return f"(load_int64(fixed_int(w, {agent.kind.table.slot('id', seen=False)}), {row.code}) if {first} >= 0 else -1)"
