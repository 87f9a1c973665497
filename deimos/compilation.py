"""A compilation: datasets in a scenario's CRS and grid, stored once and never changed. Reading one needs no GDAL."""

from __future__ import annotations

import json
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel

from deimos.description import ColumnFacts, OwnNodes, Period
from deimos.findings import Finding as Finding
from deimos.findings import Report
from deimos.options import ReadOptions
from deimos.scenario import Scenario
from life_engine.base.errors import UserError, did_you_mean
from life_engine.base.inputs import GridStack
from life_engine.base.scenario import Grid

if TYPE_CHECKING:
    import pyarrow as pa

FORMAT = 3
FIRST_FORMAT = 2  # of the first release, whose readers misread some data. Only runs that were made with it use it
MANIFEST = "compilation.json"
MASK = "mask.npy"
Kind = Literal["raster", "stack", "table"]


class Footprint(Report):
    """Where and when a dataset has data."""

    outline: list[tuple[float, float]] = []  # around it, in the scenario's CRS
    covered: float | None = None  # the share of the scenario's cells with data, or of the rows that lie inside
    period: Period | None = None
    gaps: list[Period] = []  # the longest, within the scenario's period


class Invalid(UserError):
    """Datasets that do not fit their scenario. The message has a line for each error.

    `findings` holds all errors and warnings, and `footprints` says where and when each dataset has data.
    """

    def __init__(self, findings: list[Finding], footprints: dict[str, Footprint]) -> None:
        errors = [each for each in findings if each.severity == "error"]
        super().__init__("\n".join(f"{each.place}: {each.message}" for each in errors))
        self.findings, self.footprints = findings, footprints


class CompiledDataset(BaseModel):
    """The manifest's entry for one dataset: where it came from, how it was read, and what is stored."""

    stem: str  # its files' name, without endings
    kind: Kind
    source: str  # the original's name
    source_hash: str
    source_crs: str | None = None
    options: ReadOptions
    unit: str | None = None
    columns: list[ColumnFacts] = []  # of the original
    rows: int | None = None
    geometry_types: list[str] = []
    grid: Grid | None = None  # of a stack
    is_dated: bool = False  # a table's times name days, months or years
    beyond: int = 0  # the scenario's cells that lie outside a raster's rectangle, and are not filled
    own_nodes: OwnNodes | None = None

    @property
    def has_polygons(self) -> bool:
        """Whether any geometry of the original is a polygon or a multipolygon."""
        return any("Polygon" in kind for kind in self.geometry_types)


class Manifest(BaseModel):
    """The contents of a compilation. Its hashes, options and library versions record where all of it came from."""

    format: int = FORMAT
    hash: str
    libraries: dict[str, str] = {}  # versions
    scenario: Scenario
    grid: Grid
    datasets: dict[str, CompiledDataset]
    findings: list[Finding]
    footprints: dict[str, Footprint] = {}


@dataclass(frozen=True)
class CompiledTable:
    """The rows of a compiled table. `source` is the original's file name, and `attributes` has the user's columns.

    `places` has `row`, the number in the original, and where they apply `x`, `y`, `wkb` and `time`. A point's `wkb` is
    null. The x and y of any other shape are a point on it. `share` is how much of a shape lies within the boundary,
    `part` is that piece if it is not the whole, and `time_end` is where a reading's period ends.
    """

    source: str
    attributes: pa.Table
    places: pa.Table

    def shapes(self) -> NDArray[np.object_]:
        """Each row's Shapely geometry, in the scenario's CRS. Raises UserError if the table has no positions."""
        import shapely

        from life_engine.base.arrays import missing_of, values_of

        if "x" not in self.places.column_names:
            raise UserError(f"{self.source} has no positions. Name its x and y columns.")
        shapes: NDArray[np.object_] = shapely.from_wkb(np.array(self.places["wkb"].to_pylist(), object))
        is_point = missing_of(self.places["wkb"])
        shapes[is_point] = shapely.points(*(values_of(self.places[name])[is_point] for name in "xy"))
        return shapes

    def where(self, kept: NDArray[np.bool_]) -> CompiledTable:
        """A table of the rows for which `kept` is true."""
        from life_engine.base.arrays import arrow_of

        mask = arrow_of(kept)
        attributes = self.attributes.filter(mask) if self.attributes.num_columns else self.attributes
        return CompiledTable(self.source, attributes, self.places.filter(mask))


