"""Writes the instructions of one function as LLVM's text.

An operation on a number with several lanes works on each lane, and first copies its other operands to all lanes.
"""

from __future__ import annotations

import itertools
import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Literal

from life_engine.native.values import (
    BOOL,
    FLOAT,
    INT,
    Number,
    Scalar,
    Type,
    Unsupported,
    Value,
    assembled,
    constant,
    number,
    numbers_of,
    repeated,
    scalars_of,
    type_of,
    widest,
)

# Memory of different regions never overlaps, so LLVM can keep either in registers. "fixed" does not change at all while
# native code runs, and "any" promises nothing.
Region = Literal["fixed", "slot", "data", "any"]
TAGS: dict[Region, str] = {
    "fixed": ", !tbaa !2, !invariant.load !7", "slot": ", !tbaa !4", "data": ", !tbaa !6", "any": "",
}  # fmt: skip
_SELDOM = ", !prof !8"
METADATA = """
!0 = !{!"life"}
!1 = !{!"fixed", !0, i64 0}
!2 = !{!1, !1, i64 0}
!3 = !{!"slot", !0, i64 0}
!4 = !{!3, !3, i64 0}
!5 = !{!"data", !0, i64 0}
!6 = !{!5, !5, i64 0}
!7 = !{}
!8 = !{!"branch_weights", i32 1, i32 2000}
"""
STORED = {
    "float64": "double", "float32": "float", "int64": "i64", "int32": "i32", "int16": "i16", "int8": "i8",
    "uint32": "i32", "uint16": "i16", "uint8": "i8",
}  # fmt: skip
_SIGNED = {"<": "slt", "<=": "sle", ">": "sgt", ">=": "sge", "==": "eq", "!=": "ne"}
_ORDERED = {"<": "olt", "<=": "ole", ">": "ogt", ">=": "oge", "==": "oeq", "!=": "une"}


@dataclass
class Globals:
    """What the functions of one module share: each declaration by its name, and each error's name by its text."""

    declarations: dict[str, str] = field(default_factory=dict)
    errors: dict[str, str] = field(default_factory=dict)


def returned_type(result: Type) -> str:
    """What a function with this `result` returns: its numbers, and then null or the address of an error's text.

    C finds the first of these where it expects a result.
    """
    return f"{{{', '.join([*(each.value for each in scalars_of(result)), 'ptr'])}}}"


