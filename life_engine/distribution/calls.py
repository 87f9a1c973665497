"""Carries remote calls to the ranks that own their targets, and puts them in a fair, fixed order."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from life_engine.base.inputs import Rows
from life_engine.distribution.cluster import Cluster
from life_engine.distribution.partition import Partition
from life_engine.kernels import call_layout
from life_engine.kernels.cells import SHADOW
from life_engine.kernels.ordering import room_to_sort
from life_engine.storage.index import CellIndex
from life_engine.storage.table import STATE, Table, select

Calls = NDArray[np.int64]  # one row a call, laid out as `kernels.call_layout` says
_HOME_ROW = "_home_row"  # an agent's row on its owner, or -1 where the sender knows only a shadow
_HOME_RANK = "_home_rank"  # its owner, or -1 likewise


@dataclass(frozen=True)
class _Parcel:
    """Calls for one layer on one rank, with the shadows of their targets and of the agents they name."""

    calls: Calls
    targets: Rows
    arguments: list[Rows]


class CallRouter:
    """Carries calls between ranks.

    An agent that a call names travels with it. It becomes a temporary copy: a shadow at the end of its layer's table,
    which stays until the phase ends.
    """

    def __init__(self, indexes: list[CellIndex], cluster: Cluster, *, by_id: bool) -> None:
        """Route calls between the ranks of `cluster`. `indexes` has the index of each table.

        With `by_id`, the targets get their calls in the order of their ids, and otherwise in that of their rows.
        """
        self._by_id = by_id
        self._indexes = {index.table: index for index in indexes}
        self._by_class = {index.table.layer.agent: index.table for index in indexes}
        self._cluster = cluster
        # The row and the rank that each temporary copy has come from. The copies are the last rows of their table.
        self._copy_homes: dict[Table, NDArray[np.int64]] = {}

    def collect(self, tables: tuple[Table, ...], partition: Partition) -> dict[Table, Calls] | None:
        """Send the calls posted to `tables` to the ranks that own their targets under `partition`. Collective.

        Returns this rank's calls of the next round, in the order of delivery, or None when no rank has any.
        """
        if self._cluster.size == 1:
            return {
                table: _in_order(table, calls, self._by_id) for table in tables if len(calls := table.calls.take())
            } or None
        posted = {table: table.calls.take() for table in tables}
        outgoing: list[dict[int, _Parcel] | None] = [None] * self._cluster.size
        anything = any(map(len, posted.values()))
        for number, (table, calls) in enumerate(posted.items()):
            away = table[STATE][calls[:, call_layout.TARGET]] == SHADOW
            if away.any():
                posted[table], leaving = calls[~away], calls[away]
                targets = leaving[:, call_layout.TARGET]
                known = self._homes(table, targets)[:, 1]
                owners = np.where(known < 0, partition.owners(*(table.seen[axis][targets] for axis in "xy")), known)
                for rank in np.unique(owners):
                    outgoing[rank] = (outgoing[rank] or {}) | {number: self._pack(table, leaving[owners == rank])}
        incoming, busy_ranks = self._cluster.exchange_and_count(outgoing, anything)
        if not busy_ranks:
            return None
        for parcels in filter(None, incoming):
            for number, parcel in parcels.items():
                posted[tables[number]] = np.concatenate([posted[tables[number]], self._unpack(tables[number], parcel)])
        return {table: _in_order(table, calls, self._by_id) for table, calls in posted.items() if len(calls)}

    def add_copies(self, table: Table, *batches: Rows) -> int:
        """Append to `table` temporary copies of the agents that `describe` gave as `batches`. Returns the first row."""
        first, homes = table.used, [np.column_stack([agents[_HOME_ROW], agents[_HOME_RANK]]) for agents in batches]
        self._copy_homes[table] = np.concatenate([self._copy_homes.get(table, homes[0][:0]), *homes])
        table.reserve(first + sum(map(len, homes)))
        for agents in batches:
            table.append(agents, SHADOW)
        return first

    def drop_copies(self) -> None:
        """Remove all temporary copies from their tables. Call it when the phase ends."""
        for table, copy_homes in self._copy_homes.items():
            table.used, table.listed = table.used - len(copy_homes), table.listed and not len(copy_homes)
        self._copy_homes.clear()

    def _agent_arguments(self, table: Table, calls: Calls) -> Iterator[tuple[NDArray[Any], int, Table]]:
        """Which calls name an agent, in which word, of which table."""
        for number, handler in enumerate(table.layer.handlers):
            for word, carried in enumerate(handler.arguments.values(), call_layout.ARGUMENTS):
                if isinstance(carried, type):
                    yield np.flatnonzero(calls[:, call_layout.HANDLER] == number), word, self._by_class[carried]

    def describe(self, table: Table, rows: NDArray[np.int64]) -> Rows:
        """The agents in these `rows` of `table` as others see them, for another rank's `add_copies`.

        Each has its owner and its row there, or -1 twice if this rank does not know them.
        """
        homes = self._homes(table, rows)
        return table.take(rows, seen=True) | {
            _HOME_ROW: homes[:, 0].astype(np.int32),
            _HOME_RANK: homes[:, 1].astype(np.int32),
        }

    def _homes(self, table: Table, rows: NDArray[np.int64]) -> NDArray[np.int64]:
        homes = np.column_stack([rows, np.full(len(rows), self._cluster.rank)])
        homes[table[STATE][rows] == SHADOW] = -1
        if (copy_homes := self._copy_homes.get(table)) is not None:
            first = table.used - len(copy_homes)
            homes[rows >= first] = copy_homes[rows[rows >= first] - first]
        return homes

    def _pack(self, table: Table, calls: Calls) -> _Parcel:
        targets = self.describe(table, calls[:, call_layout.TARGET])
        arguments = [self.describe(of, calls[which, word]) for which, word, of in self._agent_arguments(table, calls)]
        return _Parcel(calls, {name: targets[name] for name in ("id", "x", "y", _HOME_ROW)}, arguments)

    def _unpack(self, table: Table, parcel: _Parcel) -> Calls:
        calls, rows = parcel.calls, parcel.targets[_HOME_ROW]
        rows[rows < 0] = self._indexes[table].locate(select(parcel.targets, rows < 0))
        calls[:, call_layout.TARGET] = rows
        for (which, word, of), agents in zip(self._agent_arguments(table, calls), parcel.arguments, strict=True):
            calls[which, word] = self.add_copies(of, agents) + np.arange(len(which))
        return calls


def _in_order(table: Table, calls: Calls, by_id: bool) -> Calls:
    ordered, room = np.empty(calls.shape, np.int64), room_to_sort(len(calls), 2)
    call_layout.put_in_order(calls.ravel(), calls.shape[1], table.columns["id"], by_id, room, ordered.ravel())
    return ordered
