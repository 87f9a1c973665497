"""Generates a landscape of the size and position of the Kruger National Park. Nothing in it was measured."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import rasterio
import shapely
from numpy.typing import NDArray
from shapely.geometry import mapping

WEST, SOUTH, EAST, NORTH = 30.7, -25.6, 32.2, -22.25
_CELL = 0.005  # degrees

Floats = NDArray[np.float64]


def _waves(generator: np.random.Generator, x: Floats, y: Floats, wavelength: float) -> Floats:
    """Smooth noise of about unit variance: waves in random directions, the shorter the weaker."""
    total = np.zeros(np.broadcast_shapes(x.shape, y.shape))
    for scale in np.repeat([1.0, 0.45, 0.2, 0.09], 6):
        angle, phase = generator.uniform(0, 2 * np.pi, 2)
        total += scale**0.8 * np.sin(2 * np.pi * (x * np.cos(angle) + y * np.sin(angle)) / (wavelength * scale) + phase)
    return total / 2


def _border(generator: np.random.Generator) -> shapely.Polygon:
    y = np.linspace(-25.5, -22.35, 200)
    along = (y - y[0]) / (y[-1] - y[0])
    middle = 31.72 - 0.62 * along**1.5
    half_width = 0.272 * np.clip(np.minimum(along, 1 - along) * 22, 0.02, 1) ** 0.5
    west = middle - half_width * (1 + 0.2 * _waves(generator, np.zeros(1), y, 1.1))
    east = middle + half_width * (1 + 0.06 * _waves(generator, np.zeros(1), y, 1.6))
    return shapely.Polygon(np.concatenate([np.column_stack([east, y]), np.column_stack([west, y])[::-1]]))


def _points_in(generator: np.random.Generator, area: shapely.Polygon, count: int) -> Floats:
    points = generator.uniform((WEST, SOUTH), (EAST, NORTH), (20 * count, 2))
    inside: Floats = points[shapely.contains_xy(area.buffer(-0.02), *points.T)][:count]
    return inside


def _write_features(path: Path, features: list[tuple[Any, dict[str, str]]]) -> None:
    listed = [{"type": "Feature", "geometry": mapping(shape), "properties": facts} for shape, facts in features]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": listed}), encoding="utf-8")


def _write_raster(path: Path, values: Floats) -> None:
    height, width = values.shape
    place = {"crs": "EPSG:4326", "transform": rasterio.Affine(_CELL, 0, WEST, 0, -_CELL, NORTH)}
    with rasterio.open(path, "w", "GTiff", width, height, 1, dtype="float32", compress="deflate", **place) as file:
        file.write(values.round(1), 1)


def _write_weather(generator: np.random.Generator, path: Path) -> None:
    """Wet, hot summers with about 550 mm of rain a year, some years far drier than others."""
    days = pd.date_range("2018-01-01", "2028-01-01")
    summer = np.cos(2 * np.pi * (days.day_of_year.to_numpy() - 15) / 365.25)
    wetness = generator.lognormal(0, 0.25, 11)[days.year.to_numpy() - 2018]
    rain = (generator.random(len(days)) < 0.17 + 0.14 * summer) * generator.exponential(9 * wetness)
    temperature = 22 + 5 * summer + generator.normal(0, 2, len(days))
    pd.DataFrame({"date": days, "rain_mm": rain.round(1), "temperature_c": temperature.round(1)}).to_csv(
        path, index=False
    )


def write_herds(path: Path, elephants: int) -> None:
    """A row for each elephant, in herds of about ten that start together."""
    generator = np.random.default_rng(elephants)
    homes = _points_in(generator, _border(np.random.default_rng(1)), elephants // 10)
    herd = np.sort(generator.integers(len(homes), size=elephants))
    lon, lat = (homes[herd] + generator.normal(0, 0.001, (elephants, 2))).round(5).T
    age = (-25 * np.log1p(-generator.random(elephants) * (1 - np.exp(-60 / 25)))).round(1)
    sex = generator.choice(["female", "male"], elephants)
    pd.DataFrame({"lon": lon, "lat": lat, "herd": herd, "sex": sex, "age": age}).to_csv(path, index=False)


def _zones(border: shapely.Polygon) -> list[tuple[Any, dict[str, str]]]:
    """Management zones of about equal size, numbered from north to south."""
    centres = _points_in(np.random.default_rng(3), border, 22)
    for _ in range(8):
        cells = shapely.get_parts(shapely.voronoi_polygons(shapely.MultiPoint(centres), extend_to=border)) & border
        centres = shapely.get_coordinates(shapely.centroid(cells))
    return [(cells[index], {"name": f"Zone {number}"}) for number, index in enumerate(np.argsort(-centres[:, 1]), 1)]


def write_landscape(folder: Path) -> None:
    border, generator = _border(np.random.default_rng(1)), np.random.default_rng(2)
    _write_features(folder / "generated_border.geojson", [(border, {"name": "Generated park"})])

    x, y = np.arange(WEST, EAST, _CELL) + _CELL / 2, np.arange(NORTH, SOUTH, -_CELL)[:, None] - _CELL / 2
    courses = [north + 0.05 * _waves(generator, x, np.zeros(1), 0.7) for north in (-25.0, -24.0, -23.1)]
    to_river = np.min([abs(y - course) for course in courses], axis=0)
    valleys = np.exp(-to_river / 0.06)
    elevation = 380 - 170 * (x - 31.4) + 45 * _waves(generator, x, y, 0.9) * (1 - valleys) - 90 * valleys
    _write_raster(folder / "generated_elevation.tif", elevation)
    cover = 30 + 14 * _waves(generator, x, y, 0.6) + 25 * valleys
    _write_raster(folder / "generated_tree_cover.tif", cover.clip(1, 100))

    rivers = [(shapely.LineString(np.column_stack([x, course])) & border, {"kind": "river"}) for course in courses]
    waterpoints = [(shapely.Point(point), {"kind": "waterpoint"}) for point in _points_in(generator, border, 90)]
    _write_features(folder / "generated_water.geojson", rivers + waterpoints)
    _write_weather(generator, folder / "generated_weather.csv")
    _write_features(folder / "generated_zones.geojson", _zones(border))
