"""Reads a results folder, also while its run is still writing. A model wrote it, so nothing in it is trusted."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.dataset as ds
from numpy.typing import NDArray

from life_engine.base.arrays import values_of
from life_engine.base.errors import UserError, did_you_mean
from life_engine.results.manifest import AGENTS, CHUNK, CONSTANTS, INDICATORS, SCHEMA, StoredLayer, StoredRaster
from life_engine.results.polygons import PolygonReader
from life_engine.results.rasters import read_cells
from life_engine.results.records import is_own_file, read_manifest


class Results:
    """The results as they stood when this object was made."""

    def __init__(self, folder: Path) -> None:
        """Read the manifest in `folder`. Raises UserError if it is missing, damaged, or of a newer format."""
        manifest = read_manifest(folder)
        if manifest is None:
            raise UserError(f'"{folder.name}" holds no results. Give the folder that `mars run --out` wrote.')
        self.folder = folder
        self.manifest = manifest

    def layer(self, name: str) -> StoredLayer:
        """What is stored of the layer `name`. Raises UserError if there is no such layer."""
        layers = {layer.name: layer for layer in self.manifest.layers}
        if name not in layers:
            if self.has_links(name):
                raise UserError(f'"{name}" is a layer of links, and a layer of agents is needed here.')
            known = [*layers, *(each.name for each in self.manifest.links)]
            raise UserError(f'The results have no layer "{name}".{did_you_mean(name, known)}')
        return layers[name]

    def polygons(self, layer: str) -> PolygonReader | None:
        """The polygons of the agents of `layer`, or None if they have none."""
        return PolygonReader(self.folder, stored) if (stored := self.layer(layer)).polygons else None

    def has_links(self, name: str | None) -> bool:
        """Whether `name` is that of a stored layer of links, which a `LinkReader` reads."""
        return any(each.name == name for each in self.manifest.links)

    def stored_tick(self, layer: str, tick: int | None = None) -> int:
        """Give `tick`, or the latest stored tick if it is None. Raises UserError if `layer` was not stored then."""
        return among(self.manifest.stored_ticks(self.layer(layer)), tick, f'layer "{layer}"')

    def raster(self, name: str) -> StoredRaster:
        """What is stored of the raster `name`. Raises UserError if there is no such raster."""
        rasters = {raster.name: raster for raster in self.manifest.rasters}
        if name not in rasters:
            raise UserError(f'The results have no raster "{name}".{did_you_mean(name, rasters)}')
        return rasters[name]

    def cells(self, name: str, tick: int | None = None) -> NDArray[np.float64]:
        """The cells of the raster `name` at `tick`, or at the latest stored tick if it is None, north row first.

        Raises UserError if the raster was not stored then, or cannot be read.
        """
        raster = self.raster(name)
        return read_cells(self.folder, raster, among(self.manifest.stored_ticks(raster), tick, f'raster "{name}"'))

    def _chunks(self, folder: Path, first: int, last: int) -> list[str]:
        spans = ((path, CHUNK.fullmatch(path.name)) for path in sorted(folder.iterdir()))
        return [
            str(path)
            for path, span in spans
            if span
            and int(span[1]) <= last
            and first <= int(span[2]) <= self.manifest.tick
            and is_own_file(path, self.folder)
        ]

    def indicators(self, first_tick: int = 0) -> pa.Table:
        """The indicators, with a row for each tick from `first_tick` on. One is null where it was not due."""
        chunks = self._chunks(self.folder / INDICATORS, min(first_tick, self.manifest.tick), self.manifest.tick)
        return ds.dataset(chunks, format="parquet").to_table(filter=pc.field("tick") >= first_tick)

    def times(self, ticks: Sequence[int]) -> NDArray[np.datetime64]:
        """The simulated time of each of the rising `ticks`. Raises ValueError if the results lack one."""
        chunks = self._chunks(self.folder / INDICATORS, ticks[0], ticks[-1])
        rows = ds.dataset(chunks, format="parquet").to_table(["tick", "time"], pc.field("tick").isin(ticks))
        if rows["tick"].to_pylist() != list(ticks) or rows["time"].type != pa.timestamp("ms"):
            raise ValueError("the indicators lack a tick, or its time")
        return values_of(rows["time"])

    def agent_parts(self, layer: str, tick: int, last_tick: int | None = None) -> tuple[ds.Dataset, ds.Dataset | None]:
        """The two parts in which `layer` is stored. Neither is read yet.

        The first has the rows at `tick`, or from there to `last_tick`. The second has the fields that are stored once,
        by `id`, and is None if there are none.
        """
        stored, last = self.layer(layer), tick if last_tick is None else last_tick
        folder = self.folder / AGENTS / stored.name
        empty = [str(folder / SCHEMA)] if is_own_file(folder / SCHEMA, self.folder) else []
        chunks = self._chunks(folder, tick, last)
        rows = ds.dataset(chunks or empty, format="parquet")
        for test in tick_filters(chunks, tick, last):
            rows = rows.filter(test)
        has_constants = any(field.constant for field in stored.fields)
        once = (
            ds.dataset(self._chunks(folder / CONSTANTS, 0, last) or empty, format="parquet") if has_constants else None
        )
        return rows, once

    def agents(
        self,
        layer: str,
        tick: int,
        columns: Sequence[str] | None = None,
        *,
        last_tick: int | None = None,
        where: pc.Expression | None = None,
    ) -> ds.Dataset:
        """A layer's agents, in no fixed order. They stay on disk unless a field that is stored once must be joined.

        Args:
            layer: The layer's name.
            tick: The tick to read. There are no rows if the layer was not stored then.
            columns: The result has at least these columns. None stands for all.
            last_tick: If given, every stored tick from `tick` up to this one is read.
            where: Picks rows by tick, id, x and y.
        """
        rows, once = self.agent_parts(layer, tick, last_tick)
        stored = rows.schema.names
        names = ["tick", "time", *(field.name for field in self.layer(layer).fields)]
        wanted = [
            name
            for name in names
            if columns is None or name in ("tick", "id", *columns, *("xy" if where is not None else ""))
        ]
        if where is not None and "x" in stored:
            rows, where = rows.filter(where), None
        if once is None or not (missing := [name for name in wanted if name not in stored]):
            return rows
        table = rows.to_table([name for name in wanted if name in stored])
        ids = table["id"].to_numpy()
        lowest, highest = (int(ids.min()), int(ids.max())) if len(ids) else (0, -1)
        known = once.to_table(["id", *missing], filter=(pc.field("id") >= lowest) & (pc.field("id") <= highest))
        order = np.argsort(known_ids := known["id"].to_numpy())
        places = order[known_ids[order].searchsorted(ids).clip(max=len(order) - 1)]
        for name in missing:
            table = table.append_column(name, known[name].take(places))
        return ds.dataset(table.select(wanted) if where is None else table.select(wanted).filter(where))


def tick_filters(files: Sequence[str], first: int, last: int) -> list[pc.Expression]:
    """The filters that pick the rows of the ticks `first` to `last` from the chunks `files`.

    There are none if the chunks hold no other ticks, which saves reading the column.
    """
    spans = filter(None, (CHUNK.fullmatch(Path(each).name) for each in files))
    is_exact = all(first <= int(span[1]) and int(span[2]) <= last for span in spans)
    return [] if is_exact else [pc.field("tick") >= first, pc.field("tick") <= last]


def among(ticks: list[int], tick: int | None, what: str) -> int:
    """Give `tick`, or with None the last of the stored `ticks`. If it is not one, the UserError names `what`."""
    if not ticks:
        raise UserError(f"The {what} is stored only at the last tick, which the run has not reached.")
    if tick is None:
        return ticks[-1]
    if tick not in ticks:
        nearest = min(ticks, key=lambda stored: abs(stored - tick))
        raise UserError(f"The {what} was not stored at tick {tick}. The nearest stored tick is {nearest}.")
    return tick
