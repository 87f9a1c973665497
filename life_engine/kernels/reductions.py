"""Reductions whose result does not depend on the order of their terms."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from life_engine.kernels.jit import kernel, primitive
from life_engine.kernels.machine import advance, bits_float, float_bits, mix, wrapping_add

MAX_TERMS = 1 << 15  # with 47 bits a term, their sum fits an int64
SMALLEST_EXPONENT = 1074  # every float is a whole multiple of 2 ** -1074
_MAGNITUDE = 0x7FFFFFFFFFFFFFFF


def add_up(blocks: Iterable[NDArray[np.float64]]) -> tuple[int, int, float]:
    """The finite values' sum in units of the smallest float, the number of values, and the sum of the others.

    Each of the `blocks` has at most MAX_TERMS values, and is overwritten. If one has any of the others, its finite
    values are left out.
    """
    total, count, not_finite = 0, 0, 0.0
    parts = np.empty(128, np.int64)
    for block in blocks:
        count += len(block)
        found = split_sum(block, parts)
        if found < 0:
            not_finite += sum(np.unique(block[~np.isfinite(block)]).tolist())
        pairs = parts[: 2 * max(found, 0)].tolist()
        for position in range(0, len(pairs), 2):
            total += pairs[position] << (pairs[position + 1] + SMALLEST_EXPONENT)
    return total, count, not_finite


@kernel
def split_sum(values: NDArray[np.float64], parts: NDArray[np.int64]) -> int:
    """Write the exact sum of at most MAX_TERMS `values` to `parts`, as pairs of an integer and an exponent of two.

    Returns the number of pairs, or -1 if a term is not finite. The values are overwritten. Each pass takes the leading
    bits of all terms, so two or three are enough for most data.
    """
    top = 0
    for position in range(len(values)):
        top = max(top, float_bits(values[position]) & _MAGNITUDE)
    if top >> 52 == 2047:
        return -1
    count = 0
    while top:
        exponent = (top >> 52) - 1023 - 46 if top >> 47 else -SMALLEST_EXPONENT
        total, top = _take_huge(values, exponent) if exponent > 970 else _take_leading(values, exponent)
        parts[2 * count], parts[2 * count + 1] = total, exponent
        count += 1
    return count


@primitive
def _take_leading(values: NDArray[np.float64], exponent: int) -> tuple[int, int]:
    """Take from each value its nearest multiple of 2 ** `exponent`. Gives their sum, and the largest rest's bits."""
    large = bits_float((exponent + 1075) << 52 | 1 << 51)  # adding it rounds to such a multiple, which its bits count
    total = top = 0
    for position in range(len(values)):
        rounded = values[position] + large
        values[position] = rest = values[position] - (rounded - large)
        total += float_bits(rounded) - float_bits(large)
        top = max(top, float_bits(rest) & _MAGNITUDE)
    return total, top


@primitive
def _take_huge(values: NDArray[np.float64], exponent: int) -> tuple[int, int]:
    """Like `_take_leading` where that would overflow. It rounds towards 0."""
    unit, total, top = bits_float((exponent + 1023) << 52), 0, 0
    for position in range(len(values)):
        leading = int(values[position] / unit)
        values[position] = rest = values[position] - leading * unit
        total, top = total + leading, max(top, float_bits(rest) & _MAGNITUDE)
    return total, top


@kernel
def count_in_bins(values: NDArray[np.float64], edges: NDArray[np.float64], counts: NDArray[np.int64]) -> None:
    """Count the `values` in the bins [edge, next edge) of the rising `edges`, and add to `counts`.

    The last bin includes its upper edge, as in NumPy. NaN and values outside the edges are not counted.
    """
    low, high, last = edges[0], edges[len(edges) - 1], len(counts) - 1
    per_bin = len(counts) / (high - low)
    for value in values:
        if low <= value <= high:
            guess = (value - low) * per_bin  # right at once where bins are even
            place = min(int(guess), last) if guess == guess else 0
            while value < edges[place]:
                place -= 1
            while place < last and value >= edges[place + 1]:
                place += 1
            counts[place] += 1


@kernel
def fold_column(digests: NDArray[np.int64], words: NDArray[np.int64]) -> None:
    """Mix one more field, whose values are `words`, into the `digests` of the rows."""
    for row in range(len(words)):
        digests[row] = mix(advance(digests[row], 1) ^ words[row])


@kernel
def fold_lists(lengths: NDArray[np.int64], words: NDArray[np.int64], digests: NDArray[np.int64]) -> None:
    """Fill `digests` with one for each of the lists that have these `lengths`, and whose `words` follow each other."""
    first = 0
    for row in range(len(lengths)):
        digests[row] = lengths[row]
        for word in words[first : first + lengths[row]]:
            digests[row] = mix(advance(digests[row], 1) ^ word)
        first += lengths[row]


@kernel
def sum_digests(digests: NDArray[np.int64]) -> tuple[int, int]:
    """Two sums modulo 2 ** 64: that of the `digests`, and that of their hashes."""
    plain = mixed = 0
    for digest in digests:
        plain, mixed = wrapping_add(plain, digest), wrapping_add(mixed, mix(digest))
    return plain, mixed
