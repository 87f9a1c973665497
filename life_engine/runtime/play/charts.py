"""Keeps the indicators that a play charts, and gives them for a frame."""

from __future__ import annotations

from array import array
from collections.abc import Collection, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from life_engine.base.indicators import Histogram, IndicatorValue
from life_engine.base.schema import ModelSchema
from life_engine.runtime.play.records import Bins, PlayChart, PlayCourse
from life_engine.runtime.play.shading import packed

_STRETCHES = 200  # of a long course, each of which keeps two points


def charts_of(
    schema: ModelSchema, wanted: Sequence[PlayChart] | None, allowed: Collection[str] | None
) -> list[PlayChart]:
    """The `wanted` charts with their titles and units, or with None one for each indicator in `schema`.

    Only numbers and histograms are charted, and only those that are `allowed`, unless that is None.
    """
    known = {
        each.name: each
        for each in schema.indicators
        if each.result in (int, float, Histogram) and (allowed is None or each.name in allowed)
    }
    charts = []
    for chart in [PlayChart(title="", indicators=[name]) for name in known] if wanted is None else wanted:
        if shown := [known[name] for name in chart.indicators if name in known]:
            named = (each.description.partition("\n")[0] or each.name.replace("_", " ").capitalize() for each in shown)
            units = {each.unit for each in shown}
            unit = chart.unit or (units.pop() if len(units) == 1 else "")
            charts.append(
                PlayChart(title=chart.title or ", ".join(named), unit=unit, indicators=[e.name for e in shown])
            )
    return charts


def thinned(points: NDArray[np.float64]) -> NDArray[np.float64]:
    """The `points`, each a tick and a value, or if there are many, the lowest and the highest of each stretch."""
    if len(points) <= 2 * _STRETCHES:
        return points
    length = 1 << (len(points) // _STRETCHES).bit_length()  # a power of two, so that the stretches seldom move
    whole = len(points) // length * length
    stretches, first = points[:whole, 1].reshape(-1, length), np.arange(0, whole, length)
    rest = points[whole - 1 :, 1]
    ends = [0, whole - 1 + rest.argmin(), whole - 1 + rest.argmax(), len(points) - 1]
    return points.take(np.unique(np.concatenate([first + stretches.argmin(1), first + stretches.argmax(1), ends])), 0)


class Courses:
    """The values of some indicators since a set-up."""

    def __init__(self, charts: Sequence[PlayChart]) -> None:
        """Prepare to keep the indicators of `charts`."""
        self._names = {name for chart in charts for name in chart.indicators}
        self._points: dict[str, array[float]] = {}
        self._histograms: dict[str, Histogram] = {}
        self._ticks = 0

    def follow(self, rows: Sequence[Mapping[str, IndicatorValue]]) -> None:
        """Take in what is new among the `rows`, which hold the indicators of each tick from 0."""
        for tick in range(self._ticks, len(rows)):
            for name in self._names & rows[tick].keys():
                if isinstance(value := rows[tick][name], Histogram):
                    self._histograms[name] = value
                elif isinstance(value, int | float):
                    self._points.setdefault(name, array("d")).extend((tick, value))
        self._ticks = len(rows)

    def lines(self) -> dict[str, PlayCourse]:
        """The course of each number."""
        return {
            name: PlayCourse(now=points[-1], points=packed(thinned(np.array(points).reshape(-1, 2))))
            for name, points in self._points.items()
        }

    def histograms(self) -> dict[str, Bins]:
        """The latest of each histogram."""
        return {name: Bins(edges=list(each.edges), counts=list(each.counts)) for name, each in self._histograms.items()}
