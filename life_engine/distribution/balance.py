"""Times each layer's phases, and says when it pays to split space anew."""

from __future__ import annotations

from collections.abc import Iterable

from life_engine.distribution.cluster import Cluster
from life_engine.storage.table import Table

_TOLERATED = 0.05  # the share by which the busiest rank may exceed the mean


class Balance:
    """Measures how evenly the work is shared between ranks.

    Attributes:
        busy: The seconds that this rank has spent on each table since space was last split. The caller adds to it.
        redrawing_seconds: How long the last split took.
    """

    def __init__(self, tables: Iterable[Table], cluster: Cluster) -> None:
        """Start with no time spent on any of the `tables`, on this rank of `cluster`."""
        self.busy = dict.fromkeys(tables, 0.0)  # seconds since space was split
        self.redrawing_seconds = 0.0
        self._cluster = cluster

    def costs(self) -> dict[Table, float]:
        """What one agent of each table costs on this rank, in seconds. Collective.

        Before any phase has run, agents that step equally often are taken to cost the same.
        """
        if not any(self._cluster.gather(any(self.busy.values()))):
            return {table: 1 / table.layer.every for table in self.busy}
        return {table: seconds / max(table.real, 1) for table, seconds in self.busy.items()}

    def should_repartition(self) -> bool:
        """Whether ranks have lost enough time by waiting for a new split to pay. Collective.

        The busiest rank must exceed the mean by 5 %, and by twice the time that the last split took.
        """
        busy, redrawing = zip(*self._cluster.gather((sum(self.busy.values()), self.redrawing_seconds)), strict=True)
        mean = sum(busy) / len(busy)
        return bool(max(busy) - mean > max(_TOLERATED * mean, 2 * max(redrawing)))

    def reset(self, redrawing_seconds: float) -> None:
        """Start to measure anew, after a split that took `redrawing_seconds`."""
        self.busy, self.redrawing_seconds = dict.fromkeys(self.busy, 0.0), redrawing_seconds
