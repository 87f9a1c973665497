"""Sums, extremes, histograms and hashes over all processes, the same however agents are split.

A function that takes the `cluster` is collective. `values` takes a function that reduces blocks of values, calls it
on each of this rank's threads with a share of them, and gives the results.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from life_engine.base import packed_lists
from life_engine.base.fields import FieldType
from life_engine.base.indicators import MAX_GRID_CELLS
from life_engine.base.scenario import Grid
from life_engine.distribution.cluster import Cluster
from life_engine.kernels import reductions
from life_engine.kernels.reductions import SMALLEST_EXPONENT
from life_engine.storage.table import Table

Blocks = Iterable[NDArray[np.float64]]
Values = Callable[[Callable[[Blocks], Any]], list[Any]]
_SUM_BITS = SMALLEST_EXPONENT + 1024 + 64


def exact_sum(cluster: Cluster, values: Values) -> tuple[float, int]:
    """The correctly rounded sum, and the number of terms.

    A block has at most `reductions.MAX_TERMS` values, and is overwritten.
    """
    total, count, not_finite = map(sum, zip(*values(reductions.add_up), strict=True))
    total, count, any_not_finite = cluster.totals([total, count, not_finite != 0], _SUM_BITS)
    beyond = float(sum(cluster.gather(not_finite))) if any_not_finite else 0.0
    try:
        return beyond or total / (1 << SMALLEST_EXPONENT), count
    except OverflowError:
        return math.inf if total > 0 else -math.inf, count


def extremes(cluster: Cluster, values: Values) -> tuple[float, float]:
    """The least and the greatest value. Both are NaN if there are no values, or if any is NaN."""
    mine = values(lambda blocks: [each for block in blocks if len(block) for each in (block.min(), block.max())])
    own = np.concatenate(mine)
    everyones = np.array(
        [each for ends in cluster.gather([float(own.min()), float(own.max())] if len(own) else []) for each in ends]
    )
    if not len(everyones):
        return math.nan, math.nan
    return float(everyones.min()) + 0.0, float(everyones.max()) + 0.0  # -0.0 and 0.0 tie, so their order would show


def bin_counts(cluster: Cluster, values: Values, edges: tuple[float, ...]) -> tuple[int, ...]:
    """The number of values from each of the `edges` up to the next. The last bin includes its upper edge.

    Raises ValueError unless there are two or more finite edges, in rising order.
    """
    if len(edges) < 2 or not all(-math.inf < low < high < math.inf for low, high in itertools.pairwise(edges)):
        raise ValueError("a histogram needs two or more finite edges, in rising order")
    limits = np.array(edges)

    def count(blocks: Blocks) -> NDArray[np.int64]:
        counts = np.zeros(len(edges) - 1, np.int64)
        for block in blocks:
            reductions.count_in_bins(block, limits, counts)
        return counts

    cluster.add_up(counts := np.sum(values(count), axis=0))
    return tuple(counts.tolist())


def grid_height(grid: Grid, width: int) -> int:
    """The number of rows that gives about square cells to an indicator with `width` columns over `grid`.

    Raises ValueError if it would have no cells, or more than MAX_GRID_CELLS.
    """
    height = max(1, round(width * (grid.ymax - grid.ymin) / (grid.xmax - grid.xmin)))
    if not 0 < width * height <= MAX_GRID_CELLS:
        raise ValueError(f"an indicator has 1 to {MAX_GRID_CELLS:,} cells, not {width} x {height}")
    return height


def _list_digests(column: packed_lists.PackedLists, type: FieldType) -> NDArray[np.int64]:
    lengths, words = packed_lists.flatten(column)
    if type.item and type.item.kind == "float":
        words = np.where(np.isnan(words.view(np.float64)), np.nan, words.view(np.float64)).view(np.int64)
    reductions.fold_lists(lengths, words, digests := np.empty(len(column), np.int64))
    return digests


def table_digest(cluster: Cluster, table: Table) -> tuple[int, int]:
    """Two sums, modulo 2 ** 64, of the hashes of all real agents of `table`. Their order does not matter."""
    plain = mixed = 0
    for rows in table.real_blocks(table.layer.fields, 1 << 16):
        digests = np.zeros(len(rows["id"]), np.int64)
        for name, values in rows.items():
            if values.dtype == object:
                values = _list_digests(values, table.layer.fields[name].type)
            if values.dtype.kind == "f":
                values = np.where(np.isnan(values), np.nan, values).astype(np.float64).view(np.int64)  # one NaN for all
            reductions.fold_column(digests, values.astype(np.int64, copy=False))
        sums = reductions.sum_digests(digests)
        plain, mixed = plain + sums[0], mixed + sums[1]
    return cluster.total(plain) % 2**64, cluster.total(mixed) % 2**64
