"""A network's contraction hierarchy: the arrays that `kernels.contraction` fills and `kernels.routes` reads."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from life_engine.kernels import contraction, routes
from life_engine.kernels.outbox import Outbox
from life_engine.kernels.slots import Block

_LABEL_BYTES = 256 << 20  # for the labels that each process keeps
# Streets need far less than these. A network that needs more, such as a random one, gets no hierarchy.
_WORK_FOR_EACH_EDGE, _ROOM_FOR_EACH_EDGE, _LEAST_EDGES = 10_000, 100, 10_000
_ROUNDING = 1e-12  # a detour must be cheaper than a way by this share, since the same costs may add up differently


class Hierarchy:
    """It is built when the first route is needed, and customised again for the first route after costs have changed."""

    def __init__(self, block: Block) -> None:
        """Start with no hierarchy in a `block` of `routes.ROUTE_SLOTS` slots."""
        self.block, self._edges = block, Outbox(block.part(routes.EDGES, 3), 1)
        self._arrays: dict[int, NDArray[Any]] = {}
        self._is_built, self._cost_version = False, -1

    def update(
        self, tails: NDArray[np.int64], heads: NDArray[np.int64], costs: NDArray[np.float64], version: int
    ) -> None:
        """Get ready for routes over the edges from `tails` to `heads`, whose `costs` have this `version`."""
        if not self._is_built:
            self._build(tails, heads)
            self._is_built = True
        if self._arrays and version != self._cost_version:
            self._customise(costs)
            self._cost_version = version

    def _build(self, tails: NDArray[np.int64], heads: NDArray[np.int64]) -> None:
        nodes, edges = int(max(tails.max(), heads.max())) + 1, max(len(tails), _LEAST_EDGES)
        pairs = np.sort(np.concatenate([tails * nodes + heads, heads * nodes + tails])[np.tile(tails != heads, 2)])
        owners, others = np.divmod(pairs[np.diff(pairs, prepend=-1) > 0], nodes)
        sizes, ranks = np.bincount(owners, minlength=nodes), np.full(nodes, -1)
        firsts, pool = sizes.cumsum() - sizes, np.empty(_ROOM_FOR_EACH_EDGE * edges, np.int32)
        pool[: len(others)] = others
        spare, queue = np.zeros(3 * nodes, np.int64), np.empty(4 * nodes + 4)
        if not contraction.contract(firsts, sizes, pool, ranks, spare, queue, _WORK_FOR_EACH_EDGE * edges):
            return
        places = np.repeat(firsts - (sizes.cumsum() - sizes), sizes) + np.arange(sizes.sum())
        arcs = np.sort(np.repeat(ranks, sizes) * nodes + ranks[pool[places]])
        self._lows, highs = np.divmod(arcs, nodes)
        self._starts, self._highs = self._lows.searchsorted(np.arange(nodes + 1)), highs.astype(np.int32)
        contraction.find_depths(self._starts, self._highs, depths := np.empty(nodes, np.int32))
        ends = ranks[tails], ranks[heads]
        ways = 2 * arcs.searchsorted(np.minimum(*ends) * nodes + np.maximum(*ends)) + (ends[0] > ends[1])
        self._ways = np.where(tails == heads, -1, ways)
        # All ways, in groups for each rank and direction.
        self._by_group = np.argsort((2 * self._lows[:, None] + np.arange(2)).ravel(), kind="stable")
        height = int(depths.max()) + 1
        memory = np.empty(max(_LABEL_BYTES, 2 * routes.LABEL_BYTES * height), np.uint8)
        self.block.ints[routes.MEMORY_END] = memory.ctypes.data + len(memory)
        self._publish(
            {
                routes.RANKS: ranks,
                routes.PARENTS: np.append(self._highs, np.int32(-1))[np.where(depths > 0, self._starts[:-1], -1)],
                routes.DEPTHS: depths,
                routes.HALVES: np.empty(4 * len(arcs), np.int32),
                routes.LOW_DEPTHS: depths[self._lows],
                routes.STACK: np.empty(3 * height + 1, np.int64),
                routes.MEMORY: memory,
            }
        )

    def _customise(self, edge_costs: NDArray[np.float64]) -> None:
        costs, halves = np.full(2 * len(self._highs), np.inf), self._arrays[routes.HALVES]
        contraction.take_edges(self._ways, edge_costs, costs, halves)
        contraction.customise(self._starts, self._highs, costs, halves)
        contraction.find_detours(self._starts, self._highs, best := costs.copy())
        used = self._by_group[((costs < np.inf) & (costs <= best * (1 + _ROUNDING)))[self._by_group]]
        groups = 2 * (len(self._starts) - 1)
        sizes = np.bincount(2 * self._lows[used >> 1] + (used & 1), minlength=groups)
        self._publish(
            {
                routes.STEP_STARTS: np.concatenate([[0], sizes.cumsum()]),
                routes.STEP_DEPTHS: self._arrays[routes.DEPTHS][self._highs[used >> 1]],
                routes.STEP_COSTS: costs[used],
                routes.STEP_WAYS: used.astype(np.int32),
                routes.LABELS: np.zeros(groups, np.int64),
            }
        )
        self.block.ints[routes.UNUSED] = self.block.ints[routes.MEMORY]

    def _publish(self, arrays: dict[int, NDArray[Any]]) -> None:
        self._arrays |= arrays
        for slot, array in arrays.items():
            self.block.ints[slot] = array.ctypes.data
