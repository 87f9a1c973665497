"""Python's operators on numbers, written to `code`. With `checks`, a divisor of 0 is an error."""

from __future__ import annotations

import ast

from life_engine.native.instructions import Code
from life_engine.native.values import BOOL, FLOAT, INT, Number, Unsupported, Value, constant, number

_ON_BITS = {ast.BitAnd: "and", ast.BitOr: "or", ast.BitXor: "xor"}
_ON_INTS = {ast.Add: "add nsw", ast.Sub: "sub nsw", ast.Mult: "mul nsw", ast.LShift: "shl", ast.RShift: "ashr"}
_ON_FLOATS = {ast.Add: "fadd", ast.Sub: "fsub", ast.Mult: "fmul", ast.Div: "fdiv"}
_COMPARISONS = {ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!="}
_DIVISIONS = {ast.Div: "division", ast.FloorDiv: "division", ast.Mod: "modulo"}


def binary(code: Code, operator: ast.operator, left: Number, right: Number, *, checks: bool) -> Number:
    """`left` and `right` under an arithmetic `operator`."""
    kind = type(operator)
    narrowest = BOOL if kind in _ON_BITS else FLOAT if kind is ast.Div else INT
    left, right = code.widened(left, right, at_least=narrowest)
    if kind in _DIVISIONS and checks and not right.known:
        message = f"{'integer ' * (left.type is INT)}{_DIVISIONS[kind]} by zero"
        code.fail_if(code.compare("==", right, constant(0)), ZeroDivisionError, message)
    if kind in (ast.FloorDiv, ast.Mod):
        return quotient_and_remainder(code, left, right)[kind is ast.Mod]
    if instruction := _ON_FLOATS.get(kind) if left.type is FLOAT else _ON_INTS.get(kind) or _ON_BITS.get(kind):
        return code.binary(instruction, left, right)
    raise Unsupported(f"{kind.__name__} does not work on {left.type}")


def quotient_and_remainder(code: Code, dividend: Number, divisor: Number) -> tuple[Number, Number]:
    """What `divmod` gives for a `dividend` and a `divisor` of one type. LLVM drops the one that is not used."""
    return (_divide_floats if dividend.type is FLOAT else _divide_ints)(code, dividend, divisor)


def has_wrong_sign(code: Code, remainder: Number, divisor: Number) -> Number:
    """Whether a `remainder`, as C gives it, is not 0 and has another sign than the `divisor`."""
    zero = constant(0)
    differs = code.binary("xor", code.compare("<", remainder, zero), code.compare("<", divisor, zero))
    return code.binary("and", code.compare("!=", remainder, zero), differs)


def _divide_ints(code: Code, dividend: Number, divisor: Number) -> tuple[Number, Number]:
    """The processor would end the process for a divisor of 0, or a quotient of 2 ** 63. Both give 0 here."""
    if divisor.known in (None, 0, -1):
        overflows = code.binary(
            "and", code.compare("==", dividend, constant(-(2**63))), code.compare("==", divisor, constant(-1))
        )
        is_undefined = code.binary("or", overflows, code.compare("==", divisor, constant(0)))
        dividend = code.select(is_undefined, constant(0), dividend)
        divisor = code.select(is_undefined, constant(1), divisor)
    quotient, remainder = code.binary("sdiv", dividend, divisor), code.binary("srem", dividend, divisor)
    is_over = has_wrong_sign(code, remainder, divisor)
    return (
        code.binary("sub", quotient, code.as_type(is_over, INT)),
        code.binary("add", remainder, code.select(is_over, divisor, constant(0))),
    )


def _divide_floats(code: Code, dividend: Number, divisor: Number) -> tuple[Number, Number]:
    zero, one = constant(0.0), constant(1.0)
    remainder = code.binary("frem", dividend, divisor)
    quotient = code.binary("fdiv", code.binary("fsub", dividend, remainder), divisor)
    is_over = has_wrong_sign(code, remainder, divisor)
    quotient = code.select(is_over, code.binary("fsub", quotient, one), quotient)
    remainder = code.select(
        code.compare("==", remainder, zero),
        code.intrinsic("copysign", zero, divisor),
        code.select(is_over, code.binary("fadd", remainder, divisor), remainder),
    )
    whole = code.intrinsic("floor", quotient)  # the quotient is whole but for rounding, so take the nearest
    is_nearer_above = code.compare(">", code.binary("fsub", quotient, whole), constant(0.5))
    whole = code.select(is_nearer_above, code.binary("fadd", whole, one), whole)
    signed_zero = code.intrinsic("copysign", zero, code.binary("fdiv", dividend, divisor))
    return code.select(code.compare("==", quotient, zero), signed_zero, whole), remainder


def unary(code: Code, operator: ast.unaryop, operand: Number) -> Number:
    """`operand` under an `operator` that takes one value."""
    if isinstance(operator, ast.Not):
        return code.negation(code.truth(operand))
    (operand,) = code.widened(operand, at_least=INT)
    if isinstance(operator, ast.Invert):
        return code.binary("xor", number(code.convert(operand, INT)), constant(-1))
    if isinstance(operator, ast.UAdd):
        return operand
    if operand.known is not None:
        return constant(-operand.known)
    if operand.type is FLOAT:
        return code.result(FLOAT, f"fneg {operand}", operand.lanes)
    return code.binary("sub", constant(0), operand)


def compare(code: Code, operator: ast.cmpop, left: Value, right: Value) -> Number:
    """Whether `left` and `right` satisfy a comparison's `operator`. Of tuples, the first items that differ decide."""
    if isinstance(left, tuple) and isinstance(right, tuple) and len(left) == len(right):
        result = compare(code, operator, left[-1], right[-1])
        for one, other in zip(left[-2::-1], right[-2::-1], strict=True):
            result = code.select(compare(code, ast.Eq(), one, other), result, compare(code, operator, one, other))
        return result
    if type(operator) not in _COMPARISONS:
        raise Unsupported(f"{type(operator).__name__} cannot be compiled")
    return code.compare(_COMPARISONS[type(operator)], number(left), number(right))
