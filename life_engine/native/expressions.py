"""Writes the instructions for the expressions of one function, and keeps its variables."""

from __future__ import annotations

import ast
import builtins
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any

import numpy as np

from life_engine.native import operators
from life_engine.native.definitions import Definition, Operation
from life_engine.native.instructions import Code
from life_engine.native.library import LIBRARY
from life_engine.native.values import (
    INT,
    Array,
    Number,
    Type,
    Unsupported,
    Value,
    assembled,
    constant,
    number,
    numbers_of,
    scalars_of,
    type_of,
    widest,
)

_FEW_ITEMS = 4  # an item of a longer tuple is picked by a jump, which LLVM turns into a table if all are constants


@dataclass
class Variable:
    """The type of a variable, and a pointer to each of its numbers."""

    type: Type
    pointers: list[str]


class ExpressionWriter:
    """Writes expressions.

    Attributes:
        code: Where the instructions go.
        has_widened: Whether a variable has turned out to need a wider type. The function must then be written again.
    """

    def __init__(
        self,
        definition: Definition,
        code: Code,
        types: dict[Hashable, Type],
        call: Callable[[ast.Call, Definition, Value], Value],
    ) -> None:
        """Prepare to write.

        Args:
            definition: The function in which the expressions stand.
            code: Its body.
            types: Those of its variables, as far as earlier attempts have found them.
            call: Writes a call of another function, given its syntax, the function and its arguments.
        """
        self.code, self.has_widened = code, False
        self._definition, self._types, self._call = definition, types, call
        self._variables: dict[Hashable, Variable] = {}

    def has(self, name: Hashable) -> bool:
        """Whether the variable `name` has been assigned."""
        return name in self._variables

    def assign(self, name: Hashable, value: Value) -> None:
        """Store `value` in the variable `name`. A temporary has the node that needs it for its name."""
        type = self._types[name] = widest(self._types.get(name, type_of(value)), type_of(value))
        if name not in self._variables or self._variables[name].type != type:
            self.has_widened |= name in self._variables
            self._variables[name] = Variable(type, [self.code.local(each.value) for each in scalars_of(type)])
        numbers = numbers_of(self.code.convert(value, type))
        for each, pointer in zip(numbers, self._variables[name].pointers, strict=True):
            self.code.write(f"store {each}, ptr {pointer}")

    def read(self, name: Hashable) -> Value:
        """The value of the variable `name`."""
        variable = self._variables[name]
        parts = zip(scalars_of(variable.type), variable.pointers, strict=True)
        return assembled(variable.type, (self.code.result(type, f"load {type.value}, ptr {at}") for type, at in parts))

    def either(
        self, test: Number, then: Callable[[], object], otherwise: Callable[[], object], *, is_seldom: bool = False
    ) -> None:
        """Run what `then` writes if the `test` holds, which perhaps `is_seldom`, and else `otherwise`."""
        code = self.code
        first, second, after = code.label(), code.label(), code.label()
        code.branch(test, first, second, is_seldom=is_seldom)
        for label, write in ((first, then), (second, otherwise)):
            if code.begin(label):
                write()
                code.jump(after)
        code.begin(after)

    def number(self, node: ast.expr) -> Number:
        """The value of `node`, which must be a single number."""
        return number(self.value(node))

    def value(self, node: ast.expr) -> Value:
        """Write the instructions for `node`, and give its value. Raises Unsupported."""
        code = self.code
        match node:
            case ast.Constant():
                return _literal(node.value)
            case ast.Name() if self.has(node.id):
                return self.read(node.id)
            case ast.Attribute(ast.Attribute(array, "ctypes"), "data"):
                return self.array(array).address
            case ast.Name() | ast.Attribute():
                return _literal(self.global_value(node))
            case ast.Tuple():
                return tuple(map(self.value, node.elts))
            case ast.BinOp():
                return self.binary(node.op, self.number(node.left), self.number(node.right))
            case ast.UnaryOp():
                return operators.unary(code, node.op, self.number(node.operand))
            case ast.Compare():
                return self._chain(self.value(node.left), node.ops, node.comparators)
            case ast.BoolOp():
                return self._logical(node.op, node.values)
            case ast.IfExp():
                then, otherwise = (partial(self.value, each) for each in (node.body, node.orelse))
                return self.choose(node, code.truth(self.value(node.test)), then, otherwise)
            case ast.NamedExpr():
                self.assign(node.target.id, value := self.value(node.value))
                return value
            case ast.Subscript():
                return self._item(node)
            case ast.Call(keywords=[]):
                return self._called(node, self.global_value(node.func), tuple(map(self.value, node.args)))
        raise Unsupported(f"{ast.unparse(node)} cannot be compiled")

    def binary(self, operator: ast.operator, left: Number, right: Number) -> Number:
        """`left` and `right` under an arithmetic `operator`."""
        return operators.binary(self.code, operator, left, right, checks=self._definition.fails)

    def array(self, node: ast.expr) -> Array:
        """The value of `node`, which must be an array."""
        if not isinstance(value := self.value(node), Array):
            raise Unsupported(f"{ast.unparse(node)} is not an array")
        return value

    def index(self, node: ast.expr) -> Number:
        """The value of `node`, which must be a whole number."""
        return number(self.code.convert(self.value(node), INT))

    def global_value(self, node: ast.expr) -> Any:
        """The Python object that `node` names in the function's module."""
        if isinstance(node, ast.Attribute):
            return getattr(self.global_value(node.value), node.attr)
        if isinstance(node, ast.Name):
            for names in (self._definition.function.__globals__, vars(builtins)):
                if node.id in names:
                    return names[node.id]
        raise Unsupported(f"{ast.unparse(node)} has no value")

    def choose(self, node: Hashable, test: Number, then: Callable[[], Value], otherwise: Callable[[], Value]) -> Value:
        """For the code at `node`, the value that `then` writes if the `test` holds, and else that of `otherwise`."""
        self.either(test, lambda: self.assign(node, then()), lambda: self.assign(node, otherwise()))
        return self.read(node)

    def _logical(self, operator: ast.boolop, operands: list[ast.expr]) -> Value:
        first = self.value(operands[0])
        if len(operands) == 1:
            return first
        ways: list[Callable[[], Value]] = [partial(self._logical, operator, operands[1:]), lambda: first]
        key = _Key(operands[0])
        return self.choose(key, self.code.truth(first), *(ways if isinstance(operator, ast.And) else ways[::-1]))

    def _chain(self, left: Value, symbols: list[ast.cmpop], operands: list[ast.expr]) -> Value:
        right = self.value(operands[0])
        holds = operators.compare(self.code, symbols[0], left, right)
        if len(operands) == 1:
            return holds
        rest = partial(self._chain, right, symbols[1:], operands[1:])
        return self.choose(_Key(operands[0]), holds, rest, lambda: constant(False))

    def _item(self, node: ast.Subscript) -> Value:
        items, code = self.value(node.value), self.code
        if isinstance(items, Array):
            if isinstance(node.slice, ast.Slice):
                return self._part(items, node.slice)
            return code.load(items.dtype, items.address, self.index(node.slice), "any")
        if not isinstance(items, tuple):
            raise Unsupported(f"{ast.unparse(node.value)} has no items")
        index, size = self.index(node.slice), constant(len(items))
        if index.known is not None and -len(items) <= index.known < len(items):
            return items[int(index.known)]
        index = code.select(code.compare("<", index, constant(0)), code.binary("add", index, size), index)
        is_outside = code.binary("or", code.compare("<", index, constant(0)), code.compare(">=", index, size))
        code.fail_if(is_outside, IndexError, "tuple index out of range")
        return self.pick(node, items, index)

    def pick(self, node: ast.AST, items: Sequence[Value], index: Number) -> Value:
        """The one of the `items` at an `index` that lies among them, for the code at `node`."""
        code, type = self.code, reduce(widest, map(type_of, items))
        rows = [code.convert(each, type) for each in items]
        if len(rows) <= _FEW_ITEMS or any(each.lanes > 1 for each in numbers_of((index, *rows))):
            picked = numbers_of(rows[0])
            for position, row in enumerate(rows[1:], 1):
                is_it = code.compare("==", index, constant(position))
                picked = list(map(partial(code.select, is_it), numbers_of(row), picked))
            return assembled(type, iter(picked))
        after, *labels = (code.label() for _ in range(len(rows) + 1))
        cases = " ".join(f"i64 {position}, label %{label}" for position, label in enumerate(labels))
        code.end_block(f"switch {index}, label %{labels[0]} [{cases}]", *labels)
        for label, row in zip(labels, rows, strict=True):
            code.begin(label)
            self.assign(node, row)
            code.jump(after)
        code.begin(after)
        return self.read(node)

    def _part(self, array: Array, bounds: ast.Slice) -> Array:
        if bounds.step:
            raise Unsupported("a slice cannot have a step")
        code = self.code
        stop = code.intrinsic("smin", self.index(bounds.upper), array.size) if bounds.upper else array.size
        start = code.intrinsic("smin", self.index(bounds.lower), stop) if bounds.lower else constant(0)
        offset = code.binary("mul", start, constant(np.dtype(array.dtype).itemsize))
        return Array(array.dtype, code.binary("add", array.address, offset), code.binary("sub", stop, start))

    def _called(self, node: ast.Call, function: Any, arguments: tuple[Value, ...]) -> Value:
        code = self.code
        if isinstance(function, Definition):
            return self._call(node, function, code.convert(arguments, function.parameters))
        if isinstance(function, Operation):
            converted = (code.convert(*pair) for pair in zip(arguments, function.parameters, strict=True))
            return self.operate(function, tuple(converted))
        if function is len and isinstance(items := arguments[0], Array | tuple):
            return items.size if isinstance(items, Array) else constant(len(items))
        if function not in LIBRARY:
            raise Unsupported(f"{function!r} cannot be called")
        return LIBRARY[function](code, *map(number, arguments))

    def operate(self, operation: Operation, arguments: tuple[Value, ...]) -> Value:
        """Write a machine `operation` with these `arguments`."""
        return operation.emit(self.code, *arguments)


@dataclass(frozen=True)
class _Key:
    """Names the temporary for what follows an `operand` of `and`, `or` or a chain of comparisons."""

    operand: ast.expr


def _literal(value: object) -> Value:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, bool | int | float):
        return constant(value)
    if isinstance(value, tuple):
        return tuple(map(_literal, value))
    if value is not None:
        raise Unsupported(f"{value!r:.60} is not a number")
    return None