@dataclass(frozen=True)
class Polygons:
    """A dataset's polygons, with a row of attributes for each."""

    shapes: NDArray[np.object_]  # Shapely's, in the scenario's CRS
    attributes: pa.Table


class Compilation:
    """Reads the compilation stored in `folder`. Raises UserError if a later version of MARS wrote it.

    A method that takes a dataset's `name` raises UserError if it does not exist or is of another kind.
    """

    def __init__(self, folder: Path) -> None:
        stored = json.loads((folder / MANIFEST).read_bytes())
        if stored["format"] > FORMAT:
            raise UserError(f"This compilation has format {stored['format']}; this MARS reads {FORMAT}. Upgrade it.")
        self.folder = folder
        self.manifest = Manifest.model_validate(stored)

    @property
    def is_of_first_format(self) -> bool:
        """Whether it is an old run's. SHUTTLE then maps it as it did for that run, so that the run can be repeated."""
        return self.manifest.format <= FIRST_FORMAT

    def mask(self) -> NDArray[np.bool_] | None:
        """Which of the scenario's cells lie within its boundary, north row first. None if it has only bounds."""
        return np.load(self.folder / MASK, mmap_mode="r") if (self.folder / MASK).exists() else None

    def dataset(self, name: str, *kinds: Kind) -> CompiledDataset:
        """The manifest's entry for a dataset. If `kinds` are given, it must be of one of them."""
        datasets = self.manifest.datasets
        if name not in datasets:
            raise UserError(f'There is no dataset "{name}".{did_you_mean(name, datasets)}')
        if kinds and datasets[name].kind not in kinds:
            raise UserError(f'The dataset "{name}" is a {datasets[name].kind}, but a {kinds[0]} is needed here.')
        return datasets[name]

    def raster(self, name: str) -> NDArray[np.float64]:
        """A raster's values on the scenario's grid, north row first, with NaN for no data.

        The array is read-only and memory-mapped, so that the processes of one host share it.
        """
        cells: NDArray[np.float64] = np.load(self.folder / f"{self.dataset(name, 'raster').stem}.npy", mmap_mode="r")
        return cells

    def stack(self, name: str) -> GridStack:
        """A stack's grids and times, memory-mapped. Its cells may be larger than the scenario's, and of 32 bits."""
        dataset = self.dataset(name, "stack")
        times, cells = (np.load(self.folder / f"{dataset.stem}{part}.npy", mmap_mode="r") for part in (".times", ""))
        ends, options = self.folder / f"{dataset.stem}.ends.npy", dataset.options
        series = options.series_of()
        periods = {"ends": np.load(ends), "is_total": series in ("total", "running_total")} if ends.exists() else {}
        return GridStack(times, cells, dataset.grid or self.manifest.grid, options.fill_for(series), **periods)

    def table(self, name: str) -> CompiledTable:
        """A table's rows, memory-mapped."""
        from deimos.stored_rows import map_rows

        dataset = self.dataset(name, "table")
        return CompiledTable(dataset.source, *map_rows(self.folder / dataset.stem))

    def polygons(self, name: str) -> Polygons:
        """The rows of a table that are polygons. Raises UserError if the original had none."""
        import shapely

        if not self.dataset(name, "table").has_polygons:
            raise UserError(f'The dataset "{name}" has no polygons.')
        table = self.table(name)
        shapes = table.shapes()
        is_area = shapely.get_dimensions(shapes) == 2
        return Polygons(shapes[is_area], table.where(is_area).attributes)
