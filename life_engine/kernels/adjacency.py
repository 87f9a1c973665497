"""For each agent at one end of a layer's links, the ids of the agents at the other end, in rising order.

`side` is the address of a block that begins with an outbox. That serves as an array with the address of a page for
every PAGE ids, or 0. A page has a node for each of its ids, and a node says where its entries lie. Ids never change
and are the same on every rank, so neither moving rows nor the split touches any of this.

An entry has `width` words: the other agent's id and, if links have fields, the address of the link's record.
"""

from __future__ import annotations

from life_engine.kernels import arena, outbox
from life_engine.kernels.jit import fallible, kernel, primitive
from life_engine.kernels.machine import c_memmove, get_int, load_int, load_int32, prefetch, store_int, store_int32
from life_engine.kernels.vectors import LANES, copy_words, count_below, move_words

# After the outbox: a node with no entries, which is never written.
NO_NODE, SIDE_SLOTS = 3, 5
PAGE_SHIFT, PAGE, NODE_BYTES = 5, 32, 16
ENTRIES = 0  # a node's first word
SIZE, CAPACITY = 2, 3  # and the two halves of its second


@primitive
def page_of(side: int, page: int) -> int:
    """The address of the nodes of the `page` with this number, or 0 if none of its agents has had a link."""
    return int(load_int(get_int(side, outbox.START), page)) if page < get_int(side, outbox.USED) else 0


@primitive
def node_of(side: int, agent_id: int) -> int:
    """The address of the node of `agent_id`, to read from."""
    page = page_of(side, agent_id >> PAGE_SHIFT)
    return page + NODE_BYTES * (agent_id & (PAGE - 1)) if page else side + 8 * NO_NODE


@primitive
def degree(side: int, agent_id: int) -> int:
    """The number of entries of `agent_id`."""
    return int(load_int32(node_of(side, agent_id), SIZE))


@primitive
def prefetch_entries(side: int, agent_id: int) -> None:
    """Start to load the first entries of `agent_id`, which may be any number."""
    entries = load_int(node_of(side, agent_id & 0x7FFFFFFFFFFFFFFF), ENTRIES)
    prefetch(entries)
    prefetch(entries + 64)
    prefetch(entries + 127)


@kernel
def _add_page(side: int, memory: int, page: int) -> None:
    missing = max(page + 1 - get_int(side, outbox.USED), 0)
    fresh = outbox.reserve(side, missing)
    for word in range(missing):
        store_int(fresh, word, 0)
    nodes = arena.allocate(memory, PAGE * NODE_BYTES // 8)
    for word in range(PAGE * NODE_BYTES // 8):
        store_int(nodes, word, 0)
    store_int(get_int(side, outbox.START), page, nodes)


@fallible
def own_node(side: int, memory: int, agent_id: int) -> int:
    """The address of the node of `agent_id`, to write to. A new page is taken from the arena `memory`."""
    if not page_of(side, agent_id >> PAGE_SHIFT):
        _add_page(side, memory, agent_id >> PAGE_SHIFT)
    return node_of(side, agent_id)


@primitive
def place_of(node: int, other: int, width: int) -> int:
    """The position at which a `node` has or would have the entry for the id `other`. No branch depends on an id."""
    entries, size, low = load_int(node, ENTRIES), load_int32(node, SIZE), 0
    while width * size > LANES:
        half = size >> 1
        low += half * (load_int(entries, width * (low + half - 1)) < other)
        size -= half
    return int(low + count_below(entries + 8 * width * low, size, width, other))


@primitive
def entry_at(node: int, place: int, other: int, width: int) -> int:
    """The address of the entry at a `place` of a `node` if it is the one for `other`, and otherwise 0."""
    entry: int = load_int(node, ENTRIES) + 8 * width * place
    return entry if place < load_int32(node, SIZE) and load_int(entry, 0) == other else 0


@primitive
def find(side: int, agent_id: int, other: int, width: int) -> int:
    """The address of the entry that `agent_id` has for `other`, or 0."""
    node = node_of(side, agent_id)
    return entry_at(node, place_of(node, other, width), other, width)


@primitive
def _move(target: int, source: int, words: int) -> None:
    """Copy so many `words` from `source` to `target`, which may overlap. A loop's end could not be predicted."""
    if words <= LANES:
        move_words(target, source, words)
    else:
        c_memmove(target, source, 8 * words)


@fallible
def copy_of(entries: int, words: int, scratch: int) -> int:
    """The address of a copy of so many `words` of `entries`, in the arena `scratch`."""
    copy = arena.allocate(scratch, max(words, LANES))
    if words <= LANES:
        copy_words(copy, entries, words)
    else:
        c_memmove(copy, entries, 8 * words)
    return copy


@primitive
def room_for(size: int) -> int:
    """The capacity for a node of this `size`. A node that outgrows it is moved, which scatters the entries."""
    return size + (size + 3) // 4


@kernel
def _grow(node: int, memory: int, width: int) -> None:
    capacity = room_for(load_int32(node, SIZE) + 2)
    new = arena.allocate(memory, width * capacity)
    _move(new, load_int(node, ENTRIES), width * load_int32(node, SIZE))
    store_int(node, ENTRIES, new)
    store_int32(node, CAPACITY, capacity)


@fallible
def insert(node: int, memory: int, place: int, other: int, record: int, width: int) -> None:
    """Give a `node` an entry for `other` with its `record`, at a `place`. More room comes from the arena `memory`."""
    size = load_int32(node, SIZE)
    if size == load_int32(node, CAPACITY):
        _grow(node, memory, width)
    entry = load_int(node, ENTRIES) + 8 * width * place
    _move(entry + 8 * width, entry, width * (size - place))
    store_int(entry, width - 1, record)
    store_int(entry, 0, other)
    store_int32(node, SIZE, size + 1)


@primitive
def delete(node: int, place: int, width: int) -> None:
    """Take the entry at a `place` out of a `node`."""
    entry, size = load_int(node, ENTRIES) + 8 * width * place, load_int32(node, SIZE) - 1
    _move(entry, entry + 8 * width, width * (size - place))
    store_int32(node, SIZE, size)
