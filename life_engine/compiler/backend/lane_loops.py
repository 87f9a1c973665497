"""Writes a step for lanes: its functions, and the loop over batches of rows."""

from __future__ import annotations

from collections.abc import Iterator

from life_engine.compiler.backend.expressions import ExpressionWriter, block_address, column_address
from life_engine.compiler.backend.loops import activation, is_real
from life_engine.compiler.backend.statements import FunctionWriter, indented
from life_engine.compiler.ir import nodes as ir
from life_engine.compiler.ir.unit import LANE_PREFIX, Function, StepLoop
from life_engine.kernels import claims, lane_notes, slots
from life_engine.native.definitions import WIDTH


def _written(loop: StepLoop) -> list[str]:
    return sorted(name for _, name in loop.effects.writes)


class LaneFunctionWriter(FunctionWriter):
    """Saves a column only when a lane is about to write it, so that one that is seldom written is seldom read."""

    def __init__(self, function: Function, expressions: ExpressionWriter, loop: StepLoop) -> None:
        """Prepare to write a `function` of the step of this `loop`, with the writer of the module's `expressions`."""
        super().__init__(function, expressions, [])
        self._written = _written(loop)

    def _change(self, node: ir.Statement) -> Iterator[str]:
        if isinstance(node, ir.WriteField | ir.WriteItem):
            for name in node.fields if isinstance(node, ir.WriteItem) else [node.field]:
                column, number = self._tables[node.layer].columns[name], str(self._written.index(name))
                yield self._expressions.call(lane_notes.save, "w", number, column_address(column), str(column.bytes))
        yield from super()._change(node)


def lane_loop_lines(loop: StepLoop, writer: ExpressionWriter) -> list[str]:
    """The definition of the `loop` in lanes, with the `writer` of the module's expressions.

    What a lane that drops out has written is undone, and its agent then runs alone.
    """
    table, alone = writer.tables[loop.layer], list[str]()
    for number, name in enumerate(_written(loop)):
        column, saved = table.columns[name], block_address(slots.SAVED + WIDTH * number)
        undo = f"store_{column.dtype}({column_address(column)}, row, load_{column.dtype}({saved}, row - first))"
        alone += f"if {writer.call(lane_notes.is_saved, 'w', str(number))}:", f"    {undo}"
    begin_row = activation(loop, writer, shadow=False)
    alone += *begin_row, f"{loop.function}(w, row)"
    one_row = [f"set_int(w, {slots.POSTS}, 0)", f"if not {is_real(loop.layer, writer)}:", "    return False"]
    one_row += *begin_row, f"{LANE_PREFIX}{loop.function}(w, row)", f"return get_int(w, {slots.POSTS}) != 0"
    if loop.effects.claims:
        post = writer.call(claims.post, block_address(table.claims.slot), "row")
        alone = ["if posting >> row - first & 1:", f"    {post}", "else:", *indented(alone)]
    elif loop.effects.edits:
        added = writer.call(lane_notes.add_noted, "w", "row - first")
        alone = [f"if not (posting >> row - first & 1 and {added}):", *indented(alone)]
    batch = [
        writer.call(lane_notes.begin, "w", "first"),
        f"left, posting = batch(w, first, min({WIDTH}, stop - first))",
        "left |= posting",
        "while left:",
        *indented(["row, left = first + lowest_bit(left), left & left - 1", *alone]),
    ]
    return [
        *("@in_lanes", "def batch(w: int, row: int) -> bool:", *indented(one_row), ""),
        *("@kernel", f"def {LANE_PREFIX}{loop.name}(w: int, start: int, stop: int) -> None:"),
        *indented([f"for first in range(start, stop, {WIDTH}):", *indented(batch)]),
    ]
