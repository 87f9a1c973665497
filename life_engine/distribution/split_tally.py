"""Adds up a tally's sums over ranks. A small tally is whole on each, and a large one is split by pages of places.

Each page then has an owner, which adds up for it. A rank holds a page once its agents have added to it or read it, and
from then on the owner sends it whenever it changes.
"""

from __future__ import annotations

import numpy as np

from life_engine.distribution.cluster import Cluster
from life_engine.distribution.owners import by_rank
from life_engine.kernels import tallies
from life_engine.kernels.cells import Ints
from life_engine.kernels.holding import EVERYTHING, Holding
from life_engine.kernels.slots import Block
from life_engine.storage.sums import Pages, Sums

FEWEST_PLACES = 1 << 16  # of a tally that is split
_FEW_SUMS = 1 << 12  # so many take less time to send than the ranks take to meet
_RUN = 32  # pages that have one owner, so that they share pages of memory
_MOST_QUESTIONS = 1000  # in a tick. A rank that misses more pages than that, one by one, fetches all
_ALL = np.array([EVERYTHING])
_MOST_HELD = 0.9  # a rank that reads a greater share of the pages gains nothing from the split


def add_up_whole(added: Sums, cluster: Cluster) -> None:
    """Replace the sums that each rank of `cluster` has `added`, all of one size, with their total. Collective."""
    cluster.add_up(writers := added.written.astype(np.int64))
    if 2 * len(numbers := np.flatnonzero(writers)) > len(writers):
        _add_up_all(added.pages.reshape(-1), cluster)
        added.written[:] = 1
    else:
        cluster.add_up(sums := added.pages[numbers])
        added.put(Pages(numbers, sums))


def _add_up_all(sums: Ints, cluster: Cluster) -> None:
    """Most sums count visits. Four of those travel in one word, if no total can spill into the next."""
    counts = np.empty(len(sums), np.int16)
    if len(sums) > _FEW_SUMS and cluster.total(tallies.pack_counts(sums, counts)) < tallies.TOO_HIGH:
        cluster.add_up(counts.view(np.int64))
        tallies.unpack_counts(counts, sums)
    else:
        cluster.add_up(sums)


class SplitTally:
    """The pages of one tally on this rank. Its methods are collective, but for `answer`."""

    def __init__(self, now: Sums, before: Sums, holding: Block, cluster: Cluster) -> None:
        """Split the sums of `now` and `before`, which each rank of `cluster` has whole. `holding` is for `hold`."""
        self._now, self._before, self._cluster = now, before, cluster
        self._holding = Holding(holding, tallies.MAX_PLACES // tallies.PAGE, self._fetch)
        self._readers: dict[int, Ints] = {}  # this rank's pages that each holds, in rising order
        self._service, self._questions = cluster.serve(self), 0

    def _owners(self, pages: Ints) -> Ints:
        return pages // _RUN % self._cluster.size

    def _own(self, sums: Sums) -> Pages:
        numbers = np.flatnonzero(sums.written)
        return sums.take(numbers[self._owners(numbers) == self._cluster.rank])

    def _forget(self, numbers: Ints) -> None:
        """Pages that are neither held nor owned may be out of date."""
        for sums in (self._now, self._before):
            outdated = sums.take(numbers[self._owners(numbers) != self._cluster.rank])
            sums.pages[outdated.numbers] = 0

    def _put(self, answer: list[Pages]) -> None:
        for sums, pages in zip((self._now, self._before), answer, strict=True):
            sums.put(pages)

    def _fetch(self, page: int) -> None:
        cluster, held, self._questions = self._cluster, self._holding.held, self._questions + 1
        if self._questions <= _MOST_QUESTIONS:
            self._forget(numbers := np.array([page]))
            owner = self._owners(numbers).item()
            self._put(self.answer(owner, page) if owner == cluster.rank else cluster.ask(owner, self._service, page))
            held[page] = 1
            return
        self._forget(np.flatnonzero(held[: max(len(self._now.pages), len(self._before.pages))] == 0))
        for owner in (rank for rank in range(cluster.size) if rank != cluster.rank):
            self._put(cluster.ask(owner, self._service, EVERYTHING))
        self._holding.mark_everything()

    def _subscribe(self, rank: int, numbers: Ints) -> None:
        if len(numbers) and rank != self._cluster.rank:
            self._readers[rank] = np.sort(np.concatenate([self._readers.get(rank, numbers[:0]), numbers]))

    def answer(self, rank: int, page: int) -> list[Pages]:
        """The sums of a `page` now and before, or of all own, for a `rank` that will hold them from now on."""
        if page == EVERYTHING:
            self._readers[rank] = _ALL
            return [self._own(sums) for sums in (self._now, self._before)]
        self._subscribe(rank, numbers := np.array([page]))
        return [sums.take(numbers) for sums in (self._now, self._before)]

    def add(self, added: Sums) -> None:
        """Add what each rank has `added`, all of one size, to the sums of now."""
        cluster, now, held, numbers = self._cluster, self._now, self._holding.held, np.flatnonzero(added.written)

        def letter(places: Ints) -> tuple[Pages, Ints]:
            return added.take(mine := numbers[places]), mine[held[mine] == 0]

        incoming = cluster.exchange(by_rank(self._owners(numbers), cluster.size, letter))
        now.reach(added.size)
        tallies.clear(added.block)
        self._forget(numbers[held[numbers] == 0])
        held[numbers], is_changed, fresh = 1, np.zeros(len(now.pages), bool), {}
        for rank, given in enumerate(incoming):
            if given:
                pages, fresh[rank] = given
                now.add(pages)
                is_changed[pages.numbers] = True
                self._subscribe(rank, fresh[rank])
        outgoing: list[list[Pages] | None] = [None] * cluster.size
        for rank, its in self._readers.items():
            its = np.flatnonzero(is_changed) if its is _ALL else its[its < len(is_changed)]
            if len(wanted := its[is_changed[its]]):
                outgoing[rank] = [now.take(wanted), self._before.take(fresh.get(rank, wanted[:0]))]
        for answer in filter(None, cluster.exchange(outgoing)):
            self._put(answer)

    def is_read_everywhere(self) -> bool:
        """Whether any rank has come to hold nearly all pages. Ask once in each tick."""
        pages, self._questions = max(len(self._now.pages), len(self._before.pages)), 0
        return self._cluster.total(int(np.count_nonzero(self._holding.held[:pages])) > _MOST_HELD * pages) > 0

    def whole(self) -> Ints:
        """A copy of the present sums of all places."""
        whole = np.zeros(self._now.pages.shape, np.int64)
        for pages in self._cluster.gather(self._own(self._now)):
            whole[pages.numbers] = pages.sums
        return whole.reshape(-1)[: self._now.size]

    def join(self) -> None:
        """Give every rank all pages. This object is then of no more use."""
        for sums in (self._now, self._before):
            everyones, size = self._cluster.gather(self._own(sums)), sums.size
            tallies.clear(sums.block)
            sums.reach(size)
            for pages in everyones:
                sums.put(pages)
        self._holding.release()
