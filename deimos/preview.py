"""A dataset at a glance: a small map, a chart of its values over time, and its pieces as a network."""

from __future__ import annotations

import base64
import io
import math
from datetime import datetime
from pathlib import Path

import numpy as np
import pyarrow as pa
import shapely
from PIL import Image
from pyproj import CRS

from deimos.content import Floats, Raster, Times
from deimos.findings import Report
from deimos.importing import ImportedTable, imported
from deimos.names import column_name
from deimos.networks.drawing import NetworkPreview, preview_network
from deimos.networks.remedies import MOST_VERTICES, Linework, measures
from deimos.networks.stored import stored_network
from deimos.projection import crs_name, parse_crs, project, project_bounds, project_shapes
from deimos.sampling import resampler
from deimos.scenario import Bounds
from deimos.sources import Source
from deimos.stored_rows import map_rows
from life_engine.base.arrays import arrow_of, floats_of, missing_of, values_of
from life_engine.base.scenario import Grid

Point = tuple[float, float]
_PIXELS = 512
_MOST_FEATURES = 10_000
_MOST_TIMES = 1000
_MOST_FRAMES = 150
_MOST_SERIES = 12
_RAMP = np.array([(38, 52, 110), (32, 128, 141), (104, 189, 104), (250, 232, 90)])  # from low to high


class MapPreview(Report):
    """A small map of a dataset: an image of a raster, or a table's simplified shapes, sampled if there are many."""

    crs: str | None
    bounds: Bounds
    image: str | None = None  # a PNG as a data URL, north up, which fills the bounds
    low: float | None = None
    high: float | None = None
    points: list[Point] = []
    lines: list[list[Point]] = []
    polygons: list[list[Point]] = []  # rings
    shown: int = 0  # features
    total: int = 0


class SeriesPreview(Report):
    """Means over the stations or cells, and over neighbouring times where there are many."""

    times: list[datetime]
    values: dict[str, list[float | None]]


class Preview(Report):
    """A dataset's map and chart. The map is null if it has no positions, and the series if it has no times."""

    map: MapPreview | None = None
    series: SeriesPreview | None = None
    network: NetworkPreview | None = None  # if it has its own nodes, or only lines


def preview_of(source: Source, store: Path, crs: str | None = None) -> Preview:
    """Draw `source`, which is imported into `store` if needed. Raises UserError if it cannot be read.

    The map is in `crs` if that is given and the dataset has a CRS. Otherwise it is in the dataset's own coordinates.
    """
    with imported(source, store) as content:
        target = parse_crs(crs) if crs and content.crs else content.crs
        if isinstance(content, Raster):
            return Preview(map=_raster_map(content, target), series=_stack_series(content))
        attributes, places = map_rows(content.stem)
        series = _table_series(content, attributes) if content.description.period else None
        drawn = _table_map(content, places, target) if content.description.bounds else None
        return Preview(map=drawn, series=series, network=_network(content, target))


def _network(table: ImportedTable, crs: CRS | None) -> NetworkPreview | None:
    described = table.description
    if (found := stored_network(table.stem, described)) is None:
        return None
    pieces, lines = found
    preview = preview_network(pieces, None if lines is None else project_shapes(lines, table.crs, crs))
    may_join = described.own_nodes is None and pieces.facts.pieces > 1
    if may_join and lines is not None and shapely.get_num_coordinates(lines).sum() <= MOST_VERTICES:
        metric = described.suggested_crs if table.crs and table.crs.is_geographic else described.crs
        lines = project_shapes(lines, table.crs, parse_crs(metric) if metric else None)
        work = Linework(lines, np.zeros(len(lines), bool), *measures(described.crs, metric))
        trial = work.tried("vertices", 0.0) if np.isfinite(shapely.bounds(lines)).all() else None
        preview.at_vertices = trial.facts if trial and trial.facts.pieces < pieces.facts.pieces else None
    return preview


