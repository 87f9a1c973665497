"""The binary answers that the map draws: the agents in view, thinned evenly to a budget, and grids of cells.

Each is a 32-bit length, that many bytes of JSON, and then arrays. All numbers are little-endian.
"""

from __future__ import annotations

import json
import struct
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Self

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from pydantic import ConfigDict, Field, model_validator

from deimos.records import Record
from deimos.scenario import Bounds
from life_engine.base.errors import UserError
from life_engine.base.scenario import Grid
from life_engine.results.reader import Results
from services.results.cell_windows import window_of
from services.results.scanning import Selection, compacted, even_sample, floats, require_fields

MOST_AGENTS = 500_000
_MOST_CELLS = 2048  # that are sent along a side
_LARGEST_GRID = 1 << 30  # cells along a side


class ViewQuery(Record):
    """The part of the scenario that a map shows."""

    box: list[float] = Field([], description="What is in view: xmin, ymin, xmax, ymax. Left out: everything")

    @model_validator(mode="after")
    def _is_a_box(self) -> Self:
        if self.box and not (len(self.box) == 4 and self.box[0] <= self.box[2] and self.box[1] <= self.box[3]):
            raise ValueError("box is four numbers: xmin, ymin, xmax, ymax")
        return self

    def given_box(self) -> Bounds | None:
        """The box, or None if it is left out."""
        return (self.box[0], self.box[1], self.box[2], self.box[3]) if self.box else None

    def part_of(self, bounds: Bounds) -> Bounds | None:
        """The box, or None if all of the scenario's `bounds` are in view."""
        west, south, east, north = self.box or bounds
        is_part = west > bounds[0] or south > bounds[1] or east < bounds[2] or north < bounds[3]
        return (west, south, east, north) if is_part else None


class GridQuery(ViewQuery):
    """Which cells of an indicator that is a grid to send to the map."""

    name: str
    tick: int | None = Field(None, ge=0, lt=2**53)
    side: int = Field(1024, ge=2, le=4096, description="The most cells along the longer side")

    model_config = ConfigDict(extra="ignore")  # as the route has always done


class FrameQuery(ViewQuery):
    """Which agents of a layer to send to the map, and which of their fields."""

    tick: int | None = Field(None, description="A stored tick. Left out: the latest")
    budget: int = Field(50_000, ge=1, le=MOST_AGENTS, description="The most agents to send")
    fields: list[str] = Field([], max_length=8)
    cell_size: float | None = Field(
        None, gt=0, description="Asks for a grid of cells this large, with the first field of the agent in each"
    )


def pack(header: Mapping[str, object], *arrays: NDArray[Any]) -> bytes:
    """Join `header` and `arrays` into one answer. The JSON is padded to 8 bytes, so the arrays can be used in place."""
    text = json.dumps(header).encode()
    text += b" " * (-(len(text) + 4) % 8)
    return b"".join([struct.pack("<I", len(text)), text, *(array.tobytes() for array in arrays)])


def pack_header(bounds: Bounds, fields: list[str], rows: pa.RecordBatch | None = None) -> dict[str, Any]:
    """What the header of every frame says of its `rows` and their `fields`. The origin is the centre of `bounds`."""
    origin = (bounds[0] + bounds[2]) / 2, (bounds[1] + bounds[3]) / 2
    if rows is None:
        return {"count": 0, "origin": origin, "fields": fields, "members": {}}
    members = {name: rows[name].dictionary.to_pylist() for name in fields if pa.types.is_dictionary(rows[name].type)}
    return {"count": rows.num_rows, "origin": origin, "fields": fields, "members": members}


def pack_agents(rows: pa.RecordBatch | None, fields: list[str], bounds: Bounds, header: dict[str, Any]) -> bytes:
    """Pack ids as float64, then pairs of x and y from the header's `origin` as float32, then each field as float32.

    Args:
        rows: The agents, or None if there are none.
        fields: The fields to send. An enum or a text is sent as an index into the header's `members`.
        bounds: The scenario's bounds, whose centre is the origin.
        header: Further entries for the header.
    """
    header = header | pack_header(bounds, fields, rows)
    if rows is None:
        return pack(header)
    with np.errstate(over="ignore"):
        places = (np.column_stack([floats(rows, "x"), floats(rows, "y")]) - header["origin"]).astype("<f4")
        values = [floats(rows, name).astype("<f4") for name in fields]
    return pack(header, floats(rows, "id").astype("<f8"), places, *values)


def _touching(batches: Iterable[pa.RecordBatch], touches: NDArray[np.bool_], box: Bounds) -> Iterator[pa.RecordBatch]:
    """The agents whose polygon `touches` the box, and those without one that stand in it."""
    for rows in batches:
        ids, x, y = rows["id"].to_numpy(), floats(rows, "x"), floats(rows, "y")
        is_inside = (x >= box[0]) & (y >= box[1]) & (x <= box[2]) & (y <= box[3])
        yield rows.filter(np.where(ids < len(touches), touches.take(ids, mode="clip"), is_inside))