class Code:
    """The body of one function.

    Attributes:
        can_fail: Whether anything that has been written returns an error.
        is_reachable: False from a jump or a return up to the next block.
    """

    def __init__(self, shared: Globals, result: Type) -> None:
        """Begin a function with this type of `result`, in the module that has these `shared` parts."""
        self.shared, self._returned, self._error_field = shared, returned_type(result), len(scalars_of(result))
        self.can_fail, self.is_reachable = False, True
        self._locals: list[str] = []
        self._lines: list[str] = []
        self._numbers = itertools.count()
        self._targets: set[str] = set()

    def text(self) -> str:
        """All that has been written."""
        return "\n".join([*self._locals, *self._lines])

    def write(self, instruction: str) -> None:
        """Add an `instruction` that has no result."""
        self._lines.append(instruction)

    def register(self, instruction: str) -> str:
        """Add an `instruction`, and give the name of its result."""
        name = f"%v{next(self._numbers)}"
        self._lines.append(f"{name} = {instruction}")
        return name

    def result(self, type: Scalar, instruction: str, lanes: int = 1) -> Number:
        """Add an `instruction` that gives so many `lanes` of `type`."""
        return Number(type, self.register(instruction), None, lanes)

    def local(self, llvm_type: str) -> str:
        """A pointer to new room for a value of `llvm_type`, which lasts until the function returns."""
        name = f"%v{next(self._numbers)}"
        self._locals.append(f"{name} = alloca {llvm_type}")
        return name

    def label(self) -> str:
        """The name for a new block."""
        return f"b{next(self._numbers)}"

    def begin(self, label: str) -> bool:
        """Go on in the block `label`, if anything that has been written leads there. Returns whether it does."""
        self.is_reachable = label in self._targets
        if self.is_reachable:
            self._lines.append(f"{label}:")
        return self.is_reachable

    def end_block(self, instruction: str, *targets: str) -> None:
        """End the present block, if there is one, with an `instruction` that can lead to these `targets`."""
        if self.is_reachable:
            self._lines.append(instruction)
            self._targets.update(targets)
            self.is_reachable = False

    def jump(self, label: str) -> None:
        """End the present block with a jump to `label`."""
        self.end_block(f"br label %{label}", label)

    def branch(self, test: Number, then: str, otherwise: str, *, is_seldom: bool = False) -> None:
        """Jump to the block `then` if the `test` holds, which perhaps `is_seldom`, or else to `otherwise`."""
        if test.known is not None:
            self.jump(then if test.known else otherwise)
        else:
            self.end_block(f"br {test}, label %{then}, label %{otherwise}{_SELDOM * is_seldom}", then, otherwise)

    @contextmanager
    def seldom(self, test: Number) -> Iterator[None]:
        """What is written within this block runs only if the `test` holds, which it seldom does."""
        then, after = self.label(), self.label()
        self.end_block(f"br {test}, label %{then}, label %{after}{_SELDOM}", then, after)
        self.begin(then)
        yield
        self.jump(after)
        self.begin(after)

    def leave(self, value: Value) -> None:
        """Return `value`."""
        fields = self.register(f"insertvalue {self._returned} poison, ptr null, {self._error_field}")
        for position, each in enumerate(numbers_of(value)):
            fields = self.register(f"insertvalue {self._returned} {fields}, {each}, {position}")
        self.end_block(f"ret {self._returned} {fields}")

    def pass_on(self, error: str) -> None:
        """Return the `error` that this pointer names."""
        fields = self.register(f"insertvalue {self._returned} poison, ptr {error}, {self._error_field}")
        self.end_block(f"ret {self._returned} {fields}")
        self.can_fail = True

    def fail(self, kind: type[BaseException], *arguments: object) -> None:
        """Return an error, for which Python will raise an exception of this `kind` with these `arguments`."""
        text = json.dumps([kind.__module__, kind.__name__, arguments])
        self.pass_on(self.shared.errors.setdefault(text, f"@error{len(self.shared.errors)}"))

    def fail_if(self, test: Number, kind: type[BaseException], *arguments: object) -> None:
        """Like `fail` with this `kind` and these `arguments`, but only if the `test` holds."""
        with self.seldom(test):
            self.fail(kind, *arguments)

    def call_native(self, callee: str, result: Type, arguments: Value, *, can_fail: bool = True) -> Value:
        """Call the compiled `callee` with `arguments`, and give its `result`. If it `can_fail`, so does this one."""
        returned = returned_type(result)
        fields = self.register(f"call {returned} {callee}({', '.join(map(str, numbers_of(arguments)))})")
        if can_fail:
            error = self.register(f"extractvalue {returned} {fields}, {len(scalars_of(result))}")
            with self.seldom(self.result(BOOL, f"icmp ne ptr {error}, null")):
                self.pass_on(error)
        numbers = enumerate(scalars_of(result))
        return assembled(result, (self.result(type, f"extractvalue {returned} {fields}, {at}") for at, type in numbers))

    def declared(self, name: str, result: str, *arguments: str, attributes: str = "nounwind") -> str:
        """The instruction that calls the function `name` of LLVM or of C, which has this `result` and `attributes`.

        Each of the `arguments` is a type and one word.
        """
        types = ", ".join(each.rpartition(" ")[0] for each in arguments)
        self.shared.declarations[name] = f"declare {result} @{name}({types}) {attributes}"
        return f"call {result} @{name}({', '.join(arguments)})"

    def intrinsic(self, name: str, *operands: Number) -> Number:
        """LLVM's own function `name`, whose result has the type of its `operands`."""
        first, *_ = operands = self.alike(*operands)
        item = "f64" if first.type is FLOAT else first.type.value
        name = f"llvm.{name}.{item if first.lanes == 1 else f'v{first.lanes}{item}'}"
        return self.result(first.type, self.declared(name, first.llvm_type, *map(str, operands)), first.lanes)

    def spread(self, value: Number, lanes: int) -> Number:
        """`value` in each of so many `lanes`."""
        if value.lanes == lanes:
            return value
        type = repeated(value.type.value, lanes)
        first = self.register(f"insertelement {type} poison, {value}, i32 0")
        return self.result(
            value.type, f"shufflevector {type} {first}, {type} poison, <{lanes} x i32> zeroinitializer", lanes
        )

    def alike(self, *operands: Number) -> tuple[Number, ...]:
        """The `operands`, all with the same number of lanes."""
        lanes = max(each.lanes for each in operands)
        return operands if lanes == 1 else tuple(self.spread(each, lanes) for each in operands)

    def lane_numbers(self, lanes: int) -> Number:
        """0, 1, 2 and so on, in so many `lanes`."""
        return self.result(INT, f"freeze <{lanes} x i64> <{', '.join(f'i64 {each}' for each in range(lanes))}>", lanes)

    def bits(self, mask: Number) -> Number:
        """An int with a bit for each lane of `mask` that is true."""
        packed = self.register(f"bitcast {mask} to i{mask.lanes}")
        return self.result(INT, f"zext i{mask.lanes} {packed} to i64")

    def binary(self, instruction: str, left: Number, right: Number) -> Number:
        """The result of an `instruction` on `left` and `right`, which have one type."""
        left, right = self.alike(left, right)
        return self.result(left.type, f"{instruction} {left}, {right.text}", left.lanes)

    def compare(self, symbol: str, left: Number, right: Number) -> Number:
        """Whether `left` and `right` satisfy the comparison that Python writes with `symbol`."""
        left, right = self.alike(*self.widened(left, right, at_least=INT))
        how = f"fcmp {_ORDERED[symbol]}" if left.type is FLOAT else f"icmp {_SIGNED[symbol]}"
        return self.result(BOOL, f"{how} {left}, {right.text}", left.lanes)

    def negation(self, test: Number) -> Number:
        """Whether the `test` fails."""
        return self.binary("xor", test, constant(True)) if test.known is None else constant(not test.known)

    def select(self, test: Number, then: Number, otherwise: Number) -> Number:
        """`then` if the `test` holds, or else `otherwise`, which has the same type. There is no branch."""
        test, then, otherwise = self.alike(test, then, otherwise)
        return self.result(then.type, f"select {test}, {then}, {otherwise}", then.lanes)

    def cast(self, instruction: str, value: Number, type: Scalar) -> Number:
        """`value` as a `type`, by one of LLVM's casts, the `instruction`."""
        return self.result(type, f"{instruction} {value} to {repeated(type.value, value.lanes)}", value.lanes)

    def as_type(self, value: Number, type: Scalar) -> Number:
        """`value` as Python's `bool`, `int` or `float` would give it, whichever the `type` is."""
        if value.type is type:
            return value
        if value.known is not None and value.type is not FLOAT:
            return constant({BOOL: bool, INT: int, FLOAT: float}[type](value.known))
        if type is BOOL:
            return self.compare("!=", value, constant(0))
        if value.type is FLOAT:  # without `freeze`, a value out of range could make LLVM drop the code around it
            return self.result(INT, f"freeze {self.cast('fptosi', value, INT)}", value.lanes)
        return self.cast("sitofp" if value.type is INT else "zext" if type is INT else "uitofp", value, type)

    def widened(self, *values: Number, at_least: Scalar = BOOL) -> tuple[Number, ...]:
        """The `values` in the widest of their types, which is `at_least` this one."""
        types = {at_least, *(each.type for each in values)}
        type = FLOAT if FLOAT in types else INT if INT in types else BOOL
        return tuple(self.as_type(each, type) for each in values)

    def convert(self, value: Value, type: Type) -> Value:
        """`value` as a `type` that is at least as wide. Raises Unsupported for any other."""
        if (given := type_of(value)) == type:
            return value
        if widest(given, type) != type:
            raise Unsupported(f"{type} is needed, not {given}")
        return assembled(type, map(self.as_type, numbers_of(value), scalars_of(type)))

    def truth(self, value: Value) -> Number:
        """Whether Python takes `value` for true."""
        return self.as_type(number(value), BOOL)

    def pointer(self, address: Number, llvm_type: str = "i8", index: Number | None = None) -> str:
        """A pointer to an `address`, or to the item at `index` of an array of `llvm_type` there."""
        start = self.register(f"inttoptr {address} to ptr")
        return start if index is None else self.register(f"getelementptr inbounds {llvm_type}, ptr {start}, {index}")

    def from_stored(self, dtype: str, register: str, lanes: int = 1) -> Number:
        """The int or float for a `register` that holds so many `lanes` of the NumPy type `dtype`."""
        type = FLOAT if dtype[0] == "f" else INT
        if STORED[dtype] == type.value:
            return Number(type, register, None, lanes)
        how = {"f": "fpext", "i": "sext", "u": "zext"}[dtype[0]]
        return self.result(
            type, f"{how} {repeated(STORED[dtype], lanes)} {register} to {repeated(type.value, lanes)}", lanes
        )

    def to_stored(self, dtype: str, value: Number) -> str:
        """The operand, with its type, that holds `value` as the NumPy type `dtype`."""
        value = number(self.convert(value, FLOAT if dtype[0] == "f" else INT))
        if STORED[dtype] == value.type.value:
            return str(value)
        narrow, how = repeated(STORED[dtype], value.lanes), "fptrunc" if value.type is FLOAT else "trunc"
        return f"{narrow} {self.register(f'{how} {value} to {narrow}')}"

    def load(self, dtype: str, address: Number, index: Number, region: Region) -> Number:
        """The item at `index` of the array of `dtype` at `address`, which lies in this `region`."""
        pointer = self.pointer(address, STORED[dtype], index)
        return self.from_stored(dtype, self.register(f"load {STORED[dtype]}, ptr {pointer}{TAGS[region]}"))

    def store(self, dtype: str, address: Number, index: Number, value: Number, region: Region) -> None:
        """Set the item that `load` gives for `dtype`, `address`, `index` and `region` to `value`."""
        stored = self.to_stored(dtype, value)
        self.write(f"store {stored}, ptr {self.pointer(address, STORED[dtype], index)}{TAGS[region]}")
