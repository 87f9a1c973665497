"""What agents ask of links: those of one agent, one at random, and the agents at their ends.

`links`, `side` and `width` are as in `links.py` and `adjacency.py`. `control` is the address of the control block, and
`scratch` that of the arena for one turn. `in_turn` says whether the code runs in a turn.
"""

from __future__ import annotations

from life_engine.kernels import adjacency, arena, directory, live, outbox, randomness
from life_engine.kernels.adjacency import ENTRIES, NODE_BYTES, PAGE, PAGE_SHIFT, SIZE
from life_engine.kernels.jit import fallible, kernel, primitive
from life_engine.kernels.links import COUNT, EDITS, HEAD, HEADS, MAY_CHANGE, SUMS, TAIL, TAILS, WIDTH, add_to_sums
from life_engine.kernels.machine import fixed_int, get_float, get_int, load_int, load_int32, set_float, store_int
from life_engine.kernels.reach import is_within_reach
from life_engine.kernels.slots import TURN_CELL, TURN_REACH, VALUES, RuleBroken

# The address of an entry, of the next, and after the last; the id of their agent; and the layer's edits until then.
LinkCursor = tuple[int, int, int, int, int]


@fallible
def entries_of(links: int, side: int, scratch: int, agent_id: int, width: int, in_turn: bool) -> LinkCursor:
    """A cursor before the first entry of `agent_id`. A loop `in_turn` may change them, and gets a copy."""
    node = adjacency.node_of(side, agent_id)
    first, words = load_int(node, ENTRIES), width * load_int32(node, SIZE)
    if in_turn and fixed_int(links, MAY_CHANGE):
        first = adjacency.copy_of(first, words, scratch)
    return 0, first, first + 8 * words, agent_id, get_int(links, EDITS) if in_turn else 0


@primitive
def from_own_id(links: int, cursor: LinkCursor, width: int) -> LinkCursor:
    """A new `cursor` without the links of which its agent is the head, on a side that has both ends."""
    _, address, stop, agent_id, edits = cursor
    if fixed_int(links, TAILS) == fixed_int(links, HEADS):
        address += 8 * width * adjacency.place_of(adjacency.node_of(fixed_int(links, TAILS), agent_id), agent_id, width)
    return 0, address, stop, agent_id, edits


@primitive
def _as_it_is_now(links: int, side: int, cursor: LinkCursor, entry: int, width: int, in_turn: bool) -> int:
    """The address of `entry`, or 0 if its link has been removed since the `cursor` was made."""
    if in_turn and cursor[4] != get_int(links, EDITS):
        return adjacency.find(side, cursor[3], load_int(entry, 0), width)
    return entry


@primitive
def next_entry(links: int, side: int, cursor: LinkCursor, width: int, in_turn: bool) -> LinkCursor:
    """Move `cursor` to the next entry, or to -1 after the last. `in_turn`, links that are gone are passed over."""
    _, address, stop, agent_id, edits = cursor
    while address < stop:
        entry = _as_it_is_now(links, side, cursor, address, width, in_turn)
        address += 8 * width
        if entry or not in_turn:
            return entry & 0x7FFFFFFFFFFFFFFF, address, stop, agent_id, edits  # so LLVM knows that it is not negative
    return -1, address, stop, agent_id, edits


@primitive
def guess_entry(
    control: int, links: int, side: int, cursor: LinkCursor, attempt: int, width: int, in_turn: bool
) -> LinkCursor:
    """The `cursor` on a random entry, as `Found` asks of a guess at this `attempt`. `in_turn` is as above."""
    _, address, stop, agent_id, edits = cursor
    if address == stop or attempt == 2:
        return -2, address, stop, agent_id, edits
    drawn = address + 8 * width * randomness.below(control, (stop - address) >> (2 + width))
    return _as_it_is_now(links, side, cursor, drawn, width, in_turn) or -1, address, stop, agent_id, edits