def _raster_map(raster: Raster, crs: CRS | None) -> MapPreview | None:
    if (bounds := project_bounds(raster.bounds, raster.crs, crs)) is None or bounds[0] == bounds[2]:
        return None
    grid = Grid(*bounds, max(bounds[2] - bounds[0], bounds[3] - bounds[1]) / _PIXELS)
    cells = resampler(raster, grid, crs, "nearest")(raster.frames[:1])[0].astype(np.float64)
    known = ~np.isnan(cells)
    low, high = (float(cells[known].min()), float(cells[known].max())) if known.any() else (0.0, 0.0)
    level = np.nan_to_num((cells / 2 - low / 2) / (high / 2 - low / 2 or 1)) * (len(_RAMP) - 1)
    channels = [np.interp(level, range(len(_RAMP)), colour) for colour in _RAMP.T]
    Image.fromarray(np.dstack([*channels, known * 255]).astype(np.uint8)).save(png := io.BytesIO(), "PNG")
    image = f"data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}"
    return MapPreview(crs=crs_name(crs), bounds=bounds, image=image, low=low, high=high)


def _table_map(table: ImportedTable, places: pa.Table, crs: CRS | None) -> MapPreview | None:
    assert table.description.bounds
    if (bounds := project_bounds(table.description.bounds, table.crs, crs)) is None:
        return None
    total = places.num_rows
    if total > _MOST_FEATURES:  # at random, since every nth row of a sorted file draws stripes
        chosen = np.random.default_rng(0).choice(total, _MOST_FEATURES, replace=False)
        places = places.filter(arrow_of(np.isin(np.arange(total), chosen, kind="table")))
    points = np.column_stack(project(values_of(places["x"]), values_of(places["y"]), table.crs, crs))
    with np.errstate(invalid="ignore"):
        shapes = shapely.from_wkb(places["wkb"].drop_null().to_pylist())
        shapes = project_shapes(
            shapes, table.crs, crs, max(np.ptp(np.reshape(table.description.bounds, (2, 2)), axis=0)) / 64
        )
        shapes = shapes[np.isfinite(shapely.bounds(shapes)).all(axis=1)]
    tolerance = max(bounds[2] - bounds[0], bounds[3] - bounds[1]) / (2 * _PIXELS)
    parts = shapely.simplify(shapely.get_parts(shapely.get_parts(shapes)), tolerance)
    dimensions = shapely.get_dimensions(parts)
    points = np.concatenate([points[np.isfinite(points).all(axis=1)], shapely.get_coordinates(parts[dimensions == 0])])
    return MapPreview(
        crs=crs_name(crs),
        bounds=bounds,
        points=np.unique(points, axis=0).tolist(),
        lines=[shapely.get_coordinates(line).tolist() for line in parts[dimensions == 1]],
        polygons=[shapely.get_coordinates(ring).tolist() for ring in shapely.get_rings(parts[dimensions == 2])],
        shown=places.num_rows,
        total=total,
    )


def _series(times: Times, columns: dict[str, Floats]) -> SeriesPreview:
    distinct, which = np.unique(times.astype("datetime64[ms]"), return_inverse=True)
    step = math.ceil(len(distinct) / _MOST_TIMES)
    values: dict[str, list[float | None]] = {}
    for name, column in columns.items():
        sums, counts = (np.bincount(which // step, weights) for weights in (np.nan_to_num(column), ~np.isnan(column)))
        values[name] = [float(total / count) if count else None for total, count in zip(sums, counts, strict=True)]
    return SeriesPreview(times=distinct[::step].tolist(), values=values)


def _table_series(table: ImportedTable, attributes: pa.Table) -> SeriesPreview:
    options, fields = table.options, attributes.column_names
    time, *others = (
        column_name(each, fields, table.name) for each in (*options.time_columns, options.x, options.y) if each
    )
    names = [
        c.name for c in table.description.columns or () if c.type in ("integer", "number") and c.name not in others
    ]
    known = ~missing_of(attributes[time])
    columns = {name: floats_of(attributes[name])[known] for name in names[:_MOST_SERIES]}
    return _series(values_of(attributes[time])[known], columns)


def _stack_series(raster: Raster) -> SeriesPreview | None:
    if raster.timeline is None:
        return None
    chosen = np.flatnonzero(np.diff(raster.frames, prepend=-1))
    chosen = chosen[:: math.ceil(len(chosen) / _MOST_FRAMES)]
    frames, (totals, counts) = np.array(raster.frames)[chosen].tolist(), np.zeros((2, len(chosen)))
    for rows in raster.strips():
        sums = [
            (np.nansum(each, (1, 2), np.float64), (each == each).sum((1, 2))) for each in raster.blocks(frames, rows)
        ]
        totals, counts = np.add((totals, counts), np.concatenate(sums, axis=1))
    return _series(raster.timeline.times[chosen], {"mean": totals / np.where(counts, counts, np.nan)})
