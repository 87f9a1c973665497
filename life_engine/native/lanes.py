"""Compiles a function of one row so that it runs for several rows side by side, with all that it calls copied in.

Both arms of a branch run, each for its own lanes. A value is kept once if it is the same in all lanes, as its first if
it counts up with the row, and otherwise for each lane. The function is written again until all variables hold that.
"""

from __future__ import annotations

import ast
import enum
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial

from life_engine.native.definitions import WIDTH, Definition, InLanes, Operation
from life_engine.native.expressions import ExpressionWriter
from life_engine.native.instructions import Code, Globals
from life_engine.native.lane_code import LaneCode
from life_engine.native.statements import StatementWriter
from life_engine.native.values import (
    INT,
    Number,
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

_MOST_CALLS = 120  # that are copied in. Lanes that get to a further one drop out, so that compiling stays quick
_RESULT = "return"


class _Form(enum.Enum):
    SAME = enum.auto()
    COUNTING = enum.auto()
    EACH = enum.auto()


@dataclass
class _Shape:
    """What is known of a variable. If it `is_masked`, inactive lanes keep their values when it is assigned."""

    type: Type
    forms: list[_Form]
    is_masked: bool = False


@dataclass
class _Attempt:
    """One writing of the whole function. The `shapes` last from one to the next."""

    code: LaneCode
    root: InLanes
    slots: Number
    shapes: dict[Hashable, _Shape]
    variables: dict[Hashable, tuple[Hashable, list[str]]] = field(default_factory=dict)  # each with its first part
    calls: int = 0
    has_learnt: bool = False

    def assign(self, key: Hashable, value: Value, *, is_masked: bool | None = None) -> None:
        """Unless `is_masked` says so, the variable is masked if it is assigned in several parts."""
        code, type = self.code, type_of(value)
        forms = [
            _Form.COUNTING if each.first else _Form.EACH if each.lanes > 1 else _Form.SAME for each in numbers_of(value)
        ]
        part, known = tuple(key for key, _ in code.parts), self.shapes.get(key, _Shape(type, forms))
        if is_masked is None:
            is_masked = self.variables.get(key, (part,))[0] != part
        is_masked |= known.is_masked
        joined = [
            new if new is old and not is_masked else _Form.EACH for new, old in zip(forms, known.forms, strict=True)
        ]
        shape = self.shapes[key] = _Shape(widest(known.type, type), joined, is_masked)
        if key not in self.variables or shape != known:
            self.has_learnt |= key in self.variables
            self.variables[key] = part, [code.variable(each) for each in self._llvm_types(shape)]
        numbers = numbers_of(code.convert(value, shape.type))
        before = numbers_of(self.read(key)) if is_masked else numbers
        for each, old, form, pointer in zip(numbers, before, shape.forms, self.variables[key][1], strict=True):
            kept = code.spread(each, WIDTH) if form is _Form.EACH else each.first or each
            code.write(f"store {code.select(code.mask(), kept, old) if is_masked else kept}, ptr {pointer}")

    @staticmethod
    def _llvm_types(shape: _Shape) -> list[str]:
        pairs = zip(scalars_of(shape.type), shape.forms, strict=True)
        return [repeated(type.value, WIDTH if form is _Form.EACH else 1) for type, form in pairs]

    def read(self, key: Hashable) -> Value:
        if key not in self.variables:
            raise Unsupported("no lane has got as far as a value")
        code, shape, numbers = self.code, self.shapes[key], []
        parts = scalars_of(shape.type), self._llvm_types(shape), shape.forms, self.variables[key][1]
        for type, llvm_type, form, pointer in zip(*parts, strict=True):
            kept = code.result(type, f"load {llvm_type}, ptr {pointer}", WIDTH if form is _Form.EACH else 1)
            numbers.append(code.counting_from(kept) if form is _Form.COUNTING else kept)
        return assembled(shape.type, iter(numbers))

    def run(self, definition: Definition, arguments: Value, callers: tuple[Hashable, ...]) -> Value:
        """Copy in a function. Afterwards, the same lanes are active as before."""
        self.calls += 1
        if definition in callers or self.calls > _MOST_CALLS:
            raise Unsupported("it calls itself, or too much else")
        if definition.function.__globals__ is not self.root.function.__globals__ and any(
            isinstance(each, ast.While) for each in ast.walk(definition.tree)
        ):
            raise Unsupported("lanes that search for different lengths are faster one at a time")
        code, path = self.code, (*callers, definition)
        expressions, before, jumps, drops = (
            _LaneExpressions(definition, self, path),
            code.mask(),
            code.jumps,
            code.drops,
        )
        statements = _LaneStatements(definition, expressions, code)
        assert isinstance(arguments, tuple)
        with code.part(path):
            statements.write(arguments)
        code.activate(before)
        code.jumps, result = jumps, expressions.read(_RESULT)
        if code.drops > drops and any(each.lanes == 1 for each in numbers_of(result)):  # it may not have been set
            code.leave_if_idle()
            code.needs_a_lane()
        return result


class _LaneExpressions(ExpressionWriter):
    code: LaneCode

    def __init__(self, definition: Definition, attempt: _Attempt, path: tuple[Hashable, ...]) -> None:
        super().__init__(definition, attempt.code, {}, self._copy_in)
        self.attempt, self.path = attempt, path
        self.unchanging: dict[Hashable, Value] = {}  # the arguments that are never assigned

    def _copy_in(self, node: ast.Call, callee: Definition, arguments: Value) -> Value:
        return self.attempt.run(callee, arguments, (*self.path, node))

    def has(self, name: Hashable) -> bool:
        return name in self.unchanging or (self.path, name) in self.attempt.variables

    def assign(self, name: Hashable, value: Value) -> None:
        is_counter = isinstance(name, tuple)  # only a loop's active lanes read it
        self.attempt.assign((self.path, name), value, is_masked=False if is_counter else None)

    def read(self, name: Hashable) -> Value:
        if not self.code.is_reachable:
            raise Unsupported("no lane gets here")
        return self.unchanging[name] if name in self.unchanging else self.attempt.read((self.path, name))

    def guarded(self, write: Callable[[], object]) -> None:
        """Call `write`. The lanes that get to something that it cannot write drop out."""
        try:
            write()
        except Unsupported:
            self.code.drop_all()

    def either(
        self, test: Number, then: Callable[[], object], otherwise: Callable[[], object], *, is_seldom: bool = False
    ) -> None:
        code = self.code
        if test.lanes == 1:
            super().either(test, lambda: self.guarded(then), lambda: self.guarded(otherwise), is_seldom=is_seldom)
            return
        before, jumps, after, place, test = code.mask(), code.jumps, code.new_mask(), code.label(), code.frozen(test)
        for arm, (lanes, write) in enumerate(((code.where(test), then), (code.where(code.negation(test)), otherwise))):
            code.activate(lanes)
            with code.part((place, arm)):
                code.leave_if_idle()
                self.guarded(write)
            code.collect(after)
        code.activate(before if code.jumps == jumps else code.mask(after))
        if code.jumps > jumps:
            code.leave_if_idle()

    def choose(self, node: Hashable, test: Number, then: Callable[[], Value], otherwise: Callable[[], Value]) -> Value:
        if test.lanes == 1:
            return super().choose(node, test, then, otherwise)
        keys = [(self.path, node, arm) for arm in range(2)]
        self.either(
            test, lambda: self.attempt.assign(keys[0], then()), lambda: self.attempt.assign(keys[1], otherwise())
        )
        if not (values := [self.attempt.read(key) for key in keys if key in self.attempt.variables]):
            raise Unsupported("no lane has got as far as a value")
        type = widest(type_of(values[0]), type_of(values[-1]))
        arms = (numbers_of(self.code.convert(each, type)) for each in (values[0], values[-1]))
        return assembled(type, map(partial(self.code.select, test), *arms))

    def operate(self, operation: Operation, arguments: tuple[Value, ...]) -> Value:
        attempt, code = self.attempt, self.code
        if operation.region == "slot":
            address, slot, *value = map(number, arguments)
            if address is attempt.slots and slot.known in attempt.root.own_slots:
                if value:
                    attempt.assign(slot.known, *value)
                return None if value else attempt.read(slot.known)
            if value or (address is attempt.slots and slot.known is None):
                raise Unsupported("all lanes share this slot")
            if address is not attempt.slots:
                code.fail_if(code.compare("==", address, attempt.slots), ValueError)
        is_foreign = self._definition.function.__globals__ is not attempt.root.function.__globals__
        if not operation.has_lanes or (operation.region and len(arguments) > 2 and is_foreign):
            raise Unsupported("it cannot be done side by side, or not be undone")
        return operation.emit(code, *arguments)


class _LaneStatements(StatementWriter):
    _expressions: _LaneExpressions
    _code: LaneCode

    def __init__(self, definition: Definition, expressions: _LaneExpressions, code: LaneCode) -> None:
        super().__init__(definition, expressions)
        self._returned, self._depth = code.new_mask(), len(code.parts) + 1
        self._masks: list[tuple[str, str]] = []  # of the lanes that wait for a loop's next round, and for its end

    def take(self, name: str, value: Value) -> None:
        nodes = ast.walk(self._definition.tree)
        if any(isinstance(each, ast.Name) and each.id == name and isinstance(each.ctx, ast.Store) for each in nodes):
            super().take(name, value)
        else:
            self._expressions.unchanging[name] = value

    def statement(self, node: ast.stmt) -> None:
        if isinstance(node, ast.Break | ast.Continue):
            self._code.leave_for(self._masks[-1][isinstance(node, ast.Break)])
        else:
            self._expressions.guarded(lambda: StatementWriter.statement(self, node))

    def leave(self, value: Value) -> None:
        code, expressions = self._code, self._expressions
        expressions.attempt.assign((expressions.path, _RESULT), value, is_masked=len(code.parts) > self._depth)
        code.leave_for(self._returned)

    @contextmanager
    def _gathering(self, key: Hashable, is_needed: bool) -> Iterator[str]:
        """A part, if one `is_needed`, after which the lanes that were put into the yielded mask are active again."""
        code = self._code
        if not is_needed:
            yield ""
            return
        waiting = code.new_mask()
        with code.part(key):
            yield waiting
        code.collect(waiting)
        code.activate(code.mask(waiting))
        code.leave_if_idle()

    def repeat(
        self, node: ast.AST, test: Callable[[], Number], body: Callable[[], None], step: Callable[[], None]
    ) -> None:
        code, expressions = self._code, self._expressions
        has_jumps = any(isinstance(each, ast.Break | ast.Continue) for each in ast.walk(node))

        def same_test() -> Number:
            code.leave_if_idle()
            code.needs_a_lane()
            with suppress(Unsupported):
                if (holds := test()).lanes == 1:
                    return holds
            code.drop_all()  # lanes that loop for different lengths are faster one at a time
            return constant(False)

        with self._gathering((node, "loop"), has_jumps) as ended:

            def one_round() -> None:
                with self._gathering((node, "round"), has_jumps) as continued:
                    self._masks.append((continued, ended))
                    expressions.guarded(body)
                    self._masks.pop()

            super().repeat(node, same_test, one_round, step)


def write_in_lanes(definition: InLanes, shared: Globals, arguments: Value) -> Code:
    """The body of a `definition` for these `arguments`, in the module with these `shared` parts."""
    (slots, first, count), shapes = numbers_of(arguments), dict[Hashable, _Shape]()
    while True:
        attempt = _Attempt(code := LaneCode(shared, (INT, INT), slots), definition, slots, shapes)
        code.activate(code.first_lanes(count))
        marked = code.new_mask()
        with code.part(None):
            try:
                result = number(attempt.run(definition.one_row, (slots, code.counting_from(first)), ()))
                code.collect(marked, code.binary("and", code.living(), code.frozen(result)))
            except Unsupported:
                code.drop_all()
        code.leave((code.bits(code.mask(code.dropped)), code.bits(code.mask(marked))))
        if not attempt.has_learnt:
            return code