@primitive
def other_id(entry: int) -> int:
    """The id that an `entry` holds."""
    return int(load_int(entry, 0))


@fallible
def record_of(links: int, side: int, scratch: int, agent_id: int, entry: int, width: int) -> int:
    """The address of the record of the link for which `agent_id` has an `entry`."""
    if width > 1:
        return int(load_int(entry, 1))
    other, record = load_int(entry, 0), arena.allocate(scratch, 2)
    is_tail = (
        agent_id < other if fixed_int(links, TAILS) == fixed_int(links, HEADS) else side == fixed_int(links, TAILS)
    )
    store_int(record, TAIL, agent_id if is_tail else other)
    store_int(record, HEAD, other if is_tail else agent_id)
    return record


@kernel
def _build_sums(links: int) -> None:
    tails = fixed_int(links, TAILS)
    pages, size = get_int(tails, outbox.USED), 2
    while size < 2 * pages + 2:
        size *= 2
    sums = outbox.reserve(links + 8 * SUMS, size)
    for position in range(size):
        store_int(sums, position, 0)
    for page in range(pages):
        if adjacency.page_of(tails, page):
            entries = 0
            for agent_id in range(page << PAGE_SHIFT, (page + 1) << PAGE_SHIFT):
                entries += adjacency.degree(tails, agent_id)
            add_to_sums(links, page, entries)


@kernel
def guess_link(control: int, links: int) -> tuple[int, int]:
    """The tail's id and entry of a random link, of which there must be one.

    It is found by its position among all links, so that it does not depend on the order in which they were added.
    """
    if not get_int(links, SUMS + outbox.USED):
        _build_sums(links)
    tails, sums, size = fixed_int(links, TAILS), get_int(links, SUMS + outbox.START), get_int(links, SUMS + outbox.USED)
    is_symmetric = tails == fixed_int(links, HEADS)
    while True:
        position, page, step = randomness.below(control, get_int(links, COUNT) << is_symmetric), 0, size >> 1
        while step:
            if load_int(sums, page + step) <= position:
                page += step
                position -= load_int(sums, page)
            step >>= 1
        nodes = adjacency.page_of(tails, page)  # a link of an agent to itself has one entry, so there may be none
        for number in range(PAGE if nodes else 0):
            node = nodes + NODE_BYTES * number
            if position < load_int32(node, SIZE):
                tail, entry = (page << PAGE_SHIFT) + number, load_int(node, ENTRIES)
                entry += 8 * fixed_int(links, WIDTH) * position
                if not is_symmetric or tail <= load_int(entry, 0):
                    return tail, entry
                break
            position -= load_int32(node, SIZE)


@primitive
def row_of_shadow(rows: int, agent_id: int) -> int:
    """In a simultaneous phase, the row of the linked agent `agent_id` in the table whose directory is `rows`."""
    return agent_id if agent_id < fixed_int(rows, directory.IN_PLACE) else directory.find(rows, agent_id)


@fallible
def row_in_turn(rows: int, index: int, agent_id: int) -> int:
    """Like `row_of_shadow` with `rows` and `agent_id`, in a turn. `index` is the block of the table's index."""
    row = agent_id if agent_id < fixed_int(rows, directory.IN_PLACE) else live.row_of(index, agent_id)
    if row < 0:
        raise RuleBroken("this link is gone, and so is its agent. Test the link's `alive` first")
    return row


@kernel
def row_within_reach(control: int, index: int, agent_id: int) -> int:
    """Under "local", the row of the linked agent `agent_id` in `index`. Raises RuleBroken beyond the reach."""
    row = live.row_of(index, agent_id)
    if row < 0 or not is_within_reach(control, index, row):
        set_float(control, VALUES, get_float(control, TURN_REACH) / (get_float(control, TURN_CELL) or 1.0))
        raise RuleBroken(
            'this follows or breaks a link to an agent beyond the reach, which under order="local" is {0:g} from where '
            'the agent began the phase. Raise it in `agents(reach=...)`, or use order="random"'
        )
    return row
