"""Turns what a user hands to a Simulation for a data layer into the record that the layer loads."""

from __future__ import annotations

from collections.abc import Mapping
from datetime import datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from life_engine.base.errors import UserError
from life_engine.base.fields import FLOAT, Field
from life_engine.base.inputs import Edges, Features, GridStack, Readings
from life_engine.base.node_ids import can_be_numbers, number_nodes
from life_engine.base.scenario import Grid
from life_engine.base.schema import DataLayerSchema
from life_engine.modelling.layers.data import DataLayer
from life_engine.runtime.given_columns import GivenTable, read_table
from life_engine.runtime.given_grids import is_data_array, raster_of, series_of
from life_engine.runtime.given_warnings import warn_caller

_ENDS = ("tail", "head")
_FORMS = {
    "raster": "an array with the north row first, or a DataArray",
    "series": "a DataArray with a dimension of time, Readings or a GridStack",
    "vector": "a GeoDataFrame, a GeoSeries or Features",
    "network": 'a GeoDataFrame of lines, a table with the columns "tail" and "head", or Edges',
}
_RECORDS = {"series": (Readings, GridStack), "vector": (Features,), "network": (Edges,)}


def layer_data(layer: DataLayer, declared: DataLayerSchema, given: Any, grid: Grid, start: datetime) -> Any:
    """What a data layer loads.

    Args:
        layer: The empty layer.
        declared: Its declaration in the model.
        given: A number, an array, a DataArray, a table, or a record of `life_engine.inputs`.
        grid: The world's bounds and cells.
        start: The time at which the first tick begins.

    Raises:
        UserError: This kind of layer cannot be filled from `given`, or the data does not fit the world.
    """
    name, kind = declared.name, getattr(layer, "_kind", "")
    if isinstance(given, int | float | np.number):
        return layer._uniform(float(given))
    if kind not in _FORMS or isinstance(given, _RECORDS.get(kind, ())):
        return given
    if hasattr(given, "data_vars"):
        variables = ", ".join(map(str, given.data_vars))
        raise UserError(f'The data of "{name}" is a whole Dataset. Give one of its variables: {variables}.')
    if is_data_array(given):
        if kind in ("raster", "series"):
            return raster_of(name, given, grid) if kind == "raster" else series_of(name, given, grid, start)
    elif kind == "raster":
        if not hasattr(given, "geom_type") and (isinstance(given, list | tuple) or np.ndim(given)):
            return given
    elif kind != "series" and (table := read_table(name, given, declared.edges.fields if declared.edges else {})):
        if table.geometries is not None and table.count:
            _warn_if_elsewhere(table, grid)
        if declared.edges and (table.geometries is not None or {"tail", "head"} <= table.columns.keys()):
            return _edges(table, declared.edges.fields)
        if table.geometries is not None:
            return Features(table.geometries, _feature_values(table))
    raise UserError(f'The data of "{name}" is a number, {_FORMS[kind]}. It cannot be this {type(given).__name__}.')


def check_coordinate_systems(given: Mapping[str, Any]) -> None:
    """Raise a UserError if the data that is `given`, by layer, states different coordinate reference systems.

    A Simulation reprojects nothing. It warns of frames in degrees, since its distances would be in degrees too.
    """
    stated = {name: crs for name, each in given.items() if (crs := _stated_system(each)) is not None}
    if not stated:
        return
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    systems = {}
    for name, text in stated.items():
        try:
            systems[name] = CRS(text)
        except CRSError:
            raise UserError(f'The coordinate system of "{name}" cannot be read: {text!r:.60}. Correct it.') from None
    (first, system), *others = systems.items()
    for name, other in others:
        if not system.equals(other, ignore_axis_order=True):
            raise UserError(
                f'The coordinates of "{first}" are in {system.name}, and those of "{name}" in {other.name}. '
                "Bring them into one system, as with `frame.to_crs(...)`."
            )
    if system.is_geographic:
        warn_caller(
            f'The coordinates of "{first}" are degrees, so every distance, reach and cell size is in degrees too. '
            "For metres, project the data, as with `frame.to_crs(frame.estimate_utm_crs())`."
        )


def _stated_system(given: Any) -> Any:
    if is_data_array(given):  # as the CF conventions and rioxarray state it
        return next((each.attrs["crs_wkt"] for each in given.coords.values() if "crs_wkt" in each.attrs), None)
    return getattr(given, "crs", None) if hasattr(given, "geom_type") else None


def _warn_if_elsewhere(table: GivenTable, grid: Grid) -> None:
    import shapely

    xmin, ymin, xmax, ymax = bounds = tuple(shapely.total_bounds(table.geometries).tolist())
    if xmin > grid.xmax or xmax < grid.xmin or ymin > grid.ymax or ymax < grid.ymin:
        warn_caller(
            f'All of "{table.layer}" lies in {bounds}, outside the bounds {grid.bounds}. Check `size`, and the '
            "frame's coordinate system."
        )


def _feature_values(table: GivenTable) -> Any:
    """The column named "value", or else the only column of numbers, or else 1 for each feature as in SHUTTLE."""
    numeric = [name for name, values in table.columns.items() if np.asarray(values).dtype.kind in "biuf"]
    names = ["value"] if "value" in table.columns else numeric
    if len(names) > 1:
        raise UserError(
            f'A feature of "{table.layer}" has one number, but the frame has {", ".join(map(str, names))}. Name one '
            f'of them "value", as with `frame.rename(columns={{{names[0]!r}: "value"}})`, or give `frame.geometry`.'
        )
    return table.stored(Field(names[0], FLOAT)).astype(np.float64) if names else np.ones(table.count)


def _edges(table: GivenTable, fields: Mapping[str, Field]) -> Edges:
    table.keep_fields(fields)
    columns = {name: table.stored(fields[name]) for name in table.columns if name not in ("id", "x", "y", *_ENDS)}
    ends = [_node_ids(table, fields[name]) for name in _ENDS if name in table.columns]
    if len(ends) == 1:
        raise UserError(f'The edges of "{table.layer}" have only one of "tail" and "head". Give both, or neither.')
    if not ends or not table.count:
        return Edges(table.geometries, columns=columns)
    if all(map(can_be_numbers, ends)):
        return Edges(table.geometries, ends[0], ends[1], columns)
    tails, heads, ids = number_nodes(*ends)
    return Edges(table.geometries, tails, heads, columns, node_ids=ids)


def _node_ids(table: GivenTable, field: Field) -> NDArray[Any]:
    given = np.atleast_1d(table.columns[field.name])
    is_text = all(isinstance(each, str) for each in given)
    return np.broadcast_to(given.astype(object), table.count) if is_text else table.stored(field)
