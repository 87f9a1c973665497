"""Stores the polygons of a layer's agents once, and reads them back.

Row n has the polygon of the agent with the id n: its bounds, and its parts as lists of rings of points. These are plain
numbers, so a reader need not hand anything that a model wrote to a parser of geometry.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from life_engine.base.arrays import arrow_of, values_of
from life_engine.base.errors import UserError
from life_engine.results.chunks import write_chunk
from life_engine.results.manifest import AGENTS, POLYGONS, StoredLayer, chunk_name
from life_engine.results.records import is_own_file

Shapes = NDArray[np.object_]

_GROUP_ROWS = 1 << 13
_BOUNDS = ["xmin", "ymin", "xmax", "ymax"]
_PARTS = pa.list_(pa.list_(pa.list_(pa.struct({"x": pa.float64(), "y": pa.float64()}))))
_SCHEMA = pa.schema({"id": pa.int64(), **dict.fromkeys(_BOUNDS, pa.float64()), "parts": pa.int32(), "geometry": _PARTS})


def _path(folder: Path, layer: StoredLayer) -> Path:
    return folder / AGENTS / layer.name / POLYGONS / chunk_name(0, 0, 0)


def _grouped(items: pa.Array, owners: NDArray[np.intp], count: int) -> pa.Array:
    """`count` lists of the `items`, each of which goes to the list that its entry of the rising `owners` names."""
    return pa.ListArray.from_arrays(arrow_of(owners.searchsorted(np.arange(count + 1)).astype(np.int32)), items)


def _arrow(shapes: Shapes, first_id: int) -> pa.Table:
    import shapely

    parts, shape_of = shapely.get_parts(shapes, return_index=True)
    is_real = ~shapely.is_empty(parts)
    parts, shape_of = parts[is_real], shape_of[is_real]
    rings, part_of = shapely.get_rings(parts, return_index=True)
    points, ring_of = shapely.get_coordinates(rings, return_index=True)
    nested = pa.StructArray.from_arrays([arrow_of(points[:, 0]), arrow_of(points[:, 1])], ["x", "y"])
    for owners, count in ((ring_of, len(rings)), (part_of, len(parts)), (shape_of, len(shapes))):
        nested = _grouped(nested, owners, count)
    counts = np.bincount(shape_of, minlength=len(shapes)).astype(np.int32)
    numbers = [np.arange(first_id, first_id + len(shapes)), *shapely.bounds(shapes).T, counts]
    return pa.Table.from_arrays([*map(arrow_of, numbers), nested], schema=_SCHEMA)


def write_polygons(folder: Path, layer: StoredLayer, shapes: Shapes) -> None:
    """Store the `shapes` of the agents of `layer`, by id, in the results `folder`. A resumed run has them already."""
    if not (path := _path(folder, layer)).exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        groups = (_arrow(shapes[first : first + _GROUP_ROWS], first) for first in range(0, len(shapes), _GROUP_ROWS))
        write_chunk(path, _SCHEMA, groups, compression="zstd")


def _shapes(nested: pa.Array) -> Shapes:
    """A polygon for a row with one part, a multipolygon for one with more, and None for one with none."""
    import shapely

    lengths = []
    for _ in range(3):
        if nested.null_count:
            raise ValueError("a list is missing")
        lengths.append(np.diff(values_of(nested.offsets)))
        nested = nested.flatten()
    axes = nested.flatten()
    points = np.column_stack([values_of(axis) for axis in axes])
    part_counts, ring_counts, point_counts = lengths
    if any(axis.null_count for axis in axes) or not np.isfinite(points).all():
        raise ValueError("a point is missing")
    if (ring_counts < 1).any() or (point_counts < 4).any():
        raise ValueError("a ring is missing or too short")
    shapes = np.full(len(part_counts), None, object)
    if len(points):
        shape_of, part_of, ring_of = (np.repeat(np.arange(len(each)), each) for each in lengths)
        parts = shapely.polygons(shapely.linearrings(points, indices=ring_of), indices=part_of)
        shapely.multipolygons(parts, indices=shape_of, out=shapes)
        shapes[part_counts == 1] = parts[part_counts[shape_of] == 1]
    return shapes


class PolygonReader:
    """The polygons of one layer. Its methods raise UserError if their file is damaged or missing."""

    def __init__(self, folder: Path, layer: StoredLayer) -> None:
        """Prepare to read the polygons of `layer`, which must have some, from the results `folder`."""
        self._folder, self._layer = folder, layer

    @contextmanager
    def _open(self) -> Iterator[pq.ParquetFile]:
        try:
            if not is_own_file(path := _path(self._folder, self._layer), self._folder):
                raise FileNotFoundError(path)
            with pq.ParquetFile(path) as file:
                sizes = [file.metadata.row_group(group).num_rows for group in range(file.num_row_groups)]
                is_even = set(sizes[:-1]) <= {_GROUP_ROWS} and max(sizes) <= _GROUP_ROWS
                if not (is_even and sum(sizes) == self._layer.polygons and file.schema_arrow.equals(_SCHEMA)):
                    raise ValueError("it is not the file that the manifest describes")
                yield file
        except (pa.ArrowException, OSError, ValueError, IndexError) as error:
            message = f'The stored polygons of "{self._layer.name}" are damaged or missing, so they cannot be read.'
            raise UserError(message) from error

    def touching(self, box: tuple[float, float, float, float]) -> NDArray[np.bool_]:
        """For each id, whether its polygon's bounds meet `box`, which is xmin, ymin, xmax, ymax."""
        found = []
        with self._open() as file:
            for rows in file.iter_batches(columns=_BOUNDS):
                west, south, east, north = (values_of(rows[name]) for name in _BOUNDS)
                found.append((west <= box[2]) & (south <= box[3]) & (east >= box[0]) & (north >= box[1]))
            return np.concatenate(found)

    def has_several_parts(self) -> bool:
        """Whether any of them is a multipolygon."""
        with self._open() as file:
            return any((values_of(rows["parts"]) > 1).any() for rows in file.iter_batches(columns=["parts"]))

    def of(self, ids: NDArray[np.int64]) -> Shapes:
        """The polygon of the agent with each of `ids`, or None for one that was born during the run."""
        found = np.full(len(ids), None, object)
        groups = np.where((ids >= 0) & (ids < self._layer.polygons), ids // _GROUP_ROWS, -1)
        with self._open() as file:
            for group in np.unique(groups[groups >= 0]).tolist():
                rows = file.read_row_group(group, ["geometry"])["geometry"].combine_chunks()
                found[groups == group] = _shapes(rows.take(arrow_of(ids[groups == group] % _GROUP_ROWS)))
        return found
