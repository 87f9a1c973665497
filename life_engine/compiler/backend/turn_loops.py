"""Writes the loops in which agents act one after another: over an order of turns, and over the queue of events."""

from __future__ import annotations

from life_engine.base.event_kinds import AGENT_OF
from life_engine.compiler.backend.expressions import ExpressionWriter, block_address, column_address
from life_engine.compiler.backend.statements import indented
from life_engine.compiler.ir.unit import Effects, EventLoop, TurnLoop
from life_engine.kernels import (
    adjacency,
    arena,
    cells,
    events,
    live,
    prefetching,
    randomness,
    reach,
    slots,
    turn_order,
    turns,
)

_MOST_PREFETCHED = 8  # columns
_LOADS = {"float": "load_float64(record, {})", "bool": "load_int64(record, {}) != 0"}


def _turn(layer: str, call: str, effects: Effects, writer: ExpressionWriter, *, is_local: bool) -> list[str]:
    """The lines of one turn of the agent of `layer` in `row`, around the `call` of its function."""
    lines = [f"set_int(w, {slots.ROW}, row)", f"set_int(w, {slots.LAYER}, {writer.tables[layer].number})"]
    if effects.allocates:
        lines.append(writer.call(arena.reset, block_address(slots.SCRATCH)))
    if effects.spawns:
        lines.append(f"set_int(w, {slots.TURN_BIRTHS}, 0)")
    lines.append(call)
    if any(field in ("x", "y") for _, field in effects.writes):
        lines.append(writer.call(turns.settle_moves, "w", is_local))
    return lines


def used_arrays(
    layer: str, effects: Effects, writer: ExpressionWriter, *also: str, most: int = _MOST_PREFETCHED
) -> list[tuple[str, int]]:
    """The address and the item size of the columns of `layer` that code with these `effects` uses.

    Those named in `also` count too, and at `most` so many are given. `writer` is that of the module's expressions.
    """
    used = {name for owner, name in effects.reads | effects.writes if owner == layer} | {*also}
    columns = [column for name, column in writer.tables[layer].columns.items() if name in used]
    return [(column_address(column), column.bytes) for column in columns[:most]]


def link_sides(layer: str, effects: Effects) -> list[str]:
    """The address of each side on which agents of `layer` look at their own links, in code with these `effects`."""
    return [block_address(slot) for owner, slot in sorted(effects.link_sides) if owner == layer]


def _prefetches(layer: str, member: int | None, effects: Effects, writer: ExpressionWriter) -> list[str]:
    """In a random order, each turn would otherwise begin with a wait for memory."""
    table = writer.tables[layer]
    arrays = [(column_address(table.state), 1), *used_arrays(layer, effects, writer, "id")]
    if (layer, "x") in effects.writes or (layer in effects.queries and (layer, "x") in effects.reads):
        arrays.append((f"fixed_int(w, {table.index_slot + live.NEXTS})", 4))
    lines = [f"prefetch({address} + {size} * (ahead & {turn_order.ROW_MASK}))" for address, size in arrays]
    nearer = _cell_prefetch(layer, effects, writer) + _partner_prefetch(layer, effects, writer)
    for side in link_sides(layer, effects):  # until rows are moved, an agent's row is its id
        agent_id = f"load_int64({column_address(table.columns['id'])}, soon & {turn_order.ROW_MASK})"
        lines.append(f"prefetch({writer.call(adjacency.node_of, side, f'ahead & {turn_order.ROW_MASK}')})")
        nearer.append(writer.call(adjacency.prefetch_entries, side, agent_id))
    return _for_member(member, "ahead", lines) + _for_member(member, "soon", nearer)


def _partner_prefetch(layer: str, effects: Effects, writer: ExpressionWriter) -> list[str]:
    """Draws follow from the agent's id, so the partner that it picks from a whole layer is known before its turn.

    This is a guess, and changes no result. It is right if picking is the turn's first draw, and no rows have moved.
    """
    if not effects.draws:
        return []
    table, lines = writer.tables[layer], []
    agent_id = f"load_int64({column_address(table.columns['id'])}, soon & {turn_order.ROW_MASK})"
    base = f"fixed_int(w, {table.index_slot + live.BASE})"
    for other in sorted(effects.lists):
        index = block_address(writer.tables[other].index_slot)
        lines.append(f"partner = {writer.call(live.first_draw, index, base, agent_id)}")
        lines += (f"prefetch({address} + {size} * partner)" for address, size in used_arrays(other, effects, writer))
    return lines


