"""The polygons of a layer whose agents each keep one."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from deimos.compilation import CompiledTable
from life_engine.base.errors import UserError
from shuttle.rows import origin


def polygons_of(table: CompiledTable) -> NDArray[np.object_]:
    """Each row of `table` as one whole Shapely polygon or multipolygon. Raises `UserError` if any is something else."""
    import shapely

    if "x" not in table.places.column_names:
        advice = "Choose a dataset of polygons, or set wkt to the column that holds them."
        raise UserError(f"each of these agents keeps a polygon, and {table.source} has none. {advice}")
    shapes = table.shapes()
    for row in np.flatnonzero(shapely.get_type_id(shapes) == shapely.GeometryType.GEOMETRYCOLLECTION):
        parts = shapely.get_parts(shapes[row])
        if len(areas := parts[shapely.get_dimensions(parts) == 2]):
            shapes[row] = shapely.union_all(areas)
    if len(wrong := np.flatnonzero(~(shapely.area(shapes) > 0))):
        first = f"{origin(table)(int(wrong[0]))}this {shapes[wrong[0]].geom_type} has no area"
        share = f"{len(wrong):,} of {len(shapes):,} rows are no polygons"
        advice = "Leave them out with where." if len(wrong) < len(shapes) else "Choose a dataset of polygons."
        raise UserError(f"{first}, but each of these agents keeps a polygon. {share}. {advice}")
    return shapes
