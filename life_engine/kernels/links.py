"""Adds and removes links. `links` is the address of the block of a layer of links, and `width` as in `adjacency`.

A link is entered on two sides: under its tail, and under its head. If its ends can change places, both are one side.
A link's record has the ids of its ends and then its fields. A link without fields has none, until code asks for one.

Every change is first written down as an edit. In a turn it is then applied at once. Otherwise it waits in POSTED.
"""

from __future__ import annotations

from life_engine.kernels import adjacency, arena, outbox
from life_engine.kernels.adjacency import PAGE_SHIFT, SIDE_SLOTS
from life_engine.kernels.cells import Ints
from life_engine.kernels.jit import fallible, kernel, primitive
from life_engine.kernels.machine import fixed_int, get_int, load_int, set_int, store_int
from life_engine.kernels.slots import KEY

# The addresses of the two sides, and the words of an entry and of a record.
TAILS, HEADS, WIDTH, RECORD_WORDS = range(4)
# The number of links that this rank holds, and of changes so far. Whether the running code may change links. Whether
# other ranks must hear of a turn's edits, which then stay in APPLIED. The number of links that only other ranks hold.
COUNT, EDITS, MAY_CHANGE, IS_LOGGED, ELSEWHERE = range(4, 9)
# Outboxes. SUMS is a Fenwick tree of the entries in each page of the tails' side. It is empty until a link is drawn.
POSTED, APPLIED, SUMS = 9, 12, 15
MEMORY = 18  # an arena for pages, entries and records
FIRST_SIDE = MEMORY + arena.ARENA_SLOTS
LINK_SLOTS = FIRST_SIDE + 2 * SIDE_SLOTS

TAIL, HEAD, FIELDS = range(3)  # a record
KIND, SENDER, CHOSEN, RECORD = range(4)  # an edit. CHOSEN has a bit for each field that an update sets
ADD, REMOVE, UPDATE, NOTHING = range(4)
MAX_FIELDS = 62


@primitive
def count(links: int) -> int:
    """The number of links."""
    return int(get_int(links, COUNT) + get_int(links, ELSEWHERE))


@primitive
def add_to_sums(links: int, page: int, change: int) -> None:
    """Note a `change` in the number of entries in a `page` of the tails' side. A page beyond the tree drops it."""
    sums, size = get_int(links, SUMS + outbox.START), get_int(links, SUMS + outbox.USED)
    if page + 1 >= size:
        set_int(links, SUMS + outbox.USED, 0)
    position = page + 1
    while position < size:
        store_int(sums, position, load_int(sums, position) + change)
        position += position & -position


@primitive
def _note(links: int, tail: int, head: int, change: int) -> None:
    set_int(links, COUNT, get_int(links, COUNT) + change)
    if get_int(links, SUMS + outbox.USED):
        add_to_sums(links, tail >> PAGE_SHIFT, change)
        if tail != head and fixed_int(links, TAILS) == fixed_int(links, HEADS):
            add_to_sums(links, head >> PAGE_SHIFT, change)


@kernel
def apply(links: int, edit: int) -> None:
    """Carry out the `edit` at this address. Adding a link that is there, or changing one that is not, does nothing."""
    tails, heads, width = fixed_int(links, TAILS), fixed_int(links, HEADS), fixed_int(links, WIDTH)
    kind, tail, head = load_int(edit, KIND), load_int(edit, RECORD + TAIL), load_int(edit, RECORD + HEAD)
    node, memory = adjacency.node_of(tails, tail), links + 8 * MEMORY
    place = adjacency.place_of(node, head, width)
    entry, is_entered_twice = adjacency.entry_at(node, place, head, width), tail != head or tails != heads
    if kind == NOTHING or (kind == ADD) == (entry != 0):
        return
    set_int(links, EDITS, get_int(links, EDITS) + 1)
    if kind == REMOVE:
        adjacency.delete(node, place, width)
        if is_entered_twice:
            node = adjacency.node_of(heads, head)
            adjacency.delete(node, adjacency.place_of(node, tail, width), width)
        _note(links, tail, head, -1)
        return
    record = 0
    if width > 1:
        record = arena.allocate(memory, fixed_int(links, RECORD_WORDS)) if kind == ADD else load_int(entry, 1)
        for word in range(fixed_int(links, RECORD_WORDS)):
            if kind == ADD or (word >= FIELDS and load_int(edit, CHOSEN) >> (word - FIELDS) & 1):
                store_int(record, word, load_int(edit, RECORD + word))
    if kind == ADD:
        adjacency.insert(adjacency.own_node(tails, memory, tail), memory, place, head, record, width)
        if is_entered_twice:
            node = adjacency.own_node(heads, memory, head)
            adjacency.insert(node, memory, adjacency.place_of(node, tail, width), tail, record, width)
        _note(links, tail, head, 1)


@kernel
def apply_all(links: int, edits: Ints, order: Ints) -> None:
    """Carry out the `edits`, which lie one after another, in this `order`."""
    for number in order:
        apply(links, edits.ctypes.data + 8 * (RECORD + fixed_int(links, RECORD_WORDS)) * number)


@fallible
def begin(control: int, links: int, box: int, kind: int, chosen: int, tail: int, head: int) -> int:
    """Append an edit of a `kind` to the outbox in the slot `box`, and give the address of its record.

    The link leads from `tail` to `head`. The caller writes its fields, of which an update sets those `chosen`. The
    running agent's key in `control` orders the edits of a simultaneous phase.
    """
    edit = outbox.reserve(links + 8 * box, RECORD + fixed_int(links, RECORD_WORDS))
    is_turned = fixed_int(links, TAILS) == fixed_int(links, HEADS) and head < tail
    store_int(edit, KIND, kind)
    store_int(edit, SENDER, get_int(control, KEY))
    store_int(edit, CHOSEN, chosen)
    store_int(edit, RECORD + TAIL, head if is_turned else tail)
    store_int(edit, RECORD + HEAD, tail if is_turned else head)
    return edit + 8 * RECORD


@fallible
def apply_latest(links: int) -> None:
    """Carry out the edit that a turn has just appended to APPLIED."""
    first = get_int(links, APPLIED + outbox.USED) - RECORD - fixed_int(links, RECORD_WORDS)
    apply(links, get_int(links, APPLIED + outbox.START) + 8 * first)
    if not fixed_int(links, IS_LOGGED):
        set_int(links, APPLIED + outbox.USED, first)


@kernel
def remove_all_of(control: int, links: int, side: int, agent_id: int) -> None:
    """Remove the links that `agent_id` has on a `side`, as edits of a turn under `control`."""
    width = fixed_int(links, WIDTH)
    for place in range(adjacency.degree(side, agent_id) - 1, -1, -1):
        other = load_int(load_int(adjacency.node_of(side, agent_id), adjacency.ENTRIES), width * place)
        tail, head = (agent_id, other) if side == fixed_int(links, TAILS) else (other, agent_id)
        begin(control, links, APPLIED, REMOVE, 0, tail, head)
        apply_latest(links)


@kernel
def remove_agents(control: int, links: int, side: int, ids: Ints) -> None:
    """Like `remove_all_of` with `control` and a `side`, for each of the `ids`."""
    for agent_id in ids:
        remove_all_of(control, links, side, agent_id)


@primitive
def are_same(one: int, other: int) -> bool:
    """Whether the records `one` and `other` have the same ends. -1 stands for None."""
    if one < 0 or other < 0:
        return one == other
    return bool(load_int(one, TAIL) == load_int(other, TAIL) and load_int(one, HEAD) == load_int(other, HEAD))
