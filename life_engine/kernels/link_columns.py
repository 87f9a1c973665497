"""Fills a layer of links from columns, and reads it back. `links` and `side` are as in `links.py`."""

from __future__ import annotations

from life_engine.kernels import adjacency, arena, directory, outbox
from life_engine.kernels.adjacency import CAPACITY, ENTRIES, PAGE_SHIFT, SIZE
from life_engine.kernels.cells import REAL, Bytes, Ints
from life_engine.kernels.jit import kernel, primitive
from life_engine.kernels.links import HEADS, MEMORY, RECORD_WORDS, TAILS, WIDTH
from life_engine.kernels.machine import fixed_int, get_int, load_int, load_int32, prefetch, store_int, store_int32

_AHEAD = 16  # links, whose nodes are loaded early


@kernel
def count_entries(links: int, side: int, ids: Ints) -> None:
    """The first step of filling an empty layer: plan one more entry for each of the `ids`."""
    for number in range(len(ids)):
        prefetch(adjacency.node_of(side, ids[min(number + _AHEAD, len(ids) - 1)]))
        node = adjacency.own_node(side, links + 8 * MEMORY, ids[number])
        store_int32(node, CAPACITY, load_int32(node, CAPACITY) + 1)


@kernel
def make_room(links: int, side: int) -> None:
    """The second step: give the nodes room for what is planned."""
    for page in range(get_int(side, outbox.USED)):
        for agent_id in range(page << PAGE_SHIFT, (page + (adjacency.page_of(side, page) != 0)) << PAGE_SHIFT):
            node = adjacency.node_of(side, agent_id)
            capacity = adjacency.room_for(load_int32(node, CAPACITY))
            store_int(node, ENTRIES, arena.allocate(links + 8 * MEMORY, fixed_int(links, WIDTH) * capacity))
            store_int32(node, CAPACITY, capacity)


@kernel
def append_entries(links: int, side: int, ids: Ints, others: Ints, first_record: int) -> None:
    """The third step: enter `others` under `ids`. Their links' records lie one after another from `first_record`."""
    width, last = fixed_int(links, WIDTH), len(ids) - 1
    for number in range(len(ids)):
        prefetch(adjacency.node_of(side, ids[min(number + 2 * _AHEAD, last)]))
        soon = adjacency.node_of(side, ids[min(number + _AHEAD, last)])
        prefetch(load_int(soon, ENTRIES) + 8 * width * load_int32(soon, SIZE))
        node = adjacency.node_of(side, ids[number])
        entry = load_int(node, ENTRIES) + 8 * width * load_int32(node, SIZE)
        store_int(entry, width - 1, first_record + 8 * fixed_int(links, RECORD_WORDS) * number)
        store_int(entry, 0, others[number])
        store_int32(node, SIZE, load_int32(node, SIZE) + 1)


@primitive
def _sort(entries: int, size: int, width: int) -> None:
    """Shell's sort, by id and then by record."""
    gap = 1
    while gap * 9 < size:
        gap = 3 * gap + 1
    while gap:
        step = 8 * width * gap
        for position in range(gap, size):
            place = entries + 8 * width * position
            other, record = load_int(place, 0), load_int(place, width - 1)
            while place - step >= entries:
                before, its_record = load_int(place - step, 0), load_int(place - step, width - 1)
                if before < other or (before == other and its_record <= record):
                    break
                store_int(place, width - 1, its_record)
                store_int(place, 0, before)
                place -= step
            store_int(place, width - 1, record)
            store_int(place, 0, other)
        gap //= 3


@kernel
def sort_entries(links: int, side: int) -> int:
    """The last step: sort each node's entries, and keep the first for each id. Returns the number of links."""
    width, is_symmetric, count = fixed_int(links, WIDTH), fixed_int(links, TAILS) == fixed_int(links, HEADS), 0
    for page in range(get_int(side, outbox.USED)):
        for agent_id in range(page << PAGE_SHIFT, (page + (adjacency.page_of(side, page) != 0)) << PAGE_SHIFT):
            node = adjacency.node_of(side, agent_id)
            entries, kept, latest = load_int(node, ENTRIES), 0, -1
            _sort(entries, load_int32(node, SIZE), width)
            for position in range(load_int32(node, SIZE)):
                other = load_int(entries, width * position)
                if other != latest:
                    store_int(entries, width * kept + width - 1, load_int(entries, width * position + width - 1))
                    store_int(entries, width * kept, other)
                    kept, latest = kept + 1, other
                    count += (other >= agent_id) | (not is_symmetric)
            store_int32(node, SIZE, kept)
    return count


@kernel
def read(links: int, tail: int, place: int, records: Ints) -> tuple[int, int, int]:
    """Fill `records` with those of the links in sorted order, from the entry at a `place` of `tail` on.

    Returns how many there are, and the tail and the place to go on from.
    """
    tails, width, words = fixed_int(links, TAILS), fixed_int(links, WIDTH), fixed_int(links, RECORD_WORDS)
    is_symmetric, count = tails == fixed_int(links, HEADS), 0
    while tail >> PAGE_SHIFT < get_int(tails, outbox.USED):
        node = adjacency.node_of(tails, tail)
        for position in range(place, load_int32(node, SIZE)):
            if words * (count + 1) > len(records):
                return count, tail, position
            entry = load_int(node, ENTRIES) + 8 * width * position
            records[words * count], records[words * count + 1] = tail, load_int(entry, 0)
            for word in range(2, words):
                records[words * count + word] = load_int(load_int(entry, 1), word)
            count += (load_int(entry, 0) >= tail) | (not is_symmetric)
        tail, place = tail + (1 if adjacency.page_of(tails, tail >> PAGE_SHIFT) else adjacency.PAGE), 0
    return count, tail, 0


@kernel
def degrees(side: int, ids: Ints) -> None:
    """Replace each of the `ids` with its number of entries."""
    for number in range(len(ids)):
        ids[number] = adjacency.degree(side, ids[number])


@kernel
def count_from(links: int, ids: Ints) -> int:
    """The number of links whose tail is one of the `ids`."""
    tails, count = fixed_int(links, TAILS), 0
    for agent_id in ids:
        count += adjacency.degree(tails, agent_id)
        if tails == fixed_int(links, HEADS):  # the lower id is the tail
            count -= adjacency.place_of(adjacency.node_of(tails, agent_id), agent_id, fixed_int(links, WIDTH))
    return count


@kernel
def list_foreign(links: int, side: int, ids: Ints, rows: int, states: Bytes, box: int) -> None:
    """Append to the outbox `box` the agents that are linked to any of the `ids`, and that are not this rank's own.

    Their table has the directory `rows` and the column `states`. An agent may be listed several times.
    """
    width = fixed_int(links, WIDTH)
    for agent_id in ids:
        node = adjacency.node_of(side, agent_id)
        for position in range(load_int32(node, SIZE)):
            other = load_int(load_int(node, ENTRIES), width * position)
            row = directory.find(rows, other)
            if row < 0 or states[row] != REAL:
                store_int(outbox.reserve(box, 1), 0, other)
