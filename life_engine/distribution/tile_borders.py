"""Under the order "local", keeps the agents near a border the same on all ranks whose tiles can touch them.

For one phase, those ranks all hold such an agent as if it were their own. Within a colour at most one of them changes
it, and after the colour that one tells the others. Who holds an agent follows from where it began the phase.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from life_engine.base.footprint import Reference
from life_engine.base.inputs import Rows
from life_engine.base.scenario import Box
from life_engine.distribution.cluster import Cluster
from life_engine.distribution.owners import Owners
from life_engine.distribution.partition import Neighbours, Partition, overlaps
from life_engine.distribution.references import named_ids
from life_engine.distribution.shadows import differs
from life_engine.kernels import cells, live
from life_engine.kernels.cells import REAL
from life_engine.storage.index import CellIndex
from life_engine.storage.live import LiveTable
from life_engine.storage.table import STATE, Table, concatenate, select

_HOME_X, _HOME_Y = "_home_x", "_home_y"
_NO_ROWS = np.empty(0, np.int64)


class TileBorder:
    """The agents of one layer that this rank shares with others, for one phase."""

    def __init__(
        self,
        layer: LiveTable,
        cluster: Cluster,
        partition: Partition,
        neighbours: Neighbours,
        width: float,
        written: Collection[str],
    ) -> None:
        """Prepare to share.

        Args:
            layer: The layer's agents on this rank. Its table is not open yet.
            cluster: The run's ranks.
            partition: Says which rank owns a position.
            neighbours: Finds the ranks nearby.
            width: How far beyond its own area a rank needs the agents.
            written: The fields that the phase may change.
        """
        self._live, self._table, self._cluster, self._partition = layer, layer.table, cluster, partition
        self._watched = (STATE, *(name for name in self._table.layer.fields if name in written))
        # Two ranks can hold the same agent if their areas are at most two widths apart.
        self._seen = {
            rank: _with_copies(partition.visible(rank, width), layer.index)
            for rank in neighbours.shown(partition, 2 * width)
        }
        self._first_copy = self._first_unseen = self._table.used
        self._shared = _NO_ROWS  # rows, by id
        self._before: Rows = {}
        self._gone = _NO_ROWS

    def first_agents(self) -> list[Rows | None]:
        """For each rank, this one's agents that it must hold, if there are any."""
        outgoing: list[Rows | None] = [None] * self._cluster.size
        for viewer, boxes in self._seen.items():
            found = [self._live.index.real_rows_in(box) for box in boxes]
            rows = found[0] if len(found) == 1 else _each_once(np.concatenate([_NO_ROWS, *found]))
            outgoing[viewer] = self._table.take(rows) if len(rows) else None
            self._shared = np.concatenate([self._shared, rows])
        return outgoing

    def add_first_agents(self, incoming: list[Rows]) -> None:
        """Append the agents that the `first_agents` of other ranks gave for this one, as `incoming`."""
        if incoming:
            self._live.receive(concatenate(incoming))
        self._shared, own = _NO_ROWS, _each_once(self._shared)
        self._share(np.concatenate([own, np.arange(self._first_copy, self._table.used)]))

    def _share(self, rows: NDArray[np.int64]) -> None:
        rows = np.concatenate([self._shared, rows])
        ids = self._table.columns["id"][rows]
        by_id = np.argsort(ids)
        self._shared, self._shared_ids, self._first_unseen = rows[by_id], ids[by_id], self._table.used

    def find_gone(self, tables: Mapping[str, Table], references: tuple[Reference, ...], owners: Owners) -> None:
        """Learn from the layer's `owners` which agents that `references` in `tables` name were gone before the phase.

        Any other that this rank does not hold lies beyond the reach. Collective.
        """
        ids, rows = named_ids(tables, references, self._table), self._table.real_rows()
        unknown = np.setdiff1d(ids[ids >= 0], self._table["id"][rows])
        self._gone = unknown[owners.find(unknown, rows[rows < self._first_copy]) < 0]
        self._live.index.block.ints[[live.GONE_IDS, live.GONE_COUNT]] = self._gone.ctypes.data, len(self._gone)

    def _homes(self, rows: NDArray[np.int64]) -> tuple[NDArray[Any], NDArray[Any]]:
        return self._table.seen["x"][rows], self._table.seen["y"][rows]

    def before_colour(self) -> None:
        """Remember the shared agents as they are now."""
        self._before = {name: self._table.read(name, self._shared) for name in self._watched}

    def changes(self) -> list[Rows | None]:
        """For each rank, those of its agents that this one has changed or spawned since `before_colour`, if any."""
        table, is_changed = self._table, np.zeros(len(self._shared), bool)
        for name, before in self._before.items():
            is_changed |= differs(before, table.read(name, self._shared))
        newborns = np.arange(self._first_unseen, table.used)
        rows = np.concatenate([self._shared[is_changed], newborns])
        x, y = self._homes(rows)
        outgoing: list[Rows | None] = [None] * self._cluster.size
        is_sent = np.zeros(len(rows), bool)
        for viewer, boxes in self._seen.items():
            holds = _inside(boxes, x, y)
            homes = {_HOME_X: x[holds], _HOME_Y: y[holds], STATE: table.columns[STATE][rows[holds]]}
            outgoing[viewer] = table.take(rows[holds]) | homes if holds.any() else None
            is_sent |= holds
        if len(newborns):
            self._share(newborns[is_sent[len(rows) - len(newborns) :]])
        return outgoing

    def apply(self, incoming: list[Rows]) -> None:
        """Take over the `changes` that other ranks gave for this one, as `incoming`."""
        if not incoming:
            return
        table, agents = self._table, concatenate(incoming)
        positions = self._shared_ids.searchsorted(agents["id"])
        is_known = np.append(self._shared_ids, -1)[positions] == agents["id"]
        rows, known = self._shared[positions[is_known]], select(agents, is_known)
        self._live.relink(rows, entering=False)
        for name in self._watched:
            table.write(name, rows, known[name])
        if not is_known.all():
            newborns = select(agents, ~is_known)
            first = table.append(newborns, REAL)
            added = np.arange(first, table.used)
            table.columns[STATE][added] = newborns[STATE]
            table.seen["x"][added], table.seen["y"][added] = newborns[_HOME_X], newborns[_HOME_Y]
            self._live.take_in(first)
            self._share(added)
            rows = np.concatenate([rows, added])
        self._live.relink(rows, entering=True)

    def close(self, *, moved: bool) -> NDArray[np.int64]:
        """Keep only this rank's own agents, and end their turns, in which they may have been `moved`.

        Returns the ids of those that were removed.
        """
        homes = self._homes(np.arange(self._first_copy, self._table.used))
        is_own = self._partition.owners(*homes) == self._cluster.rank
        self._table.thaw()
        self._live.index.block.ints[live.GONE_COUNT] = -1
        return self._live.close_with_copies(self._first_copy, is_own, moved=moved)


