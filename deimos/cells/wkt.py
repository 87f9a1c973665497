"""Reads a column of geometries that are written as text: WKT, or WKB in hex, as databases export them."""

from __future__ import annotations

import re

import numpy as np
import pyarrow as pa

from deimos.content import Batch, Table
from deimos.names import column_name
from life_engine.base.errors import UserError

_START = re.compile(
    r"(?i)(SRID=\d+;\s*)?((MULTI)?(POINT|LINESTRING|POLYGON)|GEOMETRYCOLLECTION)\s*(Z|M|ZM)?\s*(\(|EMPTY)"
)
_HEX = re.compile(r"(?i)0[01][0-9a-f]{16,}")
_MOST_COLLECTIONS = 100  # GEOS calls itself for each that lies within another


def is_geometry(text: str) -> bool:
    """Whether `text` begins like a geometry."""
    return bool(
        _START.match(text)
        or (len(text) >= 42 and _HEX.fullmatch(text) and re.match(r"(?i)010[1-7]0000[028ace]0", text))
    )


def take_geometries(batch: Batch, name: str, table: Table) -> None:
    """Make the column `name` of `batch` its geometries. Their SRID becomes the CRS of `table`, if that has none.

    Raises UserError for a cell that is not a geometry.
    """
    import shapely

    name = column_name(name, batch.columns, table.name)
    texts = [(each or "").strip() for each in batch.columns.pop(name).cast(pa.string()).to_pylist()]
    shapes, codes = np.full(len(texts), None, object), set[int]()
    for position, text in enumerate(texts):
        start = _START.match(text)
        if start and text.upper().count("COLLECTION") <= _MOST_COLLECTIONS:
            codes.add(int(start[1].strip()[5:-1]) if start[1] else 0)
            shapes[position] = text[len(start[1] or "") :]
        elif not start and is_geometry(text) and text.count("0107000") <= _MOST_COLLECTIONS:
            shapes[position] = shapely.from_wkb(text, on_invalid="ignore")
            codes.add(int(shapely.get_srid(shapes[position])))
    is_text = np.array([isinstance(each, str) for each in shapes], bool)
    with np.errstate(invalid="ignore"):
        shapes[is_text] = shapely.from_wkt(shapes[is_text], on_invalid="fix")
    if wrong := [position for position, text in enumerate(texts) if text and shapes[position] is None]:
        place = f'{table.name}, row {batch.rows[wrong[0]]}: "{texts[wrong[0]][:40]}" in "{name}"'
        raise UserError(f"{place} is not a geometry, or is cut short. Write it as in POINT (31.6 -25).")
    if len(codes := {each for each in codes if each > 0}) > 1:
        raise UserError(f'{table.name}: "{name}" has geometries in {len(codes)} coordinate systems. Export it in one.')
    if codes and table.crs is None:
        from deimos.projection import parse_crs

        table.crs = parse_crs(f"EPSG:{codes.pop()}")
    batch.wkb = pa.array(shapely.to_wkb(shapes), pa.binary())
