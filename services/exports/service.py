"""Exports the part of a run's results that a caller selects by layer, field, time and area."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime
from typing import Annotated, Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray
from pydantic import Field

from deimos.records import Record
from deimos.scenario import Scenario
from life_engine.base.errors import UserError, did_you_mean
from life_engine.results.graphml import graphml_blocks
from life_engine.results.link_reader import LinkReader
from life_engine.results.reader import Results
from life_engine.results.streaming import Box, agent_batches, agent_rows, schema_of
from services.accounts import audit
from services.downloads.formats import Export, Rows, export, export_blocks, export_through_file
from services.downloads.names import of_run, with_ticks
from services.exports.geotiff import Cells, Statistic, aggregate_by_cell, write_geotiff
from services.files import Files
from services.platform import Caller
from services.projects import access
from services.results.indicators import extent_of
from services.results.service import results_of
from services.tables.runs import SimulationRun
from services.views import Search

Tick = Annotated[int, Field(ge=0, lt=2**53)]
_ALWAYS = ["tick", "time", "id", "x", "y"]


class Selection(Record):
    """The part of a run's results to export, and its format. Ranges include both ends.

    With no tick or time, it is a layer's latest stored tick, or all ticks of the indicators.
    """

    format: Literal["csv", "parquet", "gpkg", "geotiff", "graphml"] = "csv"
    layer: Search | None = Field(None, description="Agents, links, a raster or a grid. Left out: the indicators.")
    fields: list[Search] = Field([], max_length=1000, description="Left out: all, or in a GeoTIFF the agents a cell")
    tick: Tick | None = Field(None, description="One stored tick")
    first_tick: Tick | None = None
    last_tick: Tick | None = None
    start: datetime | None = Field(None, description="In simulated time")
    end: datetime | None = None
    bounds: Search | None = Field(None, description="xmin,ymin,xmax,ymax in the scenario's CRS")
    cell_size: float | None = Field(None, ge=1e-9, le=1e9, description="Of a GeoTIFF. Left out: the scenario's.")
    statistic: Statistic = Field("mean", description="Of a field over the agents in a GeoTIFF's cell")

    @property
    def area(self) -> Box | None:
        """`bounds` as four numbers, or None if they are left out. Raises UserError if they are not a box."""
        if not self.bounds:
            return None
        try:
            west, south, east, north = map(float, self.bounds.split(","))
        except ValueError:
            raise UserError("bounds: give four numbers, as xmin,ymin,xmax,ymax.") from None
        if not (west <= east and south <= north and math.isfinite(east - west + north - south)):
            raise UserError("bounds: give finite numbers, each minimum before its maximum: xmin,ymin,xmax,ymax.")
        return west, south, east, north

    @property
    def has_time(self) -> bool:
        """Whether any tick or time is given."""
        return any(each is not None for each in (self.tick, self.first_tick, self.last_tick, self.start, self.end))

    def during(self, ticks: list[int], scenario: Scenario) -> list[int]:
        """Those of `ticks` that are selected, by the clock of `scenario`. Raises UserError if there are none."""
        start, end, clock = _naive(self.start), _naive(self.end), scenario.clock
        chosen = [
            tick
            for tick in ticks
            if self.tick in (None, tick)
            and (self.first_tick or 0) <= tick <= (tick if self.last_tick is None else self.last_tick)
            and (start is None or start <= clock.time(tick))
            and (end is None or clock.time(tick) <= end)
        ]
        if not chosen:
            span = " to ".join(f"tick {tick} ({clock.time(tick)})" for tick in ticks[:1] + ticks[-1:])
            raise UserError(f"Nothing was stored in that time. {f'Choose from {span}' if span else 'Try later'}.")
        return chosen


def _naive(time: datetime | None) -> datetime | None:
    try:
        return time.astimezone(UTC).replace(tzinfo=None) if time and time.tzinfo else time
    except OverflowError:
        raise UserError(f"The time {time} is out of range. Leave out its zone.") from None


def export_run(caller: Caller, run_id: str, selection: Selection) -> Export:
    """Export `selection` of the run `run_id`, which `caller` must be allowed to see. Commits an audit record."""
    run, results = access.one(caller, SimulationRun, run_id), results_of(caller, run_id)
    caller.session.commit()  # a large file takes a while, and needs no connection
    made = export_results(caller.platform.files, results, Scenario.model_validate(run.recipe["scenario"]), selection)
    audit.record(caller, "results.export", run, f"{made.name}.{made.suffix}")
    made = replace(made, name=of_run(caller, run_id, made.name))
    caller.session.commit()
    return made


def export_results(files: Files, results: Results, scenario: Scenario, selection: Selection) -> Export:
    """Export a raster, a layer's agents or links, or the indicators. It checks no rights and needs no database.

    Args:
        files: Gives scratch folders.
        results: The run's results.
        scenario: The run's scenario, for its clock and its cell size.
        selection: What to export, and in which format.

    Raises:
        UserError: The selection is not stored, or does not fit the format.
    """
    if selection.layer and results.has_links(selection.layer):
        return _links(files, LinkReader(results, selection.layer), scenario, selection)
    if selection.format == "graphml":
        names = ", ".join(each.name for each in results.manifest.links)
        raise UserError(
            f"GraphML holds a layer of links. {f'Choose one of: {names}' if names else 'This run has none'}."
        )
    rasters = [raster.name for raster in results.manifest.rasters]
    if (name := selection.layer or next(iter(selection.fields), "")) in rasters:
        return _raster(files, results, scenario, selection, name)
    layers = [layer.name for layer in results.manifest.layers]
    if selection.layer and name not in layers and any(e.name == name and e.grid for e in results.manifest.indicators):
        if selection.format != "geotiff" or selection.cell_size or {*selection.fields} - {name}:
            raise UserError(f'"{name}" is a grid. Export it alone, as a GeoTIFF, with its own cells.')
        return _indicators(files, results, scenario, selection.model_copy(update={"fields": [name]}))
    if selection.layer:
        return _agents(files, results, scenario, selection, selection.layer)
    return _indicators(files, results, scenario, selection)


def _links(files: Files, links: LinkReader, scenario: Scenario, selection: Selection) -> Export:
    name = links.stored.name
    if selection.format in ("gpkg", "geotiff"):
        raise UserError(f'"{name}" is a layer of links. Export it as CSV, Parquet or GraphML.')
    if selection.area:
        raise UserError("bounds: links are exported whole. Leave them out.")
    if selection.format == "graphml":
        latest = links.tick_with_agents(selection.tick)
        ticks = selection.during(links.ticks_with_agents(), scenario) if selection.has_time else [latest]
        if len(ticks) > 1:
            raise UserError(f"GraphML holds one tick, and {len(ticks):,} are chosen. Choose one, or CSV or Parquet.")
        blocks = graphml_blocks(links, ticks[0], selection.fields, files.scratch_root())
        return export_blocks(with_ticks(name, ticks), "graphml", blocks)
    latest = links.stored_tick(selection.tick)
    ticks = selection.during(links.ticks, scenario) if selection.has_time else [latest]
    return export(files, Rows(with_ticks(name, ticks), links.rows(ticks, selection.fields)), selection.format)


def _raster(files: Files, results: Results, scenario: Scenario, selection: Selection, name: str) -> Export:
    raster, (west, _, _, north) = results.raster(name), results.manifest.bounds
    if (
        selection.format != "geotiff"
        or selection.cell_size not in (None, raster.cell_size)
        or {*selection.fields} - {name}
    ):
        raise UserError(f'"{name}" is a raster. Export it alone, as a GeoTIFF, with the scenario\'s cells.')
    stored = results.manifest.stored_ticks(raster)
    ticks = selection.during(stored, scenario) if selection.has_time or not stored else stored[-1:]
    whole = Cells(west, north, raster.cell_size, raster.cell_size, raster.width, raster.height)
    cells, window = whole.window(selection.area)
    names, bands = [f"{name}, tick {tick}" for tick in ticks], (results.cells(name, tick)[window] for tick in ticks)
    return export_through_file(
        files, with_ticks(name, ticks), "tif", lambda to: write_geotiff(to, cells, results.manifest.crs, names, bands)
    )


def _chosen(wanted: list[str], known: list[str], owner: str) -> list[str]:
    for name in wanted:
        if name not in known:
            raise UserError(f'{owner} "{name}".{did_you_mean(name, known)}')
    return list(dict.fromkeys(wanted))


def _agents(files: Files, results: Results, scenario: Scenario, selection: Selection, layer: str) -> Export:
    latest, area, crs = results.stored_tick(layer, selection.tick), selection.area, results.manifest.crs
    stored = results.manifest.stored_ticks(results.layer(layer))
    ticks = selection.during(stored, scenario) if selection.has_time else [latest]
    whole = schema_of(results, layer, ticks[0])
    fields = _chosen(selection.fields, whole.names, f'The layer "{layer}" has no stored field')
    if selection.format != "geotiff":
        assert selection.format != "graphml"
        columns = list(dict.fromkeys([*_ALWAYS, *(fields or whole.names)]))
        batches = agent_rows(results, layer, ticks, columns, area, files.scratch_root())
        rows = Rows(layer, batches, crs, results.polygons(layer))
        return replace(export(files, rows, selection.format), name=with_ticks(layer, ticks))

    for name in fields:
        if not _is_number(whole.field(name).type):
            raise UserError(f'The field "{name}" is not a number, so it cannot fill a GeoTIFF. Choose another.')
    cells = _grid(results.manifest.bounds, selection.cell_size or scenario.cell_size, area)
    plan = list(itertools.product(ticks, fields or [""]))
    names = [f"{f'{selection.statistic} of {field}' if field else 'agents'}, tick {tick}" for tick, field in plan]

    def band(tick: int, field: str) -> NDArray[np.float64]:
        found = agent_batches(results, layer, tick, list({"id", "x", "y", field} - {""}), area, files.scratch_root())
        return aggregate_by_cell(found, cells, field or None, selection.statistic)

    return export_through_file(
        files,
        with_ticks(layer, ticks),
        "tif",
        lambda to: write_geotiff(to, cells, crs, names, itertools.starmap(band, plan)),
    )


def _is_number(kind: pa.DataType) -> bool:
    return bool(pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_boolean(kind))


def _grid(bounds: Box, size: float, area: Box | None) -> Cells:
    """The cells that cover the area. They are among those of the whole scenario, so that exports line up."""
    if area:
        across, down = (math.ceil(round((bounds[axis + 2] - bounds[axis]) / size, 6)) or 1 for axis in (0, 1))
        inner, _ = Cells(bounds[0], bounds[3], size, size, across, down).window(area)
        bounds = inner.west, inner.north - inner.height * size, inner.west + inner.width * size, inner.north
    return Cells.over(bounds, size)


def _indicators(files: Files, results: Results, scenario: Scenario, selection: Selection) -> Export:
    table = results.indicators()
    known = [indicator.name for indicator in results.manifest.indicators]
    fields = _chosen(selection.fields, known, "The results have no indicator")
    if selection.has_time:
        ticks = selection.during(table["tick"].to_pylist(), scenario)
        table = table.filter(pc.field("tick").isin(ticks))
    if selection.format == "geotiff":
        return _grid_indicator(files, results, table, fields, selection)
    if selection.area:
        raise UserError("bounds: an indicator describes the whole scenario. Leave them out, or choose a layer.")
    usual = [name for name in known if selection.format == "parquet" or _is_number(table.schema.field(name).type)]
    rows = Rows("indicators", table.select(["tick", "time", *(fields or usual)]).to_reader())
    assert selection.format != "graphml"
    ends = [table["tick"][place].as_py() for place in (0, -1) if table.num_rows]
    return replace(export(files, rows, selection.format), name=with_ticks(rows.name, ends))


def _is_grid(kind: pa.DataType) -> bool:
    return bool(pa.types.is_struct(kind) and kind.get_field_index("width") >= 0)


def _grid_indicator(files: Files, results: Results, table: pa.Table, fields: list[str], selection: Selection) -> Export:
    grids = [field.name for field in table.schema if _is_grid(field.type)]
    if len(fields) != 1 or fields[0] not in grids:
        choice = f", or name one of these indicators as the field: {', '.join(grids)}" if grids else ""
        raise UserError(f"A GeoTIFF needs spatial data. Choose a layer{choice}.")
    (name,) = fields
    table = table.filter(pc.field(name).is_valid())
    if not table.num_rows:
        raise UserError(f'The indicator "{name}" was not due in that time. Choose a longer one.')
    if selection.layer and not selection.has_time:
        table = table.slice(table.num_rows - 1)
    width, height = (table[name][0][side].as_py() for side in ("width", "height"))
    west, south, east, north = extent_of(results, name, (height, width))
    whole = Cells(west, north, (east - west) / width, (north - south) / height, width, height)
    cells, window = whole.window(selection.area)
    ticks = table["tick"].to_pylist()
    names = [f"{name}, tick {tick}" for tick in ticks]

    def bands() -> Iterator[NDArray[np.float64]]:
        for grid in table[name]:
            yield grid["values"].values.to_numpy(zero_copy_only=False).astype(float).reshape(height, width)[window]

    return export_through_file(
        files, with_ticks(name, ticks), "tif", lambda to: write_geotiff(to, cells, results.manifest.crs, names, bands())
    )
