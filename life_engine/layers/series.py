"""A layer of readings over time, from one station or many."""

from __future__ import annotations

from datetime import datetime

import numpy as np

from life_engine.compiler.native import gis
from life_engine.inputs import Readings
from life_engine.layers.data import DataLayer
from life_engine.layers.segment_tree import SegmentTree, point_segments
from life_engine.scenario import Grid


class TimeSeriesLayer(DataLayer):
    """A station's value in a tick is the mean of its readings in that tick.

    With none, it is the latest earlier reading, or the first of all where there is no earlier one.
    """

    _kind = "series"
    _slot_count = gis.FEATURE_SLOTS

    def at(self, x: float, y: float) -> float:
        """The value in this tick at the nearest station."""
        return gis.series_at(self._block, x, y)

    def _load(self, data: Readings, grid: Grid) -> None:
        known = ~np.isnan(data.values)
        reporting = known.any(axis=0)
        if not reporting.any():
            raise ValueError("it has no readings")
        self._times = data.times.astype("datetime64[us]")
        self._values, self._known = data.values[:, reporting], known[:, reporting]
        numbers = np.arange(len(self._times), dtype=np.int32)[:, None]
        self._held = np.maximum.accumulate(np.where(self._known, numbers, self._known.argmax(axis=0)), axis=0)
        places = np.zeros((1, 2)) if data.stations is None else data.stations[reporting]
        self._stations = np.arange(len(places))
        self._tree = SegmentTree(self._block, point_segments(places, self._stations), np.zeros(len(places)))

    def _enter(self, start: datetime, end: datetime) -> None:
        first, stop = self._times.searchsorted(np.array([start, end], "datetime64[us]"))
        current = self._tree.values
        current[:] = self._values[self._held[max(first - 1, 0)], self._stations]
        known = self._known[first:stop]
        counts = known.sum(axis=0)
        np.divide(self._values[first:stop].sum(axis=0, where=known), counts, out=current, where=counts > 0)