def _cell_prefetch(layer: str, effects: Effects, writer: ExpressionWriter) -> list[str]:
    """The agent's position has been loaded by now, and tells which cells its turn may look at."""
    if not (effects.queries or effects.edits or (layer, "x") in effects.writes):
        return []
    columns = writer.tables[layer].columns
    x, y = (f"load_float64({column_address(columns[name])}, soon & {turn_order.ROW_MASK})" for name in "xy")
    return [writer.call(prefetching.cells_around, "w", x, y)]


def _for_member(member: int | None, entry: str, lines: list[str]) -> list[str]:
    """Run `lines` only if an `entry` of the order belongs to this `member` of a group. None is a layer alone."""
    if member is None or not lines:
        return lines
    return [f"if {entry} >> {turn_order.MEMBER_SHIFT} & {turn_order.MEMBER_MASK} == {member}:", *indented(lines)]


def turn_loop_body(loop: TurnLoop, writer: ExpressionWriter) -> list[str]:
    """The body of the native function for `loop`, with the `writer` of the module's expressions."""
    body = [
        f"entry = load_int64(fixed_int(w, {slots.ORDER}), number)",
        f"ahead = load_int64(fixed_int(w, {slots.ORDER}), number + {turn_order.LOOK_AHEAD})",
        f"soon = load_int64(fixed_int(w, {slots.ORDER}), number + {turn_order.LOOK_AHEAD // 2})",
        f"row = entry & {turn_order.ROW_MASK}",
    ]
    if loop.is_local and loop.effects.spawns:
        body.append(writer.call(turn_order.enter_tile, "w", "entry"))
    for member, (layer, function) in enumerate(loop.members):
        table, begin = writer.tables[layer], []
        if loop.effects.needs_key:
            agent_id = f"load_int64({column_address(table.columns['id'])}, row)"
            begin.append(
                writer.call(randomness.start_stream, "w", f"fixed_int(w, {table.index_slot + live.BASE})", agent_id)
            )
        if loop.is_local:
            begin.append(writer.call(reach.begin_local_turn, "w", block_address(table.index_slot), "row"))
        turn = _turn(layer, f"{function}(w, row)", loop.effects, writer, is_local=loop.is_local)
        is_there = f"load_uint8({column_address(table.state)}, row) == {cells.REAL}"
        in_group = member if len(loop.members) > 1 else None
        if not loop.is_local:  # a tile's rows lie together
            body += _prefetches(layer, in_group, loop.effects, writer)
        body += _for_member(in_group, "entry", [f"if {is_there}:", *indented([*begin, *turn])])
    if loop.effects.spawns:
        body += f"if get_int(w, {slots.CROWDED}):", "    return number + 1"
    return ["for number in range(start, stop):", *indented(body), "return stop"]


def event_loop_body(loop: EventLoop, writer: ExpressionWriter) -> list[str]:
    """The body of the native function for `loop`, with the `writer` of the module's expressions."""

    def find(layer: str, word: int) -> str:
        return writer.call(live.find, block_address(writer.tables[layer].index_slot), f"load_int64(record, {word})")

    body = [f"record = {writer.call(events.first_before, 'w', 'until')}", "if record == 0:", "    return"]
    body.append(f"kind = load_int64(record, {events.KIND})")
    for number, (kind, function) in enumerate(loop.handlers.items()):
        arguments = [
            find(type.removeprefix(AGENT_OF), word)
            if type.startswith(AGENT_OF)
            else _LOADS.get(type, "load_int64(record, {})").format(word)
            for word, type in enumerate(kind.arguments, events.ARGUMENTS)
            if type != "none"
        ]
        turn = _turn(
            kind.layer, f"{function}({', '.join(['w', 'row', *arguments])})", loop.effects, writer, is_local=False
        )
        body.append(f"{'elif' if number else 'if'} kind == {kind.code}:")
        body += indented(
            [
                f"row = {find(kind.layer, events.AGENT)}",
                "if row < 0:",
                f"    {writer.call(events.drop_first, 'w')}",
                "    continue",
            ]
        )
        body += indented([writer.call(events.begin_first, "w"), *turn])
    body += "else:", "    return"
    return [f"while get_int(w, {events.DONE}) < most and not get_int(w, {slots.CROWDED}):", *indented(body)]
