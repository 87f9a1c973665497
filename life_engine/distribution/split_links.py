"""A layer of links of which each rank may hold only those that have one of its own agents at an end.

That serves code which looks at the running agent's links. Once code looks at any others, all ranks hold all for good.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial

import numpy as np
from numpy.typing import NDArray

from life_engine.base.inputs import Links, LinkSource, Rows
from life_engine.base.schema import LinkSchema
from life_engine.distribution.cluster import Cluster
from life_engine.distribution.owners import GONE, Owners, by_rank
from life_engine.kernels import link_columns, links
from life_engine.kernels.cells import REAL
from life_engine.kernels.slots import Slots
from life_engine.storage.links import BLOCK, LinkStore, joined, links_of
from life_engine.storage.table import STATE, Table, concatenate, select

FEWEST_SPLIT = 1 << 18  # links. Fewer take little memory, and their edits need no owners

Ints = NDArray[np.int64]
Passes = Callable[[], Iterable[Links]]  # each call gives all of a layer's links again, in parts. Collective


def is_own(table: Table, ids: NDArray[np.integer]) -> NDArray[np.bool_]:
    """For each of the `ids`, whether this rank owns that agent of `table`."""
    table.update_directory()
    rows = table.rows_of(ids.astype(np.int64, copy=False))
    is_here = rows >= 0
    is_here[is_here] = table[STATE][rows[is_here]] == REAL
    return is_here


class SplitLinks(LinkStore):
    """It is whole until `allow_split`. While it is split, all that reads or changes the whole layer is collective."""

    def __init__(self, schema: LinkSchema, slots: Slots) -> None:
        """Start with no links of this `schema`, and a block among `slots`."""
        super().__init__(schema, slots)
        self._cluster, self._may_split = Cluster(), False
        self._ends: list[tuple[Table, Owners]] = []
        self._unread: LinkSource | None = None
        self._waiting: list[Ints] = []  # the edits of the running phase, round by round

    def allow_split(self, cluster: Cluster, tables: Mapping[str, Table], owners: Mapping[str, Owners]) -> None:
        """Promise that the linked agents change their rank of `cluster` only between `passes` and `keep`.

        `tables` and `owners` are those of all layers of agents.
        """
        self._cluster, self._may_split = cluster, True
        self._ends = [(tables[name], owners[name]) for name in (self.schema.tails, self.schema.heads)]

    def load(self, source: LinkSource) -> None:
        """Start with the links of `source`. If they are to be split, they are read once their agents have owners."""
        if self._may_split and source.count >= FEWEST_SPLIT:
            self._unread, self.block.ints[links.ELSEWHERE] = source, source.count - self.held
        else:
            self._hold([source] if isinstance(source, Links) else source.blocks(), is_split=False)

    def passes(self) -> Passes:
        """A way to read the links as they are now, which lasts while agents change their owners."""
        if self._unread is not None:
            return self._unread.blocks
        blocks = partial(self._merged, self._own_columns(), None) if self.is_split else self.held_blocks
        return lambda: map(links_of, blocks())

    def keep(self, passes: Passes) -> None:
        """Hold what this rank needs of the links from `passes`, now that the agents have new owners. Collective."""
        is_split = self._may_split and self.count >= FEWEST_SPLIT
        if is_split or self.is_split or self._unread is not None:
            self._hold(passes(), is_split=is_split)

    def hold_all(self) -> None:
        """Have every rank hold all links from now on. Collective."""
        self._may_split = False
        if self.is_split:
            edits = self.edits
            self.keep(self.passes())
            self.block.ints[links.EDITS] = edits

    def _hold(self, parts: Iterable[Links], *, is_split: bool) -> None:
        self.is_split = is_split
        self._build(joined(map(self._needed, parts)))
        self._unread = None
        self._count_all()

    def _needed(self, given: Links) -> Links:
        return given.part(self._has_own_end(given.tails, given.heads)) if self.is_split else given

    def _has_own_end(self, tails: NDArray[np.integer], heads: NDArray[np.integer]) -> NDArray[np.bool_]:
        return is_own(self._ends[0][0], tails) | is_own(self._ends[1][0], heads)

    def _count_all(self) -> None:
        """A link is counted by the owner of its tail."""
        count = self.held
        if self.is_split:
            table = self._ends[0][0]
            count = self._cluster.total(link_columns.count_from(self.block, table.read("id", table.real_rows())))
        self.block.ints[links.ELSEWHERE] = count - self.held

    def fill(self, given: Links) -> None:
        """Replace all links with those `given`, which are the same on every rank."""
        self._hold([given], is_split=self.is_split)

    def edit(self, kind: int, given: Links) -> None:
        """Add or remove the `given` links, which are the same on every rank, as the `kind` of edit says."""
        super().edit(kind, self._needed(given))
        self._count_all()

    def share_edits(self, cluster: Cluster) -> None:
        """Send the edits of a round to the ranks that hold their links. Collective.

        A `cluster` of one rank stands for the model's own code, which has made the same edits on all.
        """
        posted, applied = self.posted.take(), self.applied.take()
        if not self.is_split:
            everyones = cluster.gather((posted, applied))
            for rank, (_, theirs) in enumerate(everyones):
                if rank != cluster.rank:
                    self.apply(theirs)
            if len(posted := np.concatenate([each for each, _ in everyones])):
                self._waiting.append(posted)
        elif cluster.total(len(posted)):
            self._waiting.append(
                self._sent_to_ends(posted) if cluster.size > 1 else posted[self._has_own_end(*_ends_of(posted))]
            )

    def apply_waiting(self) -> None:
        """End a simultaneous phase: carry out its edits, agent by agent in a random order. Collective."""
        for edits in self._waiting:
            self.apply(edits, np.argsort(edits[:, links.SENDER], kind="stable"))
        if self._waiting:
            self._waiting.clear()
            self._count_all()

    def _sent_to_ends(self, edits: Ints) -> Ints:
        """Send each of the `edits` to the owners of its link's ends, and give those that come, in their order."""
        tails, heads = (owners.find(ids) for (_, owners), ids in zip(self._ends, _ends_of(edits), strict=True))
        ranks = np.column_stack([tails, np.where(heads == tails, GONE, heads)]).ravel()
        incoming = self._cluster.exchange(by_rank(ranks, self._cluster.size, lambda which: edits[which // 2]))
        return np.concatenate([edits[:0], *(each for each in incoming if each is not None)])

    def forget(self, layer: str, gone: Ints, cluster: Cluster) -> None:
        """Remove the links of the agents of `layer` that are `gone` from this rank of `cluster`. Collective."""
        if not cluster.total(len(gone)):
            return
        removals = self.remove_agents(layer, gone if self.is_split else np.concatenate(cluster.gather(gone)))
        if self.is_split:
            self.apply(self._sent_to_ends(removals))
            self._count_all()

    def degrees(self, ids: Ints) -> Ints:
        """Replace the `ids` of agents of the tails' layer, which are the same on every rank, with their degrees."""
        is_foreign = ~is_own(self._ends[0][0], ids) if self.is_split else None
        link_columns.degrees(self.tails, ids)
        if is_foreign is not None:
            ids[is_foreign] = 0
            self._cluster.add_up(ids)
        return ids

    def blocks(self, reader: int | None = None) -> Iterator[Rows]:
        """Like `held_blocks`, for all links. If they are split and a `reader` is named, only that rank gets them."""
        return self._merged(self._own_columns(), reader) if self.is_split else self.held_blocks()

    def _own_columns(self) -> Rows:
        table = self._ends[0][0]
        return self._together(select(rows, is_own(table, rows["tail"])) for rows in self.held_blocks())

    def _merged(self, own: Rows, reader: int | None) -> Iterator[Rows]:
        cluster = self._cluster
        limit = cluster.highest(int(own["tail"].max(initial=0))) + 1
        width = max(1, limit * BLOCK // max(self.count, 1))
        for start in range(0, limit, width):
            mine = select(own, slice(*own["tail"].searchsorted([start, start + width])))
            outgoing = [mine if len(mine["tail"]) and reader in (rank, None) else None for rank in range(cluster.size)]
            if parts := [each for each in cluster.exchange(outgoing) if each is not None]:
                rows = concatenate(parts)
                yield select(rows, np.argsort(rows["tail"], kind="stable"))


def _ends_of(edits: Ints) -> tuple[Ints, Ints]:
    return edits[:, links.RECORD + links.TAIL].copy(), edits[:, links.RECORD + links.HEAD].copy()