def _with_copies(area: Box, index: CellIndex) -> list[Box]:
    """The parts of `area` within the bounds of `index`. On a torus, those beyond them come in from the other side."""
    (x0, y0, x1, y1), wraps = index.block.floats[: cells.WIDTH].tolist(), index.block.ints.item(cells.WRAPS)
    across, up = overlaps((x0, x1), area[::2], (x1 - x0) * wraps), overlaps((y0, y1), area[1::2], (y1 - y0) * wraps)
    return [Box(west, south, east, north) for south, north in up for west, east in across]


def _each_once(rows: NDArray[np.int64]) -> NDArray[np.int64]:
    """Like `np.unique`, which is several times slower."""
    rows = np.sort(rows)
    return rows[np.diff(rows, prepend=-1) > 0]


def _inside(boxes: list[Box], x: NDArray[Any], y: NDArray[Any]) -> NDArray[np.bool_]:
    found = np.zeros(len(x), bool)
    for box in boxes:
        found |= (box.xmin <= x) & (x <= box.xmax) & (box.ymin <= y) & (y <= box.ymax)
    return found


def exchange(cluster: Cluster, outgoing: list[list[Rows | None]]) -> list[list[Rows]]:
    """Send what each border has `outgoing` for each rank of `cluster`. Returns what has come for each. Collective."""
    parcels = [[border[rank] for border in outgoing] for rank in range(cluster.size)]
    incoming = list(filter(None, cluster.exchange([parcel if any(parcel) else None for parcel in parcels])))
    return [[rows for parcel in incoming if (rows := parcel[number]) is not None] for number in range(len(outgoing))]