def frame(results: Results, layer: str, query: FrameQuery) -> bytes:
    """An even sample of the agents of `layer` in `results` that `query` selects, packed by `pack_agents`.

    If the query has a cell size, they come as a grid instead.
    Raises UserError if the layer, the tick or a field is not stored, or a field is a list.
    """
    tick, bounds = results.stored_tick(layer, query.tick), results.manifest.bounds
    require_fields(results, layer, query.fields)
    if query.cell_size:
        return _cell_frame(results, layer, tick, query, query.cell_size)
    box, polygons, columns = query.part_of(bounds), results.polygons(layer), ["id", "x", "y", *query.fields]
    if box and polygons:
        batches = _touching(Selection.at(results, layer, tick).batches(columns), polygons.touching(box), box)
    else:
        batches = Selection.at(results, layer, tick, box=box).batches(columns)
    rows, in_view = even_sample(batches, query.budget)
    for field in results.layer(layer).fields:
        if rows is not None and field.type == "text" and field.name in query.fields:
            rows = rows.set_column(rows.schema.get_field_index(field.name), field.name, compacted(rows[field.name]))
    return pack_agents(rows, query.fields, bounds, {"tick": tick, "in_view": in_view, "whole": box is None})


def _cell_frame(results: Results, layer: str, tick: int, query: FrameQuery, size: float) -> bytes:
    """A grid needs 4 bytes a cell, so a million agents come with no gap. Its cells are float32, from the north.

    A cell has the value of its agent with the highest id, 0 if no field is named, and minus infinity if it is empty.
    """
    west, south, east, north = bounds = results.manifest.bounds
    if not 1 / _LARGEST_GRID < max(east - west, north - south) / size < _LARGEST_GRID:
        raise UserError(f"The cell size {size:g} does not suit this scenario. Give the scenario's own.")
    grid, field = Grid(*bounds, size), next(iter(query.fields), None)
    covered = west, north - grid.height * size, west + grid.width * size, north
    window = window_of((grid.height, grid.width), covered, query.part_of(bounds), _MOST_CELLS)
    ids, values = np.full(window.height * window.width, -1), np.full(window.height * window.width, -np.inf, "<f4")
    members: dict[str, int] = {}
    for batch in Selection.at(results, layer, tick, box=window.bounds).batches(["id", "x", "y", *query.fields[:1]]):
        rows = ((north - floats(batch, "y")) // size).clip(0, grid.height - 1).astype(np.int64)
        columns = ((floats(batch, "x") - west) // size).clip(0, grid.width - 1).astype(np.int64)
        chosen_rows, chosen_columns = window.chosen(rows // window.step, columns // window.step)
        down, across = rows // window.step - window.top, columns // window.step - window.left
        is_drawn = (rows == chosen_rows) & (columns == chosen_columns)
        is_drawn &= (down >= 0) & (down < window.height) & (across >= 0) & (across < window.width)
        drawn, cells = batch.filter(is_drawn), (down * window.width + across)[is_drawn]
        np.maximum.at(ids, cells, drawn["id"].to_numpy())
        is_on_top = ids[cells] == drawn["id"].to_numpy()
        values[cells[is_on_top]] = _cell_values(drawn, field, members)[is_on_top]
    header = {"width": window.width, "height": window.height, "bounds": window.bounds, "tick": tick}
    return pack(header | {"members": list(members)}, values)


def _cell_values(rows: pa.RecordBatch, field: str | None, members: dict[str, int]) -> NDArray[np.float64]:
    """An enum or a text becomes its place in `members`, which grows. Each batch numbers its texts in its own way."""
    if field is None:
        return np.zeros(rows.num_rows)
    if not pa.types.is_dictionary(rows[field].type):
        return floats(rows, field).clip(np.finfo("f4").min, np.finfo("f4").max)
    column = compacted(rows[field])
    places = np.array([members.setdefault(each, len(members)) for each in column.dictionary.to_pylist()], np.float64)
    return np.asarray(places.take(column.indices.to_numpy()))


def pack_cells(cells: NDArray[Any], bounds: Bounds, longer_side: int, tick: int | None = None) -> bytes:
    """Pack `cells`, which cover `bounds`, as float32 with the north row first and NaN for no data.

    Only every nth cell is kept, so that neither side has more than `longer_side`. `tick` is when the cells were
    stored, and None for data that never changes.
    """
    step = -(-max(cells.shape) // longer_side)
    height, width = cells.shape
    rows, columns = (((np.arange(n := -(-size // step)) + 0.5) * size / n).astype(int) for size in (height, width))
    with np.errstate(over="ignore"):
        kept = cells[np.ix_(rows, columns)].astype("<f4")
    header = {"width": len(columns), "height": len(rows), "bounds": bounds}
    return pack(header if tick is None else header | {"tick": tick}, kept)
