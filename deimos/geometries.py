"""Reads a batch of WKB geometries. Points, the only kind that comes in millions, never become objects."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from deimos.content import Floats

_POINT_CODES = (1, 1001, 2001, 3001, 0x80000001)  # with and without heights and measures
_TYPES = "Point LineString LinearRing Polygon MultiPoint MultiLineString MultiPolygon GeometryCollection"


@dataclass
class Located:
    """The geometries of a batch. A point has x and y, any other shape has WKB, and a row without one has neither."""

    x: Floats
    y: Floats
    wkb: pa.Array
    corners: Floats  # xmin, ymin, xmax, ymax; NaN if there is no geometry
    types: Counter[str] = field(default_factory=Counter)
    invalid: int = 0


def points(x: Floats, y: Floats) -> Located:
    """The points at `x` and `y`. A row in which either is not finite has no geometry."""
    if not (known := np.isfinite(x) & np.isfinite(y)).all():
        x, y = np.where(known, x, np.nan), np.where(known, y, np.nan)
    corners = [extreme.reduce(each, initial=np.nan) for extreme in (np.fmin, np.fmax) for each in (x, y)]
    return Located(x, y, pa.nulls(len(x), pa.binary()), np.array(corners), Counter(Point=int(known.sum())))


def _plain_points(wkb: pa.Array) -> tuple[Floats, Floats] | None:
    offsets = np.frombuffer(wkb.buffers()[1], np.int32)[wkb.offset : wkb.offset + len(wkb) + 1]
    sizes = np.diff(offsets)
    present = sizes > 0
    if not present.any() or (size := sizes.max()) not in (21, 29, 37) or (sizes[present] != size).any():
        return None
    layout = {"names": ["order", "code", "x", "y"], "formats": ["u1", "<u4", "<f8", "<f8"], "itemsize": int(size)}
    records: NDArray[Any] = np.frombuffer(wkb.buffers()[2], np.dtype(layout), present.sum(), offsets[0])  # type: ignore[call-overload]
    if (records["order"] != 1).any() or not np.isin(records["code"], _POINT_CODES).all():
        return None
    x, y = np.full((2, len(wkb)), np.nan)
    x[present], y[present] = records["x"], records["y"]
    return x, y


def locate(wkb: pa.Array, *, swap: bool) -> Located:
    """Parse the geometries in `wkb`, dropping heights and measures. With `swap`, x and y are exchanged."""
    wkb = wkb.cast(pa.binary())
    if len(wkb) and (found := _plain_points(wkb)):
        return points(*(found[::-1] if swap else found))
    import shapely

    with np.errstate(invalid="ignore"):
        shapes: NDArray[np.object_] = shapely.force_2d(shapely.from_wkb(wkb.to_numpy(False), on_invalid="fix"))
        if swap:
            shapes = shapely.transform(shapes, lambda xy: xy[:, ::-1])
        boxes = shapely.bounds(shapes)
        present = np.isfinite(boxes).all(axis=1)
        shapes[~present], boxes[~present] = None, np.nan
        is_point = shapely.get_num_coordinates(shapes) == 1
        invalid = int((present & ~shapely.is_valid(shapes)).sum())
    x, y = np.where(is_point, boxes[:, :2].T, np.nan)
    corners = np.append(np.fmin.reduce(boxes[:, :2], initial=np.nan), np.fmax.reduce(boxes[:, 2:], initial=np.nan))
    names = _TYPES.split()
    types = Counter(names[number] for number in shapely.get_type_id(shapes[present]).tolist())
    shapes[is_point] = None
    return Located(x, y, pa.array(shapely.to_wkb(shapes), pa.binary()), corners, types, invalid)
