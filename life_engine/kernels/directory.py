"""Finds an agent's row by its id, in a hash table with open addressing. `directory` is the address of its block."""

from __future__ import annotations

from life_engine.kernels.cells import HOLE, Bytes, Int32s, Ints
from life_engine.kernels.jit import kernel, primitive
from life_engine.kernels.machine import fixed_int, load_int, load_int32, mix

# An agent that is here and has an id below IN_PLACE is in the row of that number. That holds even with no buckets.
BUCKETS, LAST_BUCKET, IDS, IN_PLACE, DIRECTORY_SLOTS = range(5)


@kernel
def fill(ids: Ints, states: Bytes, buckets: Int32s) -> None:
    """Fill `buckets` with a table's rows, given its columns `ids` and `states`.

    The number of buckets is a power of two, and greater than the number of rows. Where an agent has several rows, the
    first is the one that is found.
    """
    buckets[:] = -1
    for row in range(len(ids)):
        if states[row] != HOLE:
            bucket = mix(ids[row]) & (len(buckets) - 1)
            while buckets[bucket] >= 0:
                bucket = (bucket + 1) & (len(buckets) - 1)
            buckets[bucket] = row


@primitive
def find(directory: int, wanted: int) -> int:
    """The row of the agent whose id is `wanted`, or -1 if there is none."""
    if wanted < 0:
        return -1
    last = fixed_int(directory, LAST_BUCKET)
    bucket = mix(wanted) & last
    while True:
        row: int = load_int32(fixed_int(directory, BUCKETS), bucket)
        if row < 0 or load_int(fixed_int(directory, IDS), row) == wanted:
            return row
        bucket = (bucket + 1) & last


@kernel
def find_all(directory: int, wanted: Ints, rows: Ints) -> None:
    """Fill `rows` with the row of each id in `wanted`, or with -1 where there is none."""
    for number in range(len(wanted)):
        rows[number] = find(directory, wanted[number])
