"""Lists of 8-byte words that can grow. `items` is the address of a list's header, which never moves during a phase.

An item has `width` words: one, or several for a tuple. A function that makes a list takes its memory from `arena`, and
the list goes on growing there. Indexes, and a slice's `start`, `stop` and `step`, follow Python's rules.
"""

from __future__ import annotations

from life_engine.kernels.arena import allocate
from life_engine.kernels.jit import fallible, kernel, primitive
from life_engine.kernels.machine import (
    bits_float,
    c_memmove,
    checked_mul,
    load_float,
    load_int,
    store_float,
    store_int,
)

# A list's header. SIZE and CAPACITY count words. CHECKED is for a list of ids: see `following.drop_gone`.
SIZE, CAPACITY, DATA, ARENA, CHECKED, HEADER = range(6)

MAX_WORDS = 1 << 28
OPEN = -(1 << 63)  # a bound that a slice leaves out


@fallible
def new(arena: int, capacity: int) -> int:
    """An empty list with room for `capacity` words."""
    items = allocate(arena, HEADER + capacity)
    store_int(items, SIZE, 0)
    store_int(items, CAPACITY, capacity)
    store_int(items, DATA, items + 8 * HEADER)
    store_int(items, ARENA, arena)
    store_int(items, CHECKED, -1)
    return items


@primitive
def length(items: int, width: int) -> int:
    """The number of items."""
    size: int = load_int(items, SIZE)
    return size if width == 1 else size // width


@primitive
def address_of(items: int, position: int, width: int) -> int:
    """The address of the item at a `position` that is known to lie in the list."""
    data: int = load_int(items, DATA)
    return data + 8 * width * position


@fallible
def checked_index(items: int, index: int, width: int) -> int:
    """The position from 0 that `index` stands for. Raises IndexError."""
    count = length(items, width)
    if not -count <= index < count:
        raise IndexError("list index out of range")
    return index + count if index < 0 else index


@fallible
def place(items: int, index: int, width: int) -> int:
    """The address of the item at `index`. Raises IndexError."""
    return address_of(items, checked_index(items, index, width), width)


@fallible
def require_length(items: int, count: int, width: int) -> int:
    """Give the list `items`. Raises ValueError unless it has exactly `count` items."""
    if length(items, width) != count:
        raise ValueError("the list has another number of items than is needed here")
    return items


@primitive
def int_at(address: int, word: int) -> int:
    """The integer in a `word` of the item at `address`."""
    value: int = load_int(address, word)
    return value


@primitive
def float_at(address: int, word: int) -> float:
    """The float in a `word` of the item at `address`."""
    value: float = load_float(address, word)
    return value


@primitive
def put_int(address: int, word: int, value: int) -> None:
    """Store an integer `value` in a `word` of the item at `address`."""
    store_int(address, word, value)


@primitive
def put_float(address: int, word: int, value: float) -> None:
    """Store a float `value` in a `word` of the item at `address`."""
    store_float(address, word, value)


@kernel
def _make_room(items: int, words: int) -> None:
    if words > MAX_WORDS:
        raise MemoryError("a list holds at most 268,435,456 numbers")
    capacity = max(words, 2 * load_int(items, CAPACITY), 4)
    data = allocate(load_int(items, ARENA), capacity)
    c_memmove(data, load_int(items, DATA), 8 * load_int(items, SIZE))
    store_int(items, DATA, data)
    store_int(items, CAPACITY, capacity)


@fallible
def grow(items: int, words: int) -> int:
    """Add this many `words` at the end, and give their address."""
    size = load_int(items, SIZE)
    if size + words > load_int(items, CAPACITY):
        _make_room(items, size + words)
    store_int(items, SIZE, size + words)
    return address_of(items, size, 1)


@primitive
def clear(items: int) -> None:
    """Remove all items."""
    store_int(items, SIZE, 0)


@kernel
def open_gap(items: int, index: int, width: int) -> int:
    """Make room for an item before `index`, as `insert` does, and give its address."""
    count = length(items, width)
    position = min(max(index + count if index < 0 else index, 0), count)
    grow(items, width)
    address = address_of(items, position, width)
    c_memmove(address + 8 * width, address, 8 * width * (count - position))
    return address


@fallible
def delete(items: int, index: int, width: int) -> None:
    """Remove the item at `index`. The first and the last take constant time. Raises IndexError."""
    position, size = checked_index(items, index, width), load_int(items, SIZE) - width
    if position == 0 and size > 16:
        store_int(items, DATA, load_int(items, DATA) + 8 * width)
        store_int(items, CAPACITY, load_int(items, CAPACITY) - width)
    else:
        data = load_int(items, DATA)
        for word in range(position * width, size):
            store_int(data, word, load_int(data, word + width))
    store_int(items, SIZE, size)


