"""The binary answers that the map draws: the agents in view, thinned evenly to a budget, and grids of cells.

Each is a 32-bit length, that many bytes of JSON, and then arrays. All numbers are little-endian.
"""

from __future__ import annotations

import json
import struct
from collections.abc import Mapping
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


class FrameQuery(Record):
    """Which agents of a layer to send to the map, and which of their fields."""

    tick: int | None = Field(None, description="A stored tick. Left out: the latest")
    box: list[float] = Field([], description="What is in view: xmin, ymin, xmax, ymax. Left out: everything")
    budget: int = Field(50_000, ge=1, le=MOST_AGENTS, description="The most agents to send")
    fields: list[str] = Field([], max_length=8)

    @model_validator(mode="after")
    def _is_a_box(self) -> Self:
        if self.box and not (len(self.box) == 4 and self.box[0] <= self.box[2] and self.box[1] <= self.box[3]):
            raise ValueError("box is four numbers: xmin, ymin, xmax, ymax")
        return self


def pack(header: Mapping[str, object], *arrays: NDArray[Any]) -> bytes:
    """Join `header` and `arrays` into one answer. The JSON is padded to 8 bytes, so the arrays can be used in place."""
    text = json.dumps(header).encode()
    text += b" " * (-(len(text) + 4) % 8)
    return b"".join([struct.pack("<I", len(text)), text, *(array.tobytes() for array in arrays)])


def pack_agents(rows: pa.RecordBatch | None, fields: list[str], bounds: Bounds, header: dict[str, object]) -> bytes:
    """Pack ids as float64, then pairs of x and y from the header's `origin` as float32, then each field as float32.

    Args:
        rows: The agents, or None if there are none.
        fields: The fields to send. An enum or a text is sent as an index into the header's `members`.
        bounds: The scenario's bounds, whose centre is the origin.
        header: Further entries for the header.
    """
    origin = (bounds[0] + bounds[2]) / 2, (bounds[1] + bounds[3]) / 2
    header = header | {"count": 0 if rows is None else rows.num_rows, "origin": origin, "fields": fields, "members": {}}
    if rows is None:
        return pack(header)
    header["members"] = {n: rows[n].dictionary.to_pylist() for n in fields if pa.types.is_dictionary(rows[n].type)}
    with np.errstate(over="ignore"):
        places = (np.column_stack([floats(rows, "x"), floats(rows, "y")]) - origin).astype("<f4")
        values = [floats(rows, name).astype("<f4") for name in fields]
    return pack(header, floats(rows, "id").astype("<f8"), places, *values)


def frame(results: Results, layer: str, query: FrameQuery) -> bytes:
    """An even sample of the agents of `layer` in `results` that `query` selects, packed by `pack_agents`.

    Raises UserError if the layer, the tick or a field is not stored, or a field is a list.
    """
    tick, bounds = results.stored_tick(layer, query.tick), results.manifest.bounds
    require_fields(results, layer, query.fields)
    box: Bounds | None = None
    if query.box:
        west, south, east, north = query.box
        if west > bounds[0] or south > bounds[1] or east < bounds[2] or north < bounds[3]:
            box = west, south, east, north
    agents = Selection.at(results, layer, tick, box=box)
    rows, in_view = even_sample(agents.batches(["id", "x", "y", *query.fields]), query.budget)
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
