"""Brings each dataset into a scenario's CRS, area and period, and notes what that changed."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import shapely
from numpy.typing import NDArray

from deimos.boundary import Area, project_shapes
from deimos.compilation import MANIFEST, MASK, CompiledDataset, Finding, Manifest
from deimos.content import Content, Raster, Table
from deimos.options import ReadOptions
from deimos.projection import parse_crs
from deimos.reading import read
from deimos.scenario import Scenario
from life_engine.errors import UserError, did_you_mean

if TYPE_CHECKING:
    from deimos.compiler import Source


def write_compilation(folder: Path, scenario: Scenario, sources: Mapping[str, Source], hashes: dict[str, str]) -> None:
    if scenario.boundary is not None and scenario.boundary not in sources:
        raise UserError(f'The boundary "{scenario.boundary}" is no dataset.{did_you_mean(scenario.boundary, sources)}')
    boundary = None if scenario.boundary is None else _read(sources[scenario.boundary], scenario)
    area = Area(scenario, parse_crs(scenario.crs) if scenario.crs else None, boundary)
    if (mask := area.mask()) is not None:
        np.save(folder / MASK, mask)
    datasets, findings = {}, []
    for number, (name, source) in enumerate(sorted(sources.items())):
        try:
            content = boundary if boundary and name == scenario.boundary else _read(source, scenario)
            warnings = list(content.warnings)
            if isinstance(content, Raster):
                warnings += _write_raster(folder / str(number), content, source.options, area, mask)
            else:
                warnings += _write_table(folder / str(number), content, source.options, area, scenario)
        except UserError as error:
            findings.append(Finding(severity="error", dataset=name, message=error.message))
            continue
        findings += [Finding(severity="warning", dataset=name, message=warning) for warning in warnings]
        datasets[name] = CompiledDataset(
            stem=str(number),
            kind="raster" if isinstance(content, Raster) else "table",
            source=source.path.name,
            source_hash=hashes[name],
            options=source.options,
        )
    if errors := [f"datasets.{each.dataset}: {each.message}" for each in findings if each.severity == "error"]:
        raise UserError("\n".join(errors))
    manifest = Manifest(hash=folder.name, scenario=scenario, grid=area.grid, datasets=datasets, findings=findings)
    (folder / MANIFEST).write_text(manifest.model_dump_json(indent=1), encoding="utf-8")


def _read(source: Source, scenario: Scenario) -> Content:
    content = read(source.path, source.options)
    if scenario.crs and content.crs is None and (isinstance(content, Raster) or content.geometries is not None):
        raise UserError(f'{source.path.name} names no CRS. Give it one, as in crs = "EPSG:4326" for degrees.')
    return content


def _write_raster(
    stem: Path, raster: Raster, options: ReadOptions, area: Area, mask: NDArray[np.bool_] | None
) -> Iterator[str]:
    cells = area.resample(raster, options.resampling)
    if mask is not None:
        cells[~mask] = np.nan
    wanted, filled = cells.size if mask is None else int(mask.sum()), int(np.count_nonzero(~np.isnan(cells)))
    if not filled:
        raise UserError(f"{raster.name} has no data inside the scenario. Check its CRS, and the scenario's area.")
    if filled < wanted:
        yield f"{wanted - filled:,} of the scenario's {wanted:,} cells ({1 - filled / wanted:.1%}) have no data."
    np.save(stem.with_suffix(".npy"), cells)


def _write_table(stem: Path, table: Table, options: ReadOptions, area: Area, scenario: Scenario) -> Iterator[str]:
    count = table.rows.num_rows if table.geometries is None else len(table.geometries)
    places = {"row": np.arange(count) + table.first_row}
    kept = np.ones(count, bool)
    if table.geometries is not None:
        shapes = project_shapes(table.geometries, table.crs, area.crs)
        kept = np.isfinite(shapely.bounds(shapes)).all(axis=1)
        if not kept.all():
            yield f"{count - kept.sum():,} of {count:,} rows have no position in the scenario's CRS and are left out."
        shapes[~kept] = None
        centres = shapely.point_on_surface(shapes)
        places["x"], places["y"] = shapely.get_x(centres), shapely.get_y(centres)
        is_point = shapely.get_num_coordinates(shapes) <= 1
        if not is_point.all():
            places["wkb"] = shapely.to_wkb(shapes)
        if options.outside == "drop" and not options.time:  # a station may stand anywhere
            touches = shapely.intersects(shapes, shapely.box(*area.grid.bounds))
            outside = kept & ~np.where(is_point, area.contains(places["x"], places["y"]), touches)
            kept &= ~outside
            if count and not kept.any():
                raise UserError(f"No row of {table.name} lies inside the scenario. Check its CRS, and x and y.")
            if outside.any():
                yield f"{outside.sum():,} of {count:,} rows lie outside the boundary and are left out."
    if options.time:
        places["time"] = _times(table, options.time, scenario)
    pq.write_table(table.rows.filter(kept) if table.rows.num_columns else table.rows, stem.with_suffix(".parquet"))
    pq.write_table(pa.table(places).filter(kept), stem.with_suffix(".places.parquet"))


def _times(table: Table, column: str, scenario: Scenario) -> NDArray[np.datetime64]:
    stored = table.column(column)
    if not pa.types.is_timestamp(stored.type) and not pa.types.is_date(stored.type):
        raise UserError(
            f'{table.name}: "{column}" does not hold times. Write them as in 2018-03-04 or 2018-03-04 11:30.'
        )
    times: NDArray[np.datetime64] = stored.to_numpy().astype("datetime64[ms]")
    if len(empty := np.flatnonzero(np.isnat(times))):
        raise UserError(f'{table.name}, row {table.first_row + empty[0]}: "{column}" is empty. Give the row a time.')
    return times
