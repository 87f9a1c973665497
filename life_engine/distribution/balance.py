"""Times each layer's phases, and says when drawing the bands anew will pay."""

from __future__ import annotations

from collections.abc import Iterable

from life_engine.distribution.cluster import Cluster
from life_engine.storage.table import Table

_TOLERATED = 0.05  # the share by which the busiest rank may exceed the mean


class Balance:
    def __init__(self, tables: Iterable[Table], cluster: Cluster) -> None:
        self.busy = dict.fromkeys(tables, 0.0)  # seconds since the bands were drawn
        self.redrawing_seconds = 0.0
        self._cluster = cluster

    def costs(self) -> dict[Table, float]:
        """Of one agent on this rank. Before any phase has run, all that step equally often are taken as equal."""
        if not any(self._cluster.gather(any(self.busy.values()))):
            return {table: 1 / table.layer.every for table in self.busy}
        return {table: seconds / max(table.real, 1) for table, seconds in self.busy.items()}

    def is_off(self) -> bool:
        """Whether ranks have lost more time waiting than it takes to redraw, twice over. Collective."""
        busy, redrawing = zip(*self._cluster.gather((sum(self.busy.values()), self.redrawing_seconds)), strict=True)
        mean = sum(busy) / len(busy)
        return bool(max(busy) - mean > max(_TOLERATED * mean, 2 * max(redrawing)))

    def reset(self, redrawing_seconds: float) -> None:
        self.busy, self.redrawing_seconds = dict.fromkeys(self.busy, 0.0), redrawing_seconds
