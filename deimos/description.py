"""What DEIMOS sees in a file, as `mars inspect` and the Websuite show it."""

from __future__ import annotations

import math
from datetime import date, datetime, time
from typing import Literal, Self

from pydantic import JsonValue, model_validator

from deimos.findings import Finding, Report
from deimos.options import SeriesKind
from deimos.scenario import Bounds

Cell = bool | int | float | str | None
ColumnType = Literal["integer", "number", "boolean", "time", "text"]
Period = tuple[datetime, datetime]
PREVIEW_ROWS = 20


class ColumnFacts(Report):
    """A column's type, its number of empty cells, and for numbers and times the least and greatest value."""

    name: str
    type: ColumnType
    missing: int = 0
    min: Cell = None
    max: Cell = None
    unit: str | None = None


class OwnGrid(Report):
    """The settings of a scenario whose cells are those of a raster, or as large as those if it must be projected."""

    crs: str | None
    cell_size: float
    origin: tuple[float, float] | None = None


class OwnNodes(Report):
    """The columns in which a file of edges, such as OpenStreetMap's or GraphML, names their nodes."""

    tail: str
    head: str
    directed: bool | str  # for all edges, or the column that says it for each


class NetworkFacts(Report):
    """How a network hangs together. An edge that leads both ways counts once."""

    nodes: int
    edges: int
    one_way: int  # edges
    pieces: int  # whatever the directions
    dead_ends: int  # nodes at which a single street ends
    largest: int  # the nodes of the largest part in which each can be reached from every other
    cut_off: int  # nodes in the same piece as that part, which one-way edges keep out of it


class Description(Report):
    """What a file holds, before any scenario is applied. Fields that do not apply to its kind are null."""

    kind: Literal["raster", "vector", "table", "collection"]
    crs: str | None
    bounds: Bounds | None
    findings: list[Finding]
    warnings: list[str] = []  # the findings' messages
    lonlat_bounds: Bounds | None = None
    suggested_crs: str | None = None  # one in metres, for a scenario in this area
    own_grid: OwnGrid | None = None  # for a scenario that has this raster as its boundary
    stated_options: dict[str, JsonValue] = {}  # which the file gives itself, such as its column of times
    period: Period | None = None
    series: SeriesKind | None = None  # what a stack's values are, if the file says so
    width: int | None = None
    height: int | None = None
    cell_size: tuple[float, float] | None = None
    bands: int | None = None
    frames: int | None = None  # the grids of a stack; the statistics are over all of them
    unit: str | None = None
    valid_cells: int | None = None
    min: float | None = None
    max: float | None = None
    mean: float | None = None
    rows: int | None = None
    fields: list[str] | None = None
    columns: list[ColumnFacts] | None = None
    geometry_types: dict[str, int] | None = None
    null_geometries: int | None = None
    invalid_geometries: int | None = None
    preview: list[dict[str, Cell]] | None = None
    own_nodes: OwnNodes | None = None
    network: NetworkFacts | None = None  # by its own nodes, or else with its lines joined at their ends
    layers: dict[str, Description] | None = None

    @property
    def has_only_lines(self) -> bool:
        """Whether it has geometries, and all of them are lines."""
        kinds = [kind for kind, count in (self.geometry_types or {}).items() if count]
        return bool(kinds) and all(kind.endswith("LineString") for kind in kinds)

    @model_validator(mode="after")
    def _list_warnings(self) -> Self:
        self.warnings = [finding.message for finding in self.findings]
        return self


def as_cell(value: object) -> Cell:
    """`value` in a form that JSON can hold. Times become ISO text, and NaN and infinity become None."""
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value if isinstance(value, Cell) else str(value)
