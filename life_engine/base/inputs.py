"""Everything that a run needs besides its model, as arrays in the scenario's coordinates."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from life_engine.base.scenario import Clock, Grid

Rows = dict[str, NDArray[Any]]  # columns of equal length, by field name
DataKind = Literal["raster", "vector", "series", "network", "links"]  # what SHUTTLE can fill a layer of data with
InTime = Literal["hold", "linear", "zero"]  # what a time series gives where it has no reading
BLOCK_ROWS = 1 << 16


class AgentSource(Protocol):
    """The agents that a layer starts with, in blocks that any process can make on its own."""

    @property
    def count(self) -> int:
        """The number of agents."""

    def block(self, start: int, stop: int) -> Rows:
        """x, y and the given fields of the agents from `start`, a multiple of BLOCK_ROWS, to just before `stop`."""


@dataclass(frozen=True)
class AgentArrays:
    """An AgentSource for columns that are already in memory."""

    columns: Mapping[str, Any]

    @property
    def count(self) -> int:
        """The number of agents, which is the length of the column x."""
        return len(self.columns["x"])

    def block(self, start: int, stop: int) -> Rows:
        """All columns, from the row `start` to just before the row `stop`."""
        return {name: np.asarray(values[start:stop]) for name, values in self.columns.items()}


@dataclass(frozen=True)
class Features:
    """Shapely geometries, with one number each."""

    geometries: NDArray[np.object_]
    values: NDArray[np.float64]


@dataclass(frozen=True)
class Readings:
    """A time series: `values[time, station]`, NaN where a station has no reading.

    A reading is an instant. With `ends`, it is the mean of the period from its time to its end, or with `is_total` the
    amount in that period.
    """

    times: NDArray[np.datetime64]  # ascending
    values: NDArray[np.float64]
    stations: NDArray[np.float64] | None = None  # x and y of each; not needed for one
    in_time: InTime = "hold"  # for a tick in which a station has no reading
    in_space: Literal["nearest", "inverse_distance"] = "nearest"
    ends: NDArray[np.datetime64] | None = None  # one for each time, or for each time and station
    is_total: bool = False


@dataclass(frozen=True)
class GridStack:
    """A time series of rasters: `values[time, row, column]`, NaN for no data, on a grid that may be its own.

    `ends` and `is_total` mean the same as in `Readings`.
    """

    times: NDArray[np.datetime64]  # ascending
    values: NDArray[np.float64]
    grid: Grid
    in_time: InTime = "hold"
    ends: NDArray[np.datetime64] | None = None
    is_total: bool = False


@dataclass(frozen=True)
class Edges:
    """A network: Shapely lines, the numbers of each row's two nodes, or both. Lines alone join at their ends.

    Attributes:
        lines: The line of each row.
        tails: The node at which each row begins. Nodes are numbered from 0.
        heads: The node at which it ends.
        columns: The edges' published fields, as they are stored.
        directed: Whether a row leads only from its tail to its head: one answer for all rows, or one for each.
        node_ids: What the data calls each node, if that is not its number: whole numbers, or text as objects.
    """

    lines: NDArray[np.object_] | None = None
    tails: NDArray[np.int64] | None = None
    heads: NDArray[np.int64] | None = None
    columns: Mapping[str, Any] = field(default_factory=dict)
    directed: bool | NDArray[np.bool_] = False
    node_ids: NDArray[Any] | None = None


@runtime_checkable
class LinkSource(Protocol):
    """The links that a layer starts with, in blocks, so that no process need hold them all."""

    @property
    def count(self) -> int:
        """The number of links."""

    def blocks(self) -> Iterator[Links]:
        """All links, a part at a time and each part with the same fields. Every call must give the same."""


@dataclass(frozen=True)
class Links:
    """The links that a layer starts with, by the ids of their agents. Of several for one pair, the first counts."""

    tails: NDArray[np.integer]
    heads: NDArray[np.integer]
    columns: Mapping[str, Any] = field(default_factory=dict)  # the links' fields, as they are stored

    @property
    def count(self) -> int:
        """The number of links, with those that repeat a pair."""
        return len(self.tails)

    def part(self, which: NDArray[Any] | slice) -> Links:
        """The links that `which` picks, by their numbers or as a mask."""
        columns = {name: np.broadcast_to(values, self.count)[which] for name, values in self.columns.items()}
        return Links(self.tails[which], self.heads[which], columns)

    def blocks(self) -> Iterator[Links]:
        """The links in parts, as a `LinkSource` gives them."""
        return (self.part(slice(start, start + BLOCK_ROWS)) for start in range(0, self.count, BLOCK_ROWS))


LayerData = NDArray[np.float64] | Features | Readings | GridStack | Edges | LinkSource


@dataclass(frozen=True)
class LayerOutput:
    """How often a layer's agents are stored, and which fields. The last tick is always stored."""

    every: int | None = None  # None: as often as the row budget allows; 0: only the last tick
    fields: tuple[str, ...] | None = None


@dataclass(frozen=True)
class Inputs:
    """Everything that a run needs besides its model.

    Attributes:
        grid: The scenario's bounds and cells.
        clock: The scenario's time.
        seed: The number from which all random draws derive.
        crs: The coordinate reference system, if the scenario has one.
        mask: Whether each cell lies inside the boundary, north row first. None if there is no boundary.
        parameters: The values of the model's parameters, by name.
        agents: The agents that each layer starts with.
        data: The data of each data layer. An array is a raster.
        output: What is stored of each layer or raster. One that is not listed gets the defaults.
        fingerprint: Identifies the code and data behind all this. A resumed run must have the same.
        compilation: The hash of the compiled data, if it comes from DEIMOS.
        warnings: Doubts about the mapping, as pairs of a setting and a message. They are stored with the results.
        polygons: For each layer of PolygonAgents, the Shapely polygon of each agent that it starts with.
    """

    grid: Grid
    clock: Clock
    seed: int = 0
    crs: str | None = None
    mask: NDArray[np.bool_] | None = None
    parameters: Mapping[str, Any] = field(default_factory=dict)
    agents: Mapping[str, AgentSource] = field(default_factory=dict)
    data: Mapping[str, LayerData] = field(default_factory=dict)
    output: Mapping[str, LayerOutput] = field(default_factory=dict)
    fingerprint: str = ""
    compilation: str = ""
    warnings: tuple[tuple[str, str], ...] = ()
    polygons: Mapping[str, NDArray[np.object_]] = field(default_factory=dict)
