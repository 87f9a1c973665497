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
from pydantic import Field, model_validator

from deimos.records import Record
from deimos.scenario import Bounds
from life_engine.results.reader import Results
from services.results.scanning import Selection, compacted, even_sample, floats, require_fields

MOST_AGENTS = 500_000


class ViewQuery(Record):
    """The part of the scenario that a map shows."""

    box: list[float] = Field([], description="What is in view: xmin, ymin, xmax, ymax. Left out: everything")

    @model_validator(mode="after")
    def _is_a_box(self) -> Self:
        if self.box and not (len(self.box) == 4 and self.box[0] <= self.box[2] and self.box[1] <= self.box[3]):
            raise ValueError("box is four numbers: xmin, ymin, xmax, ymax")
        return self

    def part_of(self, bounds: Bounds) -> Bounds | None:
        """The box, or None if all of the scenario's `bounds` are in view."""
        west, south, east, north = self.box or bounds
        is_part = west > bounds[0] or south > bounds[1] or east < bounds[2] or north < bounds[3]
        return (west, south, east, north) if is_part else None


class FrameQuery(ViewQuery):
    """Which agents of a layer to send to the map, and which of their fields."""

    tick: int | None = Field(None, description="A stored tick. Left out: the latest")
    budget: int = Field(50_000, ge=1, le=MOST_AGENTS, description="The most agents to send")
    fields: list[str] = Field([], max_length=8)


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

    Raises UserError if the layer, the tick or a field is not stored, or a field is a list.
    """
    tick, bounds = results.stored_tick(layer, query.tick), results.manifest.bounds
    require_fields(results, layer, query.fields)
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
