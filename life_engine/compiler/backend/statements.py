"""Writes a function and its statements as source text."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator

from life_engine.compiler.backend.expressions import ExpressionWriter, block_address, column_address
from life_engine.compiler.ir import nodes as ir
from life_engine.compiler.ir.building import kernel_of
from life_engine.compiler.ir.types import FLOAT, INT, Scalar, TupleType, Type
from life_engine.compiler.ir.unit import ColumnLayout, Function, OutboxLayout
from life_engine.kernels import cells, outbox, slots, watching

_KEY = f"get_int(w, {slots.KEY})", INT


def indented(lines: Iterable[str]) -> list[str]:
    """`lines` as the body of a block, which may not be empty in Python."""
    return [f"    {line}" for line in lines] or ["    pass"]


def _annotation(type: Type) -> str:
    if isinstance(type, TupleType):
        return f"tuple[{', '.join(map(_annotation, type.items))}]"
    return type.value if isinstance(type, Scalar) else "int"


class FunctionWriter:
    """Writes one function."""

    def __init__(self, function: Function, expressions: ExpressionWriter, messages: list[ir.Message]) -> None:
        """Prepare to write.

        Args:
            function: What to write.
            expressions: The writer of the module's expressions.
            messages: The module's messages, to which the function's are added. A `raise` gives a position in this list.
        """
        self._function, self._expressions, self._messages = function, expressions, messages
        self._text, self._tables = expressions.text, expressions.tables
        self._numbers = itertools.count()
        self._break_flags: list[str | None] = []  # for each loop around the current statement

    def lines(self) -> list[str]:
        """The function's definition."""
        function = self._function
        parameters = "".join(f", {name}: {_annotation(type)}" for name, type in function.parameters.items())
        head = f"def {function.name}(w: int{parameters}) -> {_annotation(function.result)}:"
        return ["@fallible" if function.is_inlined else "@apart", head, *self._block(function.body)]

    def _block(self, block: ir.Block) -> list[str]:
        return indented(line for statement in block for line in self._statement(statement))

    def _statement(self, node: ir.Statement) -> Iterator[str]:
        text = self._text
        match node:
            case ir.Assign():
                yield f"{node.name} = {text(node.value)}"
            case ir.Evaluate():
                if not isinstance(node.value, ir.Uses | ir.Constant):
                    yield text(node.value)
            case ir.If():
                yield from (f"if {text(node.test)}:", *self._block(node.then))
                if node.otherwise:
                    yield from ("else:", *self._block(node.otherwise))
            case ir.While() | ir.ForRange() | ir.ForItems():
                yield from self._loop(node)
            case ir.Break():
                if flag := self._break_flags[-1]:
                    yield f"{flag} = True"
                yield "break"
            case ir.Continue():
                yield "continue"
            case ir.Return():
                yield f"return {text(node.value)}"
            case ir.NoteLine():
                yield f"set_int(w, {slots.LINES + self._function.number}, {node.line})"
            case ir.EnterCall():
                yield f"callers_line = get_int(w, {slots.LINES + self._function.number})"
                if node.counts:
                    yield f"if get_int(w, {slots.DEPTH}) == {slots.MAX_DEPTH}:"
                    yield "    raise RecursionError(TOO_DEEP)"
                    yield f"set_int(w, {slots.DEPTH}, get_int(w, {slots.DEPTH}) + 1)"
            case ir.LeaveCall():
                yield f"set_int(w, {slots.LINES + self._function.number}, callers_line)"
                if node.counts:
                    yield f"set_int(w, {slots.DEPTH}, get_int(w, {slots.DEPTH}) - 1)"
            case ir.Raise():
                for slot, value in enumerate(node.values, slots.VALUES):
                    yield f"set_{'float' if value.type is FLOAT else 'int'}(w, {slot}, {text(value)})"
                self._messages.append(node.message)
                yield f"raise Raised({len(self._messages) - 1})"
            case _:
                yield from self._change(node)

    def _loop(self, node: ir.Loop) -> Iterator[str]:
        flag = f"broken{next(self._numbers)}" if node.otherwise else None
        if flag:
            yield f"{flag} = False"
        if isinstance(node, ir.While):
            head = [line for statement in node.head for line in self._statement(statement)]
            yield from ("while True:", *indented([*head, f"if not {self._text(node.test)}:", "    break"]))
        elif isinstance(node, ir.ForRange):
            yield f"for {node.name} in range({self._expressions.listed(node.bounds)}):"
        else:
            yield f"for {node.name} in {self._text(node.items)}:"
        self._break_flags.append(flag)
        yield from self._block(node.body)
        self._break_flags.pop()
        if flag:
            yield from (f"if not {flag}:", *self._block(node.otherwise))

    def _change(self, node: ir.Statement) -> Iterator[str]:
        text = self._text
        match node:
            case ir.WriteField():
                column = self._tables[node.layer].columns[node.field]
                value = self._stored(node.value, column)
                yield f"store_{column.dtype}({column_address(column)}, {text(node.row)}, {value})"
            case ir.WriteSlot():
                yield f"set_{'float' if node.value.type is FLOAT else 'int'}(w, {node.slot}, {text(node.value)})"
            case ir.WriteItem():
                items = [self._tables[node.layer].columns[name] for name in node.fields]
                address, value = self._expressions.item_address(node), self._stored(node.value, *items)
                yield f"store_{items[0].dtype}({address}, {text(node.row)}, {value})"
            case ir.Remove():
                table, row = self._tables[node.layer], text(node.row)
                mark = f"store_uint8({column_address(table.state)}, {row}, {cells.LEAVING})"
                yield f"if {self._expressions.is_alive(node.layer, row)}:"
                yield from indented([mark, *self._post(table.deaths, [(row, INT)])])
            case ir.Spawn():
                _, *columns = self._tables[node.layer].columns.values()
                given = zip(node.values, columns, strict=True)
                values = ((self._stored(each, column), each.type) for each, column in given)
                yield from self._post(self._tables[node.layer].births, [_KEY, *values])
            case ir.Send():
                head = [
                    (text(node.row), INT),
                    _KEY,
                    (str(node.handler), INT),
                ]  # as `kernels.call_layout` lays a call out
                arguments = ((text(each), each.type) for each in node.arguments)
                yield from self._post(self._tables[node.layer].calls, [*head, *arguments])
            case _:
                raise NotImplementedError(type(node).__name__)

    def _stored(self, value: ir.Expression, *columns: ColumnLayout) -> str:
        """The text of a `value` that goes to one of the `columns`."""
        is_watched = value.type is FLOAT and any(each.is_watched for each in columns)
        return self._expressions.call(watching.watched, "w", self._text(value)) if is_watched else self._text(value)

    def _post(self, box: OutboxLayout, words: list[tuple[str, Type]]) -> Iterator[str]:
        """Appends a record. Its words are evaluated first, since nothing may fail or post once it is reserved."""
        record = f"record{next(self._numbers)}"
        for position, (code, _) in enumerate(words):
            yield f"{record}_{position} = {code}"
        reserve = self._expressions.kernel(kernel_of(outbox.reserve))
        yield f"{record} = {reserve}({block_address(box.slot)}, {box.width})"
        for position, (_, type) in enumerate(words):
            yield f"store_{'float64' if type is FLOAT else 'int64'}({record}, {position}, {record}_{position})"
