"""Makes a table ready for turns, in which compiled code itself moves, adds and removes agents."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from life_engine.base.inputs import Rows
from life_engine.kernels import live
from life_engine.kernels.cells import HOLE, LEAVING, REAL
from life_engine.kernels.turns import MAX_TURN_BIRTHS
from life_engine.kernels.vectors import SPARE_ROWS
from life_engine.storage.index import CellIndex
from life_engine.storage.table import STATE

_NONE = np.empty(0, np.int32)


class LiveTable:
    """Owns the links, the directory and the roster that `kernels.live` describes, for one table.

    They outlast a phase, and are built again only after something other than a turn has changed the table. The links
    also outlast `receive` and `hand_over`.

    Attributes:
        index: The table's index, whose block describes them to compiled code.
        births: How many agents turns on this rank have ever added.
    """

    def __init__(self, index: CellIndex) -> None:
        """Start with none of the three, for the table of `index`."""
        self.index, self.table, self._ints = index, index.table, index.block.ints
        self._arrays: dict[int, NDArray[np.int32]] = {}  # by the slot that holds the address
        self._version, self.births = -1, 0
        columns = ("id", False), ("x", False), ("y", False), (STATE, False), ("x", True), ("y", True)
        self._column_slots = (
            np.array([self.table.slot(name, seen=seen) for name, seen in columns]) - self.table.block.offset
        )
        self._ints[live.DEATHS], self._ints[live.GONE_COUNT] = self.table.deaths.block, -1

    def open(self, *, links: bool = False, directory: bool = False, roster: bool = False, births: bool = False) -> None:
        """Describe the table to compiled code, which needs `links`, a `directory`, a `roster` or room for `births`."""
        table, ints = self.table, self._ints
        if table.version != self._version:
            self._arrays.clear()
            ints[live.HEADS : live.LISTED_GONE + 1], self._version = 0, table.version
        ints[live.USED], ints[live.NEXT_ID] = table.used, table.next_id
        self.make_room(births=births)
        if links:
            self.need_links()
        if directory and not ints[live.BUCKETS]:
            self._build_directory()
        if roster and not ints[live.ROSTER]:
            self._list(table.real_rows())
        elif roster and ints[live.LISTED_GONE]:  # the draws must not depend on when the roster was built
            live.drop_gone_from_roster(self.index.block)

    def make_room(self, *, births: bool) -> None:
        """Note where the columns lie. With `births`, first let the table have room for those of the next turns."""
        table, ints = self.table, self._ints
        if births:
            ints[live.CROWDED_AT] = table.used + table.used // 2 + 4096
            table.reserve(ints.item(live.CROWDED_AT) + MAX_TURN_BIRTHS)
        ints[live.ROOM] = table.capacity - SPARE_ROWS
        ints[live.IDS : live.HOME_YS + 1] = table.block.ints[self._column_slots]
        for slot in (live.NEXTS, live.CHAINS, live.ROSTER):
            if 0 < len(old := self._arrays.get(slot, _NONE)) < table.capacity:
                self._new(slot, table.capacity)[: min(table.used, len(old))] = old[: table.used]
        if 0 < len(self._arrays.get(live.BUCKETS, _NONE)) < table.used:
            self._build_directory()

    def make_room_for_one(self) -> None:
        """Let the open table have room for one more agent, which Python is about to add."""
        self.count_newborns()
        if self.table.used + 2 * SPARE_ROWS >= self.table.capacity:
            self.table.reserve(2 * self.table.used + 2 * SPARE_ROWS)
            self.make_room(births=False)
        self._ints[live.CROWDED_AT] = self.table.capacity

    def _new(self, slot: int, size: int) -> NDArray[np.int32]:
        self._arrays[slot] = array = np.empty(size, np.int32)
        self._ints[slot] = array.ctypes.data
        return array

    def need_links(self) -> None:
        """Build the links unless they exist. The table is open, and all moves are settled."""
        if not self._ints[live.HEADS]:
            self._new(live.HEADS, self.index.cell_count).fill(-1)
            self._new(live.NEXTS, self.table.capacity)
            live.link_all(self.index.block)

    def _build_directory(self) -> None:
        buckets = self._new(live.BUCKETS, 1 << (self.table.used + self.table.used // 2 + 16).bit_length())
        buckets.fill(-1)
        self._new(live.CHAINS, self.table.capacity)
        self._ints[live.LAST_BUCKET] = len(buckets) - 1
        live.register_from(self.index.block, 0)

    def _list(self, rows: NDArray[np.int64]) -> None:
        ids = self.table.columns["id"][rows]
        is_sorted = (ids[:-1] < ids[1:]).all()
        if not is_sorted:
            rows = rows[np.argsort(ids)]
        self._ints[live.IN_PLACE] = len(rows) if is_sorted and len(rows) == self.table.used else 0
        self._new(live.ROSTER, self.table.capacity)[: len(rows)] = rows
        self._ints[live.LISTED], self._ints[live.LISTED_GONE] = len(rows), 0

    def list_with_shadows(self) -> None:
        """Build the roster for a simultaneous phase, with the real agents and the shadows."""
        if self.table.used - self.table.holes == self.table.real:
            self.open(roster=True)
        else:
            self.open()
            self._list(np.flatnonzero(self.table[STATE] != HOLE))
            self._version = -1

    @property
    def roster(self) -> NDArray[np.int32]:
        """The rows of all agents by id, just after the table was opened with a roster."""
        return self._arrays[live.ROSTER][: self._ints[live.LISTED]]

    def count_newborns(self) -> None:
        """Let the table count the rows that compiled code has added since it last did."""
        table, added = self.table, self._ints.item(live.USED) - self.table.used
        if added:
            table.used, table.real, table.listed = table.used + added, table.real + added, False
            table.row_version += 1
            table.next_id, self.births = self._ints.item(live.NEXT_ID), self.births + added

    def take_in(self, first: int) -> None:
        """Enter the rows from `first` on, which Python has just appended to the open table, in the directory."""
        table = self.table
        self._ints[live.USED], buckets = table.used, self._ints.item(live.BUCKETS)
        self.make_room(births=True)
        if self._ints[live.BUCKETS] == buckets:  # or else it has just been built, with these rows
            live.register_from(self.index.block, first)

    def relink(self, rows: NDArray[np.int64], *, entering: bool) -> None:
        """Take `rows` out of the links before Python changes them, or with `entering` put them back in."""
        if self._ints[live.HEADS]:
            live.relink(self.index.block, rows, entering)

    def _keep_only_links(self) -> bool:
        """Drop the directory and the roster. Returns whether there are links, which fit the table as it is."""
        if self.table.version != self._version or not self._ints[live.HEADS]:
            return False
        for slot in (live.BUCKETS, live.CHAINS, live.ROSTER):
            self._arrays.pop(slot, None)
        self._ints[live.BUCKETS : live.LISTED_GONE + 1] = 0
        return True

    def receive(self, agents: Rows) -> None:
        """Append `agents` from other ranks to the table, which is not open."""
        has_links = self._keep_only_links()
        first = self.table.append(agents, REAL)
        if has_links:
            self.make_room(births=False)
            self.relink(np.arange(first, self.table.used), entering=True)
            self._version = self.table.version

    def hand_over(self, rows: NDArray[np.int64]) -> Rows:
        """Take the agents in `rows` out of the table, which is not open, and return them."""
        has_links, agents = self._keep_only_links(), self.table.take(rows)
        if has_links:
            self.make_room(births=False)
            self.relink(rows, entering=False)
        self.table.vacate(rows, real=True)
        if has_links:
            self._version = self.table.version
        return agents

    def close(self, *, moved: bool) -> NDArray[np.int64]:
        """End the turns, in which agents may have been `moved`. Returns the ids of those that were removed."""
        table = self.table
        self.count_newborns()
        dead = table.deaths.take()[:, 0]
        gone = table.columns["id"][dead]
        if len(dead):
            table.vacate(dead, real=True)
        if moved:
            self.index.moved()
        self._version = table.version
        self.index.compact()
        return gone

    def close_with_copies(self, first_copy: int, is_own: NDArray[np.bool_], *, moved: bool) -> NDArray[np.int64]:
        """Like `close`, for a table to which other ranks' agents were appended, from the row `first_copy` on.

        Of the rows from there on, only those for which `is_own` holds stay. `moved` is as for `close`.
        """
        table = self.table
        table.deaths.take()
        copies = np.flatnonzero(~is_own) + first_copy
        self.relink(copies, entering=False)
        if not is_own.any():
            table.cut_back(first_copy)
        else:
            table.vacate(copies, real=True)
        dead = np.flatnonzero(table[STATE] == LEAVING)  # another rank may have removed them
        table.deaths.extend(len(dead))[:, 0] = dead
        self._ints[live.USED] = table.used
        gone = self.close(moved=moved)
        if not self._keep_only_links():
            self._version = -1
        return gone
