"""The layout of a call, and the order in which calls are delivered."""

from __future__ import annotations

from life_engine.kernels.cells import Ints
from life_engine.kernels.jit import kernel
from life_engine.kernels.machine import advance, mix
from life_engine.kernels.ordering import sort_in_room

# The words of a call. An agent, as the target or as an argument, is a row of its table.
TARGET, SENDER_KEY, HANDLER, ARGUMENTS = range(4)


@kernel
def put_in_order(calls: Ints, width: int, ids: Ints, by_id: bool, room: Ints, ordered: Ints) -> None:
    """Copy the `calls` to `ordered`: by their targets' rows, or else `by_id`, and for each target at random.

    All calls from one sender to one target draw the same number, and keep their order. A call has `width` words, `ids`
    is the id column of the targets' table, and `room` is that for a sort by two keys.
    """
    count = len(calls) // width
    for number in range(count):
        target = calls[number * width + TARGET]
        room[count + number] = ids[target] if by_id else target
        room[2 * count + number] = mix(advance(~calls[number * width + SENDER_KEY], ids[target]))
    sort_in_room(room, count, 2)
    for number in range(count):
        for word in range(width):
            ordered[number * width + word] = calls[room[number] * width + word]