@kernel
def extend(items: int, more: int) -> None:
    """Append the items of the list `more`, which may be the same list."""
    words = load_int(more, SIZE)
    address = grow(items, words)
    c_memmove(address, load_int(more, DATA), 8 * words)
    store_int(items, CHECKED, -1)


@kernel
def copy(arena: int, items: int) -> int:
    """A new list with the same items."""
    made = new(arena, load_int(items, SIZE))
    extend(made, items)
    return made


@kernel
def joined(arena: int, items: int, more: int) -> int:
    """A new list with the `items`, and then those of the list `more`."""
    made = copy(arena, items)
    extend(made, more)
    return made


@kernel
def repeated(arena: int, items: int, times: int) -> int:
    """A new list that holds the items so many `times`."""
    made, size = new(arena, 0), load_int(items, SIZE)
    if times > 0 and size > 0:
        target, source = grow(made, checked_mul(size, times)), load_int(items, DATA)
        for round in range(times):
            for word in range(size):
                store_int(target, round * size + word, load_int(source, word))
    return made


@primitive
def _bound(given: int, count: int, step: int, missing: int) -> int:
    if given == OPEN:
        return missing
    low, high = (-1, count - 1) if step < 0 else (0, count)
    return min(max(given + count if given < 0 else given, low), high)


@kernel
def sliced(arena: int, items: int, start: int, stop: int, step: int, width: int) -> int:
    """A new list with the items `[start:stop:step]`. Raises ValueError if the step is 0."""
    if step == 0:
        raise ValueError("slice step cannot be zero")
    count = length(items, width)
    start = _bound(start, count, step, count - 1 if step < 0 else 0)
    stop = _bound(stop, count, step, -1 if step < 0 else count)
    made = new(arena, width * max(0, -((start - stop) // step)))
    for position in range(start, stop, step):
        target, source = grow(made, width), address_of(items, position, width)
        for word in range(width):
            store_int(target, word, load_int(source, word))
    return made


@kernel
def splice(items: int, start: int, stop: int, others: int, width: int) -> None:
    """Replace the items `[start:stop]` with those of `others`, which is another list."""
    count, words = length(items, width), load_int(others, SIZE)
    start = _bound(start, count, 1, 0)
    stop = max(_bound(stop, count, 1, count), start)
    grow(items, words - (stop - start) * width)
    address = address_of(items, start, width)
    c_memmove(address + 8 * words, address_of(items, stop, width), 8 * width * (count - stop))
    c_memmove(address, load_int(others, DATA), 8 * words)
    store_int(items, CHECKED, -1)


@kernel
def reverse(items: int, width: int) -> None:
    """Reverse the order of the items."""
    count = length(items, width)
    for position in range(count >> 1):
        one, other = address_of(items, position, width), address_of(items, count - 1 - position, width)
        for word in range(width):
            kept = load_int(one, word)
            store_int(one, word, load_int(other, word))
            store_int(other, word, kept)


@primitive
def _is_less(one: int, other: int, width: int, floats: int) -> bool:
    for word in range(width):
        a, b = load_int(one, word), load_int(other, word)
        if floats >> word & 1:
            if bits_float(a) != bits_float(b):
                return bool(bits_float(a) < bits_float(b))
        elif a != b:
            return bool(a < b)
    return False


@kernel
def sort(arena: int, items: int, width: int, keys: int, key_width: int, floats: int, descending: bool) -> None:
    """Sort the items by the list of their `keys`, which may be the same list. Equal ones keep their order.

    A key has `key_width` words, and bit n of `floats` says whether word n is a float. With `descending` the greatest
    comes first. Raises ValueError if a key is NaN, or if there is not one key for each item.
    """
    count = length(items, width)
    if count != length(keys, key_width):
        raise ValueError("list modified during sort")
    order, spare = allocate(arena, count), allocate(arena, count)
    for position in range(count):
        store_int(order, position, position)
        for word in range(key_width):
            key = load_float(address_of(keys, position, key_width), word)
            if floats >> word & 1 and key != key:
                raise ValueError("NaN has no place in a sorted order")
    run = 1
    while run < count:
        for first in range(0, count, 2 * run):
            left, middle, stop = first, min(first + run, count), min(first + 2 * run, count)
            right = middle
            for target in range(first, stop):
                from_right = left == middle
                if left < middle and right < stop:
                    earlier = address_of(keys, load_int(order, left), key_width)
                    later = address_of(keys, load_int(order, right), key_width)
                    low, high = (earlier, later) if descending else (later, earlier)
                    from_right = _is_less(low, high, key_width, floats)
                store_int(spare, target, load_int(order, right if from_right else left))
                left, right = (left, right + 1) if from_right else (left + 1, right)
        order, spare, run = spare, order, 2 * run
    before = copy(arena, items)
    for position in range(count):
        source = address_of(before, load_int(order, position), width)
        for word in range(width):
            store_int(address_of(items, position, width), word, load_int(source, word))
