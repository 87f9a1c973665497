"""Writes the loops that Python calls: over a table's rows, over a round of calls, or else those of `turn_loops.py`."""

from __future__ import annotations

from life_engine.compiler.backend.expressions import ExpressionWriter, block_address, column_address, from_word
from life_engine.compiler.backend.statements import indented
from life_engine.compiler.backend.turn_loops import event_loop_body, link_sides, turn_loop_body, used_arrays
from life_engine.compiler.ir.building import kernel_of
from life_engine.compiler.ir.types import FLOAT
from life_engine.compiler.ir.unit import (
    DeliveryLoop,
    EntryLoop,
    EventLoop,
    Function,
    StepLoop,
    SummaryLoop,
    TurnLoop,
)
from life_engine.kernels import adjacency, arena, call_layout, cells, live, prefetching, randomness, slots

_MOST_PREFETCHED = 24  # columns


def loop_lines(loop: EntryLoop, functions: dict[str, Function], writer: ExpressionWriter) -> list[str]:
    """The definition of a loop.

    Args:
        loop: What to write.
        functions: The unit's functions, by name.
        writer: The writer of the module's expressions.
    """
    if isinstance(loop, StepLoop):
        signature = "(w: int, start: int, stop: int) -> None"
        for_rows = _for_chosen_rows if loop.condition and not loop.by_id else _for_real_rows
        body = for_rows(loop, writer, [f"{loop.function}(w, row)"])
    elif isinstance(loop, TurnLoop):
        signature, body = "(w: int, start: int, stop: int) -> int", turn_loop_body(loop, writer)
    elif isinstance(loop, EventLoop):
        signature, body = "(w: int, until: float, most: int) -> None", event_loop_body(loop, writer)
    elif isinstance(loop, DeliveryLoop):
        signature = "(w: int, calls: int, count: int) -> None"
        body = _for_calls(loop, functions, writer)
    else:
        signature = "(w: int, start: int, stop: int, out: NDArray[np.float64]) -> int"
        body = ["count = 0", *_for_summary(loop, writer), "return count"]
    return ["@kernel", f"def {loop.name}{signature}:", *indented(body)]


def activation(loop: StepLoop | DeliveryLoop | SummaryLoop, writer: ExpressionWriter, *, shadow: bool) -> list[str]:
    """The lines that describe the agent in `row` in the control block, as far as the code of a `loop` needs that.

    `writer` is that of the module's expressions. With `shadow`, its position is the one that others see.
    """
    columns = writer.tables[loop.layer].columns
    lines = [f"set_int(w, {slots.ROW}, row)"]
    if loop.effects.needs_key:
        activate = writer.kernel(kernel_of(randomness.activate))
        lines.append(f"{activate}(w, load_int64({column_address(columns['id'])}, row))")
    if loop.effects.allocates:
        lines.append(writer.call(arena.reset, block_address(slots.SCRATCH)))
    if loop.effects.queries:
        for slot, name in ((slots.HOME_X, "x"), (slots.HOME_Y, "y")):
            lines.append(f"set_float(w, {slot}, load_float64({column_address(columns[name], shadow=shadow)}, row))")
    return lines


def is_real(layer: str, writer: ExpressionWriter) -> str:
    """The test whether `row` holds a real agent of `layer`, for the `writer` of the module's expressions."""
    return f"(load_uint8({column_address(writer.tables[layer].state)}, row) == {cells.REAL})"


def _for_summary(loop: SummaryLoop, writer: ExpressionWriter) -> list[str]:
    """Whether an agent counts can seldom be predicted, so where it can the loop has no branch."""
    store = [] if loop.only_counts else [f"out[count] = {writer.text(loop.value)}"]
    if loop.is_harmless:
        counts = f"count += {is_real(loop.layer, writer)} & {writer.text(loop.where)}"
        return ["for row in range(start, stop):", *indented([*store, counts])]
    return _for_real_rows(loop, writer, [f"if {writer.text(loop.where)}:", *indented([*store, "count += 1"])])


def _for_chosen_rows(loop: StepLoop, writer: ExpressionWriter, body: list[str]) -> list[str]:
    """If few agents act, each would wait for its fields and links. So those of a whole batch are loaded first."""
    assert loop.condition
    columns, acts = writer.tables[loop.layer].columns, f"{is_real(loop.layer, writer)} & {writer.text(loop.condition)}"
    agent_id = f"load_int64({column_address(columns['id'])}, row)"
    arrays = used_arrays(loop.layer, loop.effects, writer, "id", most=_MOST_PREFETCHED)
    stages = [
        [f"prefetch({address} + {size} * row)" for address, size in arrays],
        [writer.call(adjacency.prefetch_entries, side, agent_id) for side in link_sides(loop.layer, loop.effects)],
    ]
    if (loop.layer, "_route") in loop.effects.reads:
        route = f"load_int64({column_address(columns['_route'])}, row)"
        stages += [f"prefetch({route})"], [writer.call(prefetching.end_of_list, route)]
    batch = [
        f"size = min({slots.MAX_CHOSEN}, stop - first)",
        "for row in range(first, first + size):",
        f"    store_uint8({block_address(slots.MARKS)}, row - first, int({acts}))",
        f"count = {writer.call(prefetching.choose_marked, 'w', 'first', 'size')}",
    ]
    for lines in filter(None, [*stages, [*activation(loop, writer, shadow=False), *body]]):
        row = f"row = load_int32({block_address(slots.CHOSEN)}, number)"
        batch += "for number in range(count):", *indented([row, *lines])
    return [f"for first in range(start, stop, {slots.MAX_CHOSEN}):", *indented(batch)]


def _for_real_rows(loop: StepLoop | SummaryLoop, writer: ExpressionWriter, body: list[str]) -> list[str]:
    test = f"if {is_real(loop.layer, writer)}:"
    for_one_agent = [*activation(loop, writer, shadow=False), *body]
    if isinstance(loop, StepLoop) and loop.by_id:
        index = writer.tables[loop.layer].index_slot
        row = f"row = load_int32(fixed_int(w, {index + live.ROSTER}), number)"
        return [f"for number in range(get_int(w, {index + live.LISTED})):", *indented([row, *for_one_agent])]
    return ["for row in range(start, stop):", *indented([test, *indented(for_one_agent)])]


def _for_calls(loop: DeliveryLoop, functions: dict[str, Function], writer: ExpressionWriter) -> list[str]:
    """The calls are sorted by target, so an agent is activated once for all of its calls."""
    target = f"load_int64(call, {call_layout.TARGET})"
    body = [
        f"call = calls + {8 * writer.tables[loop.layer].calls.width} * number",
        f"if {target} != row:",
        *indented([f"row = {target}", *activation(loop, writer, shadow=True)]),
    ]
    for number, name in loop.handlers.items():
        _, *types = functions[name].parameters.values()
        arguments = (
            from_word(f"load_{'float64' if type is FLOAT else 'int64'}(call, {word})", type)
            for word, type in enumerate(types, call_layout.ARGUMENTS)
        )
        body += (
            f"if load_int64(call, {call_layout.HANDLER}) == {number}:",
            f"    {name}({', '.join(['w', 'row', *arguments])})",
        )
    return ["row = -1", "for number in range(count):", *indented(body)]
