"""Reductions whose result does not depend on the order of their terms."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from life_engine.kernels.jit import kernel
from life_engine.kernels.machine import NO_FRACTION, advance, bits_float, float_bits, mix, wrapping_add

MAX_TERMS = 1 << 15  # with 47 bits a term, their sum fits an int64
_MAGNITUDE = 0x7FFFFFFFFFFFFFFF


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
        exponent = max((top >> 52) - 1023 - 46, -1074)
        half = exponent >> 1  # in two factors, each of which a float can hold
        up, up_rest = bits_float((1023 - half) << 52), bits_float((1023 - exponent + half) << 52)
        down, down_rest = bits_float((1023 + half) << 52), bits_float((1023 + exponent - half) << 52)
        total = top = 0
        for position in range(len(values)):
            leading = np.trunc(values[position] * up * up_rest)
            rest = values[position] - leading * down * down_rest
            values[position] = rest
            total += float_bits(leading + NO_FRACTION) - float_bits(NO_FRACTION)  # `int` would not vectorise
            top = max(top, float_bits(rest) & _MAGNITUDE)
        parts[2 * count], parts[2 * count + 1] = total, exponent
        count += 1
    return count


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
